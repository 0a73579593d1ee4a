import fs from 'node:fs';
import path from 'node:path';
import { ZodError } from 'zod';
import type { Code } from '../base/codes.js';
import { failure, type SlipwayError } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { jsonIn } from '../base/json.js';
import { printable } from '../base/text.js';
import { syncFolder } from './disk.js';
import { entry, header, stamp, VERSION, type Header, type Stamped } from './entries.js';

export const JOURNAL = 'journal.jsonl';

export interface Journal {
  /** The last one, which governs new lines. */
  header: Header | undefined;
  /** Oldest first, each once. */
  entries: Stamped[];
  /** Returns once the lines are on the disk. */
  append(lines: string[]): void;
}

const CONFLICT = /^(<{7}|={7}|>{7}|\|{7})( |$)/;
const RESTORE = 'restore the file from version control';

export function readJournal(file: string): Journal {
  const bytes = fs.existsSync(file) ? fs.readFileSync(file) : Buffer.alloc(0);
  const lines = new TextDecoder().decode(bytes).split(/\r?\n/);
  const last = lines.at(-1)!;
  const torn = isTorn(last);
  if (torn) lines.pop();

  let mendAt = torn ? bytes.lastIndexOf('\n') + 1 : undefined;
  let lead = torn || last === '' ? '' : '\n';
  let isNew = bytes.length === 0;
  return {
    ...parseLines(file, lines),
    append(added) {
      if (mendAt !== undefined) fs.truncateSync(file, mendAt);
      // A write that fails part of the way must not be left in front of the next one.
      mendAt = fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0;
      fs.appendFileSync(file, `${lead}${added.join('\n')}\n`, { flush: true });
      if (isNew) syncFolder(path.dirname(file));
      [mendAt, lead, isNew] = [undefined, '', false];
    },
  };
}

export function parseEntry(value: unknown): Stamped {
  return { ...entry.parse(value), ...stamp.parse(value) };
}

/** A write that was cut short has no line end. After a power cut, some file systems leave zeros in its place. */
function isTorn(last: string): boolean {
  return (last.startsWith('{') || last.startsWith('\0')) && jsonIn(last) === undefined;
}

function parseLines(file: string, lines: string[]): Pick<Journal, 'header' | 'entries'> {
  const refuse = (index: number, code: Code, message: string, hint: string): SlipwayError => {
    const source = printable(lines[index]!.slice(0, 80));
    const place = { file: displayPath(file), line: index + 1, column: 1, length: source.length, source };
    return failure(code, `line ${index + 1} of the journal ${message}`, { place, hint });
  };
  const marker = lines.findIndex((line) => CONFLICT.test(line));
  if (marker >= 0) {
    const hint = "keep both sides' lines, and delete only the markers";
    throw refuse(marker, 'journal-conflict', 'is a git conflict marker', hint);
  }

  let current: Header | undefined;
  const entries = new Map<string, Stamped>();
  for (const [index, line] of lines.entries()) {
    if (line.trim() === '') continue;
    try {
      const value: unknown = JSON.parse(line);
      const { kind, version } = (value ?? {}) as { kind?: unknown; version?: unknown };
      if (kind === 'journal') {
        if (typeof version === 'number' && version > VERSION) {
          const message = `is in format ${version}, and this Slipway reads up to format ${VERSION}`;
          throw refuse(index, 'journal-too-new', message, 'update Slipway');
        }
        const next = header.parse(value);
        if (current && !isSameChain(current, next)) {
          const hint = "two chains' journals were joined: keep only the one that belongs to this network";
          throw refuse(index, 'journal-damaged', 'begins the records of another chain', hint);
        }
        current = { ...next, genesis: current?.genesis ?? next.genesis, since: current?.since ?? next.since };
      } else if (current) {
        if (!entries.has(line)) entries.set(line, parseEntry(value));
      } else {
        throw refuse(index, 'journal-damaged', 'should be its header', RESTORE);
      }
    } catch (cause) {
      if (!(cause instanceof SyntaxError || cause instanceof ZodError)) throw cause;
      const why = cause instanceof ZodError ? `"${cause.issues[0]?.path.join('.')}" is not valid` : 'it is not JSON';
      throw refuse(index, 'journal-damaged', `is damaged: ${printable(why)}`, RESTORE);
    }
  }
  return { header: current, entries: [...entries.values()].sort((a, b) => a.at - b.at) };
}

/** The chain id in a journal's first line, without reading the rest. Nothing, if that line does not tell. */
export function chainIdOf(file: string): number | undefined {
  const start = Buffer.alloc(512);
  try {
    const descriptor = fs.openSync(file, 'r');
    try {
      fs.readSync(descriptor, start);
    } finally {
      fs.closeSync(descriptor);
    }
    return header.parse(JSON.parse(new TextDecoder().decode(start).split('\n')[0]!)).chainId;
  } catch {
    return undefined;
  }
}

export function isSameChain(a: Pick<Header, 'chainId' | 'genesis'>, b: Pick<Header, 'chainId' | 'genesis'>): boolean {
  return a.chainId === b.chainId && (!a.genesis || !b.genesis || a.genesis === b.genesis);
}
