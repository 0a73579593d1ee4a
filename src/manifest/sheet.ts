// Reads CSV as Excel and Google Sheets save it.
import { CsvError, parse } from 'csv-parse/sync';
import { badInput, error, type Place } from '../base/errors.js';
import { mask, shown } from './mask.js';
import { looseName, type Node, type Pair } from './tree.js';

interface Row {
  /** As the spreadsheet numbers it, which a line break inside a cell does not advance. */
  number: number;
  line: number;
  cells: string[];
  filled: number;
}

const DELIMITERS = ['\t', ';', ','];
const OPTIONS = { relax_column_count: true, relax_quotes: true, record_delimiter: '\n', trim: true } as const;

/** The rows under the header, as a list of maps. `key` is a column that the header is known to have. */
export function readSheet(file: string, content: string, key: string | undefined): Node {
  const lines = content.split('\n');
  // Excel reads a first line such as `sep=;`, and does not count it as a row.
  const declared = /^"?sep=(.)"?$/i.exec(lines[0]!)?.[1];
  const text = declared ? content.slice(lines[0]!.length + 1) : content;
  const rows = rowsOf(file, text, declared ?? delimiterOf(text), declared ? 1 : 0).filter(({ filled }) => filled > 0);
  const start = { file, line: 1, column: 1, length: 1, source: '' };
  const header = headerOf(rows, key);
  if (!header) throw badInput('invalid-sheet', `${file} is empty`, { place: start, hint: 'add a row of column names' });

  const placesOf = (row: Row): Place[] => {
    const line = lines[row.line - 1] ?? '';
    const source = mask(line);
    let from = 0;
    return Array.from({ length: Math.max(row.cells.length, header.cells.length) }, (_, index) => {
      const cell = row.cells[index] ?? '';
      const at = Math.max(from, line.indexOf(cell, from));
      from = at + cell.length + 1;
      const column = (row !== header && header.cells[index]) || `${index + 1}`;
      return {
        file,
        line: row.line,
        column: at + 1,
        length: cell.length || 1,
        source,
        cell: { row: row.number, column },
      };
    });
  };
  const first = rows.indexOf(header);
  // A row of data that was taken for a title or a header would be dropped silently.
  const misplaced = rows.slice(0, first + 1).find((row) => row.cells.some(row === header ? isData : isAddressLike));
  if (misplaced && !(misplaced === header && hasColumn(header, key) && !header.cells.some(isAddressLike))) {
    throw badInput('invalid-sheet', `${file} has data where the names of its columns should be`, {
      place: placesOf(misplaced)[0],
      hint: 'put one row of column names above the data, with a name for every column',
    });
  }

  const heads = placesOf(header).map((place, index) => ({ text: header.cells[index]!, place }));
  const columns = new Map<string, string>();
  for (const { text: name, place } of heads.filter((head) => head.text !== '')) {
    if (columns.has(looseName(name))) {
      throw badInput('duplicate-key', `two columns are named ${shown(name)}`, { place, hint: 'rename one of them' });
    }
    columns.set(looseName(name), name);
  }
  const items = rows.slice(first + 1).map((row): Node => {
    const places = placesOf(row);
    const stray = row.cells.findIndex((cell, index) => cell !== '' && !header.cells[index]);
    if (stray >= 0) {
      throw badInput('invalid-sheet', `"${shown(row.cells[stray]!)}" is in a column that has no name`, {
        place: places[stray],
        hint: 'name the column; or, if a comma has split a cell in two, put that cell in quotes',
      });
    }
    const pairs = new Map<string, Pair>();
    for (const [index, head] of heads.entries()) {
      if (head.text !== '') pairs.set(head.text, { key: head, node: cellOf(row.cells[index] ?? '', places[index]!) });
    }
    const { cell, ...place } = places[0]!;
    return { kind: 'map', pairs, columns, place };
  });
  return { kind: 'list', items, place: start };
}

function rowsOf(file: string, text: string, delimiter: string, skipped: number): Row[] {
  try {
    let line = skipped + 1;
    return parse(text, { ...OPTIONS, delimiter }).map((cells, index) => {
      const row = { number: index + 1, line, cells: cells.map((cell) => cell.trim()), filled: 0 };
      row.filled = row.cells.filter(Boolean).length;
      line += cells.join('').split('\n').length;
      return row;
    });
  } catch (cause) {
    if (!(cause instanceof CsvError)) throw cause;
    const row = Number(cause.records) + 1;
    const place = { file, line: row + skipped, column: 1, length: 1, source: '' };
    const hint = 'close every " that opens a cell, and write "" for a quote inside one';
    throw badInput('invalid-sheet', `row ${row} of ${file} has a misplaced quote`, { place, hint });
  }
}

/** The delimiter that splits the most of the first rows into the same number of cells. */
function delimiterOf(text: string): string {
  const scores = DELIMITERS.map((delimiter) => {
    const widths = parse(text, { ...OPTIONS, delimiter, to: 50, skip_records_with_error: true }).map((x) => x.length);
    return commonest(widths.filter((width) => width > 1)).count;
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))]!;
}

/** A title has fewer cells than the rows of the table. Above a single column, an empty row sets it apart. */
function headerOf(rows: Row[], key: string | undefined): Row | undefined {
  const usual = commonest(rows.map(({ filled }) => filled)).value;
  const wide = rows.filter(({ filled }) => filled >= usual);
  const named = rows.find((row) => row.filled >= Math.min(usual, 2) && hasColumn(row, key));
  const [first, second] = wide;
  const isTitle = usual === 1 && first && second && second.number > first.number + 1 && !second.cells.some(isData);
  return named ?? (isTitle ? second : first);
}

function hasColumn({ cells }: Row, key: string | undefined): boolean {
  return key !== undefined && cells.some((cell) => looseName(cell) === looseName(key));
}

/** The most frequent value and its count. A tie goes to the greater value. */
function commonest(values: number[]): { value: number; count: number } {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const [value = 0, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { value, count };
}

function isAddressLike(cell: string): boolean {
  return /^(0x[0-9a-f]{40}|\$accounts\.\S+)$/i.test(cell);
}

function isData(cell: string): boolean {
  return isAddressLike(cell) || /^-?\d[\d_.,]*(e\+?\d+)?( ?(ether|gwei|wei|days?))?$/i.test(cell);
}

/** A spreadsheet keeps 15 digits of a number. It saves a longer one as `1.23457E+18`, or with zeros for the rest. */
function cellOf(text: string, place: Place): Node {
  if (!/^-?(\d([.,]\d+)?E\+\d+|[1-9]\d{13}[1-9]0+)$/.test(text))
    return { kind: 'text', text, quoted: true, data: true, place };
  const cause = error('rounded-number', `${text} looks like a number that a spreadsheet has rounded`, {
    place,
    hint: 'format the column as text and enter it again; if it is exact, write it as 1.5e18, 1.5 ether or 1_500',
  });
  return { kind: 'empty', place, cause };
}
