import { within, type Graph, type GraphEdge, type GraphNode } from './graph.js';
import { asText, markup, type Markup } from './html.js';
import { layOut, type Arrow, type Box, type Point } from './layout.js';

/** Past this, a drawing is slow to lay out and says nothing. */
const MOST = { nodes: 150, edges: 400 };
/** The drawing is set in a monospaced font, so text can be measured without a browser. */
const LETTER = { title: 8, small: 6.7 };
const LINE = 14;
/** An address fits, since it is never cut short. */
const LONGEST = 44;
const SIGNS = { new: '+ ', added: '+ ', removed: '− ', changed: '~ ', drift: '! ' };

export function drawGraph(whole: Graph, name: string): Markup {
  const graph = within(whole, MOST);
  if (!graph) return markup`<p class="dim">There is too much to draw; the table has it all.</p>`;
  const positions = new Map(graph.nodes.map(({ id }, index) => [id, index]));
  const { width, height, boxes, arrows } = layOut(
    graph.nodes.map(linesOf).map(([title, caption]) => ({
      width: Math.max(widthOf(title) * LETTER.title, widthOf(caption) * LETTER.small) + 26,
      height: 42,
    })),
    graph.edges.map((edge) => ({
      from: positions.get(edge.from)!,
      to: positions.get(edge.to)!,
      width: Math.max(0, ...labelsOf(edge).map(widthOf)) * LETTER.small,
      height: edge.labels.length * LINE,
    })),
  );
  const layers = [
    graph.edges.map((edge, index) => drawArrow(edge, arrows[index]!)),
    graph.edges.map((edge, index) => drawLabels(edge, arrows[index]!)),
    graph.nodes.map((node, index) => drawNode(node, boxes[index]!)),
  ];
  const part = graph !== whole && markup`<p class="dim">Only the part around the plan's changes is drawn.</p>`;
  // It may shrink to fit, but only as far as its text stays readable.
  const size = markup`viewBox="0 0 ${width} ${height}" width="${width}" style="min-width:${Math.round(width * 0.7)}px"`;
  return markup`<div class="scroll drawing"><svg role="img" aria-label="${name}" ${size}>\n${layers}</svg></div>${part}`;
}

function linesOf({ title, caption, mark }: GraphNode): [string, string] {
  return [(mark ? SIGNS[mark] : '') + asText(title, LONGEST), asText(caption, LONGEST)];
}

function labelsOf({ labels, mark }: GraphEdge): string[] {
  return labels.map((label) => (mark ? SIGNS[mark] : '') + asText(label, 24));
}

/** East Asian letters take two places. */
function widthOf(text: string): number {
  return text.replace(/[\u2e80-\ud7a3]/g, '  ').length;
}

function drawNode(node: GraphNode, { x, y, width, height }: Box): Markup {
  const [title, caption] = linesOf(node);
  const round = node.kind === 'account' || node.kind === 'anyone' ? height / 2 : 5;
  return markup`<g class="node ${node.kind} ${node.mark}" transform="translate(${at({ x, y })})"><title>${node.title}</title><rect x="${-width / 2}" y="${-height / 2}" width="${width}" height="${height}" rx="${round}"/><text y="${caption ? -3 : 4}">${title}</text><text y="12" class="small">${caption}</text></g>\n`;
}

function drawArrow({ mark }: GraphEdge, { points }: Arrow): Markup {
  const [before, tip] = points.slice(-2) as [Point, Point];
  const bends = points.slice(1, -1).map((point, index) => {
    const next = points[index + 2]!;
    return `Q${at(point)} ${at({ x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
  });
  const angle = Math.round((Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI);
  return markup`<g class="edge ${mark}"><path d="M${at(points[0]!)} ${bends.join(' ')} L${at(tip)}"/><polygon points="0,0 -8,-3.5 -8,3.5" transform="translate(${at(tip)}) rotate(${angle})"/></g>\n`;
}

function drawLabels(edge: GraphEdge, { x, y, width, height }: Arrow): Markup | undefined {
  if (edge.labels.length === 0) return undefined;
  const lines = labelsOf(edge).map(
    (line, index) => markup`<text class="small" y="${11 + index * LINE}">${line}</text>`,
  );
  return markup`<g class="label ${edge.mark}" transform="translate(${at({ x, y: y - height / 2 })})"><rect x="${-width / 2}" width="${width}" height="${height}"/>${lines}</g>\n`;
}

function at({ x, y }: Point): string {
  return `${x.toFixed(1)},${y.toFixed(1)}`;
}
