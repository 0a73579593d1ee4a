import type { Code } from '../base/codes.js';
import { error, warning, type Diagnostic, type Place } from '../base/errors.js';
import { jsonIn } from '../base/json.js';
import { suggestion } from '../base/suggest.js';
import { LimitExceeded, LIMITS, tooDeep } from './limits.js';
import { shown } from './mask.js';
import type { Parsed, ParsedPair } from './parsed.js';
import { parseDocument } from './syntax.js';
import type { Source } from './tokens.js';
import type { Node, Pair } from './tree.js';

interface Reader {
  source: Source;
  diagnostics: Diagnostic[];
  /** Kept apart from `diagnostics`, since anything added there marks the node as faulty. */
  warnings: Diagnostic[];
  anchors: Map<string, { node: Node; size: number }>;
  /** How many nodes have been read, and how many of them came through aliases. */
  size: number;
  aliased: number;
  /** Whether the file is JSON, where a comma is never part of a number. Worked out on first need. */
  json?: boolean;
}

/** Shared, since even an empty Map is large. */
const NO_PAIRS: ReadonlyMap<string, Pair> = new Map();

const HARMLESS_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|map|seq)$/;

/** YAML text as a tree. Throws for bad syntax; errors that leave the rest readable are added to `diagnostics`. */
export function readYaml(source: Source, diagnostics: Diagnostic[]): Node {
  const contents = parseDocument(source);
  if (!contents) return { kind: 'empty', place: source.place(0, 1) };
  const reader: Reader = { source, diagnostics, warnings: [], anchors: new Map(), size: 0, aliased: 0 };
  const root = read(contents, 0, reader);
  for (const each of reader.warnings) diagnostics.push(each);
  return root;
}

function read(parsed: Parsed, depth: number, reader: Reader): Node {
  const place = reader.source.place(parsed.start, parsed.end);
  if (depth > LIMITS.nesting) throw tooDeep(place);
  if (parsed.kind === 'alias') return readAlias(parsed.content, place, reader);

  const before = { size: reader.size++, errors: reader.diagnostics.length };
  if (parsed.tag !== undefined && !HARMLESS_TAG.test(parsed.tag)) {
    const hint = 'remove it; text that starts with ! needs quotes';
    reader.diagnostics.push(error('yaml-tag', `the tag ${shown(parsed.tag)} means nothing here`, { place, hint }));
  }
  let node: Node;
  if (parsed.kind === 'list')
    node = { kind: 'list', place, items: parsed.content.map((x) => read(x, depth + 1, reader)) };
  else if (parsed.kind === 'map') node = { kind: 'map', place, pairs: readPairs(parsed.content, depth, reader) };
  else if (parsed.kind === 'quoted') node = { kind: 'text', text: parsed.content, quoted: true, place };
  else node = readPlain(parsed.content, parsed.end, place, reader);
  if (reader.diagnostics.length > before.errors) node.faulty = true;
  if (parsed.anchor) reader.anchors.set(parsed.anchor, { node, size: reader.size - before.size });
  return node;
}

function readAlias(name: string, place: Place, reader: Reader): Node {
  const anchor = reader.anchors.get(name);
  if (!anchor) {
    const hint = suggestion(name, reader.anchors.keys(), '*') ?? 'an anchor must be complete before its alias';
    const cause = error('unknown-anchor', `there is no anchor &${shown(name)} above`, { place, hint });
    reader.diagnostics.push(cause);
    return { kind: 'empty', place, faulty: true, cause };
  }
  reader.size += anchor.size;
  reader.aliased += anchor.size;
  if (reader.aliased > LIMITS.values) {
    throw new LimitExceeded(`aliases expand to more than ${LIMITS.values} values`, 'nest fewer aliases', place);
  }
  return { ...anchor.node, place };
}

function readPlain(text: string, end: number, place: Place, reader: Reader): Node {
  if (text === '') return { kind: 'empty', place };
  // A plain scalar ends at a comma only inside […] or {…}, where the comma may have been meant as part of it.
  if (reader.source.text[end] === ',') {
    const split = splitByComma(text, reader.source.text.slice(end, end + 40), place);
    if (split && !(reader.json ??= jsonIn(reader.source.text) !== undefined)) reader.diagnostics.push(split);
  }
  if (/[a-z]$/i.test(text) && /^ #\d/.test(reader.source.text.slice(end, end + 3))) {
    const hint = 'put the value in quotes; or, if that is a comment, put a space after the #';
    reader.warnings.push(
      warning('probable-slip', 'a # cuts this value short: the rest is read as a comment', { place, hint }),
    );
  }
  return { kind: 'text', text, quoted: false, place };
}

function splitByComma(text: string, rest: string, place: Place): Diagnostic | undefined {
  if (/^[\w.$]+\([^)]*$/.test(text)) {
    const hint = 'inside […] or {…}, a signature needs quotes';
    return error('yaml-syntax', `the comma after ${shown(text)} ends the value`, { place, hint });
  }
  const tail = /^,(\d{3}(?![\d_])|\d+(?= ?[a-z]{3}|e\d))/i.exec(rest);
  if (!tail || !/^[+-]?\d{1,3}$/.test(text)) return undefined;
  return error('ambiguous-number', `${text}${tail[0]} may be one number or two`, {
    place: { ...place, length: text.length + tail[0].length },
    hint: 'for one number write 1_000 or 1.5; for two, put a space after the comma',
  });
}

function readPairs(items: ParsedPair[], depth: number, reader: Reader): ReadonlyMap<string, Pair> {
  if (items.length === 0) return NO_PAIRS;
  const pairs = new Map<string, Pair>();
  const written = new Map<string, Place>();
  const refuse = (code: Code, message: string, place: Place, hint: string) =>
    reader.diagnostics.push(error(code, message, { place, hint }));
  let previous: Node | undefined;

  for (const item of items) {
    const key = read(item.key, depth + 1, reader);
    // What a stray comma cut off the value before is no key, and has been reported.
    if (!item.value && previous?.faulty) continue;
    const node: Node = item.value ? read(item.value, depth + 1, reader) : { kind: 'empty', place: key.place };
    previous = node;
    if (key.kind !== 'text') {
      if (!key.faulty) refuse('wrong-shape', 'a key must be text', key.place, 'write a name before the colon');
      continue;
    }
    const first = written.get(key.text);
    if (first) {
      const hint = key.text === '<<' ? 'write <<: [*one, *other]' : `remove this one, or that on line ${first.line}`;
      refuse('duplicate-key', `${shown(key.text)} is given twice`, key.place, hint);
      continue;
    }
    written.set(key.text, key.place);
    if (key.text !== '<<') {
      const placed = node.kind === 'empty' ? { ...node, place: key.place } : node;
      pairs.set(key.text, { key: { text: key.text, place: key.place }, node: placed });
      continue;
    }
    // The map's own keys beat merged ones, and of those the earlier wins.
    for (const merged of node.kind === 'list' ? node.items : [node]) {
      if (merged.kind === 'map') merged.pairs.forEach((pair, name) => pairs.has(name) || pairs.set(name, pair));
      else if (!merged.faulty) refuse('wrong-shape', 'only maps can be merged', merged.place, 'write <<: *anchor');
    }
  }
  return pairs;
}
