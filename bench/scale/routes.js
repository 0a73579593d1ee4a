// The ways that a sheet of payments can take. Each has its contracts, the calls that set them up, and the keys of the
// sheet's entry. `carry` is what happens between the apply that queues the payments and their being made.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { inBench } from '../paths.js';
import { ACCOUNTS } from '../workloads.js';
import { DAY } from './site.js';

const COUNCIL = 'council: { safe: { owners: [$accounts.alice, $accounts.bob], threshold: 2 } }';
const timelock = (proposer) =>
  `timelock: { timelock: { delay: 2 days, proposers: [${proposer}], executors: [anyone] } }`;
const sources = (...files) =>
  Object.fromEntries(files.map((file) => [`contracts/${file.split('/').at(-1)}`, fs.readFileSync(inBench(file))]));

/** `payer` holds a token, and pays by `transfer`. */
function paidBy(payer, { contracts = [], calls = [], keys = '', ...rest } = {}) {
  const token = 'artifact: Token, args: [Coin, COIN, 1e30, $accounts.deployer]';
  return {
    contracts: [...contracts, `token: { ${token}, roles: { MINTER_ROLE: [$accounts.deployer] } }`],
    calls: [`fund: { call: token.mint, args: [${payer}, 1e29] }`, ...calls],
    keys: `call: token.transfer, from: ${payer}${keys}`,
    ...rest,
  };
}

async function signAndExecute(site, { measured = true } = {}) {
  for (const command of ['safe sign', 'safe execute']) await site.run(command, { label: measured && command });
}

async function waitAndExecute(site) {
  await site.skip(3 * DAY);
  await site.run('timelock execute', { label: 'timelock execute' });
}

const PROPOSAL_CREATED = '0x7d84a6263ae0d98d3329bd7b46bb4e8d6f98cd35a7adb45c274c8b7fd5ebd5e0';
const CAST_VOTE = '0x56781388';

/** A sheet that needs several proposals is voted on one after another. Only the first one's commands are measured. */
async function vote(site) {
  const { governor: to } = site.addresses();
  for (let count = 0; ; count++) {
    const proposals = await site.rpc('eth_getLogs', { address: to, topics: [PROPOSAL_CREATED], fromBlock: '0x0' });
    if (count === proposals.length) return;
    await site.skip(DAY + 60);
    const data = `${CAST_VOTE}${proposals[count].data.slice(2, 66)}${'1'.padStart(64, '0')}`;
    await site.rpc('eth_sendTransactionSync', { from: ACCOUNTS[1].address, to, data });
    for (const label of ['timelock execute, to queue', 'timelock execute']) {
      await site.skip(8 * DAY);
      await site.run('timelock execute', { label: count === 0 && label });
    }
    await site.run('apply');
  }
}

/** Zodiac publishes the code of its master copy with the five arguments of its constructor. */
function delayArtifact() {
  const { ContractAbis, MasterCopyInitData } = createRequire(import.meta.url)('@gnosis.pm/zodiac');
  const bytecode = MasterCopyInitData.delay.initCode.slice(0, -5 * 64);
  return { 'contracts/Delay.json': JSON.stringify({ contractName: 'Delay', abi: ContractAbis.delay, bytecode }) };
}

export const ROUTES = {
  key: paidBy('$accounts.deployer'),
  safe: paidBy('$council', { contracts: [COUNCIL], carry: signAndExecute }),
  timelock: paidBy('$timelock', {
    contracts: [COUNCIL, timelock('$council')],
    carry: (site) => signAndExecute(site).then(() => waitAndExecute(site)),
  }),
  compound: paidBy('$timelock', {
    contracts: [
      "timelock: { artifact: '@uniswap/governance/build/Timelock.json', args: [$accounts.deployer, 2 days] }",
    ],
    carry: waitAndExecute,
  }),
  governor: paidBy('$timelock', {
    files: () => sources('../manifests/dao/Dao.sol', '../manifests/dao/Share.sol'),
    contracts: [
      'shares: { artifact: Share, args: [[$accounts.alice], 1000 ether] }',
      timelock('$predicted.governor'),
      'governor: { artifact: Dao, args: [$shares, $timelock] }',
    ],
    prepare: (site) => site.skip(60),
    carry: vote,
  }),
  delay: paidBy('$council', {
    files: delayArtifact,
    contracts: [COUNCIL, 'delay: { artifact: Delay, args: [$accounts.deployer, $council, $council, 2 days, 0] }'],
    calls: [
      'member: { call: delay.enableModule, args: [$accounts.deployer] }',
      'module: { call: council.enableModule, args: [$delay], from: $council }',
    ],
    keys: ', via: $delay',
    prepare: (site) => signAndExecute(site, { measured: false }).then(() => site.run('apply')),
    carry: waitAndExecute,
  }),
  manager: {
    files: () => sources('scale/Payroll.sol'),
    contracts: [
      "manager: { artifact: '@openzeppelin/contracts/build/contracts/AccessManager.json', args: [$accounts.deployer] }",
      'token: { artifact: Payroll, args: [$manager] }',
    ],
    calls: [
      'assign: { call: manager.setTargetFunctionRole, args: [$token, [{ $selector: token.pay }], 1] }',
      'grant: { call: manager.grantRole, args: [1, $accounts.alice, 2 days] }',
    ],
    keys: 'call: token.pay, from: $accounts.alice',
    carry: waitAndExecute,
  },
};

/** A timelock on which our own key proposes. */
export const PAYROLL = paidBy('$timelock', { contracts: [timelock('$accounts.deployer')] });

export function manifestOf({ contracts, calls, keys }, { withSheet }) {
  const sheet = `pay: { each: { $file: pay.csv, key: name }, args: [$each.value.wallet, $each.value.amount], ${keys} }`;
  const section = (name, entries) => [`${name}:`, ...entries].join('\n  ');
  return `${section('contracts', contracts)}\n${section('calls', withSheet ? [...calls, sheet] : calls)}`;
}
