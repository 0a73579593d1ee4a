import { badInput } from '../../base/errors.js';
import { literal } from './json.js';
import type { Export, ExportedContract } from './types.js';

/** Version 1's layout, which version 2 reads too: `<network>/.chainId` and `<network>/<Name>.json`, by path. */
export function hardhatDeploy({ mark, networks }: Export): Map<string, string> {
  const files = new Map<string, string>();
  const owners = new Map<string, string>();
  for (const { network, chainId, contracts, supporting } of networks) {
    files.set(`${network}/.chainId`, String(chainId));
    for (const contract of [...contracts, ...supporting.filter(({ bytecode }) => bytecode)]) {
      // Its own name for the code behind a proxy is `<Name>_Implementation`.
      const name = contract.name.replace(/@(.)/, (_all, letter: string) => `_${letter.toUpperCase()}`);
      const file = `${network}/${name}.json`;
      const rival = owners.get(file.toLowerCase());
      if (rival !== undefined) {
        const hint = `rename ${rival}, with renamedFrom`;
        throw badInput('name-collision', `${rival} and ${contract.name} would both be written to ${file}`, { hint });
      }
      owners.set(file.toLowerCase(), contract.name);
      files.set(file, `${literal({ $comment: mark, ...deploymentOf(contract) }, 2)}\n`);
    }
  }
  return files;
}

function deploymentOf(contract: ExportedContract) {
  const { address, abi, args, argsData, bytecode, contractName, implementation, transaction, block } = contract;
  const libraries = Object.entries(contract.libraries ?? {}).map(([key, at]) => [key.replace(/^.*:/, ''), at] as const);
  return {
    ...{ address, abi, args, argsData, bytecode, contractName, implementation },
    libraries: libraries.length > 0 ? Object.fromEntries(libraries) : undefined,
    transactionHash: transaction,
    transaction: transaction && { hash: transaction },
    receipt: block === undefined ? undefined : { blockNumber: block, transactionHash: transaction },
  };
}
