import { id as hashText, toBeHex, ZeroHash } from 'ethers';
import { error } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { refused } from '../../model/attempt.js';
import { bytesOf, keysOf, manifestCalls, queuedCalls, scheduledBy, shortId } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import type { World } from '../../model/world.js';
import { callsIn, firstOf, mustFollow, stepsOf } from '../../queue/calls.js';
import { overtakes, type Chained } from '../../queue/predecessors.js';
import { groupByTime, inRuns } from '../../queue/split.js';
import type { BatchCall, BatchFact } from '../../records/facts.js';
import { isOpen, openBatches } from '../../records/ledger.js';
import { errandOf } from '../../records/step-id.js';
import { learn, postpone, type KeptEntry, type Others } from '../book.js';
import { isSiblings } from '../chain.js';
import { countedCalls } from '../counted.js';
import { intoBatches, openBatch, succeedAlone } from '../opening.js';
import type { Queued, Rehearsal } from '../route.js';
import { foreignOperationsOn } from '../scheduler/one-by-one.js';
import { endOf } from '../scheduler/outcome.js';
import {
  factOf,
  firstBlockOf,
  scheduledIn,
  schedulerWrapper,
  type Scheduled,
  type Scheduler,
  type SchedulerDetails,
  type SchedulerEntry,
} from '../scheduler/scheduler.js';
import { CALL_EXECUTED, operationId, operationState, timelock } from './contract.js';
type Kept = KeptEntry<SchedulerEntry>;

export function predecessorOf({ terms }: Pick<Scheduled, 'terms'>): string | undefined {
  return terms.predecessor === ZeroHash ? undefined : String(terms.predecessor);
}

type ChainedCalls = Chained & { calls: BatchCall[] };

function chained({ project }: World, { id, details, calls }: BatchFact<SchedulerDetails>): ChainedCalls {
  return { id, predecessor: predecessorOf(details), steps: stepsOf(project, calls), calls };
}

/** Whether an operation has the wanted times, and the chain keeps it behind all that it must follow. Anybody may execute. */
export function isInOrder(world: World, { batch, calls, blocker }: Kept, kept: Kept[]): boolean {
  const earlier = kept.map((it) => chained(world, it.batch));
  return (
    calls.every(({ call }, index) => isSameTime(world, call, batch.calls[index]!)) &&
    !overtakes(calls, predecessorOf(batch.details), earlier) &&
    (blocker === undefined || earlier.some(({ id }) => id === blocker))
  );
}

/** Two times of `notBefore` that have both passed are the same. */
function isSameTime({ view }: World, a: BatchCall, b: BatchCall): boolean {
  const { time } = view.now();
  return Math.max(a.notBefore ?? 0, time) === Math.max(b.notBefore ?? 0, time);
}

/** One operation for all that may run once the delay is over, and one for each later time; more, where they would not fit. */
export async function scheduleBatches(
  rehearsal: Rehearsal,
  scheduler: Scheduler,
  { calls, keep, cancellers }: Others<SchedulerEntry> & { calls: Queued[] },
): Promise<void> {
  const { world } = rehearsal;
  const { address, batches } = scheduler;
  if (calls.length === 0) return;
  const minDelay = Number(await timelock.minDelay.read(world.view, address));
  const earliest = world.view.now().time + minDelay;
  const open = keep.map(({ batch }) => chained(world, batch));
  const proposed = scheduledBy(queuedCalls(world.ledger).flatMap(({ call }) => call.effects))
    .filter(batches.is)
    .filter((it) => it.address === address);

  // A call that passes earlier work does not join an operation that an earlier apply has asked a Safe to schedule.
  const asked = calls.some(({ call }) => call.passes) ? batches.pending(rehearsal.chain.records.ledger) : [];
  const earlier = new Set(asked.flatMap((it) => it.calls.map(({ step }) => step)));
  const groups = groupByTime(calls, earliest).flatMap((group) =>
    inRuns(group, ({ errand, id }) => errand ?? earlier.has(id)),
  );
  for (const [index, group] of groups.entries()) {
    let predecessor = await choosePredecessor(rehearsal, { address, earliest, calls: group, open });
    if (predecessor === undefined) return postpone(rehearsal, groups.slice(index).flat());
    for (const batch of countedCalls(rehearsal, intoBatches(rehearsal, group, { proposed }), (it) => it.length)) {
      const fact = await operationFor(rehearsal, scheduler, { calls: callsIn(batch), predecessor, minDelay, proposed });
      if (!fact) return;
      await refuseUnrecordedTwin(rehearsal, scheduler, fact.calls);
      const wrapper = await schedulerWrapper(world, scheduler, {
        verb: 'schedule',
        operation: scheduledIn(fact),
        fact,
      });
      if (!(await openBatch(rehearsal, { calls: batch, wrapper, delay: Number(fact.details.terms.delay), cancellers })))
        return;
      open.push(chained(world, fact));
      predecessor = fact.id;
    }
  }
}

/**
 * New calls wait for an open operation only if they have to: it may be held back for months. An operation has only one
 * predecessor, so there is none for calls that must follow two unrelated ones; they are scheduled once one has run.
 */
async function choosePredecessor(
  rehearsal: Rehearsal,
  { address, earliest, calls, open }: { address: string; earliest: number; calls: Queued[]; open: ChainedCalls[] },
): Promise<string | undefined> {
  if (open.length === 0) return ZeroHash;
  const isPrompt = (it: ChainedCalls) => it.calls.every(({ notBefore = 0 }) => notBefore <= earliest);
  const isListedBefore = ({ steps }: ChainedCalls) =>
    calls.some(({ step }) => step && firstOf(steps.before(step, ['needed', 'same-contract', 'hand-over', 'listed'])));
  const changesTimelock = calls.some(({ action }) => action.takesFrom === address || action.to === address);

  const required = open.findLast(({ steps }) => mustFollow(calls, steps));
  const keepsOrder = (it: ChainedCalls) =>
    errandOf(it.calls[0]!.step) === calls[0]!.errand &&
    !calls.some(({ call }) => call.passes) &&
    (changesTimelock || isListedBefore(it));
  const ordered = open.findLast((it) => it === required || (keepsOrder(it) && isPrompt(it)));
  const alone = ordered === open.at(-1) || (await succeedAlone(rehearsal, calls));
  const preferred = alone ? ordered : (open.findLast(isPrompt) ?? open.at(-1));
  return [preferred?.id ?? ZeroHash, required?.id ?? ZeroHash].find((it) => !overtakes(calls, it, open));
}

/**
 * The salt comes from the content and a count, so that the same change has the same id on every machine. Nothing, if the
 * operation turns out to exist: the ledger then learns of it.
 */
async function operationFor(
  rehearsal: Rehearsal,
  scheduler: Scheduler,
  wanted: { calls: BatchCall[]; predecessor: string; minDelay: number; proposed: BatchFact<SchedulerDetails>[] },
): Promise<BatchFact<SchedulerDetails> | undefined> {
  const { calls, predecessor, minDelay } = wanted;
  const { world, chain } = rehearsal;
  const { view, ledger, project } = world;
  const { address } = scheduler;
  const content = [project.manifest.name, calls.map(({ step, to, value, data }) => [step, to, value, data])];
  const due = Math.max(0, ...calls.map(({ notBefore = 0 }) => notBefore));
  // The fork's clock runs ahead of the chain's, and would make the delay too short.
  const now = (rehearsal.future ? view : chain.view).now().time;
  // A proposal that schedules it may be collecting signatures, and must not change with every block or a new name.
  const keys = keysOf(calls);
  const proposed = wanted.proposed.find(
    (it) => it.details.terms.predecessor === predecessor && keysOf(it.calls) === keys,
  );

  for (let count = proposed ? -1 : 0; ; count++) {
    const salt = count < 0 ? String(proposed!.details.terms.salt) : hashText(stableJson([...content, count]));
    const id = count < 0 ? proposed!.id : operationId({ calls, predecessor, salt });
    const known = ledger.batches.get(id);
    const isUnused = (await operationState(view, address, id)).kind === 'cancelled';
    // One that was cancelled may have been scheduled again since, and even executed.
    if (known && (isOpen(known) || known.status === 'executed' || isUnused)) continue;
    const unchanged = count < 0 && proposed!.calls.every((call, index) => isSameTime(world, call, calls[index]!));
    const delay = Math.max(minDelay, due - now, unchanged ? Number(proposed!.details.terms.delay) : 0);
    const operation = { id, calls, sender: address, terms: { predecessor, salt, delay } };
    const closed = calls.map((call, index) => ({
      ...call,
      closedBy: { address, topics: [CALL_EXECUTED, id, toBeHex(index, 32)] },
    }));
    const fact = factOf(scheduler, operation, { calls: closed });
    if (isUnused) return fact;

    // An outsider has scheduled it for us, or another checkout has.
    const end = await endOf({ ...chain, view }, scheduler, { operation, since: firstBlockOf(ledger, address), ledger });
    learn(rehearsal, end?.status === 'executed' ? [fact, { kind: 'outcome', id, ...end }] : [fact], { moved: true });
    return undefined;
  }
}

/** An outsider or another checkout may have scheduled a call in another batch, which these records have never seen. */
async function refuseUnrecordedTwin(rehearsal: Rehearsal, scheduler: Scheduler, batch: BatchCall[]): Promise<void> {
  const { world, chain } = rehearsal;
  const calls = new Map(
    [...batch, ...manifestCalls(batch)].flatMap((call) =>
      manifestCalls([call])
        .slice(0, 1)
        .map((entry) => [bytesOf(call), entry] as const),
    ),
  );
  const twinIn = (operation: Scheduled) => operation.calls.map((it) => calls.get(bytesOf(it))).find(Boolean);
  const isForeign = ({ id }: Scheduled) =>
    !openBatches(world.ledger).some((it) => it.id === id) && !isSiblings(chain, id);
  const [other] =
    calls.size > 0 ? await foreignOperationsOn(rehearsal, scheduler, (it) => !!twinIn(it) && isForeign(it)) : [];
  if (!other) return;
  const { label, step } = twinIn(other)!;
  const message = `${label} already waits on ${nameOf(world, scheduler.address)}, in operation ${shortId(other.id)}, which is not in the records`;
  const hint = `pull the records of whoever scheduled it; or have it cancelled first, with \`deploy timelock cancel\``;
  throw refused([error('already-scheduled', message, { place: world.project.step(step)?.place, hint })]);
}
