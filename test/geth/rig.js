import { setTimeout as sleep } from 'node:timers/promises';
import { Contract, ZeroAddress } from 'ethers';
import { expect, onTestFinished } from 'vitest';
import { startGeth } from '../support/geth.js';
import { accounts, chainAt, keysFor, networksFile } from '../support/harness.js';
import { createProject } from '../support/project.js';

// geth's clock cannot be moved, so delays are real. A slow machine may see one end during the command that began it:
// no test may count on a delay not being over.

/** The first is `geth --dev` as it comes. The second has Ethereum's rules and its size of block. */
export const MODES = [
  ['on demand', { blockTime: 0 }],
  ['on a timer', { blockTime: 1, rules: 'osaka', blockGas: 60_000_000 }],
];

/** Seconds for which a chain has to be without a block, before Slipway reads the time from its pending one. */
const IDLE = 15;

export async function until(isSo) {
  while (!(await isSo())) await sleep(25);
}

/** The harness's chain, on geth. The options are those of `startGeth`. It stops after the test. */
export async function startGethChain({ api = 'eth,net,web3', ...options } = {}) {
  const geth = await startGeth({ funded: Object.values(accounts), api: `${api},dev`, ...options });
  const chain = chainAt(geth.url, 1337);
  onTestFinished(() => (chain.provider.destroy(), geth.stop()));
  const height = async () => Number(await geth.rpc('eth_blockNumber'));

  /** The receipts of these blocks. geth keeps what it was asked for by hash, even once its index has dropped it. */
  async function receiptsSince(first) {
    const numbers = Array.from({ length: (await height()) - first + 1 }, (_, index) => first + index);
    const blocks = numbers.map((number) => geth.rpc('eth_getBlockReceipts', `0x${number.toString(16)}`));
    return (await Promise.all(blocks)).flat();
  }

  return {
    ...chain,
    height,
    receipts: () => receiptsSince(1),
    async mined(sending) {
      const { hash, from, nonce } = await sending;
      await until(async () => (await chain.provider.getTransactionCount(from)) > nonce);
      // The pool learns of a block a moment later, and gives the next nonce.
      await until(async () => (await chain.provider.getTransactionCount(from, 'pending')) > nonce);
      const receipt = (await receiptsSince(1)).find(({ transactionHash }) => transactionHash === hash);
      expect(receipt.status).toBe('0x1');
      return { ...receipt, hash };
    },
    /** Empty blocks, on a chain that mines on demand. Each is at least a second later than the last. */
    async mine(count) {
      const withdrawal = { index: '0x0', validatorIndex: '0x0', address: ZeroAddress, amount: '0x0' };
      for (let made = 0; made < count; made++) {
        const before = await height();
        await geth.rpc('dev_addWithdrawal', withdrawal);
        await until(async () => (await height()) > before);
      }
    },
    /** Lets a delay that began no later than the newest block go by. On demand, no block is made meanwhile. */
    async advance(seconds) {
      const end = (await chain.time()) + (options.blockTime ? seconds : Math.max(seconds, IDLE + 1));
      const tag = options.blockTime ? 'latest' : 'pending';
      await until(async () => Number((await geth.rpc('eth_getBlockByNumber', tag, false)).timestamp) >= end);
    },
  };
}

/** One of the manifests in `manifests/`, with default settings, run by the built command. */
export function example(chain, name, { url = chain.url, settings } = {}) {
  const signing = ['deployer', 'alice', 'bob'];
  const project = createProject(
    { 'manifests/networks.yaml': networksFile(url, { signing, settings }) },
    { copy: { manifests: 'manifests' }, env: keysFor(signing) },
  );
  const line = (command) => `${command} manifests/${name}.yaml --network test --json`;
  return {
    ...project,
    line,
    change: (from, to) => project.edit(`manifests/${name}.yaml`, from, to),
    deploy: async (command) => (await project.ok(line(command))).json,
    contract(entry) {
      const { address, abi } = project.json(`deployments/test/${name}/contracts/${entry}.json`);
      return new Contract(address, abi, chain.wallet('stranger'));
    },
  };
}

/** The first argument of each of a contract's events of this name. */
export async function logged(contract, event) {
  return (await contract.queryFilter(event, 0)).map(({ args }) => args.toArray()[0]);
}

/** Nothing was mined that failed: no transaction went out too early, twice, or with too little gas. */
export async function expectNoFailure(chain) {
  expect((await chain.receipts()).filter(({ status }) => status !== '0x1')).toEqual([]);
}
