import * as z from 'zod';
import { address, chainId, hash, shaped, type Source } from '../source.js';

const contractName = z.string().nullish();

const run = z.object({
  chain: chainId,
  transactions: z.array(
    z.object({
      hash: hash.nullish(),
      transactionType: z.string().regex(/^(CREATE2?|[A-Z]*CALL[A-Z]*)$/, 'expected CREATE, CREATE2 or CALL'),
      contractName,
      contractAddress: address.nullish(),
      additionalContracts: z.array(z.object({ address, contractName })).default([]),
    }),
  ),
});

const multiChain = z.object({ deployments: z.array(run) });

/** A script's broadcast file: one source for each chain in it. A script gives its contracts no names of their own. */
export function readForge(file: string, json: object): Source[] {
  const runs = 'deployments' in json ? shaped(multiChain, json, file).deployments : [shaped(run, json, file)];
  return runs.map(({ chain, transactions }) => ({
    format: 'forge',
    path: file,
    chainId: chain,
    mentions: transactions.flatMap(({ transactionType, contractAddress: address, contractName, ...rest }) => {
      // A call has an address too: its target's.
      const own = address && transactionType.startsWith('CREATE') ? [{ address, contractName }] : [];
      return [...own, ...rest.additionalContracts].map((it) => ({ ...it, contractName: it.contractName ?? undefined }));
    }),
    transactions: transactions.flatMap(({ hash }) => hash ?? []),
  }));
}
