import type { BatchCall, BatchFact, OneOffFact } from '../records/facts.js';
import { openBatches, type Ledger } from '../records/ledger.js';
import { errandOf, isWrapperId, parseStepId } from '../records/step-id.js';
import { queuedFact, scheduledBy } from './batches.js';
import type { Waiting } from './types.js';
import type { World } from './world.js';

// Calls that are not in the manifest, and commands that are about only a part of what is on its way.

/** The one-offs that have not run and are still wanted: of one errand, or of all. */
export function unfinishedOneOffs({ oneOffs, calls }: Ledger, errand?: string): OneOffFact[] {
  return [...oneOffs.values()].filter(
    ({ name, dropped }) => !dropped && !calls.has(name) && (errand === undefined || errandOf(name) === errand),
  );
}

/** Whether a call that runs once is in a batch, or has been handed to somebody who may have sent it. */
export function isOnItsWay(ledger: Ledger, name: string): boolean {
  return queuedFact(ledger, 'call', name) !== undefined || ledger.requests.has(name) || ledger.doubts.has(name);
}

/** The steps' own calls that a call opens, executes, approves or cancels, at any depth; or else that call itself. */
export function callsBehind(ledger: Ledger, call: BatchCall): BatchCall[] {
  if (!isWrapperId(parseStepId(call.step))) return [call];
  const batch = scheduledBy(call.effects)[0] ?? ledger.batches.get(call.step.split(' ')[1]!);
  return batch ? batch.calls.flatMap((inner) => callsBehind(ledger, inner)) : [call];
}

/** How many of a batch's calls this command is about. */
export function shareIn({ project, ledger }: World, batch: BatchFact): 'all' | 'some' | 'none' {
  const { leaves, part, steps } = project;
  if (!leaves) return 'all';
  const calls = batch.calls.flatMap((call) => callsBehind(ledger, call));
  // One with no call only uses up a nonce. If it goes first, it does so for an urgent call behind it.
  if (calls.length === 0) return !part || (batch.displaces && steps.some(({ urgent }) => urgent)) ? 'all' : 'none';
  const left = calls.filter(leaves).length;
  return left === 0 ? 'all' : left < calls.length ? 'some' : 'none';
}

/** Whether a call of this command waits in a batch together with calls that it leaves alone. */
export function sharesBatch(world: World): boolean {
  return openBatches(world.ledger).some((it) => it.status === 'waiting' && shareIn(world, it) === 'some');
}

/** Without the batches that a command on a part leaves alone. */
export function ownWaiting(world: World, waiting: Waiting[]): Waiting[] {
  return waiting.filter((each) => {
    const batch = world.project.part && 'id' in each ? world.ledger.batches.get(each.id) : undefined;
    return !batch || batch.calls.length === 0 || shareIn(world, batch) !== 'none';
  });
}
