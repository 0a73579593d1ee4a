import path from 'node:path';
import { failure } from '../../base/errors.js';
import { displayPath, writeAtomically } from '../../base/files.js';
import { uniqueBy } from '../../base/group.js';
import { shortId } from '../../model/batches.js';
import { readGovernor } from '../../routes/governor/contract.js';
import { governorBatches, proposedCalls } from '../../routes/governor/record.js';
import { unzipCalls } from '../../routes/wrapper.js';
import type { Options } from '../options.js';
import { onlyOne, pick } from '../queue/pick.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey } from '../queue/survey.js';

export interface GovernorExportOptions extends Options {
  /** Default: the only one that is open. */
  id?: string | undefined;
  /** Default: `proposal-<id>.json` in the working directory. */
  out?: string | undefined;
}

/** The arguments of `propose`, as governance apps ask for them. */
export interface ProposeArguments {
  chainId: number;
  governor: string;
  targets: string[];
  values: string[];
  /** For Alpha and Bravo. Each is empty, since its calldata has the selector. */
  signatures?: string[];
  calldatas: string[];
  description: string;
  descriptionHash: string;
}

/** Writes one of our proposals to a file, whether it has been made or not. */
export function exportGovernorProposal(
  options: GovernorExportOptions,
): Promise<{ id: string; out: string; proposal: ProposeArguments }> {
  return withQueueSession(options, (session) =>
    withQueueSurvey(session, {}, async ({ world: { ledger, view, chainId } }) => {
      const recorded = governorBatches.all(ledger);
      const pending = governorBatches.pending(ledger);
      const open = [...recorded.filter(({ status }) => status === 'waiting'), ...pending];
      if (options.id === undefined && open.length === 0) {
        const hint = '`deploy apply` drafts one for whatever the manifest wants of a governor';
        throw failure('unknown-proposal', 'no proposal of ours is open', { hint });
      }
      const all = uniqueBy([...recorded, ...pending], ({ id }) => id);
      const list = 'deploy governor list';
      const batch =
        options.id === undefined ? onlyOne(open, 'proposal', list) : pick(all, options.id, 'proposal', list);
      const { description, descriptionHash } = batch.details;
      const [targets, values, calldatas] = unzipCalls(proposedCalls(batch));
      const { dialect = 'openzeppelin' } = (await readGovernor(view, batch.address)) ?? {};
      const signatures = dialect !== 'openzeppelin' && { signatures: targets.map(() => '') };
      const proposal = {
        chainId,
        governor: batch.address,
        targets,
        values,
        ...signatures,
        calldatas,
        description,
        descriptionHash,
      };
      const out = path.resolve(options.out ?? `proposal-${shortId(batch.id)}.json`);
      writeAtomically(out, `${JSON.stringify(proposal, null, 2)}\n`);
      return { id: batch.id, out: displayPath(out), proposal };
    }),
  );
}
