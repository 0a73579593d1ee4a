import { Composer, Lexer, Parser, type CST, type ParsedNode, type YAMLError } from 'yaml';
import { badInput, error, SlipwayError, type Diagnostic, type Place } from '../base/errors.js';
import { LimitExceeded, LIMITS } from './limits.js';
import { mask, shown } from './mask.js';

export interface Source {
  text: string;
  place: (start: number, end: number) => Place;
}

/** Later syntax errors are mostly echoes of the first. */
const MOST_SYNTAX_ERRORS = 5;

const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  BAD_INDENT: 'line it up with the keys beside it, and close every [ and { above it',
  BAD_DQ_ESCAPE: 'double the backslash, or use single quotes',
  BAD_SCALAR_START: 'put the value in quotes',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation; a value that holds ": " needs quotes',
  MULTILINE_IMPLICIT_KEY: 'check the indentation, and that each key has a colon and a space after it',
};

export function sourceOf(file: string, text: string): Source {
  const lines = text.split('\n');
  const starts = [0];
  for (const line of lines) starts.push(starts.at(-1)! + line.length + 1);
  const masked = new Array<string | undefined>(lines.length);
  const place = (start: number, end: number): Place => {
    let [low, high] = [0, lines.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (starts[middle]! <= start) low = middle;
      else high = middle - 1;
    }
    const source = (masked[low] ??= mask(lines[low]!));
    const column = start - starts[low]!;
    const length = Math.max(1, Math.min(end - start, source.length - column));
    return { file, line: low + 1, column: column + 1, length, source };
  };
  return { text, place };
}

export function tooDeep(place: Place): LimitExceeded {
  return new LimitExceeded(`lists and maps are nested more than ${LIMITS.nesting} deep`, 'flatten the value', place);
}

/** The one YAML document in `source`. With the failsafe schema, every scalar stays text. */
export function parseDocument(source: Source): ParsedNode | null {
  // The library's own check for repeated keys takes quadratic time.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false });
  const documents = [...composer.compose(tokensOf(source), true, source.text.length)];
  const errors = documents.flatMap((document) => document.errors);
  if (errors.length > 0) throw new SlipwayError('input', describe(errors, source));
  const [first, second] = documents.filter(({ contents }) => contents && contents.range[0] < contents.range[1]);
  if (second) {
    const place = source.place(second.range[0], second.range[0] + 3);
    throw badInput('yaml-syntax', 'a second YAML document starts here', { place, hint: 'use one file for each' });
  }
  return first?.contents ?? null;
}

/** Drives the parser by hand, to stop at deep nesting before it exhausts the stack. */
function* tokensOf(source: Source): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(source.text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > 2 * LIMITS.nesting) throw tooDeep(source.place(parser.offset - 1, parser.offset));
  }
  yield* parser.end();
}

function describe(errors: YAMLError[], source: Source): Diagnostic[] {
  const tabs = errors.filter(({ code }) => code === 'TAB_AS_INDENT');
  const byLine = new Map<number, Diagnostic>();
  for (const { code, message, pos } of tabs.length > 0 ? tabs : errors) {
    const place = source.place(...pos);
    if (byLine.has(place.line)) continue;
    const hint = syntaxHint(code, place.source, source.text);
    byLine.set(place.line, error('yaml-syntax', shown(message), { place, hint }));
    if (byLine.size === MOST_SYNTAX_ERRORS) break;
  }
  return [...byLine.values()];
}

function syntaxHint(code: YAMLError['code'], line: string, text: string): string {
  if (/^(<{7}|={7}|>{7})/m.test(text)) return 'resolve the merge conflict in this file';
  if (/^```/m.test(text)) return 'remove the ``` lines: they are Markdown, copied along with the text';
  if (/^ *\u00a0|[:-]\u00a0/.test(line)) return 'this line has a no-break space: type a plain one in its place';
  if (/[[{].*\$\{/.test(line)) return 'inside […] or {…}, a value with ${…} needs quotes';
  return HINTS[code] ?? 'check the quotes, brackets and indentation here and just above';
}
