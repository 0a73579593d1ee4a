import * as z from 'zod';
import { batchKind, isManifestCall, manifestCalls, scheduledBy, shortId } from '../../model/batches.js';
import { nameOf, type Directory } from '../../model/names.js';
import type { World } from '../../model/world.js';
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

/** The addresses of the manifest's Safes, as far as they exist. */
export function declaredSafes({ project, ledger }: World): string[] {
  const safes = [...project.declared.values()].filter(({ contract }) => contract.type.kind === 'safe');
  return safes.flatMap(({ contract }) => ledger.contracts.get(contract.name)?.address ?? []);
}

/** The entries of `calls` that a proposal makes, as one text. */
export function entriesIn({ calls }: BatchFact): string {
  return manifestCalls(calls)
    .map(({ step }) => step)
    .join();
}

export function nameOfSafeProposal(directory: Directory, { id, address }: Pick<BatchFact, 'id' | 'address'>): string {
  return `proposal ${shortId(id)} of ${nameOf(directory, address)}`;
}
