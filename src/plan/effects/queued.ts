import { ZeroAddress } from 'ethers';
import { counted, type OnCount } from '../../base/counted.js';
import { SlipwayError } from '../../base/errors.js';
import { weakly } from '../../base/memo.js';
import { BLOCK_SECONDS } from '../../chain/fork/block-number.js';
import { startFork } from '../../chain/fork/fork.js';
import type { ChainInfo, Fork, Frame, Log, Rpc } from '../../chain/types.js';
import { ownable } from '../../model/access.js';
import type { Action } from '../../model/action.js';
import { bytesOf, queuedCalls, shortId } from '../../model/batches.js';
import type { BatchEffects, Effects } from '../../model/effects.js';
import { legendWithEffects } from '../../model/legend.js';
import { nameOf } from '../../model/names.js';
import type { RightChange } from '../../model/rights.js';
import { calledIn, logsOf } from '../../model/trace.js';
import type { Hop } from '../../model/types.js';
import type { Project, World } from '../../model/world.js';
import type { Ledger } from '../../records/ledger.js';
import { isForkable } from '../../rehearsal/rehearser.js';
import { carriedBy } from '../../routes/decode-batch.js';
import type { DecodedCall } from '../../routes/operation.js';
import type { Carried } from '../../routes/route.js';
import { identify } from '../../routes/routes.js';
import { openTraceContext, type TraceContext } from './context.js';
import { effectsOf } from './effects.js';
import { newCode } from './new-code.js';

/** A proposal or an operation, ours or not. */
export interface QueuedBatch {
  /** Absent for one that a rehearsed call has opened, where its calldata does not give the id. */
  id: string | undefined;
  /** The Safe, timelock or governor that holds it. */
  address: string;
  calls: DecodedCall[];
  /** It cannot run before this time. */
  readyAt?: number | undefined;
  /** The batches that have to run before it. */
  after: { id: string; address: string | undefined }[];
  /** Why it cannot be told what runs before it. */
  unknown?: string | undefined;
  /** A manifest wants it, so an executor runs it as soon as it is ready. */
  wanted?: boolean | undefined;
  executed?: boolean | undefined;
}

export interface QueueSetting {
  rpc: Rpc;
  info: ChainInfo;
  world: World;
  /** The checkout, where it builds. */
  project: Project | undefined;
  signal?: AbortSignal | undefined;
  onCount?: OnCount | undefined;
}

/**
 * What the batches with these ids would do in the end. `queue` is all that is known to wait, oldest first. Calls are made
 * on a fork in the name of their holder, so signatures, votes and a Safe's guard play no part.
 */
export async function rehearseQueued(
  { rpc, info, world, project, signal, onCount }: QueueSetting,
  { queue, ids }: { queue: QueuedBatch[]; ids: string[] },
): Promise<Map<string, BatchEffects>> {
  const batches = queue.filter(({ id, executed }) => !executed && ids.includes(id!));
  const none = (unavailable: string) => new Map(batches.map(({ id }) => [id!, { unavailable }]));
  if (batches.length === 0 || !isForkable(world.project.manifest.network, info.chainId))
    return none('this chain is not rehearsed on a fork');
  let fork: Fork | undefined;
  try {
    fork = await startFork(rpc, info, { signal, effects: true });
    const context = await openTraceContext(world, fork, project?.catalog);
    const restore = await fork.snapshot();
    const found = new Map<string, BatchEffects>();
    const start = (on: Fork): Timeline => ({ fork: on, world, context, queue: [...queue], ran: [], shown: new Map() });
    let timeline = start(fork);
    const sizeOf = ({ calls }: { calls: DecodedCall[] }): number =>
      calls.reduce((sum, it) => sum + (sizeOf(it) || 1), 0);
    for (const batch of counted(batches, { task: 'Rehearsing the effects of calls', onCount, sizeOf })) {
      // In a line of batches, each goes on from the one before it. Playing the line anew for each would take n² calls.
      const [asked] = timeline.shown.keys();
      const goesOn =
        asked && precedes(queue, asked, batch) && (timeline.shown.size === 1 || extendsLine(timeline, batch));
      if (found.size > 0 && !goesOn) {
        await restore();
        timeline = start(fork);
      } else if (timeline.shown.size === 1) timeline.scheduledAt = undefined;
      const effects = await finalEffects(timeline, batch, project);
      if ('unavailable' in effects || effects.calls.some(({ reverts }) => reverts !== undefined))
        timeline.shown.clear();
      found.set(batch.id!, effects);
    }
    return found;
  } catch (cause) {
    if (cause instanceof SlipwayError && cause.code === 'fork-unavailable') return none(cause.message);
    throw cause;
  } finally {
    await fork?.stop();
  }
}

/** One course of events on the fork. */
interface Timeline {
  fork: Fork;
  world: World;
  context: TraceContext;
  /** Oldest first, and then those that rehearsed calls have opened. */
  queue: QueuedBatch[];
  ran: QueuedBatch[];
  /** The batch that is asked about and those that it opens, each with the words that its calls are shown after. */
  shown: Map<QueuedBatch, string>;
  /** When the batch that is asked about is executed, from which the delays of those that it opens count. */
  scheduledAt?: number | undefined;
}

/**
 * Whether a batch, like the one before it, only schedules operations, each behind the one that has run last. It then
 * makes no difference that the earlier ones have run already.
 */
function extendsLine({ world, ran, shown }: Timeline, batch: QueuedBatch): boolean {
  const [asked, ...opened] = shown.keys();
  let last = ran.at(-1);
  const isOnlyScheduling =
    asked!.calls.length === opened.length && asked!.calls.every(({ verb }) => verb === 'schedule');
  if (!isOnlyScheduling || last !== opened.at(-1)) return false;
  return batch.calls.every((call) => {
    const { verb, id, predecessor } = carriedBy(world, call) ?? {};
    const follows =
      verb === 'schedule' && predecessor !== undefined && predecessor === last!.id && call.to === last!.address;
    last = { ...last!, id };
    return follows;
  });
}

/** What the batches that are shown have done. */
interface Seen {
  effects: Effects[];
  logs: Log[];
}

async function finalEffects(
  timeline: Timeline,
  batch: QueuedBatch,
  project: Project | undefined,
): Promise<BatchEffects> {
  const { world, context, ran } = timeline;
  const shown = (timeline.shown = new Map([[batch, '']]));
  const seen: Seen = { effects: [], logs: [] };
  const calls = seen.effects;
  for (let next: QueuedBatch | undefined = batch; next;) {
    const unavailable = await run(timeline, next, seen);
    if (unavailable !== undefined) return { unavailable };
    [next] = [...shown.keys()].filter((it) => !ran.includes(it)).sort((a, b) => (a.readyAt ?? 0) - (b.readyAt ?? 0));
  }
  const earlier = ran.flatMap((it) => (shown.has(it) || it.id === undefined ? [] : shortId(it.id)));
  const some = earlier.length > 3 ? [...earlier.slice(-2), `${earlier.length - 2} more`] : earlier;
  const note = earlier.length > 0 ? `after ${some.join(' and ')}` : undefined;
  const code = await newCode(context, seen, project);
  const names = legendWithEffects(
    world,
    code.map(({ at }) => at.name),
    calls,
  );
  return { calls, code, names, note };
}

/** Runs a batch after all that comes before it, and adds to `seen` if it is shown. Returns why not, if it cannot. */
async function run(
  timeline: Timeline,
  batch: QueuedBatch,
  seen: Seen,
  behind: QueuedBatch[] = [],
): Promise<string | undefined> {
  const { fork, queue, ran, shown, context } = timeline;
  if (batch.unknown !== undefined) return batch.unknown;
  if (behind.includes(batch)) return 'the batches before it wait for each other';
  for (const { id, address } of batch.after) {
    const earlier = queue.find((it) => it.id === id && it.address === address);
    if (!earlier) return `${shortId(id)} has to run first, and is not known to be on its way`;
    if (earlier.executed || ran.includes(earlier)) continue;
    const obstacle = await run(timeline, earlier, seen, [...behind, batch]);
    if (obstacle !== undefined) return obstacle;
  }
  // These need not run first, but an executor takes them first. One that cannot run holds nothing up.
  for (const older of queue.slice(0, queue.indexOf(batch)).filter((it) => !shown.has(it) && isDueBy(it, batch))) {
    if (ran.includes(older)) continue;
    const [restore, queued, played] = [await fork.snapshot(), queue.length, ran.length];
    if ((await run(timeline, older, seen, [...behind, batch])) === undefined) continue;
    await restore();
    [queue.length, ran.length] = [queued, played];
  }

  // What is shown after a batch that reverts must not build on its first calls.
  const undo = shown.has(batch) && shown.size > 2 && batch.calls.length > 1 ? await fork.snapshot() : undefined;
  const played = await play(timeline, batch);
  ran.push(batch);
  const prefix = shown.get(batch);
  for (const { label, trace, owners } of prefix === undefined ? [] : played) {
    seen.effects.push(await effectsOf(context, prefix + label, trace, owners));
    if (trace.ok) seen.logs.push(...logsOf(trace));
  }
  if (played.every(({ trace }) => trace.ok)) return open(timeline, batch, batch.calls);
  await undo?.();
  // A batch that is shown says why it reverts, but what has to follow it cannot be rehearsed.
  const isAwaited = [...shown.keys()].some(({ after }) => after.some(({ id }) => id === batch.id));
  return prefix === undefined || isAwaited
    ? `${shortId(batch.id ?? '')} has to run before it, and would revert`
    : undefined;
}

/** Adds to the queue the batches that these calls of `parent` have opened. */
async function open(timeline: Timeline, parent: QueuedBatch, calls: DecodedCall[]): Promise<string | undefined> {
  const { fork, world, queue, shown } = timeline;
  for (const call of calls.filter((it) => it.calls.length > 0)) {
    const carried = carriedBy(world, call);
    if (carried?.verb === 'cancel') continue;
    if (carried?.verb === 'execute') {
      const obstacle = await open(timeline, parent, call.calls);
      if (obstacle !== undefined) return obstacle;
    } else if (carried) {
      const { id, predecessor, verb } = carried;
      const { to: address, calls } = call;
      const isAsked = parent === [...shown.keys()][0];
      const since = isAsked ? (timeline.scheduledAt ??= fork.now().time) : fork.now().time;
      const readyAt = await readyTime(fork, world, { address, since, ...carried });
      const after = predecessor === undefined ? [] : [{ id: predecessor, address }];
      queue.push({ id, address, calls, readyAt, after, wanted: parent.wanted });
      if (shown.has(parent)) shown.set(queue.at(-1)!, `after the ${verb === 'propose' ? 'vote' : 'delay'}: `);
    } else if (shown.has(parent)) {
      // It consents to a batch of another holder, which it names by its id.
      const approved = queue.find(({ id, address }) => address === call.to && id && call.data.endsWith(id.slice(2)));
      if (!approved) return `what it approves on ${nameOf(world, call.to)} is no longer on its way`;
      shown.set(approved, 'once that is executed: ');
    }
  }
  return undefined;
}

async function readyTime(
  fork: Fork,
  world: World,
  opened: Carried & { address: string; since: number },
): Promise<number> {
  const { address, since, verb, readyAt, delay } = opened;
  const waitAt = (hop: Hop) => {
    if (hop.kind !== 'governor' || verb !== 'propose') return 'delay' in hop ? hop.delay : 0;
    return (hop.votingDelay + hop.votingPeriod) * (hop.clock === 'blocks' ? BLOCK_SECONDS : 1);
  };
  const usual = (await identify(fork, address)).hops(world).reduce((sum, hop) => sum + waitAt(hop), 0);
  // A time beyond any calendar cannot be waited for, on a fork either.
  return Math.min(readyAt ?? since + (delay ?? usual), 2 ** 39);
}

function precedes(queue: QueuedBatch[], first: QueuedBatch, second: QueuedBatch): boolean {
  return (
    second.after.some(({ id }) => id === first.id) ||
    (isDueBy(first, second) && queue.indexOf(first) < queue.indexOf(second))
  );
}

/** Whether both wait out a delay with one holder, and `first` is wanted and ready no later. */
function isDueBy(first: QueuedBatch, second: QueuedBatch): boolean {
  if (!first.wanted || first.executed || first.address !== second.address) return false;
  if (first.readyAt === undefined || second.readyAt === undefined) return false;
  return first.readyAt <= second.readyAt;
}

/** Makes a batch's calls. If one reverts the whole batch does, so that call alone is returned. */
async function play({ fork, world }: Timeline, { address, calls, readyAt = 0 }: QueuedBatch) {
  const usual = await identify(fork, address);
  if (readyAt > fork.now().time) await fork.warp(readyAt);
  if (calls.length > 1) await fork.warmUp?.(calls.map((call) => ({ ...call, from: usual.sender })));
  const played: { label: string; trace: Frame; owners: RightChange[] }[] = [];
  for (const call of calls) {
    const { to, data, text: label } = call;
    // A member of an AccessManager, or a governor that relays, makes the call in its own name.
    const actor = actorsIn(world.ledger).get(`${address} ${bytesOf(call)}`);
    const holder = (actor !== undefined && actor !== usual.sender && usual.as?.(actor)) || usual;
    const message = { from: holder.sender, to, data, value: BigInt(call.value) };
    // Whoever executes an operation can send the ether along.
    const isFunded = holder.delays === true || holder.funded === true;
    if (isFunded && (await fork.balance(message.from)) < message.value)
      await fork.setBalance(message.from, message.value);
    const action: Action = { ...message, verb: 'call', subject: label, effects: [] };
    await holder.prepare?.({ world: { ...world, view: fork }, fork, forked: true }, action);
    const trace = await fork.trace(message);
    if (!trace.ok) return [{ label, trace, owners: [] }];
    played.push({
      label,
      trace,
      owners: await changedOwners(fork, trace, () => fork.send(message, trace, { anyGas: true })),
    });
  }
  return played;
}

const actorsIn = weakly(
  (ledger: Ledger) =>
    new Map(queuedCalls(ledger).map(({ holder, call, actor }) => [`${holder} ${bytesOf(call)}`, actor])),
);

/** An upgrade can change an owner with no event, and no hazard is looked for in what others have queued. */
async function changedOwners(fork: Fork, trace: Frame, send: () => Promise<unknown>): Promise<RightChange[]> {
  const called = calledIn(trace);
  const owners = () => Promise.all(called.map((contract) => ownable.owner.read(fork, contract)));
  const before = await owners();
  await send();
  const after = await owners();
  return called.flatMap((contract, index) => {
    const [lost, gained] = [before[index], after[index]].map((owner) => (owner === ZeroAddress ? undefined : owner));
    return lost === gained ? [] : { contract, right: 'owner' as const, lost, gained };
  });
}
