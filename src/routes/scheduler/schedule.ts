import type { BatchFact } from '../../records/facts.js';
import { isOpen } from '../../records/ledger.js';
import { learn, mustFollow } from '../batching.js';
import { batchesOf, keysOf, openBatch, pendingOf, recallExpiry } from '../opening.js';
import type { Queued, Rehearsing } from '../route.js';
import { headOf } from '../search.js';
import { isAsked, slotFact, slotOf, slotWrapper, type SchedulerSite, type Slot } from './scheduler.js';

interface Wanted {
  calls: Queued[];
  /** Operations that others have scheduled. One that makes a wanted call is taken for ours. */
  foreign?: Slot[];
  /** Those who have yet to cancel a stale operation. */
  cancellers?: Set<string>;
}

/** Has each call scheduled, in order. Returns those that need no operation; or nothing, if the round has moved. */
export async function scheduleCalls(
  rehearsal: Rehearsing,
  site: SchedulerSite,
  wanted: Wanted,
): Promise<Queued[] | undefined> {
  const { world, chain, future } = rehearsal;
  const { ledger } = world;
  const { route, scheduler } = site;
  const at = { route, address: scheduler.address };
  const { calls, foreign = [], cancellers = [] } = wanted;
  const open = () => batchesOf(ledger, route).filter((it) => it.address === at.address && isOpen(it));
  const requests = open().filter(isAsked);
  const withdraw = (batch: BatchFact) => learn(rehearsal, [{ kind: 'outcome', id: batch.id, status: 'superseded' }]);
  const isFor = (queued: Queued) => (batch: BatchFact) => keysOf(batch.calls) === keysOf([queued.call]);

  const unscheduled: Queued[] = [];
  const taken = open()
    .filter((it) => !isAsked(it))
    .map((batch): Slot => slotOf(batch));
  for (const [index, queued] of calls.entries()) {
    const { call, actor: sender } = queued;
    const theirs = foreign.find((slot) => scheduler.makes(slot, { ...call, sender }));
    const request = requests.find(isFor(queued));
    if (theirs) {
      if (request) withdraw(request);
      const fact = slotFact(at, { slot: { ...theirs, sender }, call }, { block: headOf(chain) });
      return void learn(rehearsal, [fact], { moved: true });
    }
    const before = request ?? pendingOf(ledger, route).find(isFor(queued));
    const earlier = before && slotOf(before);
    const slot = await scheduler.slotFor(rehearsal, queued, earlier);
    if (!slot) {
      unscheduled.push(queued);
      continue;
    }
    // The contract cannot hold the same call twice, and a call is not scheduled ahead of one that it must follow.
    if (
      taken.some((it) => scheduler.makes(it, slot)) ||
      mustFollow(
        rehearsal,
        [queued],
        unscheduled.map(({ id }) => id),
      )
    ) {
      rehearsal.record({ kind: 'postponed', calls: calls.slice(index) });
      break;
    }

    const block = earlier?.block ?? headOf(chain);
    const fact = slotFact(at, { slot, call }, { block });
    const wrapper = slotWrapper(world, scheduler, { verb: 'schedule', slot, fact });
    wrapper.action.effects.push({ kind: 'order', id: fact.id, after: taken.map(({ id }) => id) });
    const isOutsider = await isLeftToOthers(rehearsal, wrapper.action.from!);
    if (request && (future || !isOutsider || request.id !== fact.id)) withdraw(request);
    recallExpiry(rehearsal, at, [call]);
    const by = await openBatch(rehearsal, { calls: [queued], wrapper, delay: scheduler.delayOf(slot), cancellers });
    if (by?.immediate) return undefined;
    if (!by) break;
    taken.push(slot);
    // The records note what an outsider is asked for, so that it is found even if it has run by the next apply.
    if (isOutsider && !future && request?.id !== fact.id)
      rehearsal.record({ kind: 'requested', facts: [slotFact(at, { slot, call }, { block, asked: true })] });
  }
  return unscheduled;
}

/** Whether Slipway can only print the calls of an address: it has no key for it, and knows no route through it. */
export async function isLeftToOthers(rehearsal: Rehearsing, address: string): Promise<boolean> {
  if ((await rehearsal.payers()).includes(address)) return false;
  return (await rehearsal.holderAt(address)).kind === 'outsider';
}
