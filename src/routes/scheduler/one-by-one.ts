import { groupBy } from '../../base/group.js';
import { keysOf } from '../../model/batches.js';
import { operationsUnseen } from '../../model/log-search.js';
import { roleSourceAt } from '../../model/reads.js';
import { firstOf, mustFollow } from '../../queue/calls.js';
import type { BatchCall, BatchFact } from '../../records/facts.js';
import { createLedger } from '../../records/ledger.js';
import { errandOf } from '../../records/step-id.js';
import { addDiagnostics, learn, postpone, setStatus } from '../book.js';
import { countedCalls } from '../counted.js';
import { isLeftToOthers, openBatch, recallExpiry } from '../opening.js';
import type { Queued, Rehearsal } from '../route.js';
import { headOf } from '../search.js';
import { isUnclaimed } from './outcome.js';
import {
  factOf,
  ourOperations,
  pendingOperations,
  scheduledIn,
  schedulerWrapper,
  type Scheduled,
  type Scheduler,
  type SchedulerDetails,
} from './scheduler.js';

/** A scheduler whose operations hold one call each. */
export interface OneByOne extends Scheduler {
  makes: NonNullable<Scheduler['makes']>;
  /** An operation for a call; `earlier`, if that still serves. Nothing, if the call does not have to be scheduled. */
  operationFor(rehearsal: Rehearsal, queued: Queued, earlier: Scheduled | undefined): Promise<Scheduled | undefined>;
}

/** Has each call scheduled, in order. Returns those that need no operation. */
export async function scheduleEach(
  rehearsal: Rehearsal,
  scheduler: OneByOne,
  { calls, cancellers }: { calls: Queued[]; cancellers: Set<string> },
): Promise<Queued[]> {
  const { world, chain, future } = rehearsal;
  const { ledger, view, project } = world;
  const { batches, address } = scheduler;
  const byKey = (facts: BatchFact<SchedulerDetails>[]) => new Map(facts.map((it) => [keysOf(it.calls), it]));
  const requests = byKey(batches.open(ledger, address).filter(({ details }) => details.asked));
  const proposed = byKey(batches.pending(ledger));
  if (await adoptForeign(rehearsal, scheduler, { calls, requests })) return [];

  const ours = ourOperations(ledger, scheduler);
  const taken = groupBy(ours.map(scheduledIn), ({ calls: [call] }) => call!.data);
  const lastBatch = new Map(batches.all(ledger).map((batch) => [batch.calls[0]!.step, batch]));
  const followed = new Set(ours.flatMap(({ after = [] }) => after));
  const last = ours.filter(({ id }) => !followed.has(id)).map(({ id, calls: [call] }) => ({ id, call: call! }));
  const lineOf = ({ step, passes }: BatchCall) => errandOf(step) ?? passes !== undefined;
  const atStart = createLedger(ledger);
  const unscheduled: Queued[] = [];
  const unscheduledSteps = project.set();

  for (const [index, queued] of countedCalls(rehearsal, [...calls.entries()])) {
    const { call, step } = queued;
    const request = requests.get(keysOf([call]));
    const before = request ?? proposed.get(keysOf([call]));
    const operation = await scheduler.operationFor(rehearsal, queued, before && scheduledIn(before));
    if (!operation) {
      unscheduled.push(queued);
      if (step) unscheduledSteps.add(step);
      continue;
    }
    // The contract cannot hold the same call twice, and a call is not scheduled ahead of one that it must follow.
    const alike = taken.get(call.data) ?? [];
    if (
      alike.some((it) => scheduler.makes(it, { ...call, sender: operation.sender })) ||
      mustFollow([queued], unscheduledSteps)
    ) {
      postpone(rehearsal, calls.slice(index));
      break;
    }

    const known = { calls: [call], block: before?.details.block ?? headOf(chain) };
    const fact = factOf(scheduler, operation, known);
    const wrapper = await schedulerWrapper(world, scheduler, { verb: 'schedule', operation, fact });
    // A one-off follows only calls of its own errand, and a call that passes earlier work only others that do.
    const ahead = last.filter((it) => lineOf(it.call) === lineOf(call) || (!lineOf(call) && !errandOf(it.call.step)));
    const after = ahead.map(({ id }) => id);
    wrapper.action.effects.push({ kind: 'order', id: fact.id, after });
    const isAsked = !future && (await isLeftToOthers(rehearsal, wrapper.action.from!));
    if (request && !(isAsked && request.id === fact.id)) setStatus(rehearsal, request, 'superseded');

    recallExpiry(rehearsal, lastBatch.get(call.step));
    const delay = await scheduler.delayOf(view, operation);
    const by = await openBatch(rehearsal, { calls: [queued], wrapper, delay, cancellers, before: atStart });
    // A call that is left to another holder is dropped, and found again, once a transaction has been sent.
    if (!by || (!by.immediate && rehearsal.hasMoved())) break;
    taken.set(call.data, [...alike, operation]);
    last.splice(0, Infinity, ...last.filter((it) => !ahead.includes(it)), { id: fact.id, call });
    // The records note what an outsider is asked for, so that it is found even if it has run by the next apply.
    if (isAsked && request?.id !== fact.id)
      rehearsal.record({ kind: 'requested', facts: [factOf(scheduler, operation, { ...known, asked: true })] });
  }
  return rehearsal.hasMoved() ? [] : unscheduled;
}

/** Takes for ours each operation of others that makes a wanted call. True, if there was one. */
async function adoptForeign(
  rehearsal: Rehearsal,
  scheduler: OneByOne,
  { calls, requests }: { calls: Queued[]; requests: Map<string, BatchFact> },
): Promise<boolean> {
  const { ledger } = rehearsal.world;
  const isFree = ({ id }: Scheduled) =>
    isUnclaimed(rehearsal.chain, ledger, scheduler, id) && !ledger.cancellations.has(id);
  const foreign = new Set(calls.length > 0 ? await foreignOperationsOn(rehearsal, scheduler, isFree) : []);
  for (const { call, actor: sender } of calls) {
    const theirs = firstOf(foreign, (it) => scheduler.makes(it, { ...call, sender }));
    if (!theirs) continue;
    foreign.delete(theirs);
    const request = requests.get(keysOf([call]));
    if (request) setStatus(rehearsal, request, 'superseded');
    const fact = factOf(scheduler, { ...theirs, sender }, { calls: [call], block: headOf(rehearsal.chain) });
    learn(rehearsal, [fact], { moved: true });
  }
  return rehearsal.hasMoved();
}

/** The pending operations on the real chain that `count`. */
export async function foreignOperationsOn(
  rehearsal: Rehearsal,
  scheduler: Scheduler,
  counts: (operation: Scheduled) => boolean,
): Promise<Scheduled[]> {
  const { world, chain, future } = rehearsal;
  const { address } = scheduler;
  if (future || (await chain.view.code(address)) === '0x') return [];
  const { fromBlock } = roleSourceAt(world, address);
  const { operations, gap } = await pendingOperations(world.view, { chain, scheduler, fromBlock }, counts);
  if (gap) addDiagnostics(rehearsal, [operationsUnseen(world, { address, gap })]);
  return operations;
}
