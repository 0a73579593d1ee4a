import * as z from 'zod';
import type { Diagnostic } from '../../base/errors.js';
import { address, count, hex, maybe } from '../../chain/rpc/wire.js';
import type { BatchEffects } from '../../model/effects.js';
import { nameOf, type Directory } from '../../model/names.js';
import type { Survey } from '../../rehearsal/survey.js';
import { decodeBatch } from '../../routes/decode-batch.js';
import type { DecodedCall } from '../../routes/operation.js';
import { callsOf } from '../../routes/safe/calls.js';
import { readSafe } from '../../routes/safe/contract.js';
import { trustedMultiSends } from '../../routes/safe/deployments.js';
import { declaredSafes, safeBatches } from '../../routes/safe/record.js';
import { openService } from '../../routes/safe/service.js';
import { CALL } from '../../routes/safe/transaction.js';
import { queueIfAny } from '../../routes/safe/waiting.js';
import { namesIn, type Named } from './names.js';

/** A transaction that somebody else has put into the Safe Transaction Service, as in Safe's app. */
export interface OtherProposal {
  /** As the service gives it. */
  id: string;
  safe: string;
  address: string;
  nonce: number;
  calls: DecodedCall[];
  names: Named[];
  /** Why its calls do not tell all that it does. */
  alarm?: string | undefined;
  effects?: BatchEffects | undefined;
}

const content = z.object({
  to: address,
  value: z.union([z.string().regex(/^\d+$/), z.int().nonnegative()]),
  data: maybe(hex),
  operation: count,
  gasPrice: maybe(z.union([z.string(), z.number()])),
});

/** What waits in the service for the deployment's Safes, and is not in the records. */
export async function othersProposals({ world }: Survey, warnings: Diagnostic[]): Promise<OtherProposal[]> {
  const { project, ledger, view } = world;
  const { network } = project.manifest;
  const service = openService(network, world.chainId);
  if (!service) return [];
  const used = safeBatches.all(ledger).map(({ address }) => address);
  const multiSends = await trustedMultiSends(network, ledger);
  const lists = [...new Set([...declaredSafes(world), ...used])].map(async (at) => {
    const safe = await readSafe(view, at);
    const queue = safe ? await queueIfAny(service, safe, warnings) : [];
    return queue
      .filter(({ safeTxHash }) => !ledger.batches.has(safeTxHash.toLowerCase()))
      .sort((a, b) => a.nonce - b.nonce)
      .map((entry): OtherProposal => {
        const known = { id: entry.safeTxHash, safe: nameOf(world, at), address: at, nonce: entry.nonce };
        const decoded = callsIn(world, entry, multiSends);
        return { ...known, ...decoded, names: namesIn(world, decoded.calls, [at]) };
      });
  });
  return (await Promise.all(lists)).flat();
}

function callsIn(directory: Directory, entry: unknown, multiSends: string[]): Pick<OtherProposal, 'calls' | 'alarm'> {
  const parsed = content.safeParse(entry).data;
  if (!parsed) return { calls: [], alarm: "the service's entry cannot be read" };
  const { to, value, data = '0x', operation, gasPrice } = parsed;
  const calls =
    (operation === CALL || multiSends.includes(to)) && callsOf({ to, value: String(value), data, operation });
  if (!calls)
    return {
      calls: [],
      alarm: `it is a delegatecall to ${to} that is no batch of plain calls, and can take over the Safe`,
    };
  const alarm = Number(gasPrice ?? 0) === 0 ? undefined : 'it also pays a gas refund out of the Safe';
  return { calls: decodeBatch(directory, calls), alarm };
}
