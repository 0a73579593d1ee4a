import { link } from '../../artifacts/link.js';
import { badInput, collect } from '../../base/errors.js';
import type { Network } from '../../manifest/types.js';
import { describeContracts } from '../../records/contracts.js';
import { isSupporting } from '../../records/ledger.js';
import type { Records } from '../../records/open.js';
import type { Deployed } from './types.js';

export function deployedOn(network: Network, chainId: number, records: Records): Deployed {
  const all = describeContracts(records).map((contract) => {
    const { artifact: id, argsData, libraries = {} } = records.ledger.contracts.get(contract.name)!;
    const artifact = id === undefined ? undefined : records.artifact(id);
    return { ...contract, argsData, bytecode: artifact && collect([], () => link(artifact, libraries)) };
  });
  return {
    network: network.name,
    chainId,
    explorer: network.explorer,
    contracts: all.filter(({ name }) => !isSupporting(name)),
    supporting: all.filter(({ name }) => isSupporting(name)),
  };
}

/** For a format that goes by chain id, in which one of two networks on a chain would hide the other. */
export function refuseSharedChains(networks: Deployed[]): void {
  for (const each of networks) {
    const first = networks.find(({ chainId }) => chainId === each.chainId)!;
    if (first === each) continue;
    const message = `${first.network} and ${each.network} are both chain ${each.chainId}, and this format goes by chain`;
    throw badInput('chain-collision', message, { hint: 'export each of them to a file of its own' });
  }
}
