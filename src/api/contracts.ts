import { BrowserProvider, Contract, JsonRpcProvider, Network, Wallet, type ContractRunner } from 'ethers';
import { developmentKey } from '../authority/signers/keyring.js';
import { badInput } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import type { World } from '../plan/world.js';
import type { Options } from './options.js';

/** Hands out the deployed contracts as ethers'. */
export function contractsOf(world: World, options: Options): (name: string, runner?: ContractRunner) => Contract {
  const { declared } = world.project;
  let shared: ContractRunner | undefined;
  return (name, runner) => {
    const [address, artifact] = [world.ledger.contracts.get(name)?.address, declared.get(name)?.artifact];
    if (address && artifact)
      return new Contract(address, artifact.abi, runner ?? (shared ??= runnerOf(world, options)));
    const deployed = [...declared.keys()].filter((each) => world.ledger.contracts.has(each));
    throw badInput('unknown-name', `there is no deployed contract ${name}`, { hint: suggestion(name, deployed) });
  };
}

function runnerOf({ chainId, project }: World, { url, provider }: Options): ContractRunner | undefined {
  // Left to itself, ethers would cache reads, ask for the network again and again, and call third parties for fees.
  const network = new Network('slipway', chainId);
  const settings = { staticNetwork: network, cacheTimeout: -1 };
  const node = provider
    ? new BrowserProvider(provider, network, settings)
    : url
      ? new JsonRpcProvider(url, network, settings)
      : undefined;
  const [first] = project.manifest.network.accounts;
  return node && first?.source?.kind === 'development' ? new Wallet(developmentKey(first.name), node) : node;
}
