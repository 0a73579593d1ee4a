import { warning } from '../base/errors.js';
import { onSnapshot } from '../chain/fork/snapshot.js';
import type { Fork } from '../chain/types.js';
import type { Action } from '../model/action.js';
import { batchesHolding, labelsOf, queuedCalls, shortId } from '../model/batches.js';
import { nameOf, type Directory } from '../model/names.js';
import { split, type Limits } from '../queue/split.js';
import type { BatchCall, BatchFact, ContractFact } from '../records/facts.js';
import { batchView, isOpen, type Batch, type Ledger } from '../records/ledger.js';
import { errandOf } from '../records/step-id.js';
import { addDiagnostics } from './book.js';
import type { Holder, Prepared, Queued, Rehearsal } from './route.js';
import type { Wrapper } from './wrapper.js';

// What the routes share for opening a batch.

/** The ids of the batches on a contract that a person wants cancelled, and that are not ours. */
export function foreignCancellations(ledger: Ledger, address: string): string[] {
  const isOurs = (id: string) => ledger.batches.has(id) && isOpen(ledger.batches.get(id)!);
  return [...ledger.cancellations].flatMap(([id, at]) => (at === address && !isOurs(id) ? id : []));
}

/** As few batches as fit a transaction. `proposed` are those that people may have signed for already. */
export function intoBatches(
  { limits }: Rehearsal,
  calls: Queued[],
  { proposed = [], ...own }: Omit<Limits<Queued>, 'gas' | 'bytes' | 'proposed'> & { proposed?: BatchFact[] } = {},
): Queued[][] {
  const alike = proposed.filter((it) => errandOf(it.calls[0]?.step ?? '') === calls[0]?.errand);
  return split(calls, { ...limits, ...own, proposed: limits.areLowered ? [] : alike.map((it) => it.calls) });
}

export async function warpTo(fork: Fork, time = 0): Promise<void> {
  if (time > fork.now().time) await fork.warp(time);
}

const queuedData = batchView((ledger) => new Set(queuedCalls(ledger).map(({ call }) => call.data)));

interface Opening {
  calls: Queued[];
  /** The call that opens their batch. */
  wrapper: Wrapper;
  /** How long that batch then waits. */
  delay?: number;
  /** Those who have yet to cancel a stale batch on the same contract. */
  cancellers?: Iterable<string>;
  /** The ledger before the first of many batches was opened. None of those holds a call of another. */
  before?: Ledger;
}

/**
 * Has a batch opened, and returns by whom. Until a stale batch is gone it could still run, and undo or repeat the new
 * one. So the new one goes together with the cancellation, or after it. The same goes for a batch that would open
 * another with one of its calls: only its holder can put a new one in its place.
 */
export async function openBatch(rehearsal: Rehearsal, opening: Opening): Promise<Holder | undefined> {
  const { calls, wrapper, delay, cancellers = [], before: ledger = rehearsal.world.ledger } = opening;
  const proposed = queuedData(ledger).has(wrapper.action.data);
  const others = batchesHolding(ledger, wrapper.calls).map(({ address }) => address);
  const onlyWith = new Set([...cancellers, ...others.filter((holder) => holder !== wrapper.action.to)]);
  // A batch goes through a Safe's module, without its owners, only if every call in it has that `via`.
  const via = calls[0]?.action.via;
  const isAgreed = calls.every(({ action }) => action.via === via);
  const by = await rehearsal.dispatch({
    ...wrapper,
    action: { ...wrapper.action, via: isAgreed ? via : undefined },
    onlyWith,
  });
  if (!by) return undefined;
  if (!proposed) rehearsal.record({ kind: 'queued', calls });
  rehearsal.record({ kind: 'wrapped', calls, by: wrapper, ...(delay !== undefined && { delay }) });
  return by;
}

/** Whether calls succeed with none of the open batches before them. */
export function succeedAlone(
  rehearsal: Rehearsal,
  calls: Queued[],
  prepare?: (action: Action) => Promise<Prepared>,
): Promise<boolean> {
  const { fork } = rehearsal;
  return onSnapshot(fork, async () => {
    await warpTo(fork, Math.max(...calls.map(({ call }) => call.notBefore ?? 0)));
    for (const queued of calls) {
      if ((await prepare?.(queued.action)) === 'untried') continue;
      const { trace } = await rehearsal.attempt(queued, queued.actor, { funded: false });
      if (!trace.ok) return false;
      await fork.send({ ...queued.action, from: queued.actor }, trace);
    }
    return true;
  });
}

/** Whether Slipway can only print the calls of an address: it has no key for it, and knows no route through it. */
export async function isLeftToOthers(rehearsal: Rehearsal, address: string): Promise<boolean> {
  return !(await rehearsal.payers()).includes(address) && (await rehearsal.holderAt(address)).printsCalls === true;
}

/** The last of these batches that held one of these calls. */
export function lastHolding<B extends BatchFact>(batches: B[], calls: BatchCall[]): B | undefined {
  const steps = new Set(calls.map(({ step }) => step));
  return batches.findLast((batch) => batch.calls.some(({ step }) => steps.has(step)));
}

/** Says why calls are planned for a second time, if their `last` batch expired. */
export function recallExpiry(rehearsal: Rehearsal, last: Batch | undefined): void {
  if (rehearsal.future || last?.status !== 'expired') return;
  const message = `${shortId(last.id)} on ${nameOf(rehearsal.world, last.address)} was not executed in time, so it is planned anew`;
  addDiagnostics(rehearsal, [
    warning('operation-expired', message, {
      hint: 'keep an executor running: `deploy timelock execute --watch`',
      details: labelsOf(last.calls),
    }),
  ]);
}

/** The addresses of the recorded contracts whose ABI has a function of this name. It asks no node. */
export function recordedWith(directory: Directory, name: string): string[] {
  const has = ({ proxy, artifact }: ContractFact) =>
    directory.artifact(proxy ? proxy.implementation.artifact : artifact)?.abi.some((it) => it.name === name);
  return [...new Set([...directory.ledger.contracts.values()].filter(has).map(({ address }) => address))];
}
