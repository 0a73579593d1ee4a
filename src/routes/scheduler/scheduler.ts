import * as z from 'zod';
import { groupBy, thoseThat } from '../../base/group.js';
import { matches } from '../../chain/logs/filter.js';
import type { ChainView, LogFilter, MinedLog, Rpc, SearchGap } from '../../chain/types.js';
import { batchKind, shortId, type BatchKind, type Call } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import type { Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import type { BatchCall, BatchFact, Fact, OutcomeFact } from '../../records/facts.js';
import type { Batch, Ledger } from '../../records/ledger.js';
import type { BookEntry, KeptEntry, Others } from '../book.js';
import type { Chain } from '../chain.js';
import type { Queued, Rehearsal } from '../route.js';
import { findLogs, logsIfServed, originOf } from '../search.js';
import { wrapperOf, type Wrapper } from '../wrapper.js';

// A scheduler is a contract that holds operations back for a delay: a TimelockController, Compound's Timelock, an
// AccessManager. A route describes its contract through these interfaces, and this folder does the rest.

const details = z.object({
  /** Whatever its contract knows it by, besides its calls. */
  terms: z.record(z.string(), z.union([z.string(), z.number()])),
  /** It was scheduled no earlier than this block. Absent where its id is the same whenever that happens. */
  block: z.number().optional(),
  /** An outsider has been asked to schedule it, and has not been seen to. */
  asked: z.boolean().optional(),
});

export type SchedulerDetails = z.infer<typeof details>;

/** One operation, as its contract knows it. */
export interface Scheduled {
  id: string;
  calls: Call[];
  /** Whom its targets see as the caller. */
  sender: string;
  terms: SchedulerDetails['terms'];
  /** Where it was scheduled, for an operation that was found in the logs. */
  transaction?: string | undefined;
  block?: number | undefined;
}

/**
 * `gone`: the contract does not have it, and only logs can tell why. `lapsed`: its time has run out, but it could be given
 * more, so it has to be cancelled.
 */
export type OperationState =
  { kind: 'pending'; readyAt: number; lapsed?: boolean } | { kind: 'executed' | 'cancelled' | 'expired' | 'gone' };

/** An execution has a `call` where its log names one. Such a log comes straight after the logs of that call. */
export type SchedulerEvent = { id: string; log: MinedLog } & (
  { kind: 'scheduled'; operation: Scheduled } | { kind: 'executed'; call?: Call | undefined } | { kind: 'cancelled' }
);

/** What has become of an operation. */
export type End = Pick<OutcomeFact, 'status' | 'origin'>;

/** Where to look for an operation's end. */
export interface Sought {
  /** It was scheduled no earlier than this block. */
  since: number;
  /** Where many are sought at once: the earliest `since` of all, so that one search of the logs serves them. */
  sinceAll?: number | undefined;
  ledger: Ledger;
}

/** A call about an operation. It has a `from` if nobody else may make it. */
export interface SchedulerCall extends Pick<Wrapper, 'open' | 'candidates'> {
  to: string;
  data: string;
  value?: bigint;
  from?: string | undefined;
  /** The list that is at fault if nobody may make it: `proposers`. */
  lacking?: string;
  /** It only clears the way for the operation, which stays as it is. This names what it does. */
  clears?: string;
}

/** `blocker` is the operation that the contract makes it wait for. */
export type SchedulerEntry = BookEntry<SchedulerDetails> & { readyAt: number; blocker?: string | undefined };

export interface Scheduler {
  batches: BatchKind<SchedulerDetails>;
  address: string;
  /** The first topics of the logs that `eventsIn` reads. */
  topics: string[];
  eventsIn(logs: MinedLog[]): SchedulerEvent[];
  standing(view: ChainView, operation: Scheduled): Promise<OperationState>;
  /** What has become of one that is no longer pending. Nothing, if the node does not show that. */
  end(chain: Chain, operation: Scheduled, sought: Sought): Promise<End | undefined>;
  delayOf(view: ChainView, operation: Scheduled): Promise<number>;
  call(view: ChainView, verb: 'schedule' | 'execute' | 'cancel', operation: Scheduled): Promise<SchedulerCall>;
  /** Schedules calls. Returns what is left waiting, apart from operations. */
  open(rehearsal: Rehearsal, calls: Queued[], others: Others<SchedulerEntry>): Promise<Waiting[]>;

  /** Whether an operation would make just this call. Absent where one that others have scheduled is never taken for ours. */
  makes?(operation: Scheduled, call: Call & { sender: string }): boolean;
  holds?(world: World, entry: KeptEntry<SchedulerEntry>, kept: KeptEntry<SchedulerEntry>[]): boolean;
  /** The operation that the contract makes this one wait for, while it does. Absent where it keeps no order. */
  blocker?(view: ChainView, operation: Scheduled): Promise<string | undefined>;
  /** The ids of the operations that cancelling this one would cancel too. Absent where each is cancelled by itself. */
  cancelledWith?(view: ChainView, operation: Scheduled): Promise<string[]>;
  /** The predecessor that an operation names. */
  predecessorOf?(operation: Scheduled): string | undefined;
  /** Whether an address may execute, where the execution has no `from` and is not open to all. */
  mayExecute?(view: ChainView, address: string): Promise<boolean>;
  /** Whether its sender may have been free, at some time since a block, to make the call without using the operation up. */
  isBypassable?(view: ChainView, operation: Scheduled, sought: Sought): Promise<boolean>;
  /** As much of an operation as its id tells, where that is enough to cancel it. */
  byId?(id: string): Scheduled;
  /** A logged operation with all that it takes to execute it. Nothing, if that cannot be found. */
  complete?(rpc: Rpc, operation: Scheduled): Promise<Scheduled | undefined>;
}

export interface SchedulerKind {
  batches: BatchKind<SchedulerDetails>;
  /** A function by which a recorded contract's ABI shows that it may be of this kind. */
  marker: string;
  isAt(view: ChainView, address: string): Promise<unknown>;
  at(address: string): Scheduler;
}

export function schedulerBatches(route: string): BatchKind<SchedulerDetails> {
  return batchKind(route, details);
}

export function factOf(
  { batches: { route }, address }: Scheduler,
  { id, sender, terms }: Scheduled,
  { calls, ...known }: { calls: BatchCall[]; block?: number | undefined; asked?: true },
): BatchFact<SchedulerDetails> {
  return { kind: 'batch', route, id, address, sender, calls, details: { terms, ...known } };
}

export function scheduledIn({ id, calls, sender, details: { terms } }: BatchFact<SchedulerDetails>): Scheduled {
  return { id, calls, sender, terms };
}

/** Our operations that the contract has, or had when the records were written. */
export function ourOperations(ledger: Ledger, { batches, address }: Scheduler): Batch<SchedulerDetails>[] {
  return batches.open(ledger, address).filter(({ details: { asked } }) => !asked);
}

/** The call that schedules, executes or cancels an operation, which need not be ours. */
export async function schedulerWrapper(
  world: World,
  scheduler: Scheduler,
  { verb, operation, fact }: { verb: 'schedule' | 'execute' | 'cancel'; operation: Scheduled; fact?: BatchFact },
): Promise<Wrapper> {
  const { id } = operation;
  const { to, data, value = 0n, from, clears, lacking, ...who } = await scheduler.call(world.view, verb, operation);
  const { calls = [] } = fact ?? world.ledger.batches.get(id) ?? {};
  const status = verb === 'execute' ? 'executed' : 'cancelled';
  const effects: Fact[] = clears ? [] : [fact ?? { kind: 'outcome', id, status }];
  const wrapper = wrapperOf(world, { id, calls }, { verb, word: clears, data, to: scheduler.address, effects });
  const hint = lacking && { hint: `nobody is among the ${lacking} of ${nameOf(world, scheduler.address)}` };
  return { ...wrapper, ...who, ...hint, action: { ...wrapper.action, to, value, from } };
}

/** All that a scheduler has logged since a block, oldest first. */
export async function searchEvents(view: ChainView, scheduler: Scheduler, fromBlock: number) {
  const { logs, gap } = await view.searchLogs({ address: scheduler.address, topics: [scheduler.topics], fromBlock });
  return { events: scheduler.eventsIn(logs), gap };
}

/** The operations that anybody has scheduled and that can still be executed on `view`, as the real `chain` has logged them. */
export async function pendingOperations(
  view: ChainView,
  { chain, scheduler, fromBlock }: { chain: Chain; scheduler: Scheduler; fromBlock: number },
  counts: (operation: Scheduled) => boolean,
): Promise<{ operations: Scheduled[]; gap: SearchGap | undefined }> {
  const { events, gap } = await searchEvents(chain.view, scheduler, fromBlock);
  const logged = new Map<string, Scheduled>();
  for (const event of events) {
    if (event.kind === 'scheduled' && counts(event.operation)) logged.set(event.id, event.operation);
    else logged.delete(event.id);
  }
  return { operations: await stillPending(view, scheduler, logged.values()), gap };
}

export function stillPending(
  view: ChainView,
  scheduler: Scheduler,
  operations: Iterable<Scheduled>,
): Promise<Scheduled[]> {
  return thoseThat(operations, async (it) => (await scheduler.standing(view, it)).kind === 'pending');
}

/** The block in which a contract was created, as far as the records know. */
export function firstBlockOf({ contracts }: Ledger, address: string): number {
  return [...contracts.values()].find((it) => it.address === address)?.block ?? 0;
}

/**
 * How an operation has ended, by the logs with these topics. A contract that forgets an executed operation just as a
 * cancelled one gives no other proof. `searched`: no log is missing.
 */
export async function loggedEnd(
  chain: Chain,
  { scheduler, operation, since, sinceAll }: Sought & { scheduler: Scheduler; operation: Scheduled },
  topics: [events: string | string[], operation: string, ...rest: string[]],
): Promise<{ end: End | undefined; searched: boolean }> {
  const filter = { address: scheduler.address, topics, fromBlock: since };
  const standingAt = async (view: ChainView) => (await scheduler.standing(view, operation)).kind;
  const [served, now] = await Promise.all([logsAmongAll(chain, filter, sinceAll), standingAt(chain.view)]);
  // Before it was scheduled, such a contract did not have it either.
  const fromBlock = now === 'gone' ? since + 1 : since;
  const logs =
    served ?? (await findLogs(chain, { ...filter, fromBlock }, async (at) => (await standingAt(at)) === now));
  const executed = logs.find((log) => scheduler.eventsIn([log])[0]?.kind === 'executed');
  const origin = executed && (await originOf(chain, executed));
  return {
    end: origin ? { status: 'executed', origin } : logs[0] && { status: 'cancelled' },
    searched: served !== undefined,
  };
}

/** The logs of one operation, which their second topic names: out of those of all, if the node serves these. */
async function logsAmongAll(chain: Chain, filter: LogFilter, sinceAll: number | undefined) {
  const { address, topics } = filter;
  if (sinceAll === undefined) return logsIfServed(chain, filter);
  const wide = { address, topics: topics.slice(0, 1), fromBlock: sinceAll };
  const byOperation = await chain.once(['by operation', wide], async () => {
    const all = await logsIfServed(chain, wide);
    return all && groupBy(all, (log) => log.topics[1]);
  });
  if (!byOperation) return logsIfServed(chain, filter);
  return (byOperation.get(String(topics[1])) ?? []).filter((log) => matches(log, filter));
}

/** Why an operation cannot be cancelled now: that would also cancel one which is not known to be unwanted. */
export async function whyNotCancel(
  world: World,
  scheduler: Scheduler,
  operation: Scheduled,
): Promise<string | undefined> {
  const { batches, cancellations } = world.ledger;
  const others = (await scheduler.cancelledWith?.(world.view, operation)) ?? [];
  const wanted = others.find((id) => batches.get(id)?.status !== 'stale' && !cancellations.has(id));
  return wanted && `that would also cancel operation ${shortId(wanted)}, which stands before it`;
}
