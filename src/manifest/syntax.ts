import type { YAMLError } from 'yaml';
import { badInput, error, SlipwayError, type Diagnostic, type Place } from '../base/errors.js';
import { mask, shown } from './mask.js';
import { compact, newComposer, type Harvest, type Parsed } from './parsed.js';
import { tokensOf, type Source } from './tokens.js';

/** Most later syntax errors follow from the first. */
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
  const starts = [0];
  for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) starts.push(end + 1);
  const masked = new Map<number, string>();
  const place = (start: number, end: number): Place => {
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (starts[middle]! <= start) low = middle;
      else high = middle - 1;
    }
    const source = masked.get(low) ?? mask(text.slice(starts[low], (starts[low + 1] ?? text.length + 1) - 1));
    // Places are mostly asked for in order, so only the last few lines are worth keeping.
    if (masked.size > 64) masked.clear();
    masked.set(low, source);
    const column = start - starts[low]!;
    const length = Math.max(1, Math.min(end - start, source.length - column));
    return { file, line: low + 1, column: column + 1, length, source };
  };
  return { text, place };
}

/** The one YAML document in `source`. */
export function parseDocument(source: Source, batch?: number): Parsed | undefined {
  const harvest: Harvest = { taken: new WeakMap(), errors: [] };
  const documents = [...newComposer().compose(tokensOf(source, harvest, batch), true, source.text.length)];
  const errors = [...harvest.errors, ...documents.flatMap((document) => document.errors)];
  if (harvest.errors.length > 0) errors.sort((a, b) => a.pos[0] - b.pos[0]);
  if (errors.length > 0) throw new SlipwayError('input', describe(errors, source));
  const [first, second] = documents.filter(({ contents }) => contents && contents.range[0] < contents.range[1]);
  if (second) {
    const place = source.place(second.range[0], second.range[0] + 3);
    throw badInput('yaml-syntax', 'a second YAML document starts here', { place, hint: 'use one file for each' });
  }
  return first?.contents ? compact(first.contents, harvest) : undefined;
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
