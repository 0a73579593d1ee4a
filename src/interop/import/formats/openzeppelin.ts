import path from 'node:path';
import * as z from 'zod';
import { address, hash, shaped, type Source } from '../source.js';

const deployed = z.object({ address, txHash: hash.optional() });

const upgrades = z.object({
  proxies: z.array(deployed).default([]),
  impls: z.record(z.string(), deployed.extend({ layout: z.json(), allAddresses: z.array(address).default([]) })),
});

/** The file of OpenZeppelin's upgrades plugin. It names nothing, but has the layout of every implementation. */
export async function readOpenZeppelin(file: string, json: unknown): Promise<Source> {
  const { proxies, impls } = shaped(upgrades, json, file);
  const implementations = Object.values(impls);
  return {
    format: 'openzeppelin',
    path: file,
    chainId: await chainOf(path.parse(file).name),
    mentions: [
      ...proxies.map(({ address }) => ({ address })),
      ...implementations.flatMap(({ address, allAddresses, layout }) =>
        [address, ...allAddresses].map((each) => ({ address: each, layout })),
      ),
    ],
    transactions: [...proxies, ...implementations].flatMap(({ txHash }) => txHash ?? []),
  };
}

/** Only the file's name tells the chain. */
async function chainOf(name: string): Promise<number | undefined> {
  const id = /^(?:unknown|anvil|hardhat)-(\d+)/.exec(name)?.[1];
  if (id !== undefined) return Number(id);
  const { networkNames } = await import('./network-names.js');
  const named = Object.entries(networkNames).find(([, each]) => each === name);
  return named && Number(named[0]);
}
