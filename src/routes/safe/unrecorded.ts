import { SlipwayError } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import { asDelegatecall } from '../../model/delegatecall.js';
import type { Ledger } from '../../records/ledger.js';
import { isSiblings, type Chain } from '../chain.js';
import type { Route } from '../route.js';
import { callsOf } from './calls.js';
import { safe } from './contract.js';
import { callsExecuted, executionsSince } from './executions.js';
import { proposalFiles, proposalPath, readProposal } from './proposal.js';
import { safeBatches } from './record.js';

/** The proposals whose file is in the records, although the journal has lost them, with the calls that they made or may make. */
export async function unrecordedProposals(chain: Chain, ledger: Ledger): ReturnType<NonNullable<Route['unrecorded']>> {
  const { folder, identity } = chain.records;
  const known = new Set(safeBatches.all(ledger).map((proposal) => proposalPath(folder, proposal)));
  const found = proposalFiles(folder)
    .filter((file) => !known.has(file))
    .map(async (file) => {
      // A file that is not what it claims to be proves nothing.
      const proposal = await readProposal(file).catch((cause: unknown) => {
        if (!(cause instanceof SlipwayError)) throw cause;
      });
      if (proposal?.chainId !== chain.chainId || ledger.batches.has(proposal.safeTxHash)) return [];
      const { transaction, safeTxHash: id } = proposal;
      const { address } = proposal.safe;
      const isOver = transaction.nonce < Number((await safe.nonce.read(chain.view, address)) ?? 0);
      const executions = isOver ? await executionsSince(chain, address, identity?.since.number ?? 0) : [];
      const used = executions.find(({ nonce }) => nonce === transaction.nonce);
      if (used && (!used.ok || ledger.batches.has(used.id) || isSiblings(chain, used.id))) return [];
      const calls = (used && (await callsExecuted(chain, ledger, used))) ??
        callsOf(transaction) ?? [asDelegatecall(address, transaction)];
      const fate = used
        ? `was executed in ${used.log.transaction}`
        : isOver
          ? 'may have been executed'
          : 'can still be executed';
      return { id, calls, trace: `the proposal in ${displayPath(file)}, which ${fate}` };
    });
  return (await Promise.all(found)).flat();
}
