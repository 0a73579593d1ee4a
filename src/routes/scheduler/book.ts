import { warning } from '../../base/errors.js';
import { keysOf, labelsOf, staleReason } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { shareIn } from '../../model/one-offs.js';
import type { Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import { callsIn, mustFollow, orderedAmong, stepsOf } from '../../queue/calls.js';
import { directPredecessors } from '../../queue/predecessors.js';
import type { Batch } from '../../records/ledger.js';
import {
  addDiagnostics,
  NO_OTHERS,
  setOrder,
  setStatus,
  staleWarning,
  updateBook,
  type Book,
  type KeptEntry,
} from '../book.js';
import { recallExpiry } from '../opening.js';
import type { Holder, Queued, Rehearsal } from '../route.js';
import { stillToCancel } from './outcome.js';
import {
  ourOperations,
  scheduledIn,
  schedulerWrapper,
  whyNotCancel,
  type Scheduled,
  type Scheduler,
  type SchedulerDetails,
  type SchedulerEntry,
} from './scheduler.js';

/** How the holder at a scheduler is brought in line with the calls that it is wanted to make. */
export function schedulerHolder(scheduler: Scheduler): Pick<Holder, 'update' | 'add'> {
  return {
    async update(rehearsal, wanted) {
      withdrawRequests(rehearsal, scheduler, wanted);
      return updateBook(rehearsal, bookOf(rehearsal, scheduler), wanted);
    },
    add: (rehearsal, calls) => scheduler.open(rehearsal, calls, NO_OTHERS),
  };
}

function bookOf(rehearsal: Rehearsal, scheduler: Scheduler): Book<SchedulerEntry> {
  const { world, chain, future } = rehearsal;
  const { view, ledger } = world;
  const wrap = (verb: 'execute' | 'cancel', operation: Scheduled) =>
    schedulerWrapper(world, scheduler, { verb, operation });

  /** A stale operation that cannot be cancelled yet holds back whatever would take its place. */
  const uncancelled: string[] = [];

  return {
    cancelsEarlier: scheduler.cancelledWith !== undefined,
    entries: () => Promise.all(ourOperations(ledger, scheduler).map((batch) => entryOf(rehearsal, scheduler, batch))),
    holds: scheduler.holds && ((entry, kept) => scheduler.holds!(world, entry, kept)),
    async cancel({ batch, state }) {
      setStatus(rehearsal, batch, 'stale');
      const why = await whyNotCancel(world, scheduler, scheduledIn(batch));
      const hint = why && `Slipway does not cancel it, since ${why}; \`deploy timelock cancel\` cancels that one`;
      if (!future && (why ?? state !== 'unwanted'))
        addDiagnostics(rehearsal, [staleWarning(world, batch, { noun: 'operation', hint })]);
      if (why) return void uncancelled.push(scheduler.address);
      return rehearsal.dispatch(await wrap('cancel', scheduledIn(batch)));
    },
    async cancelForeign() {
      const { operations } = await stillToCancel(view, ledger, { chain, scheduler });
      return Promise.all(operations.map((operation) => wrap('cancel', operation)));
    },
    predecessors: (kept, open) => (scheduler.blocker ? [] : keepOrder(rehearsal, scheduler, { kept, open })),
    async next({ batch, calls, readyAt }) {
      const operation = scheduledIn(batch);
      const wrapper = await wrap('execute', operation);
      if (readyAt <= view.now().time && !(await scheduler.blocker?.(view, operation))) return wrapper;
      rehearsal.record({ kind: 'wrapped', calls, by: wrapper, delay: await scheduler.delayOf(view, operation) });
      return undefined;
    },
    async open(calls, others) {
      const rest = await scheduler.open(rehearsal, calls, {
        ...others,
        cancellers: new Set([...others.cancellers, ...uncancelled]),
      });
      return [...(await waitingIn(world, scheduler)), ...rest];
    },
  };
}

async function entryOf(
  rehearsal: Rehearsal,
  scheduler: Scheduler,
  batch: Batch<SchedulerDetails>,
): Promise<SchedulerEntry> {
  const { world, future } = rehearsal;
  const operation = scheduledIn(batch);
  const [standing, blocker] = await Promise.all([
    scheduler.standing(world.view, operation),
    scheduler.blocker?.(world.view, operation),
  ]);
  if (standing.kind === 'expired' && future) setStatus(rehearsal, batch, 'expired', { moved: true });
  if (standing.kind === 'pending' && standing.lapsed) recallExpiry(rehearsal, { ...batch, status: 'expired' });
  const isLive = standing.kind === 'pending' && !batch.calls.some(({ step }) => world.unproven.has(step));
  return isLive
    ? { batch, state: standing.lapsed ? 'unwanted' : 'live', readyAt: standing.readyAt, blocker }
    : { batch, state: 'unproven', readyAt: Infinity };
}

/** Our operations that a scheduler still has. */
export async function waitingIn(world: World, scheduler: Scheduler): Promise<Waiting[]> {
  const found = ourOperations(world.ledger, scheduler).map(async (batch): Promise<Waiting[]> => {
    const standing = await scheduler.standing(world.view, scheduledIn(batch));
    if (standing.kind !== 'pending') return [];
    const shown = { id: batch.id, timelock: nameOf(world, batch.address), calls: labelsOf(batch.calls) };
    return [
      {
        kind: 'operation',
        ...shown,
        readyAt: standing.readyAt,
        stale: standing.lapsed === true || staleReason(world.ledger, batch) !== undefined,
      },
    ];
  });
  return (await Promise.all(found)).flat();
}

/** Withdraws the requests to outsiders that are no longer wanted. Each ties its call to this route until then. */
function withdrawRequests(rehearsal: Rehearsal, { batches, address }: Scheduler, wanted: Queued[]): void {
  const keys = new Set(wanted.map(({ call }) => keysOf([call])));
  for (const batch of batches.open(rehearsal.world.ledger, address))
    if (batch.details.asked && !keys.has(keysOf(batch.calls)) && shareIn(rehearsal.world, batch) === 'all')
      setStatus(rehearsal, batch, 'superseded', { moved: true });
}

/** Whether an operation follows an older one for no better reason than its age. */
function isInLine({ errand, call }: Queued, earlier: Queued): boolean {
  return errand === earlier.errand && (call.passes === undefined || earlier.call.passes !== undefined);
}

/** The contract would execute its operations in any order, so the records keep the one in which they were rehearsed. */
function keepOrder(
  rehearsal: Rehearsal,
  { address }: Scheduler,
  { kept, open }: { kept: KeptEntry<SchedulerEntry>[]; open: Queued[] },
): string[][] {
  const { world, future } = rehearsal;
  const { project } = world;
  const follows = (it: (typeof kept)[number], earlier: typeof it) =>
    (earlier.readyAt <= it.readyAt && isInLine(it.calls[0]!, earlier.calls[0]!)) ||
    mustFollow(it.calls, stepsOf(project, callsIn(earlier.calls)));
  const order = directPredecessors(kept, follows).map((earlier) => earlier.map(({ batch }) => batch.id));
  if (future) return order;
  kept.forEach(({ batch }, index) => setOrder(rehearsal, batch, order[index]!));

  const involved = open.length > 0 ? orderedAmong(project, [...kept.flatMap(({ calls }) => calls), ...open]) : [];
  const message = `${nameOf(world, address)} has no batches, so each of these is executed by itself`;
  const hint = 'Slipway executes them in this order; anybody else who executes them has to keep to it';
  if (involved.length > 0)
    addDiagnostics(rehearsal, [warning('no-batch', message, { hint, details: labelsOf(callsIn(involved)) })]);
  return order;
}
