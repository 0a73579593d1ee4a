import * as z from 'zod';
import { batchKind, isManifestCall, scheduledBy } from '../../model/batches.js';
import { count, type BatchCall, type BatchFact } from '../../records/facts.js';
import type { Batch, Ledger } from '../../records/ledger.js';

// How the records hold a Safe's proposal: as a batch whose id is its Safe transaction hash.

const details = z.object({ nonce: count });

export const safeBatches = batchKind('safe', details);

export type ProposalFact = BatchFact<z.infer<typeof details>>;
export type Proposal = Batch<z.infer<typeof details>>;

export function nonceOf(proposal: ProposalFact): number {
  return proposal.details.nonce;
}

/** The open proposals of one Safe, or of all, by nonce. */
export function openProposals(ledger: Ledger, safe?: string): Proposal[] {
  return safeBatches.open(ledger, safe).sort((a, b) => nonceOf(a) - nonceOf(b));
}

/** Whether a proposal makes or schedules nothing but entries of `calls`, none of which is about the Safe itself. */
export function holdsOnlyCalls({ address, calls }: BatchFact): boolean {
  const isPlain = (call: BatchCall): boolean => {
    const inner = scheduledBy(call.effects).flatMap((batch) => batch.calls);
    return call.to !== address && (isManifestCall(call) || (inner.length > 0 && inner.every(isPlain)));
  };
  return calls.every(isPlain);
}
