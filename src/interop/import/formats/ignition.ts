import * as z from 'zod';
import { readText } from '../../../base/text.js';
import { address, chainId, hash, parseJson, shaped, type Mention, type Source } from '../source.js';

const message = z.object({
  type: z.string().regex(/^[A-Z_]+$/, 'expected the type of a message'),
  chainId: chainId.optional(),
  futureId: z.string().default(''),
  contractName: z.string().optional(),
  contractAddress: address.optional(),
  hash: hash.optional(),
  transaction: z.object({ hash }).optional(),
  result: z.unknown().optional(),
});

const creation = z.object({ address: address.optional() });

/** Hardhat Ignition's journal, of either major version. Its address file holds nothing that the journal lacks. */
export function readIgnition(file: string): Source {
  const source: Source = { format: 'ignition', path: file, chainId: undefined, mentions: [], transactions: [] };
  const futures = new Map<string, Partial<Mention> & { transactions: string[] }>();
  for (const [index, text] of readText(file).split('\n').entries()) {
    if (text.trim() === '') continue;
    const line = shaped(message, parseJson(text, file, index + 1), file, index + 1);
    source.chainId ??= line.chainId;
    const future = futures.get(line.futureId) ?? { name: line.futureId, transactions: [] };
    futures.set(line.futureId, future);
    future.contractName ??= line.contractName?.split(':').at(-1);
    // A run that was stopped has sent transactions that it never saw confirmed.
    const sent = line.hash ?? line.transaction?.hash;
    if (sent) future.transactions.push(sent);
    if (line.type === 'CONTRACT_AT_EXECUTION_STATE_INITIALIZE' && line.contractAddress) {
      future.address = line.contractAddress;
    } else if (line.type === 'DEPLOYMENT_EXECUTION_STATE_COMPLETE') {
      const made = shaped(creation, line.result, file, index + 1).address;
      if (made) future.address = made;
    } else if (line.type === 'WIPE_APPLY') {
      futures.delete(line.futureId);
    }
  }
  for (const { address, name, contractName, transactions } of futures.values()) {
    if (address) source.mentions.push({ address, name, contractName });
    source.transactions.push(...transactions);
  }
  return source;
}
