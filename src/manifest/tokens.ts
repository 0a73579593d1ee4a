import { CST, Lexer, Parser } from 'yaml';
import type { Place } from '../base/errors.js';
import { LimitExceeded, LIMITS, tooDeep } from './limits.js';
import { takeFinished, type Harvest } from './parsed.js';

export interface Source {
  text: string;
  place: (start: number, end: number) => Place;
}

/** Finished items are taken from the parser after this many lexemes, which an ordinary manifest never reaches. */
const BATCH = 20_000;

const GROUPS = /(?:,\d{3}){2,}(?:\.\d+)?(?: ?[a-z]+)?(?= *(?:,\s|[\]}\n]))/iy;

/** Drives the parser by hand, to stop at deep nesting before it exhausts the stack, and to keep its memory small. */
export function* tokensOf(source: Source, harvest: Harvest, batch = BATCH): Generator<CST.Token> {
  const { text } = source;
  const parser = new Parser();
  const here = () => source.place(parser.offset - 1, parser.offset);
  let [count, values, offset, previous] = [0, 0, 0, ''];
  for (const lexeme of new Lexer().lex(text)) {
    const isText = previous === CST.SCALAR;
    const isMark = !isText && (lexeme === CST.SCALAR || lexeme === CST.DOCUMENT || lexeme === CST.FLOW_END);
    const start = offset;
    offset += isMark ? 0 : lexeme.length;
    previous = isText ? '' : lexeme;
    // The parser is ahead of the lexer after it has been given a joined number, or moved past empty lines.
    if (start < parser.offset) continue;

    yield* parser.next(isText ? withGroups(lexeme, start, text, parser) : lexeme);
    if (!isText && lexeme === '\n') parser.offset += emptyLinesAt(offset, text, parser);
    if (parser.stack.length > 2 * LIMITS.nesting) throw tooDeep(here());
    if ((isText || /^["'*[{]/.test(lexeme)) && ++values > LIMITS.written) {
      throw new LimitExceeded(`the file holds more than ${LIMITS.values} values`, 'split the manifest', here());
    }
    if (++count % batch === 0) takeFinished(parser.stack, harvest);
  }
  yield* parser.end();
}

/** Inside […] or {…}, YAML ends a value at each comma. This takes `1,000,000` as one, where it can be nothing else. */
function withGroups(first: string, start: number, text: string, parser: Parser): string {
  const end = start + first.length;
  if (text[end] !== ',' || !/^[+-]?[1-9]\d{0,2}$/.test(first)) return first;
  GROUPS.lastIndex = end;
  const [rest] = GROUPS.exec(text) ?? [];
  const within = parser.stack.findLast((token) => token.type === 'flow-collection');
  if (!rest || !within) return first;
  // In a list, `1,500,000` could be 1 and 500,000, unless the list's own commas are told apart by a space.
  const spaced = text.slice(start - 2, start) === ', ' || text[end + rest.length] === ',';
  const single = within.start.source === '{' || !/,[1-9]/.test(rest) || (spaced && rest.includes(',0'));
  return single ? first + rest : first;
}

/** The length of the empty lines and comments at `offset`, but for the last. They mean nothing, and cost a token each. */
function emptyLinesAt(offset: number, text: string, parser: Parser): number {
  // After `|` or `>`, such lines are the text itself.
  if (parser.stack.at(-1)?.type === 'block-scalar') return 0;
  const line = / *(?:#[^\n]*)?\n/y;
  let last = (line.lastIndex = offset);
  for (let at = offset; line.test(text); at = line.lastIndex) last = at;
  return last - offset;
}
