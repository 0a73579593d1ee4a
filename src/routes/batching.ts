import { warning, type Diagnostic } from '../base/errors.js';
import { TRANSACTION_GAS } from '../chain/rpc/fees.js';
import type { Action } from '../model/action.js';
import { keyOf } from '../model/attempt.js';
import { labelsOf, placeOf, shortId, stepsAhead } from '../model/batches.js';
import { nameOf, type Directory } from '../model/names.js';
import type { BatchCall, BatchFact, Fact } from '../records/facts.js';
import { applyFacts, type Batch } from '../records/ledger.js';
import type { Queued, Rehearsing } from './route.js';

// What all routes that put calls into batches have in common.

/** The share of a transaction's gas that a batch's calls may use. The rest is for its own work and the margin. */
const BATCH_SHARE = 0.75;

export function callsIn(queued: Queued[]): BatchCall[] {
  return queued.map(({ call }) => call);
}

/** Whether any of `calls` must not take effect before one of these steps has. */
export function mustFollow({ world: { project } }: Rehearsing, calls: Queued[], steps: string[]): boolean {
  const earlier = steps.flatMap((id) => project.step(id) ?? []);
  return calls.some(({ step, action, actor, passes }) =>
    earlier.some((other) => {
      const why = step && !passes.includes(other) ? project.precedence(step, other) : undefined;
      // A hand-over matters only where it takes the right that the other call is made with.
      return why === 'hand-over' ? givesUpRight(action, actor) : why !== undefined && why !== 'listed';
    }),
  );
}

/** Whether an action ends a right of the holder that makes it. */
export function givesUpRight({ takesFrom, verb }: Action, actor: string): boolean {
  return takesFrom === actor && verb !== 'accept';
}

/**
 * The wanted calls that an open batch already holds; or nothing, if it holds one that is no longer wanted, one that has
 * to come after a call that it lacks, or two in the wrong order.
 */
export function coveredBy(rehearsal: Rehearsing, batch: Batch | BatchFact, wanted: Queued[]): Queued[] | undefined {
  const key = (call: BatchCall) => keyOf(call.step, call);
  const byKey = new Map(wanted.map((queued) => [key(queued.call), queued]));
  const covered = batch.calls.flatMap((call) => byKey.get(key(call)) ?? []);
  if (new Set(covered).size < batch.calls.length) return undefined;
  const rest = wanted.filter((queued) => !covered.includes(queued)).map(({ id }) => id);
  const { project, ledger } = rehearsal.world;
  const ahead = new Set('status' in batch ? stepsAhead(ledger, batch) : []);
  // A call that waits keeps its place before what is changed or added later, but not before what it was behind.
  // One that has been withdrawn has no place to keep.
  const isStale = 'status' in batch && batch.status === 'stale';
  const isNewer = ({ step }: Queued, id: string) =>
    !isStale && !ahead.has(id) && step && project.precedence(step, project.step(id) ?? step) === 'same-contract';
  const overtakes = (queued: Queued, index: number) =>
    mustFollow(
      rehearsal,
      [queued],
      [...covered.slice(index + 1).map(({ id }) => id), ...rest.filter((id) => !isNewer(queued, id))],
    );
  return covered.some(overtakes) ? undefined : covered;
}

/** As few batches as gas allows, in order. */
export function splitByGas({ gasCap, world }: Rehearsing, calls: Queued[]): Queued[][] {
  // A batch may run after the chain has taken on Osaka's cap.
  const most = Math.min(gasCap, world.project.manifest.network.limits.transactionGas ?? TRANSACTION_GAS);
  const batches: Queued[][] = [];
  let used = Infinity;
  for (const queued of calls) {
    // Within a batch a call pays no 21,000 of its own, but about as much again for its calldata and its log.
    const gas = (queued.trace.networkGas ?? queued.trace.gasUsed) + queued.call.data.length * 8;
    if (used + gas > most * BATCH_SHARE) {
      batches.push([]);
      used = 0;
    }
    batches.at(-1)!.push(queued);
    used += gas;
  }
  return batches;
}

/** Enters what is true without any transaction of ours. */
export function learn(rehearsal: Rehearsing, facts: Fact[], { moved = false } = {}): void {
  applyFacts(rehearsal.world.ledger, facts);
  rehearsal.record({ kind: 'learned', facts, moved });
}

export function setStatus(rehearsal: Rehearsing, batch: Batch, status: 'waiting' | 'stale'): void {
  if (batch.status !== status) learn(rehearsal, [{ kind: 'outcome', id: batch.id, status }]);
}

/** `noun` is the holder's own word for a batch. */
export function staleWarning(
  directory: Directory,
  batch: Batch,
  { noun, hint }: { noun: 'operation' | 'proposal'; hint?: string | undefined },
): Diagnostic {
  const holder = nameOf(directory, placeOf(batch).holder);
  const message = `${noun} ${shortId(batch.id)} on ${holder} is no longer what the manifest wants`;
  return warning('stale-operation', message, { hint, details: labelsOf(batch.calls) });
}

export function addDiagnostics(rehearsal: Pick<Rehearsing, 'record'>, diagnostics: Diagnostic[]): void {
  if (diagnostics.length > 0) rehearsal.record({ kind: 'diagnostics', diagnostics });
}
