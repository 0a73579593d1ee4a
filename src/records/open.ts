import fs from 'node:fs';
import path from 'node:path';
import type { Artifact, Compilation, CompilationAtHand } from '../artifacts/types.js';
import { failure } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { stableJson } from '../base/json.js';
import type { ChainInfo } from '../chain/types.js';
import { describeContracts } from './contracts.js';
import { onDisk } from './disk.js';
import { VERSION, type Entry, type Header, type Stamped } from './entries.js';
import type { Fact } from './facts.js';
import { dormantOf, fold, foldEntry, refold, type Signed } from './fold.js';
import { JOURNAL, parseEntry, readJournal } from './journal.js';
import type { Ledger } from './ledger.js';
import { lock } from './lock.js';
import { openStore } from './store.js';
import { ADDRESSES, writeViews } from './views.js';

/** The records of one manifest on one network. Opened without `write`, every change stays in memory. */
export interface Records {
  readonly folder: string;
  /** Always the same object, kept current. Its maps may be swapped. */
  readonly ledger: Ledger;
  /** Absent until the journal has an entry. */
  readonly identity: Pick<Header, 'chainId' | 'genesis' | 'since'> | undefined;
  /** The newest block that holds a recorded transaction. */
  readonly lastBlock: { number: number; hash: string } | undefined;
  /** All that was ever signed, by id. */
  readonly transactions: Map<string, Signed>;
  /** The blocks at which others were seen to have acted: from hash to number. */
  readonly observed: ReadonlyMap<string, number>;
  /** Signed, with no known fate. */
  readonly inFlight: Signed[];
  /** Abandoned, but still valid. */
  readonly dormant: Signed[];
  /** Says which chain this is, and how far it has come. Needed before the first entry; it writes nothing. */
  bind(info: ChainInfo): void;
  learn(facts: Fact[]): void;
  /** One write and one fsync. `block` is the newest that the caller has seen. */
  append(entries: Entry[], block?: number): void;
  /** They reach the disk just before the first entry that names the artifact, and never if none does. */
  store(artifact: Artifact, compilation?: CompilationAtHand): void;
  artifact(id: string): Artifact | undefined;
  compilation(id: string): Compilation | undefined;
  /** For an artifact's id: the whole input of its build, where that held other files too. */
  wholeCompilation(artifact: string): Compilation | undefined;
  writeViews(): void;
  close(): void;
}

export function openRecords(folder: string, { write }: { write: boolean }): Records {
  const release = write ? onDisk(folder, () => lock(folder)) : undefined;
  try {
    return onDisk(folder, () => load(folder, release));
  } catch (cause) {
    release?.();
    throw cause;
  }
}

function load(folder: string, release: (() => void) | undefined): Records {
  // A writer makes the journal before the views, so a reader beside it must look for them in the other order.
  const hasViews = fs.existsSync(path.join(folder, ADDRESSES));
  const journal = readJournal(path.join(folder, JOURNAL));
  if (!journal.header && hasViews) {
    throw failure('journal-missing', `${displayPath(folder)} lists addresses, but its ${JOURNAL} is missing or empty`, {
      hint: 'restore the journal from version control; to start afresh, move the whole folder away',
    });
  }
  const { entries } = journal;
  const state = fold(entries);
  const store = openStore(folder);
  let { header } = journal;
  let bound: Header | undefined;
  let clock = entries.at(-1)?.at ?? 0;
  let closed = false;

  function save(lines: string[]): void {
    if (closed) throw new Error('The records are closed.');
    const identity = header ?? bound;
    if (!identity) throw new Error('The records are not bound to a chain.');
    const current = { ...identity, version: VERSION };
    const named = lines.flatMap((line) => [...line.matchAll(/"artifact":"([^"]+)"/g)].map((match) => match[1]!));
    store.save(named);
    journal.append(header?.version === VERSION ? lines : [stableJson(current), ...lines]);
    header = current;
  }

  function append(added: Entry[], block = 0): void {
    if (added.length === 0) return;
    clock = Math.max(clock, block);
    const lines = added.map((entry, index) => stableJson({ ...entry, at: clock, seq: entries.length + index }));
    // Read back first: a line that could not be read must never be written.
    const stamped: Stamped[] = lines.map((line) => parseEntry(JSON.parse(line)));
    if (release) onDisk(folder, () => save(lines));
    for (const entry of stamped) {
      entries.push(entry);
      foldEntry(state, entry);
    }
    if (added.some(({ kind }) => kind === 'orphaned')) refold(state, entries);
  }

  const records: Records = {
    folder,
    ...state,
    get identity() {
      return header && { chainId: header.chainId, genesis: header.genesis, since: header.since };
    },
    get lastBlock() {
      let last: Records['lastBlock'];
      for (const { mined } of state.transactions.values()) {
        if (mined && mined.block >= (last?.number ?? 0)) last = { number: mined.block, hash: mined.blockHash };
      }
      return last;
    },
    get inFlight() {
      return [...state.transactions.values()].filter(({ status }) => status === 'in-flight');
    },
    get dormant() {
      return dormantOf(state.transactions);
    },
    bind({ chainId, genesis, head: { number, hash, timestamp } }) {
      bound = { kind: 'journal', version: VERSION, chainId, genesis, since: { number, hash, timestamp } };
      clock = Math.max(clock, number);
    },
    learn: (facts) => append(facts.length > 0 ? [{ kind: 'learned', facts }] : []),
    append,
    store: (artifact, compilation) => store.put(artifact, compilation),
    artifact: store.artifact,
    compilation: store.compilation,
    wholeCompilation: store.wholeCompilation,
    writeViews() {
      if (release && header && !closed) onDisk(folder, () => writeViews(folder, describeContracts(records)));
    },
    close() {
      if (!closed) release?.();
      closed = true;
    },
  };
  return records;
}
