import { SlipwayError, type Diagnostic } from '../../base/errors.js';
import type { Ledger } from '../../records/ledger.js';
import { readSafe } from '../../routes/safe/contract.js';
import { approveOnFork, mayChangeIn, watchDelegatecall } from '../../routes/safe/delegatecall.js';
import type { ProposalFile } from '../../routes/safe/proposal.js';
import { onFork, type QueueSurvey } from '../queue/survey.js';
import { superseded } from './proposals.js';

/** What a proposal may change, if it is one of our delegatecalls. */
export function mayChangeFor({ batches }: Ledger, { safeTxHash }: ProposalFile): string[] | undefined {
  return batches.has(safeTxHash) ? mayChangeIn(batches.get(safeTxHash)!) : undefined;
}

/** Watches a delegatecall again, on the chain as it is now, and refuses it if it oversteps. Returns what it was seen to do. */
export async function watchAgain(
  surveyed: QueueSurvey,
  { file, mayChange, from }: { file: ProposalFile; mayChange: string[]; from?: string },
): Promise<Diagnostic> {
  const { world } = surveyed;
  const { safeTxHash: id, transaction } = file;
  const safe = await readSafe(world.view, file.safe.address);
  if (!safe || safe.nonce > transaction.nonce) throw superseded({ id, nonce: transaction.nonce });
  const seen = await onFork(surveyed, async (fork) => {
    const message = { ...(await approveOnFork(fork, safe, { id, transaction })), from: from ?? safe.owners[0]! };
    return watchDelegatecall(world, fork, { message, transaction, mayChange });
  });
  if (seen.severity !== 'error') return seen;
  const hint =
    safe.nonce < transaction.nonce
      ? 'it may need the proposals before it: execute those first'
      : 'do not sign or execute it';
  throw new SlipwayError('failed', [{ ...seen, hint }]);
}
