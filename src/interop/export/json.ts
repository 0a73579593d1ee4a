import { stableJson } from '../../base/json.js';
import { printable } from '../../base/text.js';
import { refuseSharedChains } from './deployed.js';
import type { Export } from './types.js';

/** JSON that is also JavaScript, with nothing in its strings that could break or reorder a line. */
export function literal(value: unknown, indent?: number): string {
  return stableJson(value, indent).split('\n').map(printable).join('\n');
}

export function json({ mark, networks }: Export): string {
  refuseSharedChains(networks);
  const chains = networks.map(({ network, chainId, contracts }) => {
    const entries = contracts.map(
      ({ name, address, abi, block = null, transaction = null, contractName, implementation }) =>
        [name, { address, abi, block, transaction, contractName, implementation }] as const,
    );
    return [chainId, { network, contracts: Object.fromEntries(entries) }] as const;
  });
  return `${literal({ $comment: mark, chains: Object.fromEntries(chains) }, 2)}\n`;
}
