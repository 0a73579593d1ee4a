import { id as hashText } from 'ethers';
import * as z from 'zod';
import { stableJson } from '../base/json.js';
import { batchKind, keysOf, queuedCalls, stepsAhead } from '../model/batches.js';
import { nameOf } from '../model/names.js';
import { plural } from '../model/wording.js';
import type { World } from '../model/world.js';
import { callsIn, holdBack, mustFollow, stepsOf } from '../queue/calls.js';
import { review } from '../queue/review.js';
import type { BatchFact, Fact } from '../records/facts.js';
import { postpone } from './book.js';
import { intoBatches, openBatch } from './opening.js';
import type { Holder, Queued, Rehearsal } from './route.js';
import { wrapperOf, type Wrapper } from './wrapper.js';
// Some contracts make a call at once when they are asked to. To the records that is a batch which one transaction opens
// and executes, so its calls are done only once that transaction is.

/** `through` is the function that was called, where only the manifest knows that it forwards. */
export const forwardedBatches = batchKind('forwarded', z.object({ through: z.string().optional() }));

/** The call on a forwarder that has it make some calls. */
export interface Asking extends Pick<Wrapper, 'objection' | 'candidates'> {
  from?: string | undefined;
  data: string;
  value?: bigint;
  through?: string;
}

export interface Forwarder {
  address: string;
  /** One call of it can carry several. */
  atomic?: boolean;
  ask(rehearsal: Rehearsal, calls: Queued[]): Promise<Asking>;
}

export function forwardingHolder(forwarder: Forwarder): Pick<Holder, 'update' | 'add'> {
  const update = async (rehearsal: Rehearsal, wanted: Queued[]) => (await forwardAll(rehearsal, forwarder, wanted), []);
  return { update, add: update };
}

/**
 * The call on the forwarder may itself end up in a batch, such as a Safe's, whose holder does not know the order of the
 * inner calls. So the order is kept here: a call that must follow a waiting one joins its batch, or waits until it has run.
 */
async function forwardAll(rehearsal: Rehearsal, forwarder: Forwarder, wanted: Queued[]): Promise<void> {
  const { ledger, project } = rehearsal.world;
  const { address: to } = forwarder;
  const asked = queuedCalls(ledger).flatMap(({ batch }) =>
    forwardedBatches.is(batch) && batch.address === to ? batch : [],
  );
  const earlier = new Map(asked.map((batch) => [batch.id, batch]));
  const { keep, open } = review(project, {
    wanted,
    open: [...earlier.values()].map((batch) => ({
      batch: { ...batch, status: 'waiting' as const },
      state: 'live' as const,
      isBehind: stepsAhead(ledger, { batch }),
    })),
  });
  const { free, behind } = holdBack(
    open,
    stepsOf(
      project,
      keep.flatMap(({ batch }) => batch.calls),
    ),
  );
  postpone(rehearsal, behind);
  const fresh = intoBatches(rehearsal, free, { calls: forwarder.atomic ? Infinity : 1 });
  const batches = [
    ...keep.map(({ batch, calls }) => ({ id: batch.id, calls })),
    ...fresh.map((calls) => ({ id: undefined, calls })),
  ];

  const ahead = project.set();
  let carrier: Holder | undefined;
  for (const [index, { id, calls }] of batches.entries()) {
    const asking = await forwarder.ask(rehearsal, calls);
    const wrapper = forwarding(rehearsal.world, calls, { ...asking, to, id, taken: earlier });
    const isSure = async (by: Holder) =>
      (by.atomic ?? !mustFollow(calls, ahead)) && (await rehearsal.attempt(wrapper, asking.from ?? by.sender)).trace.ok;
    const goes = !carrier || carrier.immediate || (await isSure(carrier));
    carrier = goes ? await openBatch(rehearsal, { calls, wrapper }) : undefined;
    if (!carrier)
      return postpone(
        rehearsal,
        batches.slice(index).flatMap((rest) => rest.calls),
      );
    for (const { step } of calls) if (step) ahead.add(step);
  }
}

/** Has one call made by a call of `from` on the contract `to`, which brings the ether along. Returns who sends that. */
export function forward(
  rehearsal: Rehearsal,
  queued: Queued,
  asking: Asking & { to: string },
): Promise<Holder | undefined> {
  const wrapper = forwarding(rehearsal.world, [queued], { ...asking, value: queued.action.value });
  return openBatch(rehearsal, { calls: [queued], wrapper });
}

function forwarding(
  world: World,
  queued: Queued[],
  asking: Asking & { to: string; id?: string | undefined; taken?: ReadonlyMap<string, unknown> },
): Wrapper {
  const { from, to, data, value = 0n, through, taken, id: known, ...rest } = asking;
  const calls = callsIn(queued);
  const idFor = (count: number) => hashText(stableJson([world.project.manifest.name, to, keysOf(calls), count]));
  let count = 0;
  while (world.ledger.batches.has(idFor(count)) || taken?.has(idFor(count))) count++;
  const id = known ?? idFor(count);

  const { route } = forwardedBatches;
  const fact: BatchFact = {
    kind: 'batch',
    route,
    id,
    address: to,
    sender: queued[0]!.actor,
    calls,
    details: { through },
  };
  const effects: Fact[] = [fact, { kind: 'outcome', id, status: 'executed' }];
  const wrapper = wrapperOf(world, fact, { verb: 'execute', from, to, data, effects });
  const subject = `${calls.length === 1 ? calls[0]!.label : plural(calls.length, 'call')} through ${nameOf(world, to)}`;
  return { ...wrapper, ...rest, action: { ...wrapper.action, subject, value } };
}
