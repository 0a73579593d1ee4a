import { warning, type Diagnostic } from '../base/errors.js';
import { isSameCall, labelsOf, shortId, stepsAhead } from '../model/batches.js';
import { nameOf, type Directory } from '../model/names.js';
import { shareIn } from '../model/one-offs.js';
import type { Waiting } from '../model/types.js';
import { holdBack } from '../queue/calls.js';
import { review, type Kept, type Open, type Review } from '../queue/review.js';
import type { BatchFact, Fact } from '../records/facts.js';
import { applyFacts, isOpen, type Batch } from '../records/ledger.js';
import { countedCalls } from './counted.js';
import type { Holder, Queued, Rehearsal } from './route.js';
import type { Wrapper } from './wrapper.js';

// The one loop by which every holder with batches keeps, cancels, executes and opens them. `src/queue` decides; a route's
// `Book` says how its contract is read, and which calls do each of those things.

/** An open batch of ours, with whatever the route has read of it. */
export interface BookEntry<D extends object = object> {
  batch: Batch<D>;
  state: Open['state'];
}

export type KeptEntry<E> = Kept<E, Queued>;

export interface Book<E extends BookEntry> {
  /** Oldest first. */
  entries(): Promise<E[]>;
  /** The route's own conditions for keeping a batch that holds just what is wanted. */
  holds?: ((entry: KeptEntry<E>, kept: KeptEntry<E>[]) => boolean) | undefined;
  /** Cancelling a batch cancels all before it too. */
  cancelsEarlier?: boolean;
  /** Has a stale batch cancelled, and returns by whom. Absent where opening another is what withdraws it. */
  cancel?(entry: E): Promise<Holder | undefined>;
  /** The calls that cancel those batches of others for which a person has asked that. */
  cancelForeign?(): Promise<Wrapper[]>;
  /** For each kept batch, the ids of those that have to be executed before it. */
  predecessors?(kept: KeptEntry<E>[], open: Queued[]): string[][];
  /** The call that takes a batch further, if that is due. */
  next?(entry: KeptEntry<E>): Promise<Wrapper | undefined>;
  /** Opens batches for the calls that none holds, as far as it can. Returns all that is left waiting with the holder. */
  open(calls: Queued[], others: Others<E>): Promise<Waiting[]>;
}

/** The holder's open batches, as the review has sorted them. */
export interface Others<E> extends Pick<Review<E, Queued>, 'keep' | 'cancel' | 'unproven'> {
  /** Those who have yet to cancel a stale batch. */
  cancellers: Set<string>;
  /** The batches that this command leaves as they are. */
  left: E[];
}

export const NO_OTHERS: Others<never> = { keep: [], cancel: [], unproven: [], left: [], cancellers: new Set() };

export async function updateBook<E extends BookEntry>(
  rehearsal: Rehearsal,
  book: Book<E>,
  wanted: Queued[],
): Promise<Waiting[]> {
  const { ledger, project } = rehearsal.world;
  const entries = (await book.entries()).map((entry) => ({
    ...entry,
    state: entry.state === 'live' && ledger.cancellations.has(entry.batch.id) ? ('unwanted' as const) : entry.state,
    isBehind: stepsAhead(ledger, entry),
  }));
  if (rehearsal.hasMoved()) return [];
  const { left, own, free } = setAside(rehearsal, { entries, wanted });
  const standing = left.map((entry) => ({ ...entry, calls: [] }));
  const { open, barred, ...reviewed } = review(project, {
    wanted: free,
    open: await withoutRightless(rehearsal, { entries: own, wanted: free }),
    holds: book.holds && ((entry: KeptEntry<E>, kept: KeptEntry<E>[]) => book.holds!(entry, [...standing, ...kept])),
    cancelsEarlier: book.cancelsEarlier,
  });
  const others = { ...reviewed, left };
  if (book.cancelsEarlier && left.length > 0 && others.cancel.length > 0) {
    addDiagnostics(rehearsal, [sharedWarning(rehearsal.world, others.cancel[0]!.batch)]);
    postpone(rehearsal, open);
    return book.open([], { ...others, cancel: [], cancellers: new Set() });
  }
  for (const { batch } of others.keep) setStatus(rehearsal, batch, 'waiting');
  postpone(rehearsal, barred, 'unproven');

  const cancellers = new Set<string>();
  const note = (by: Holder | undefined) => by && !by.immediate && cancellers.add(by.address);
  for (const entry of others.cancel) note(await book.cancel?.(entry));
  for (const wrapper of (!project.part && (await book.cancelForeign?.())) || [])
    note(await rehearsal.dispatch(wrapper));
  if (!rehearsal.hasMoved()) await advanceInOrder(rehearsal, book, { kept: others.keep, open });
  // What is left was tried on a chain that has changed since, so the next round finds it again.
  return rehearsal.hasMoved() ? [] : book.open(open, { ...others, cancellers });
}

/**
 * A batch may need a right whose acceptance has been rejected or cancelled since. It would stand before the new
 * acceptance, and revert, so it has to go.
 */
async function withoutRightless<E extends BookEntry>(
  rehearsal: Rehearsal,
  { entries, wanted }: { entries: E[]; wanted: Queued[] },
): Promise<E[]> {
  const holds = ({ batch }: E, { call }: Queued) => batch.calls.some((it) => isSameCall(it, call));
  const doomed = new Set<E>();
  for (const acceptance of wanted.filter(({ action }) => action.verb === 'accept')) {
    const place = entries.findIndex((entry) => holds(entry, acceptance));
    // Once the acceptance has a batch again, one that was withdrawn for its sake must not come back.
    const before = place < 0 ? entries : entries.slice(0, place).filter(({ batch }) => batch.status === 'stale');
    for (const entry of before.filter(({ state }) => state === 'live')) {
      const queued = wanted.find((it) => it.call.to === acceptance.call.to && holds(entry, it));
      if (queued && !(await rehearsal.attempt(queued, queued.actor)).trace.ok) doomed.add(entry);
    }
  }
  return entries.map((entry) => (doomed.has(entry) ? { ...entry, state: 'unwanted' } : entry));
}

/**
 * A command such as `apply --only` works on a part of the manifest. It must not touch the batches that hold other work
 * (`left`), nor queue again the calls that wait in those, so only the rest of `wanted` is `free`.
 */
function setAside<E extends BookEntry>(
  rehearsal: Rehearsal,
  { entries, wanted }: { entries: E[]; wanted: Queued[] },
): { left: E[]; own: E[]; free: Queued[] } {
  const { world } = rehearsal;
  const { project } = world;
  if (!project.leaves) return { left: [], own: entries, free: wanted };
  const isUrgent = project.part !== undefined && project.steps.some(({ urgent }) => urgent);
  const ids = new Set(wanted.map(({ id }) => id));
  // An urgent command cancels a stale batch only if that holds one of its own calls.
  const isLeft = ({ batch }: E) =>
    shareIn(world, batch) !== 'all' || (isUrgent && batch.calls[0] && !batch.calls.some(({ step }) => ids.has(step)));
  const left = entries.filter(isLeft);
  // An urgent call gets a proposal of its own, which displaces the one that it shares.
  const holding = left.filter(({ batch }) => batch.status === 'waiting' && !(isUrgent && batch.offChain));
  const held = new Map(holding.flatMap(({ batch }) => batch.calls.map((call) => [call.step, { batch, call }])));
  const { free, behind } = holdBack(wanted, project.set(), ({ id }) => held.has(id));
  for (const { id, call } of behind) {
    const { batch } = held.get(id) ?? {};
    if (batch) addDiagnostics(rehearsal, [sharedWarning(world, batch)]);
    if (batch?.calls.some((it) => it.step === id && isSameCall(it, call))) continue;
    const calls = behind.filter((it) => it.call === call);
    postpone(rehearsal, calls);
  }
  return { left, own: entries.filter((it) => !left.includes(it)), free };
}

function sharedWarning(directory: Directory, { id, address, calls }: BatchFact): Diagnostic {
  const message = `${shortId(id)} on ${nameOf(directory, address)} is tied to work that is left out, so it is left as it is`;
  return warning('shared-batch', message, { details: labelsOf(calls), hint: '`deploy apply` takes all of it further' });
}

/** The recorded predecessors of a batch that are still open, and that this command must not touch. */
function leftBefore({ world }: Rehearsal, { id }: BatchFact): string[] {
  const { batches } = world.ledger;
  const after = world.project.leaves ? (batches.get(id)?.after ?? []) : [];
  return after.filter(
    (it) => batches.has(it) && isOpen(batches.get(it)!) && shareIn(world, batches.get(it)!) !== 'all',
  );
}

async function advanceInOrder<E extends BookEntry>(
  rehearsal: Rehearsal,
  book: Book<E>,
  { kept, open }: { kept: KeptEntry<E>[]; open: Queued[] },
): Promise<void> {
  const predecessors = book.predecessors?.(kept, open) ?? [];
  const waiting = new Set<string>();
  let executor: Holder | undefined;
  for (const [index, entry] of countedCalls(rehearsal, [...kept.entries()], ([, { calls }]) => calls.length)) {
    const wrapper = await book.next?.(entry);
    // The first execution changes the chain, or may do so later from a batch. So each further one is tried again first.
    const isDue =
      wrapper &&
      leftBefore(rehearsal, entry.batch).length === 0 &&
      !predecessors[index]?.some((id) => waiting.has(id)) &&
      (!executor || (await rehearsal.attempt(wrapper, wrapper.action.from ?? executor.sender)).trace.ok);
    const by = isDue ? await rehearsal.dispatch(wrapper) : undefined;
    if (by?.immediate ?? by?.atomic) executor = by;
    else waiting.add(entry.batch.id);
  }
}

/** Leaves calls to a later apply. */
export function postpone(
  rehearsal: Rehearsal,
  calls: Queued[],
  kind: 'earlier-batch' | 'unproven' | 'displaced' = 'earlier-batch',
): void {
  rehearsal.record({ kind: 'postponed', calls, reason: { kind } });
}

/** Enters what is true without any transaction of ours. */
export function learn(rehearsal: Rehearsal, facts: Fact[], { moved = false } = {}): void {
  applyFacts(rehearsal.world.ledger, facts);
  rehearsal.record({ kind: 'learned', facts, moved });
}

export function setStatus(rehearsal: Rehearsal, { id }: BatchFact, status: Batch['status'], options = {}): void {
  if (rehearsal.world.ledger.batches.get(id)?.status !== status)
    learn(rehearsal, [{ kind: 'outcome', id, status }], options);
}

/** Records which batches one has to follow, for the queue commands, where the chain does not hold that order. */
export function setOrder(rehearsal: Rehearsal, batch: BatchFact, found: string[]): void {
  const { id } = batch;
  const after = [...leftBefore(rehearsal, batch), ...found];
  const known = rehearsal.world.ledger.batches.get(id)?.after;
  if (known?.join() !== after.join()) learn(rehearsal, [{ kind: 'order', id, after }]);
}

/** `noun` is the holder's own word for a batch. */
export function staleWarning(
  directory: Directory,
  { id, address, calls }: BatchFact,
  { noun, hint }: { noun: 'operation' | 'proposal'; hint?: string | undefined },
): Diagnostic {
  const message = `${noun} ${shortId(id)} on ${nameOf(directory, address)} is no longer what the manifest wants`;
  const usual = 'it can run until it is cancelled, so see the cancellation through';
  return warning('stale-operation', message, { hint: hint ?? usual, details: labelsOf(calls) });
}

export function addDiagnostics(rehearsal: Pick<Rehearsal, 'record'>, diagnostics: Diagnostic[]): void {
  if (diagnostics.length > 0) rehearsal.record({ kind: 'diagnostics', diagnostics });
}
