// `{ $file: grants.csv, key: name }`: what a CSV, JSON or YAML file holds, as if the manifest had it written out.
import path from 'node:path';
import { badInput, collect, error, hasErrors, SlipwayError, type Diagnostic, type Place } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { suggestion } from '../base/suggest.js';
import { readText } from '../base/text.js';
import { pathFrom } from './documents.js';
import { LIMITS } from './limits.js';
import { shown } from './mask.js';
import { checkKeys } from './operators.js';
import { child, type Site } from './scope.js';
import { readSheet } from './sheet.js';
import { sourceOf } from './syntax.js';
import { field, type Node, type Pair } from './tree.js';
import type { Word } from './value-types.js';
import { readYaml } from './yaml.js';

/** `textAt` reads a value that must be known while loading. Throws for what is wrong. */
export function fileAt(site: Site, textAt: (site: Site) => string): Node {
  const { node, scope } = site;
  checkKeys(site, '$file');
  const [written, key, column] = ['$file', 'key', 'field'].map((name): Word | undefined => {
    const part = child(site, name);
    return part && { text: textAt(part), place: part.node.place };
  });
  if (node.data) {
    const hint = 'name both files in the manifest';
    throw badInput('invalid-reference', 'a file of data cannot name another', { place: node.place, hint });
  }
  const file = pathFrom(path.dirname(node.place.file), written!.text);
  // Each of 10,000 copies may ask for the same file.
  const id = [file, key?.text, column?.text].join('\n');
  const { files } = scope.loading;
  if (!files.has(id)) {
    const found: Diagnostic[] = [];
    const content = collect(found, () => selected(contentOf(file, written!.place, key?.text), key, column));
    files.set(id, content ?? { kind: 'empty', place: node.place, cause: found[0] });
    for (const diagnostic of found) scope.loading.diagnostics.push(diagnostic);
  }
  return files.get(id)!;
}

function contentOf(file: string, place: Place, key: string | undefined): Node {
  const name = displayPath(file);
  if (!/\.(csv|tsv|txt|json|ya?ml)$/i.test(file)) {
    const hint = /\.(xlsx?|ods|numbers)$/i.test(file)
      ? 'save the sheet as CSV'
      : 'end its name in .csv, .json or .yaml';
    throw badInput('unreadable-file', `${name} is not a CSV, JSON or YAML file`, { place, hint });
  }
  const text = readText(file, { place, maxBytes: LIMITS.fileBytes });
  if (/\.(csv|tsv|txt)$/i.test(file)) return readSheet(name, text, key);
  const found: Diagnostic[] = [];
  const root = readYaml(sourceOf(name, text), found);
  if (hasErrors(found)) throw new SlipwayError('input', found);
  markAsData(root);
  return root;
}

function markAsData(node: Node): void {
  if (node.data) return;
  node.data = true;
  if (node.kind === 'list') node.items.forEach(markAsData);
  if (node.kind === 'map') for (const pair of node.pairs.values()) markAsData(pair.node);
}

/** With `key`, the rows by that column; with `column`, that cell of each in place of the whole row. */
function selected(content: Node, key: Word | undefined, column: Word | undefined): Node {
  const pick = (row: Node) => (column ? cellIn(row, column) : row);
  if (content.kind === 'list' && !key) return { ...content, items: content.items.map(pick), data: true };
  if (content.kind === 'map' && !key) {
    return { ...content, pairs: new Map([...content.pairs].map(([name, x]) => [name, { ...x, node: pick(x.node) }])) };
  }
  if (!key) return pick(content);
  if (content.kind !== 'list') {
    const message = `${content.place.file} is not a list of rows, so it takes no key`;
    throw badInput('wrong-shape', message, { place: key.place, hint: 'remove key' });
  }

  const pairs = new Map<string, Pair>();
  const seen = new Map<string, Place>();
  const refusals: Diagnostic[] = [];
  for (const row of content.items) {
    const cell = cellIn(row, key);
    const { place } = cell;
    const text = cell.kind === 'text' ? cell.text.trim() : '';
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
  return { kind: 'map', pairs, place: content.place, data: true };
}

function cellIn(row: Node, { text, place }: Word): Node {
  const cell = field(row, text);
  if (cell) return cell;
  const names = row.kind === 'map' ? [...row.pairs.keys()] : [];
  const isSheet = row.kind === 'map' && row.columns !== undefined;
  const message = isSheet ? `${row.place.file} has no column ${shown(text)}` : `this row has no ${shown(text)}`;
  throw badInput('unknown-field', message, { place: isSheet ? place : row.place, hint: suggestion(text, names) });
}
