import { lengthOf, piecesOf, styled, widthOf, type Line, type Piece, type Span } from './line.js';
import { longestWord, spaces, wrap } from './wrap.js';

const GAP = 2;

/**
 * Rows whose columns line up. A cell longer than `widest` pushes the rest of its own row along. A cell that does not
 * fit the terminal goes on the next line, and is wrapped there if need be.
 */
export function table(rows: Span[][], { indent = '  ', widest = 52, width = widthOf(process.stdout) } = {}): Line[] {
  const cells = rows.map((row) => row.map(piecesOf));
  const starts = columnStarts(cells, { first: indent.length, widest, width });
  return cells.flatMap((row) => layOut(row, starts, width));
}

/** A column begins where the most of its cells can stand in line, so that one long row does not fold all the others. */
function columnStarts(rows: Piece[][][], { first, widest, width }: { first: number; widest: number; width: number }) {
  const starts = [first];
  const count = rows.reduce((most, row) => Math.max(most, row.length), 0);
  for (let column = 1; column < count; column++) {
    const from = starts[column - 1]! + GAP;
    const pairs = rows.map((row) => [lengthOf(row[column - 1] ?? []), lengthOf(row[column] ?? [])] as const);
    // The first column holds the labels. All of them count, even if what follows has to be wrapped.
    const limit = column === 1 ? Math.min(widest, width * 0.45) : widest;
    const choices = [...new Set(pairs.map(([before]) => before))].filter((before) => before <= limit);
    const inLine = (choice: number) =>
      pairs.filter(([before, own]) => before <= choice && (column === 1 || from + choice + own <= width)).length;
    const [best = 0] = choices.sort((a, b) => inLine(b) - inLine(a) || a - b);
    starts.push(from + best);
  }
  return starts;
}

function layOut(row: Piece[][], starts: number[], width: number): Line[] {
  const lines: Piece[][] = [[]];
  for (const [column, cell] of row.entries()) {
    const length = lengthOf(cell);
    if (length === 0) continue;
    const used = lengthOf(lines.at(-1)!);
    const start = Math.max(starts[column]!, used === 0 ? 0 : used + GAP);
    const beside = [...lines.at(-1)!, spaces(start - used), ...cell];
    const inset = starts[0]! + GAP;
    const inColumn = start === starts[column] && start + longestWord(cell) <= width;
    if (start + length <= width) lines.splice(-1, 1, beside);
    else if (column > 1 && used + GAP + length <= width) lines.at(-1)!.push(spaces(width - used - length), ...cell);
    else if (column === 0) lines.splice(-1, 1, ...wrap(beside, width));
    else if (column === 1 && inColumn) lines.splice(-1, 1, ...wrap(beside, width, start + GAP));
    else {
      const below = [starts[column]!, starts[1]!].find((at) => at + length <= width) ?? inset;
      lines.splice(lines.length - (used === 0 ? 1 : 0), 1, ...wrap([spaces(below), ...cell], width));
    }
  }
  return lines;
}

/** A table under its title, after a blank line. Nothing, if it has no rows. */
export function section(title: string, rows: Span[][]): Line[] {
  return rows.length > 0 ? ['', styled('bold', title), ...table(rows)] : [];
}
