import { lengthOf, piecesOf, type Line, type Piece } from './line.js';

/** Spaces, or a word. A command in backticks is one word, so that it can be copied; so is a number with its unit. */
const TOKEN = / +|(?:`[^`]*`|(?<=\d) (?=(?:ether|gwei|wei|gas|(?:second|minute|hour|day|week|block)s?)\b)|[^ ])+/g;

/** The indent of a word that is too long for any line. The terminal folds it, which keeps it whole when copied. */
const LEAST_INDENT = 2;

interface Word {
  /** The spaces before it. */
  gap: number;
  pieces: Piece[];
}

/**
 * Breaks a line between words. A hash, an address or a number is never cut. Further lines are indented by `hang`:
 * by default, a little more than the first, if that is indented at all.
 */
export function wrap(line: Line, width: number, hang?: number): Piece[][] {
  const pieces = piecesOf(line);
  if (lengthOf(pieces) <= width || pieces.some(({ verbatim }) => verbatim)) return [pieces];
  const whole = wordsOf(pieces);
  const first = whole[0]?.gap ?? 0;
  const indent = hang ?? (first > 0 ? first + 2 : 0);
  const words = whole.flatMap((word) => (indent + lengthOf(word.pieces) > width ? atBrackets(word) : word));
  const lines: Piece[][] = [];
  let used = 0;
  for (const { gap, pieces: word } of words) {
    const length = lengthOf(word);
    if (lines.length > 0 && used + gap + length <= width) {
      lines.at(-1)!.push(spaces(gap), ...word);
      used += gap + length;
      continue;
    }
    const wanted = lines.length === 0 ? gap : indent;
    const start = Math.min(wanted, Math.max(LEAST_INDENT, width - length));
    lines.push([spaces(start), ...word]);
    used = start + length;
  }
  return lines.length > 0 ? lines : [[]];
}

export function spaces(count: number): Piece {
  return { text: ' '.repeat(count) };
}

export function longestWord(pieces: Piece[]): number {
  return wordsOf(pieces)
    .flatMap(atBrackets)
    .reduce((most, word) => Math.max(most, lengthOf(word.pieces)), 0);
}

function wordsOf(pieces: Piece[]): Word[] {
  const words: Word[] = [];
  const whole = pieces.map(({ text }) => text).join('');
  let gap = 0;
  for (const { 0: token, index } of whole.matchAll(TOKEN)) {
    const blank = token.startsWith(' ');
    if (!blank) words.push({ gap, pieces: slice(pieces, index, index + token.length) });
    gap = blank ? token.length : 0;
  }
  return words;
}

/** `balances[0x…]` or `Event(0x…,` in parts, each of which still has its hex digits whole. */
function atBrackets({ gap, pieces }: Word): Word[] {
  const text = pieces.map((piece) => piece.text).join('');
  const ends = [...text.matchAll(/(?<=[\w\]])[([](?=0x\w{40})|$/g)].map(
    ({ 0: bracket, index }) => index + bracket.length,
  );
  return ends.map((end, index) => ({ gap: index === 0 ? gap : 0, pieces: slice(pieces, ends[index - 1] ?? 0, end) }));
}

function slice(pieces: Piece[], start: number, end: number): Piece[] {
  let offset = 0;
  return pieces.flatMap((piece) => {
    const text = piece.text.slice(Math.max(0, start - offset), Math.max(0, end - offset));
    offset += piece.text.length;
    return text === '' ? [] : { ...piece, text };
  });
}
