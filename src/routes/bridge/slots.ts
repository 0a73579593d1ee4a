import { manifestCalls, queuedIn } from '../../model/batches.js';
import type { BatchCall } from '../../records/facts.js';
import type { Batch } from '../../records/ledger.js';
import type { MessageDetails } from './message.js';
import type { Standing } from './standing.js';

/** A message that is not wanted as it is. One that was cancelled before it left has no standing. */
export interface Former {
  batch: Batch<MessageDetails>;
  standing?: Standing;
}

/** What earlier messages mean for a call that is to go into a new one. */
export type Claim =
  | { kind: 'free' }
  /** It has to take the slot of this message, which the parent may still send. */
  | { kind: 'slot'; of: Former }
  /** It waits until this message has arrived. Otherwise the old value could arrive last, and overwrite the new one. */
  | { kind: 'behind'; of: Former }
  /** It runs once, and anybody can still have this message make it. */
  | { kind: 'barred'; of: Former };

/** `again`: a person has said that the call is to be sent, whatever has become of it before. */
export function claimOn(call: BatchCall, former: Former[], { again }: { again: boolean }): Claim {
  const own = new Set([call, ...manifestCalls([call])].map(({ step }) => step));
  const runsOnce = manifestCalls([call]).length > 0;
  const sharing = former.filter(({ batch }) => queuedIn(batch).some((it) => own.has(it.call.step)));
  const at = (...stages: (Standing['stage'] | undefined)[]) =>
    sharing.findLast((it) => stages.includes(it.standing?.stage));

  const [resting, crossing] = [at('failed', 'queued'), at('crossing', 'overtaken', 'unknown')];
  if (resting && runsOnce && !again) return { kind: 'barred', of: resting };
  if (crossing) return { kind: 'behind', of: crossing };
  // A reorg of the parent can undo a cancellation.
  const unsent = at('unsent') ?? (runsOnce ? at(undefined) : undefined);
  return unsent ? { kind: 'slot', of: unsent } : { kind: 'free' };
}
