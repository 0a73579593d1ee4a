import { Contract, JsonRpcProvider, Network, Wallet } from 'ethers';
import { onTestFinished } from 'vitest';
import * as slipway from '../../src/index.ts';
import { addresses, keys, startAnvil } from './anvil.js';
import { createProject } from './project.js';

const NAMES = ['deployer', 'alice', 'bob', 'carol', 'dave', 'stranger'];
export const accounts = Object.fromEntries(NAMES.map((name, index) => [name, addresses[index]]));
export const keyOf = (name) => keys[NAMES.indexOf(name)];

/** anvil's estimate is exact. A pool or a lender needs more if the call is mined a second later than it was estimated. */
class WalletWithMargin extends Wallet {
  async estimateGas(transaction) {
    return (await super.estimateGas(transaction)) + 300_000n;
  }
}

/** An anvil, and ways to read it and act on it that do not go through Slipway. It stops after the test. */
export async function startChain(options = {}) {
  const anvil = await startAnvil(options);
  const chain = chainAt(anvil.url, options.chainId);
  onTestFinished(() => (chain.provider.destroy(), anvil.stop()));
  return chain;
}

export function chainAt(url, chainId = 31337) {
  const network = new Network('test', chainId);
  const provider = new JsonRpcProvider(url, network, {
    staticNetwork: network,
    cacheTimeout: -1,
    batchMaxCount: 1,
    pollingInterval: 20,
  });
  const rpc = (method, ...params) => provider.send(method, params);
  return {
    url,
    provider,
    rpc,
    wallet: (name) => new WalletWithMargin(keyOf(name), provider),
    nonce: (name = 'deployer') => provider.getTransactionCount(accounts[name]),
    time: async () => (await provider.getBlock('latest')).timestamp,
    advance: async (seconds) => rpc('evm_mine', (await provider.getBlock('latest')).timestamp + seconds),
    /** Waits for a transaction of an ethers contract or wallet to be mined. */
    async mined(sending) {
      const { hash } = await sending;
      for (;;) {
        const receipt = await provider.getTransactionReceipt(hash);
        if (receipt) return receipt;
      }
    },
  };
}

/** The network `test`. The accounts in `signing` have their keys, and the others their addresses alone. */
export function networksFile(url, { signing = ['deployer'], settings = '', name = 'test' } = {}) {
  const account = (each) =>
    signing.includes(each) ? `{ key: $env.${each.toUpperCase()}_KEY, address: ${accounts[each]} }` : accounts[each];
  const lines = NAMES.slice(0, -1).map((each) => `    ${each}: ${account(each)}\n`);
  return `${name}:\n  url: ${url}\n${settings.replace(/^(?=.)/gm, '  ')}\n  accounts:\n${lines.join('')}`;
}

export function keysFor(names) {
  return Object.fromEntries(names.map((name) => [`${name.toUpperCase()}_KEY`, keyOf(name)]));
}

/**
 * A project whose manifest `app.yaml` has this body, on a chain of its own as the network `test`. `contracts` is the
 * folder of this repository that holds its Solidity. `plan`, `apply` and `status` call the library, which is quicker
 * than `cli`.
 */
export async function setUp(body, options = {}) {
  const { contracts = 'test/fixtures/engine', signing = ['deployer'], files = {}, settings } = options;
  const chain = options.chain ?? (await startChain());
  const header = `version: 1\nnetworks: networks.yaml\nartifacts: [contracts]\naccounts: [${NAMES.slice(0, -1).join(', ')}]\n`;
  const project = createProject(
    {
      'app.yaml': header + body,
      'networks.yaml': networksFile(options.url ?? chain.url, { signing, settings }),
      ...files,
    },
    { copy: { contracts }, env: keysFor(signing) },
  );
  const call = (name) => (more) =>
    slipway[name]({ manifest: project.path('app.yaml'), network: 'test', env: project.env, ...more });
  const record = (name) => project.json(`deployments/test/app/contracts/${name}.json`);
  return {
    ...project,
    chain,
    validate: call('validate'),
    plan: call('plan'),
    apply: call('apply'),
    status: call('status'),
    /** The built command: `cli('apply', '--yes')`. */
    cli: (command, ...flags) => project.run([...command.split(' '), 'app.yaml', '--network', 'test', ...flags]),
    change: (from, to) => project.edit('app.yaml', from, to),
    record,
    address: (name) => record(name).address,
    /** A deployed contract for ethers, connected as one of the accounts. */
    contract: (name, as = 'deployer') => new Contract(record(name).address, record(name).abi, chain.wallet(as)),
  };
}

/** The diagnostics that a call of the library was refused with. */
export async function refusal(promise) {
  const cause = await promise.then(
    () => new Error('It was not refused.'),
    (thrown) => thrown,
  );
  if (!(cause instanceof slipway.SlipwayError)) throw cause;
  return cause.diagnostics.filter(({ severity }) => severity === 'error');
}
