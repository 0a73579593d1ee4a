import * as dagre from '@dagrejs/dagre';

export interface Point {
  x: number;
  y: number;
}

export interface Size {
  width: number;
  height: number;
}

/** By its centre. */
export type Box = Point & Size;

/** The box is its label's. */
export type Arrow = Box & { points: Point[] };

type EdgeKey = { v: string; w: string; name: string };

// dagre's own declarations do not resolve under Node's rules for ES modules. It lays out by filling in what it is given.
interface Canvas {
  setGraph(settings: object): void;
  setNode(key: string, size: Size): void;
  setEdge(key: EdgeKey, label: Size & { labelpos: 'c' }): void;
  graph(): Size;
  node(key: string): Box;
  edge(key: EdgeKey): Arrow;
}
const library = dagre as unknown as { Graph: new (options: object) => Canvas; layout(canvas: Canvas): void };

/** Places boxes from left to right. An edge names its ends by their position in `nodes`. */
export function layOut(nodes: Size[], edges: (Size & { from: number; to: number })[]) {
  const canvas = new library.Graph({ multigraph: true });
  const labelled = edges.some(({ width }) => width > 0);
  canvas.setGraph({ rankdir: 'LR', nodesep: 14, edgesep: 10, ranksep: labelled ? 36 : 70, marginx: 8, marginy: 8 });
  const keys = edges.map(({ from, to }, index) => ({ v: `n${from}`, w: `n${to}`, name: `e${index}` }));
  nodes.forEach((size, index) => canvas.setNode(`n${index}`, { ...size }));
  edges.forEach(({ width, height }, index) => canvas.setEdge(keys[index]!, { width, height, labelpos: 'c' }));
  library.layout(canvas);
  const { width, height } = canvas.graph();
  return {
    width: Math.ceil(width),
    height: Math.ceil(height),
    boxes: nodes.map((_, index) => canvas.node(`n${index}`)),
    arrows: keys.map((key) => canvas.edge(key)),
  };
}
