import { groupBy } from '../../base/group.js';
import type { ChainView } from '../../chain/types.js';
import { keysOf, manifestCalls, scheduledBy, shortId } from '../../model/batches.js';
import type { BatchCall, BatchFact, Fact } from '../../records/facts.js';
import type { Batch, Ledger } from '../../records/ledger.js';
import { isSiblings, type Chain, type News } from '../chain.js';
import { foreignCancellations } from '../opening.js';
import { findCall } from '../outsider/proof.js';
import { headOf, probeAt } from '../search.js';
import { madeElsewhere } from './elsewhere.js';
import {
  factOf,
  firstBlockOf,
  pendingOperations,
  scheduledIn,
  searchEvents,
  stillPending,
  type End,
  type Scheduled,
  type Scheduler,
  type SchedulerDetails,
  type SchedulerKind,
  type Sought,
} from './scheduler.js';

/** With fewer open operations, each has a narrow search of its own. */
const MANY = 5;

type Recorded = Batch<SchedulerDetails>;

/** What has become of our operations on one kind of scheduler, and of those whose cancellation was asked for. */
export async function reconcileOperations(kind: SchedulerKind, chain: Chain, ledger: Ledger): Promise<News[]> {
  const { batches } = kind;
  const open = batches.open(ledger);
  const unopened = batches.pending(ledger, chain.records.ledger).filter(({ id }) => !ledger.batches.has(id));
  const ended = [
    ...groupBy(
      open.filter((it) => !it.details.asked),
      ({ address }) => address,
    ),
  ].flatMap(([address, all]) => {
    const first = all.reduce((least, batch) => Math.min(least, sinceOf(ledger, batch)), Infinity);
    const sinceAll = all.length < MANY ? undefined : first;
    return all.map((batch) => newsOf(chain, ledger, kind.at(address), { batch, sinceAll }));
  });
  const [ends, begun] = await Promise.all([
    Promise.all([
      ...ended,
      ...batches.all(ledger).map((it) => revival(chain, ledger, kind.at(it.address), it)),
      ...[...new Set(ledger.cancellations.values())].map((address) => endedForeign(chain, ledger, { kind, address })),
    ]),
    Promise.all(
      [...open.filter((it) => it.details.asked), ...unopened].map((it) =>
        startOf(chain, ledger, kind.at(it.address), it),
      ),
    ),
  ]);
  const news = [...ends.flat(), ...withoutRivals(begun)];
  return news.some((it) => it.kind !== 'unproven') ? news : [...news, ...(await madeElsewhere(kind, chain, ledger))];
}

/** Two calls may be alike, and one operation stands for only one of them. */
function withoutRivals(begun: Fact[][]): Fact[] {
  return [...groupBy(begun, (facts) => scheduledBy(facts)[0]?.id).values()].flatMap(([first]) => first!);
}

/** What has become of an operation; `waiting`, while it is pending. Nothing, if the node does not show that. */
export async function endOf(
  chain: Chain,
  scheduler: Scheduler,
  { operation, ...sought }: Sought & { operation: Scheduled },
): Promise<End | undefined> {
  const { kind } = await scheduler.standing(chain.view, operation);
  if (kind === 'pending') return { status: 'waiting' };
  return kind === 'cancelled' || kind === 'expired' ? { status: kind } : scheduler.end(chain, operation, sought);
}

function sinceOf(ledger: Ledger, { opened, details, address }: Recorded): number {
  return opened.block ?? details.block ?? firstBlockOf(ledger, address);
}

async function newsOf(
  chain: Chain,
  ledger: Ledger,
  scheduler: Scheduler,
  { batch, sinceAll }: { batch: Recorded } & Pick<Sought, 'sinceAll'>,
): Promise<News[]> {
  const { id } = batch;
  const [operation, since] = [scheduledIn(batch), sinceOf(ledger, batch)];
  // To a node that lags behind the block in which it was scheduled, it would look cancelled.
  if (headOf(chain) < since) return [];
  const sought = { since, sinceAll, ledger };
  let end = await endOf(chain, scheduler, { operation, ...sought });
  let reason = `operation ${shortId(id)} is gone, and the node does not show whether it was executed or cancelled`;

  if (end?.status !== 'executed' && (await scheduler.isBypassable?.(chain.view, operation, sought))) {
    const { found, doubt } = await madeDirectly(chain, ledger, { batch, since });
    if (found) end = { status: 'executed', origin: found };
    else if (doubt && openQuestions().length > 0)
      [end, reason] = [undefined, `its sender could make it without the delay, and ${doubt}`];
  }
  if (end) return end.status === 'waiting' ? [] : [{ kind: 'outcome', id, ...end }];

  // Others may have scheduled something first, so that it got another id than was foreseen.
  const moved = await scheduledOtherwise(chain, ledger, scheduler, batch);
  if (moved.length > 0) return moved;
  const doubts = openQuestions().map(({ step }): News => ({ kind: 'unproven', name: step, reason }));
  return doubts.length > 0 ? doubts : [{ kind: 'outcome', id, status: 'superseded' }];

  /** A setting shows by itself whether it has been made. A call that runs once needs a person's word. */
  function openQuestions(): BatchCall[] {
    const hasRun = (step: string) => ledger.calls.has(step) && (ledger.calls.get(step)!.block ?? Infinity) >= since;
    return manifestCalls(batch.calls).filter(({ step }) => !hasRun(step) && !chain.replace.has(step));
  }
}

/** Looks for an operation's call among all that its sender has done. */
async function madeDirectly(chain: Chain, ledger: Ledger, { batch, since: block }: { batch: Recorded; since: number }) {
  const { step: name, to, data, value } = batch.calls[0]!;
  const from = batch.sender;
  const nonce = Number((await probeAt(chain, (view) => view.nonce(from), block)) ?? 0);
  return findCall(chain, ledger, { kind: 'request', name, from, to, data, value, block, nonce }, { scan: true });
}

/** A cancelled operation can be scheduled again, by a person or a reorg. If it has then run, so have its calls. */
async function revival(chain: Chain, ledger: Ledger, scheduler: Scheduler, batch: Recorded): Promise<News[]> {
  if (batch.status !== 'cancelled' || manifestCalls(batch.calls).every(({ step }) => ledger.calls.has(step))) return [];
  const { kind } = await scheduler.standing(chain.view, scheduledIn(batch));
  return kind === 'executed' ? newsOf(chain, ledger, scheduler, { batch }) : [];
}

/** Whether an operation that was left to others has been scheduled since. It is then ours, whoever has done that. */
async function startOf(
  chain: Chain,
  ledger: Ledger,
  scheduler: Scheduler,
  batch: BatchFact<SchedulerDetails>,
): Promise<Fact[]> {
  const operation = scheduledIn(batch);
  const { kind } = await scheduler.standing(chain.view, operation);
  if (kind === 'gone' || kind === 'cancelled') return scheduledOtherwise(chain, ledger, scheduler, batch);
  const block = batch.details.block === undefined || kind === 'executed' ? batch.details.block : headOf(chain);
  return [factOf(scheduler, operation, { calls: batch.calls, block })];
}

/** An operation that has been scheduled since for the same call, on whatever terms, takes the place of this one. */
async function scheduledOtherwise(
  chain: Chain,
  ledger: Ledger,
  scheduler: Scheduler,
  batch: BatchFact<SchedulerDetails>,
) {
  const { id, calls, sender } = batch;
  const { block } = batch.details;
  if (block === undefined || !scheduler.makes) return [];
  const isSuccessor = ({ details, calls: its }: Recorded) =>
    !details.asked && details.block! > block && keysOf(its) === keysOf(calls);
  if (!ledger.batches.has(id) && scheduler.batches.all(ledger).some(isSuccessor)) return [];

  const { events } = await searchEvents(chain.view, scheduler, block + 1);
  for (const event of events) {
    if (event.kind !== 'scheduled' || !scheduler.makes(event.operation, { ...calls[0]!, sender })) continue;
    if (!isUnclaimed(chain, ledger, scheduler, event.id)) continue;
    const fact = factOf(scheduler, { ...event.operation, sender }, { calls, block: event.log.block });
    return [{ kind: 'outcome', id, status: 'superseded' }, fact] satisfies Fact[];
  }
  return [];
}

/** Whether neither these records nor another manifest's have an operation that is on the chain. */
export function isUnclaimed(chain: Chain, ledger: Ledger, { batches }: Scheduler, id: string): boolean {
  const known = ledger.batches.get(id);
  return (!known || (batches.is(known) && known.details.asked === true)) && !isSiblings(chain, id);
}

/** Those of others' operations that a person wants cancelled, and that are still pending on `view`. */
export async function stillToCancel(view: ChainView, ledger: Ledger, on: { chain: Chain; scheduler: Scheduler }) {
  const { scheduler } = on;
  const ids = foreignCancellations(ledger, scheduler.address);
  if (ids.length > 0 && !scheduler.byId) {
    const fromBlock = firstBlockOf(ledger, scheduler.address);
    return pendingOperations(view, { ...on, fromBlock }, ({ id }) => ids.includes(id));
  }
  const named = ids.map((id) => scheduler.byId!(id));
  return { operations: await stillPending(view, scheduler, named), gap: undefined };
}

async function endedForeign(chain: Chain, ledger: Ledger, { kind, address }: { kind: SchedulerKind; address: string }) {
  const ids = foreignCancellations(ledger, address);
  if (ids.length === 0 || !(await kind.isAt(chain.view, address))) return [];
  const { operations, gap } = await stillToCancel(chain.view, ledger, { chain, scheduler: kind.at(address) });
  const ended = gap ? [] : ids.filter((id) => !operations.some((it) => it.id === id));
  return ended.map((id): Fact => ({ kind: 'outcome', id, status: 'cancelled' }));
}
