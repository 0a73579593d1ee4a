// Changes a YAML file by splicing its text, so that its comments and its layout stay as they are.
import fs from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import {
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  parseDocument,
  visit,
  type Node,
  type Pair,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { badInput } from '../base/errors.js';
import { displayPath, writeAtomically } from '../base/files.js';
import { jsonIn } from '../base/json.js';
import { afterKey, Block, inBlock, inFlow, plainOf, type Plain, type Yaml } from './emit.js';

export interface Edit {
  /** Keys from the top. The maps on the way are made where they are missing. */
  path: string[];
  value: Yaml;
  /** `value` is a list, whose items join those that are there. */
  append?: boolean;
}

type Tree = Map<string, Tree | Edit>;

interface Splice {
  start: number;
  end: number;
  text: string;
}

const parse = (text: string) => parseDocument(text, { schema: 'failsafe', merge: true });

/** The content of a file, with its aliases and merges followed. */
export function readPlain(text: string): Plain {
  return (parse(text).toJS({ maxAliasCount: -1 }) as Plain | null) ?? {};
}

export function partOf(value: Plain | undefined, ...path: string[]): Plain | undefined {
  const step = (at: Plain | undefined, key: string) =>
    at && typeof at === 'object' && !Array.isArray(at) && Object.hasOwn(at, key) ? at[key] : undefined;
  return path.reduce(step, value) ?? undefined;
}

/** The text of `file`, a map, with these edits and no other change of its meaning. */
export function editYaml(file: string, text: string, edits: Edit[]): string {
  if (edits.length === 0) return text;
  const expected = plainOf(joined(readPlain(text), treeOf(edits)));
  const first = spliced(text, edits);
  const edited = spliced(first, pinsIn(parse(first).contents, { actual: readPlain(first), expected, path: [] }));
  if (parse(edited).errors.length === 0 && isDeepStrictEqual(meaningOf(readPlain(edited)), meaningOf(expected)))
    return edited;
  throw badInput('adopt-unwritable', `${displayPath(file)} cannot be edited without changing something else in it`, {
    hint: 'an anchor may share the part that has to change: write that part out in each place, and try again',
  });
}

/** Writes an edited text, with the line endings and the permissions that the file has. A link stays a link. */
export function saveEdited(file: string, text: string): void {
  if (!fs.existsSync(file)) return writeAtomically(file, text);
  const real = fs.realpathSync(file);
  const { mode } = fs.statSync(real);
  writeAtomically(real, fs.readFileSync(real).includes('\r\n') ? text.replaceAll('\n', '\r\n') : text);
  fs.chmodSync(real, mode);
}

/**
 * What an edit must not change by accident. `accounts` is left out: networks often share it by an anchor, and one more
 * account harms none of them. An empty map counts as an absent one.
 */
function meaningOf(content: Plain): unknown {
  const counts = (key: string, value: unknown) => key !== 'accounts' && !(key !== '' && isDeepStrictEqual(value, {}));
  return JSON.parse(JSON.stringify(content, (key, value: unknown) => (counts(key, value) ? value : undefined)));
}

function spliced(text: string, edits: Edit[]): string {
  const { contents } = parse(text);
  const splices = isMap(contents) ? splicesIn(contents, treeOf(edits), { text, plain: readPlain(text) }) : [];
  // Where two begin at one place, the inner was found first, and has to end up first.
  return splices
    .reverse()
    .sort((a, b) => b.start - a.start)
    .reduce((all, { start, end, text: piece }) => all.slice(0, start) + piece + all.slice(end), text);
}

/** A map that merges an edited one gets keys of its own, with the values that it had before. */
function pinsIn(
  node: unknown,
  { actual, expected, path }: { actual: Plain | undefined; expected: Plain | undefined; path: string[] },
): Edit[] {
  if (!isMap(node)) return [];
  return Object.keys(actual ?? {}).flatMap((key): Edit[] => {
    const inner = { actual: partOf(actual, key), expected: partOf(expected, key), path: [...path, key] };
    if (key === 'accounts' || isDeepStrictEqual(inner.actual, inner.expected)) return [];
    if (node.has(key)) return pinsIn(node.get(key, true), inner);
    return [{ path: inner.path, value: inner.expected ?? {} }];
  });
}

function treeOf(edits: Edit[]): Tree {
  const root: Tree = new Map();
  for (const edit of edits) {
    const parent = edit.path.slice(0, -1).reduce((tree, key) => {
      const inner = tree.get(key);
      return inner instanceof Map ? inner : (tree.set(key, new Map()).get(key) as Tree);
    }, root);
    parent.set(edit.path.at(-1)!, edit);
  }
  return root;
}

/** A whole value, where the text has none to add to: it is missing, or comes through an alias. */
function joined(before: Plain | undefined, change: Tree | Edit): Yaml {
  if (!(change instanceof Map)) return change.append ? [before || [], change.value].flat() : change.value;
  const changed = [...change].map(([key, inner]) => [key, joined(partOf(before, key), inner)] as const);
  const kept = before && typeof before === 'object' ? Object.entries(before) : [];
  return new Block(Object.fromEntries([...kept.map(([key, value]) => [key, value ?? ''] as const), ...changed]));
}

function splicesIn(map: YAMLMap, tree: Tree, { text, plain }: { text: string; plain: Plain | undefined }): Splice[] {
  const added: [string, Yaml][] = [];
  const splices = [...tree].flatMap(([key, change]): Splice[] => {
    const pair = map.items.find((item) => isScalar(item.key) && item.key.value === key);
    const [node, before] = [pair?.value, partOf(plain, key)];
    if (change instanceof Map && isMap(node) && node.items.length > 0)
      return splicesIn(node, change, { text, plain: before });
    if (!(change instanceof Map) && change.append && isSeq(node) && node.items.length > 0)
      return [
        insertion(
          text,
          node,
          [change.value].flat().map((item) => [undefined, item]),
        ),
      ];
    if (pair) return [replacement(text, pair, joined(before, change), map.flow === true)];
    added.push([key, joined(before, change)]);
    return [];
  });
  return added.length > 0 ? [...splices, insertion(text, map, added)] : splices;
}

function insertion(text: string, into: YAMLMap | YAMLSeq, items: [key: string | undefined, value: Yaml][]): Splice {
  const last = into.items.at(-1);
  const end = last === undefined ? into.range![0] + 1 : endOf(last);
  if (into.flow) {
    const indent = `${/^ */.exec(text.slice(lineStart(text, into.range![0])))![0]}  `;
    const write = writerFor(text, indent);
    const pieces = items.map(([key, value]) => (key === undefined ? '' : `${write(key)}: `) + write(value));
    const gap = pieces.join().length > 60 ? `\n${indent}` : ' ';
    return { start: end, end, text: (last === undefined ? '' : `,${gap}`) + pieces.join(`,${gap}`) };
  }
  const indent = ' '.repeat(into.range![0] - lineStart(text, into.range![0]));
  // Comments that are indented further belong to the last item.
  const rest = new RegExp(`^.*(\\n${indent} +#.*)*`).exec(text.slice(end))![0];
  const lines = items.map(([key, value]) => {
    const line =
      key === undefined
        ? `- ${inFlow(value)}`
        : inBlock(
            key,
            value,
            indent,
            indent.length <= 2 || into.items.some((item) => isPair(item) && isMap(item.value) && !item.value.flow),
          );
    return `${indent === '' && line.includes('\n') ? '\n' : ''}\n${indent}${line}`;
  });
  return { start: end + rest.length, end: end + rest.length, text: lines.join('') };
}

function replacement(text: string, pair: Pair, value: Yaml, isFlow: boolean): Splice {
  const [from, to] = (pair.key as Node).range!;
  const indent = ' '.repeat(from - lineStart(text, from));
  const [start, end] = [text.indexOf(':', to) + 1, endOf(pair)];
  if (isFlow) return { start, end, text: ` ${writerFor(text, indent)(value)}` };
  const comments: string[] = [];
  if (isNode(pair.value)) {
    visit(pair.value, (_, node) => {
      if (isNode(node)) comments.push(...[node.commentBefore, node.comment].flatMap((each) => each?.split('\n') ?? []));
    });
  }
  const rest = /^.*/.exec(text.slice(end))![0];
  const inside = comments.filter((each) => text.slice(start, end).includes(`#${each}`)).map((each) => ` #${each}`);
  const [first, ...others] = afterKey(value, indent, { open: indent === '' }).split('\n');
  return {
    start,
    end: Math.max(start, end) + rest.length,
    text: [first + inside.join('') + rest, ...others].join('\n'),
  };
}

function writerFor(text: string, indent: string): (value: Yaml) => string {
  return jsonIn(text) === undefined ? (value) => inFlow(value, indent) : (value) => JSON.stringify(plainOf(value));
}

/** Where the last thing that is written in a node ends. */
function endOf(node: unknown): number {
  if (isPair(node)) {
    const isEmpty = !isNode(node.value) || node.value.range![0] === node.value.range![1];
    return isEmpty ? endOf(node.key) + 1 : endOf(node.value);
  }
  if (isCollection(node) && !node.flow) return endOf(node.items.at(-1));
  // A block of text takes its last line break with it.
  return (node as Node).range![1] - (isScalar(node) && node.type?.startsWith('BLOCK') ? 1 : 0);
}

function lineStart(text: string, offset: number): number {
  return text.slice(0, offset).lastIndexOf('\n') + 1;
}
