import { keyOf } from '../model/attempt.js';
import { runsOnce } from '../model/batches.js';
import type { Observation } from '../model/observe.js';
import type { Step } from '../model/world.js';
import type { Queued } from '../routes/route.js';
import { actingAs, holderOfBatch } from '../routes/routes.js';
import { pinsOf, type Queues } from './queues.js';
import type { Round } from './round.js';

// Every round routes all that is on its way, so a sheet would be played row by row for each signature and each delay. A
// row that has been played once is only carried on: its batch is still executed on the fork, and shows if it fails by then.

/** Fewer calls are simply played again. */
const FEWEST = 20;

/** A call as an earlier round has queued it, and with whom. */
export interface Unchanged {
  step: Step;
  queued: Queued;
  address: string;
}

/** Those at the end of the held `steps` that are still just as an `earlier` round has queued them. */
export function unchangedAmong(
  { world, doubted, future }: Pick<Round, 'world' | 'doubted' | 'future'>,
  steps: Step[],
  { seen, earlier }: { seen: Observation; earlier: Queues | undefined },
): Unchanged[] {
  if (!earlier || steps.length < FEWEST) return [];
  const all = [...earlier].flatMap(([address, { calls }]) => calls.map((queued) => ({ address, queued })));
  const known = new Map(all.map((it) => [keyOf(it.queued.id, it.queued.action), it]));
  const pinOf = pinsOf(world.ledger);

  function unchanged(step: Step): Unchanged | undefined {
    const { actions, diagnostics } = seen.get(step)!;
    const [action] = actions;
    if (!action || !runsOnce(step) || diagnostics.length > 0 || world.unproven.has(step.id)) return undefined;
    // A batch succeeds even if one of its calls returns an error code, or has no effect.
    if (action.isErrorCode || doubted.has(step)) return undefined;
    const [found, pin] = [known.get(keyOf(step.id, action)), pinOf(step, action)];
    if (!found || found.queued.call.notBefore !== undefined) return undefined;
    // A governor is given one proposal at a time, so most rows are not on their way until the last vote.
    const awaitsBatch = future && earlier!.get(found.address)!.holder.atomic;
    const stays = pin ? pin.holder === found.address && pin.actor === found.queued.actor : awaitsBatch;
    return stays ? { step, ...found } : undefined;
  }

  // A step that has to be played is tried on top of all before it, so those are played too.
  const last: Unchanged[] = [];
  for (const step of steps.toReversed()) {
    const found = unchanged(step);
    if (!found) break;
    last.push(found);
  }
  return last.length < FEWEST ? [] : last.reverse();
}

/** Puts them at the ends of their queues. A holder is read anew: a Safe's nonce has moved on. */
export async function carryOn({ world }: Round, queues: Queues, calls: Unchanged[]): Promise<void> {
  for (const { address, queued } of calls) {
    if (!queues.has(address))
      queues.set(address, { holder: actingAs(await holderOfBatch(world, address), queued.actor), calls: [] });
    queues.get(address)!.calls.push(queued);
  }
}
