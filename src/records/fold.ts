import type { MinedEntry, SignedEntry, Signing, Stamped } from './entries.js';
import type { Fact } from './facts.js';
import { applyFacts, createLedger, onceCallsIn, type Ledger } from './ledger.js';

/** A transaction that was signed, at however many fees. */
export interface Signed extends Omit<SignedEntry, 'kind' | 'attempt'> {
  /** Oldest first. */
  attempts: Signing[];
  hashes: string[];
  /** A block by which it had not been mined. */
  since: number;
  status: 'in-flight' | 'abandoned' | 'displaced' | MinedEntry['result'];
  mined: MinedEntry | undefined;
}

export interface Fold {
  ledger: Ledger;
  /** By id, oldest first. Each value is updated in place. */
  transactions: Map<string, Signed>;
  /** The blocks at which others were seen to have acted: from hash to number. */
  observed: Map<string, number>;
}

export function fold(entries: Stamped[]): Fold {
  const state: Fold = { ledger: createLedger(), transactions: new Map(), observed: new Map() };
  const orphanedAt = new Map<string, number>();
  for (const [index, entry] of entries.entries()) if (entry.kind === 'orphaned') orphanedAt.set(entry.blockHash, index);
  for (const [index, entry] of entries.entries()) {
    const stands = (block: string | undefined) => index > (orphanedAt.get(block ?? '') ?? -1);
    if (entry.kind === 'learned')
      foldEntry(state, { ...entry, facts: entry.facts.filter((it) => stands(seenAt(it)?.hash)) });
    else if (entry.kind !== 'mined' || stands(entry.blockHash)) foldEntry(state, entry);
    else if (entry.diverted && signs(entries.slice(index, orphanedAt.get(entry.blockHash)), entry.id))
      giveUp(state, entry);
  }
  return state;
}

function signs(entries: Stamped[], id: string): boolean {
  return entries.some((entry) => entry.kind === 'signed' && entry.id === id);
}

/**
 * A relay leaves the nonce free, so a like payment after this one has been given its id. Only that later one can be in
 * flight again after a reorg. This one is unproven: the relay's transaction may have been mined in another block.
 */
function giveUp(state: Fold, { id, hash, at, seq }: Stamped & MinedEntry): void {
  const reason = `the wallet sent ${hash} in its place, and a reorg has removed the block that held it`;
  const names = onceCallsIn(state.transactions.get(id)?.effects ?? []);
  const facts = names.map((name): Fact => ({ kind: 'doubt', name, reason }));
  foldEntry(state, { kind: 'learned', facts, at, seq });
  foldEntry(state, { kind: 'dropped', id, result: 'displaced', diverted: true, at, seq });
}

/** Makes `state` what `entries` now fold into. Its ledger and its transactions stay the objects that callers hold. */
export function refold(state: Fold, entries: Stamped[]): void {
  const { ledger, transactions, observed } = fold(entries);
  for (const hash of state.observed.keys()) if (!observed.has(hash)) state.observed.delete(hash);
  Object.assign(state.ledger, ledger);
  // One that a wallet had diverted comes back under its own id, so the keys are not those from before.
  const before = new Map(state.transactions);
  state.transactions.clear();
  for (const [id, signed] of transactions) state.transactions.set(id, Object.assign(before.get(id) ?? {}, signed));
}

/** Any entry but `orphaned`, which takes back earlier ones and so needs `refold`. */
export function foldEntry({ ledger, transactions, observed }: Fold, entry: Stamped): void {
  if (entry.kind === 'orphaned') return;
  if (entry.kind === 'learned') {
    for (const { hash, number } of entry.facts.flatMap((fact) => seenAt(fact) ?? [])) observed.set(hash, number);
    return applyFacts(ledger, entry.facts);
  }

  const known = transactions.get(entry.id);
  // Two machines may each have recorded the same transaction: its effects count once.
  if (known?.mined) return;
  if (entry.kind === 'signed') {
    const { kind, attempt, at, seq, ...described } = entry;
    const first = { attempts: [], hashes: [], since: at, mined: undefined };
    const signed: Signed = Object.assign(known ?? first, described, { status: 'in-flight' as const });
    transactions.delete(entry.id);
    transactions.set(entry.id, signed);
    if (attempt) addAttempt(signed, attempt);
    return;
  }
  if (!known) return;
  if (entry.kind === 'attempted') return addAttempt(known, entry.attempt);
  known.status = entry.result;
  if (entry.diverted) {
    transactions.delete(entry.id);
    transactions.set(`${entry.id} ${transactions.size}`, known);
  }
  if (entry.kind === 'dropped') return;
  known.mined = entry;
  const origin = { transaction: entry.hash, block: entry.block, logs: entry.logs };
  if (entry.result === 'confirmed') applyFacts(ledger, known.effects, origin);
}

function seenAt(fact: Fact): { number: number; hash: string } | undefined {
  return 'seen' in fact ? fact.seen : undefined;
}

function addAttempt(signed: Signed, attempt: Signing): void {
  signed.attempts = [...signed.attempts.filter(({ hash }) => hash !== attempt.hash), attempt];
  signed.hashes = signed.attempts.map(({ hash }) => hash);
}

/** Abandoned transactions whose nonce none of ours is known to have used: whoever has the bytes can send them. */
export function dormantOf(transactions: Map<string, Signed>): Signed[] {
  const all = [...transactions.values()];
  const abandoned = all.filter(({ status }) => status === 'abandoned');
  if (abandoned.length === 0) return [];
  const used = new Set(
    all.filter(({ mined }) => mined && !mined.diverted).map(({ from, nonce }) => `${from} ${nonce}`),
  );
  return abandoned.filter(({ from, nonce }) => !used.has(`${from} ${nonce}`));
}
