// The YAML library keeps several objects for every token until the document ends, which is too much memory for a large
// manifest. So the finished items of long lists and maps are taken from its parser as it goes, and kept in a small form.
import { Composer, isAlias, isPair, isScalar, isSeq, type CST, type ParsedNode, type YAMLError } from 'yaml';

export type Parsed = { start: number; end: number; anchor: string | undefined; tag: string | undefined } & (
  | { kind: 'plain' | 'quoted' | 'alias'; content: string }
  | { kind: 'list'; content: Parsed[] }
  | { kind: 'map'; content: ParsedPair[] }
);

export interface ParsedPair {
  key: Parsed;
  value: Parsed | undefined;
}

type Collection = CST.BlockMap | CST.BlockSequence | CST.FlowCollection;

/** What has been taken from the parser so far, and the syntax errors in it. */
export interface Harvest {
  /** By collection: the items that stood after its first, and have been taken out. */
  taken: WeakMap<CST.Token, (Parsed | ParsedPair)[]>;
  errors: YAMLError[];
}

/** With the failsafe schema, every scalar stays text. The library's own check for repeated keys takes quadratic time. */
export function newComposer(): Composer {
  return new Composer({ schema: 'failsafe', uniqueKeys: false, keepSourceTokens: true });
}

/** Takes the finished items out of each collection that is open. The parser may still change the last two. */
export function takeFinished(stack: CST.Token[], harvest: Harvest): void {
  for (const token of stack) {
    if (!('items' in token) || token.items.length < 4) continue;
    const piece = standalone(token, token.items.splice(1, token.items.length - 3));
    const [document] = newComposer().compose([{ type: 'document', offset: token.offset, start: [], value: piece }]);
    harvest.errors.push(...document!.errors.slice(0, 100));
    const items = compact(document!.contents!, harvest).content as (Parsed | ParsedPair)[];
    if (!harvest.taken.has(token)) harvest.taken.set(token, []);
    const taken = harvest.taken.get(token)!;
    for (const item of items.slice(token.type === 'flow-collection' ? 1 : 0)) taken.push(item);
  }
}

/** A collection like `token`, but closed, and with only these items. */
function standalone(token: Collection, items: CST.CollectionItem[]): Collection {
  if (token.type !== 'flow-collection') return { ...token, items } as Collection;
  const { offset, indent } = token;
  const isList = token.start.source === '[';
  const end: CST.SourceToken = {
    type: isList ? 'flow-seq-end' : 'flow-map-end',
    offset,
    indent,
    source: isList ? ']' : '}',
  };
  // Each item begins with its comma, so one has to stand before them all.
  const first = { start: [], key: { type: 'scalar', offset, indent, source: '0' } as const, sep: [] };
  // An empty item is allowed only at the end, so none of them may seem to be there.
  const last = { start: [{ type: 'comma', offset, indent, source: ',' } as const] };
  const all = [first, ...items, last];
  return { ...token, items: isList ? all.map(asListItem) : all, end: [end] };
}

/** Until a list is closed, the parser holds each item as a key, in case a colon follows. */
function asListItem(item: CST.CollectionItem): CST.CollectionItem {
  const { start, key, sep, value } = item;
  const isEntry = [...start, ...(sep ?? [])].some(
    ({ type }) => type === 'explicit-key-ind' || type === 'map-value-ind',
  );
  if (value || !sep || isEntry) return item;
  if (!key) return { start: [...start, ...sep] };
  if (key.type !== 'block-scalar' && 'indent' in key && key.type !== 'block-map' && key.type !== 'block-seq') {
    Object.assign(key, { end: [...('end' in key ? (key.end ?? []) : []), ...sep] });
  }
  return { start, value: key };
}

/** The small form of a node, with whatever was taken out of it put back. */
export function compact(node: ParsedNode, harvest: Harvest): Parsed {
  const [start, end] = node.range;
  const { anchor, tag } = node;
  if (isAlias(node)) return { start, end, anchor, tag, kind: 'alias', content: node.source };
  if (isScalar(node)) {
    return { start, end, anchor, tag, kind: node.type === 'PLAIN' ? 'plain' : 'quoted', content: node.source };
  }
  const own = node.items.map((item) =>
    isPair<ParsedNode, ParsedNode | null>(item)
      ? { key: compact(item.key, harvest), value: item.value ? compact(item.value, harvest) : undefined }
      : compact(item, harvest),
  );
  const taken = node.srcToken && harvest.taken.get(node.srcToken);
  const content = taken ? own.slice(0, 1).concat(taken, own.slice(1)) : own;
  return { start, end, anchor, tag, kind: isSeq(node) ? 'list' : 'map', content } as Parsed;
}
