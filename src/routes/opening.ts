import { warning } from '../base/errors.js';
import { onSnapshot } from '../chain/fork/snapshot.js';
import type { Action } from '../model/action.js';
import { keyOf } from '../model/attempt.js';
import { batchesHolding, labelsOf, placeOf, queuedCalls, queuedIn, scheduledBy, shortId } from '../model/batches.js';
import { nameOf } from '../model/names.js';
import type { World } from '../model/world.js';
import type { BatchCall, BatchFact, ContractFact } from '../records/facts.js';
import { openBatches, type Ledger, type RouteBatch } from '../records/ledger.js';
import { addDiagnostics } from './batching.js';
import type { Holder, Prepared, Queued, Rehearsing } from './route.js';
import type { Wrapper } from './wrapper.js';

// What the routes with a delay share: finding their batches in the records, and opening a new one.

/** One route's batches, oldest first. */
export function batchesOf({ batches }: Ledger, route: string): RouteBatch[] {
  return [...batches.values()].filter((batch) => batch.kind === 'batch').filter((batch) => batch.route === route);
}

/** One route's batches that a call in another batch is going to open. With `among`, those of its open batches count. */
export function pendingOf(ledger: Ledger, route: string, among = ledger): BatchFact[] {
  const calls = openBatches(among).flatMap(({ id }) => queuedIn(ledger.batches.get(id) ?? among.batches.get(id)!));
  return scheduledBy(calls.flatMap(({ call }) => call.effects))
    .filter((batch) => batch.kind === 'batch')
    .filter((batch) => batch.route === route);
}

/** The ids of the batches on a contract that a person wants cancelled, and that are not ours. */
export function foreignCancellations(ledger: Ledger, address: string): string[] {
  const isOurs = (id: string) => openBatches(ledger).some((batch) => batch.id === id);
  return [...ledger.cancellations].flatMap(([id, at]) => (at === address && !isOurs(id) ? id : []));
}

export function keysOf(calls: BatchCall[]): string {
  return calls.map((call) => keyOf(call.step, call)).join();
}

interface Opening {
  calls: Queued[];
  /** The call that opens their batch. */
  wrapper: Wrapper;
  /** How long that batch then waits. */
  delay?: number;
  /** Those who have yet to cancel a stale batch on the same contract. */
  cancellers?: Iterable<string>;
}

/**
 * Has a batch opened, and returns by whom. Until a stale batch is gone it could still run, and undo or repeat the new
 * one. So the new one goes together with the cancellation, or after it. The same goes for a batch that would open
 * another with one of its calls: only its holder can put a new one in its place.
 */
export async function openBatch(rehearsal: Rehearsing, opening: Opening): Promise<Holder | undefined> {
  const { ledger } = rehearsal.world;
  const { calls, wrapper, delay, cancellers = [] } = opening;
  const proposed = queuedCalls(ledger).some(({ call }) => call.data === wrapper.action.data);
  const others = batchesHolding(ledger, wrapper.calls).map((batch) => placeOf(batch).holder);
  const onlyWith = new Set([...cancellers, ...others.filter((holder) => holder !== wrapper.action.to)]);
  const by = await rehearsal.dispatch({ ...wrapper, onlyWith });
  if (!by) return undefined;
  if (!proposed) rehearsal.record({ kind: 'queued', calls });
  rehearsal.record({ kind: 'wrapped', calls, by: wrapper, ...(delay !== undefined && { delay }) });
  return by;
}

/** Whether calls succeed with none of the open batches before them. */
export function succeedAlone(
  rehearsal: Rehearsing,
  calls: Queued[],
  prepare?: (action: Action) => Promise<Prepared>,
): Promise<boolean> {
  const { stage } = rehearsal;
  return onSnapshot(stage, async () => {
    const due = Math.max(...calls.map(({ call }) => call.notBefore ?? 0));
    if (due > stage.now().time) await stage.warp(due);
    for (const queued of calls) {
      if ((await prepare?.(queued.action)) === 'untried') continue;
      const { trace } = await rehearsal.attempt(queued, queued.actor, { funded: false });
      if (!trace.ok) return false;
      await stage.send({ ...queued.action, from: queued.actor }, trace);
    }
    return true;
  });
}

/** Says why calls are planned for a second time, if their last batch expired. */
export function recallExpiry(rehearsal: Rehearsing, at: { route: string; address: string }, calls: BatchCall[]): void {
  const { world, future } = rehearsal;
  const shares = (batch: BatchFact) => batch.calls.some(({ step }) => calls.some((call) => call.step === step));
  const last = batchesOf(world.ledger, at.route).findLast(shares);
  if (future || last?.status !== 'expired') return;
  const message = `${shortId(last.id)} on ${nameOf(world, at.address)} was not executed in time, so it is planned anew`;
  addDiagnostics(rehearsal, [warning('operation-expired', message, { details: labelsOf(last.calls) })]);
}

/** The addresses of the recorded contracts whose ABI has a function of this name. It asks no node. */
export function recordedWith(world: World, name: string): string[] {
  const has = ({ proxy, artifact }: ContractFact) =>
    world.artifact(proxy ? proxy.implementation.artifact : artifact)?.abi.some((it) => it.name === name);
  return [...new Set([...world.ledger.contracts.values()].filter(has).map(({ address }) => address))];
}
