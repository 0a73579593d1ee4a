import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { id, Interface } from 'ethers';
import { expect } from 'vitest';
import { advanceTime } from '../../src/chain/embedded/embedded.ts';
import { setUp } from '../support/harness.js';
import { ROOT } from '../support/project.js';

export const DAY = 86_400;
export const STATES = ['pending', 'active', 'cancelled', 'defeated', 'succeeded', 'queued', 'expired', 'executed'];

const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
const built = (file) => fs.readFileSync(createRequire(import.meta.url).resolve(file), 'utf8');
const uniswap = (name) => [`contracts/${name}.json`, built(`@uniswap/governance/build/${name}.json`)];

const FILES = {
  'contracts/Dao.sol': read('manifests/dao/Dao.sol'),
  'contracts/Share.sol': read('manifests/dao/Share.sol'),
  ...Object.fromEntries(['GovernorAlpha', 'Timelock', 'Uni'].map(uniswap)),
};

export const box = (owner) => `
  box:
    artifact: Box
    args: [$accounts.deployer]
    state: { fee: 30, limit: 1 }
    owner: ${owner}
`;

const controller = `  timelock:
    timelock: { delay: 2 days, proposers: [$predicted.governor], executors: [anyone] }`;

/** Alice and Bob hold the votes. Each of these ends in a governor called `governor`. */
export const GOVERNORS = {
  five: `contracts:
  shares: { artifact: Share, args: [[$accounts.alice, $accounts.bob], 1000 ether] }
${controller}
  governor: { artifact: Dao, args: [$shares, $timelock], state: { proposalThreshold: 100 ether } }`,
  four: `contracts:
  shares: { artifact: BlockShare, args: [[$accounts.alice, $accounts.bob]] }
${controller}
  governor: { artifact: Senate, args: [$shares, $timelock], state: { proposalThreshold: 100 ether } }`,
  proxy: `contracts:
  shares: { artifact: BlockShare, args: [[$accounts.alice, $accounts.bob]] }
  governor:
    artifact: Assembly
    proxy: { kind: transparent, owner: $accounts.dave, init: { call: initialize, args: [$shares] } }`,
  alpha: `contracts:
  shares: { artifact: Uni, args: [$accounts.alice, $accounts.alice, 4000000000] }
  timelock: { artifact: Timelock, args: [$predicted.governor, 2 days] }
  governor: { artifact: GovernorAlpha, args: [$timelock, $shares] }`,
};

/** A project on its own chain, and what token holders and strangers do there without Slipway. */
export async function setUpDao(body, { signing = ['deployer', 'alice'], files = {}, ...options } = {}) {
  const app = await setUp(body, { contracts: 'test/fixtures/dao', signing, files: { ...FILES, ...files }, ...options });
  const { chain } = app;
  const governor = (as = 'stranger') => app.contract('governor', as);
  const skipBlocks = (blocks) =>
    advanceTime({ request: (method, params = []) => chain.rpc(method, ...params) }, blocks * 12, blocks);

  /** Every proposal that the governor has logged. */
  async function proposals() {
    const logs = await governor().queryFilter('ProposalCreated');
    return Promise.all(
      logs.map(async ({ args: [number, proposer, targets, values, , calldatas, start, end, description] }) => ({
        ...{ number, proposer, start, end, description },
        calls: [[...targets], [...values], [...calldatas]],
        state: STATES[Number(await governor().state(number))],
      })),
    );
  }

  /** Goes just past a point of the governor's clock. */
  async function pass(point) {
    const { number, timestamp } = await chain.provider.getBlock('latest');
    if (point > 1e9) return chain.advance(Math.max(1, Number(point) + 1 - timestamp));
    return skipBlocks(Math.max(1, Number(point) + 1 - number));
  }

  const isAlpha = () => governor().interface.getFunction('castVote').inputs[1].type === 'bool';
  return {
    ...app,
    governor,
    proposals,
    skipBlocks,
    pass,
    states: async () => (await proposals()).map(({ state }) => state),
    append: (text) => app.write('app.yaml', app.read('app.yaml') + text),
    /** Alice votes on the newest proposal, and its voting ends. */
    async decide(support = true, proposal = undefined) {
      const { number, start, end } = proposal ?? (await proposals()).at(-1);
      await pass(start);
      await chain.mined(governor('alice').castVote(number, isAlpha() ? support : Number(support)));
      await pass(end);
    },
    /** A stranger queues or executes the newest proposal. */
    async stranger(step) {
      const { number, calls, description } = (await proposals()).at(-1);
      const byNumber = governor().interface.getFunction(step).inputs.length === 1;
      await chain.mined(byNumber ? governor()[step](number) : governor()[step](...calls, id(description)));
    },
    /** Bob proposes calls on the box to an OpenZeppelin governor. */
    propose(calls, description) {
      const data = calls.map(([name, ...args]) => new Interface(app.record('box').abi).encodeFunctionData(name, args));
      const [targets, values] = [calls.map(() => app.address('box')), calls.map(() => 0)];
      return chain.mined(governor('bob').propose(targets, values, data, description));
    },
    /** Kills an apply whose first transaction has reached the node, which then mines it. */
    async killOnceSent() {
      await chain.rpc('evm_setAutomine', false);
      const running = app.start('apply app.yaml --network test --yes');
      await expect.poll(async () => (await chain.rpc('txpool_status')).pending, { timeout: 120_000 }).toBe('0x1');
      running.child.kill('SIGKILL');
      await running.done;
      await chain.rpc('evm_mine');
      await chain.rpc('evm_setAutomine', true);
    },
  };
}

export const codesOf = ({ diagnostics }) => diagnostics.map(({ code }) => code);

export const COUNCIL = '  council:\n    safe: { owners: [$accounts.alice, $accounts.bob], threshold: 2 }\n';

/** A box whose first owner is `owner`, so that no hand-over is needed. */
export const ownedBox = (owner) => `\n  box: { artifact: Box, args: [${owner}], state: { fee: 0, limit: 0 } }\n`;

export const PAY = 'calls:\n  pay: { call: box.add, args: [7] }\n';
