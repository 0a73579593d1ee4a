// `{ $file: grants.csv, key: name }`: what a CSV, JSON or YAML file holds, as if the manifest had it written out.
import path from 'node:path';
import {
  badInput,
  collect,
  error,
  hasErrors,
  SlipwayError,
  warning,
  type Diagnostic,
  type Place,
} from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { nearest, suggestion } from '../base/suggest.js';
import { readText } from '../base/text.js';
import { pathFrom } from './documents.js';
import { LIMITS } from './limits.js';
import { shown } from './mask.js';
import { checkKeys } from './operators.js';
import { child, spend, type Site } from './scope.js';
import { readSheet, type SheetOptions } from './sheet.js';
import { sourceOf } from './syntax.js';
import { field, type Node, type Pair } from './tree.js';
import type { Word } from './value-types.js';
import { readYaml } from './yaml.js';

const MOST_TITLE_ROWS = 100;

/** Which rows of a file are wanted, and in what shape. */
interface Selection {
  key: Word | undefined;
  column: Word | undefined;
  /** A row is wanted if each of these columns holds one of its values. */
  where: { column: Word; values: Word[] }[];
}

/** A list's rows, which a sheet makes one at a time. */
interface Rows {
  rows: Iterable<Node>;
  place: Place;
}

/** `textAt` reads a value that must be known while loading. `isWhole`: no single row is meant. Throws for what is wrong. */
export function fileAt(site: Site, { textAt, isWhole }: { textAt: (site: Site) => string; isWhole: boolean }): Node {
  const { node } = site;
  const { loading } = site.scope;
  checkKeys(site, '$file');
  const wordAt = (part: Site): Word => ({ text: textAt(part), place: part.node.place });
  const [written, key, column] = ['$file', 'key', 'field'].map((name) => {
    const part = child(site, name);
    return part && wordAt(part);
  });
  if (node.data) {
    const hint = 'name both files in the manifest';
    throw badInput('invalid-reference', 'a file of data cannot name another', { place: node.place, hint });
  }
  const where = conditionsOf(child(site, 'where'), wordAt);
  const file = pathFrom(path.dirname(node.place.file), written!.text);
  // Each of 10,000 copies may ask for the same file.
  const asked = where.map((it) => [it.column, ...it.values].map(({ text }) => text));
  const id = JSON.stringify([file, key?.text, column?.text, asked]);
  if (!loading.files.has(id)) {
    const found: Diagnostic[] = [];
    const copying = isWhole && where.length === 0 ? loading.copying : undefined;
    const onRow = (count: number) => {
      if (copying && count > LIMITS.entries + MOST_TITLE_ROWS) spend(loading, 'entries', count, copying);
    };
    const read = () => contentOf(file, written!.place, { key: key?.text, onRow });
    const content = collect(found, () => selected(read(), { key, column, where }, found));
    loading.files.set(id, content ?? { kind: 'empty', place: node.place, cause: found[0] });
    for (const diagnostic of found) loading.diagnostics.push(diagnostic);
  }
  return loading.files.get(id)!;
}

function conditionsOf(site: Site | undefined, wordAt: (site: Site) => Word): Selection['where'] {
  if (!site) return [];
  if (site.node.kind !== 'map') {
    const hint = 'write where: { status: approved }';
    throw badInput('wrong-shape', 'where takes a map from a column to its value', { place: site.node.place, hint });
  }
  return [...site.node.pairs.values()].map(({ key, node }) => ({
    column: key,
    values: (node.kind === 'list' ? node.items : [node]).map((item) => wordAt({ ...site, node: item })),
  }));
}

function contentOf(file: string, place: Place, options: SheetOptions): Node | Rows {
  const name = displayPath(file);
  if (!/\.(csv|tsv|txt|json|ya?ml)$/i.test(file)) {
    const hint = /\.(xlsx?|ods|numbers)$/i.test(file)
      ? 'save the sheet as CSV'
      : 'end its name in .csv, .json or .yaml';
    throw badInput('unreadable-file', `${name} is not a CSV, JSON or YAML file`, { place, hint });
  }
  const text = readText(file, { place, maxBytes: LIMITS.fileBytes });
  if (/\.(csv|tsv|txt)$/i.test(file)) return readSheet(name, text, options);
  const found: Diagnostic[] = [];
  const root = readYaml(sourceOf(name, text), found);
  if (hasErrors(found)) throw new SlipwayError('input', found);
  markAsData(root);
  return root.kind === 'list' ? { rows: root.items, place: root.place } : root;
}

function markAsData(node: Node): void {
  if (node.data) return;
  node.data = true;
  if (node.kind === 'list') node.items.forEach(markAsData);
  if (node.kind === 'map') for (const pair of node.pairs.values()) markAsData(pair.node);
}

/** With `key`, the rows by that column; with `column`, that cell of each in place of the whole row. */
function selected(content: Node | Rows, selection: Selection, into: Diagnostic[]): Node {
  const { key, column, where } = selection;
  const pick = (row: Node) => (column ? cellIn(row, column) : row);
  const { place } = content;
  const refused = key ?? where[0]?.column;
  if (!('rows' in content) && (key || content.kind !== 'map')) {
    if (!refused) return pick(content);
    const what = key ? 'key' : 'where';
    const message = `${place.file} is not a list of rows, so it takes no ${what}`;
    throw badInput('wrong-shape', message, { place: refused.place, hint: `remove ${what}` });
  }

  const filter = openFilter(where);
  const setAside: string[] = [];
  if (!('rows' in content)) {
    const wanted: [string, Pair][] = [];
    for (const [name, pair] of content.kind === 'map' ? content.pairs : []) {
      if (filter.admits(pair.node)) wanted.push([name, pair]);
      else setAside.push(name);
    }
    into.push(...filter.slips());
    const pairs = new Map(wanted.map(([name, pair]) => [name, { ...pair, node: pick(pair.node) }]));
    return { kind: 'map', pairs, place, data: true, setAside };
  }
  const rows: Node[] = [];
  for (const row of content.rows) {
    if (filter.admits(row)) rows.push(row);
    else if (key) setAside.push(textIn(field(row, key.text)));
  }
  const found = key ? { kind: 'map' as const, pairs: byKey(rows, key, pick) } : undefined;
  const node = found ?? { kind: 'list', items: rows.map(pick) };
  into.push(...filter.slips());
  return { ...node, place, data: true, setAside };
}

/** A cell meets its condition in any case. A row of a JSON or YAML file may lack the field, unless all do. */
function openFilter(where: Selection['where']) {
  const fold = (text: string) => text.normalize('NFKC').toLowerCase();
  const conditions = where.map((it) => ({
    ...it,
    wanted: it.values.map(({ text }) => fold(text)),
    met: new Set<string>(),
  }));
  let first: Node | undefined;
  return {
    admits(row: Node): boolean {
      first ??= row;
      const results = conditions.map(({ column, wanted, met }) => {
        const cell = field(row, column.text);
        if (cell?.kind === 'empty' && cell.cause) throw new SlipwayError('input', [cell.cause]);
        if (cell) met.add(fold(textIn(cell)));
        return wanted.includes(fold(textIn(cell)));
      });
      return results.every(Boolean);
    },
    /** Throws for a column that is not there. */
    slips: (): Diagnostic[] =>
      conditions.flatMap(({ column, values, wanted, met }) => {
        if (first && met.size === 0) cellIn(first, column);
        return values.flatMap(({ text, place }) => {
          // `unapproved` and `2031` are no slips for `approved` and `2030`; nor is `team-b`, beside a `team-a`.
          const apart = met.has(fold(text)) ? [1] : [0, 1];
          const others = [...met].filter(
            (it) => !/\d/.test(it) && !wanted.includes(it) && apart.includes(Math.abs(it.length - text.length)),
          );
          const near = text.length > 3 ? nearest(text, others) : undefined;
          if (!near) return [];
          const message = `rows whose ${shown(column.text)} is "${shown(near)}" are left out, since that is not "${shown(text)}"`;
          return warning('probable-slip', message, { place, hint: 'if the two mean the same, correct one of them' });
        });
      }),
  };
}

function textIn(cell: Node | undefined): string {
  return cell?.kind === 'text' ? cell.text.trim() : '';
}

function byKey(rows: Node[], key: Word, pick: (row: Node) => Node): Map<string, Pair> {
  const pairs = new Map<string, Pair>();
  const seen = new Map<string, Place>();
  const refusals: Diagnostic[] = [];
  for (const row of rows) {
    const cell = cellIn(row, key);
    const { place } = cell;
    const text = textIn(cell);
    const first = seen.get(text.toLowerCase());
    if (text === '') {
      const cause = cell.kind === 'empty' ? cell.cause : undefined;
      const hint = 'fill it in, or remove the row if it is a total or a note';
      refusals.push(cause ?? error('empty-value', `this row has no ${shown(key.text)}`, { place, hint }));
    } else if (first) {
      const message = `${shown(text)} is also the key of ${first.cell ? `row ${first.cell.row}` : `line ${first.line}`}`;
      refusals.push(error('duplicate-key', message, { place, hint: 'merge the two rows, or give one another key' }));
    } else {
      seen.set(text.toLowerCase(), place);
      pairs.set(text, { key: { text, place }, node: pick(row) });
    }
  }
  if (refusals.length > 0) throw new SlipwayError('input', refusals);
  return pairs;
}

function cellIn(row: Node, { text, place }: Word): Node {
  const cell = field(row, text);
  if (cell) return cell;
  const names = row.kind === 'map' ? [...row.pairs.keys()] : [];
  const isSheet = row.kind === 'map' && row.columns !== undefined;
  const message = isSheet ? `${row.place.file} has no column ${shown(text)}` : `this row has no ${shown(text)}`;
  throw badInput('unknown-field', message, { place: isSheet ? place : row.place, hint: suggestion(text, names) });
}
