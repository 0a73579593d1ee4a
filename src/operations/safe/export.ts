import path from 'node:path';
import { failure, type Diagnostic } from '../../base/errors.js';
import { displayPath, writeAtomically } from '../../base/files.js';
import { stableJson } from '../../base/json.js';
import { shortId } from '../../model/batches.js';
import { delegatedIn } from '../../model/delegatecall.js';
import { builderBatch } from '../../routes/safe/builder.js';
import type { Options } from '../options.js';
import { onlyOne } from '../queue/pick.js';
import { withQueueSession } from '../queue/session.js';
import { chooseProposals, openProposalContext } from './proposals.js';

export interface ExportProposalOptions extends Options {
  /** An id or a path. Default: the only one that waits. */
  proposal?: string | undefined;
  /** Default: `safe-batch-<id>.json` in the working directory. */
  out?: string | undefined;
}

export interface ExportedProposal {
  id: string;
  nonce: number;
  /** The file that was written. */
  out: string;
  diagnostics: Diagnostic[];
}

/** Writes a proposal's calls as a batch for the Transaction Builder in Safe's app. It asks no node. */
export function exportProposal(options: ExportProposalOptions): Promise<ExportedProposal> {
  return withQueueSession(options, async (session) => {
    const chosen = await chooseProposals(await openProposalContext(session), options.proposal);
    const { id, file, calls, warnings } = onlyOne(
      chosen.map((checked) => ({ ...checked, id: checked.file.safeTxHash })),
      'proposal',
    );
    const { chainId, safe, transaction } = file;
    if (calls.some((call) => call.to === safe.address && delegatedIn(call)))
      throw failure(
        'delegatecall-refused',
        `proposal ${shortId(id)} is a delegatecall, which the Transaction Builder cannot make`,
      );
    const name = `${session.manifest.name}: proposal ${shortId(id)}, for nonce ${transaction.nonce}`;
    const out = path.resolve(options.out ?? `safe-batch-${shortId(id)}.json`);
    const batch = builderBatch({ chainId, safe: safe.address, name, calls, createdAt: Date.now() });
    writeAtomically(out, `${stableJson(batch, 2)}\n`);
    return { id, nonce: transaction.nonce, out: displayPath(out), diagnostics: warnings };
  });
}
