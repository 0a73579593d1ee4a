import { parseEther, toBeHex, toQuantity, Transaction } from 'ethers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { accounts, refusal, setUp } from '../support/harness.js';
import { profiles } from './profiles/index.js';
import { L1_BLOCK } from './profiles/rules.js';

/** Artifacts of contracts whose code is so many bytes of STOP. */
const BLOBS = Object.fromEntries(
  [2000, 26_000, 50_000].map((size) => {
    const [bytecode, deployedBytecode] = [`0x61${toBeHex(size, 2).slice(2)}6000f3`, `0x${'00'.repeat(size)}`];
    return [`Blob${size}.json`, JSON.stringify({ contractName: `Blob${size}`, abi: [], bytecode, deployedBytecode })];
  }),
);

async function on(profile, body, settings = 'confirmations: 1') {
  const network = await profiles[profile]();
  const app = await setUp(body, { ...network, contracts: 'test/fixtures/networks', settings, files: BLOBS });
  const sent = () =>
    network.proxy.calls.flatMap(({ method, params }) =>
      method === 'eth_sendRawTransaction' ? Transaction.from(params[0]) : [],
    );
  return { ...app, ...network, sent, balance: () => network.chain.provider.getBalance(accounts.deployer) };
}

const MARKET = 'contracts:\n  market: { artifact: Market, state: { cap: 100, rate: 5 } }\n';
const blob = (size) => `  blob: { artifact: ./Blob${size}.json }\n`;

test.each(['amsterdam', 'amsterdam-estimates-only', 'arbitrum', 'op-stack'])(
  'on %s the plan is within 25% of what is spent, and a half more than that is enough',
  async (profile) => {
    const app = await on(profile, MARKET + blob(2000));
    const { cost } = await app.plan();
    expect(cost.lowerBound).toBeUndefined();
    const planned = BigInt(cost.fees);

    await app.chain.rpc('anvil_setBalance', accounts.deployer, toQuantity((planned * 8n) / 10n));
    expect(await refusal(app.apply())).toMatchObject([{ code: 'insufficient-funds' }]);
    expect(app.sent()).toEqual([]);

    const funds = (planned * 3n) / 2n;
    await app.chain.rpc('anvil_setBalance', accounts.deployer, toQuantity(funds));
    const { transactions } = await app.apply();
    const spent = funds - (await app.balance());
    expect(await app.contract('market').rate()).toBe(5n);
    expect(Math.abs(Number(planned) / Number(spent) - 1)).toBeLessThan(0.25);
    expect(transactions.reduce((sum, each) => sum + BigInt(each.cost), 0n)).toBe(spent);
  },
);

test('under Amsterdam a contract may have 26 KB of code, and its creation more than 2^24 gas', async () => {
  const app = await on('amsterdam', `contracts:\n${blob(26_000)}`);
  const [{ gasUsed }] = (await app.apply()).transactions;
  expect(gasUsed).toBeGreaterThan(2 ** 24);
  expect(await app.chain.provider.getCode(app.address('blob'))).toHaveLength(2 + 2 * 26_000);

  app.write('app.yaml', app.read('app.yaml') + '  huge: { artifact: ./Blob50000.json }\n');
  expect(await refusal(app.apply())).toMatchObject([{ code: 'too-much-gas' }]);
  expect(app.sent()).toHaveLength(1);
});

test('a node that will not show its prices makes the cost a lower bound', async () => {
  const app = await on('amsterdam-estimates-only', MARKET);
  app.proxy.onCall = ({ method, params }) =>
    method === 'eth_call' && !params[0].to ? { error: { code: -32602, message: 'missing to' } } : undefined;
  expect((await app.cli('plan')).stdout).toMatch(/at least [\d.]+ ether \(a lower bound\)/);
  await app.apply();
  expect(await app.contract('market').rate()).toBe(5n);
});

test("a rollup's block.number is its parent chain's", async () => {
  const app = await on('arbitrum', `contracts:\n  farm: { artifact: Farm, args: [${L1_BLOCK - 1}] }`);
  expect(await refusal(app.apply())).toMatchObject([{ code: 'reverts' }]);
  app.change(String(L1_BLOCK - 1), String(L1_BLOCK + 1000));
  await app.apply();
  expect(await app.contract('farm').start()).toBe(BigInt(L1_BLOCK + 1000));
});

test('a read that reaches a precompile of the chain is not judged on the fork', async () => {
  const body = 'contracts:\n  clock: { artifact: RollupClock }\nchecks:\n  - { read: clock.height, atLeast: 1 }';
  const { rehearsal, diagnostics } = await (await on('arbitrum', body)).plan();
  expect(rehearsal).toBe('steps');
  expect(diagnostics).toMatchObject([{ code: 'not-rehearsed', message: expect.stringContaining('0064') }]);
});

test('a setter that accrues interest has the gas for it', async () => {
  // Interest accrues only in a later block than the market's creation.
  const app = await on('ordinary', MARKET, 'confirmations: 1\npipeline: safe');
  await app.chain.rpc('anvil_setBlockTimestampInterval', 12);
  const { waves } = await app.plan();
  const { transactions } = await app.apply();
  expect(await app.contract('market').reserves(3)).toBeGreaterThan(0n);
  expect(waves.flat().at(-1).gasLimit).toBeGreaterThan(transactions.at(-1).gasUsed);
});

test('a call that needs a later block than the one before it gets one', async () => {
  const calls = 'calls:\n  open: { call: auction.open }\n  close: { call: auction.close }';
  const app = await on('op-stack', `contracts:\n  auction: { artifact: Auction }\n${calls}`);
  await app.apply();
  expect(await app.contract('auction').closed()).toBe(true);
});

test.each(['fork', 'steps'])('on an idle chain a delay ends by the clock, with rehearsal: %s', async (rehearsal) => {
  const body = `contracts:
  lock: { timelock: { delay: 1 hour, proposers: [$accounts.deployer], executors: [anyone] } }
  market: { artifact: Market }
calls:\n  cap: { call: market.setCap, args: [7], from: $lock }`;
  const app = await on('arbitrum', body, `confirmations: 1\nrehearsal: ${rehearsal}`);
  expect((await app.apply()).waiting).toMatchObject([{ kind: 'operation' }]);
  // The node runs in this process, so its clock moves too.
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 7_200_000);
  onTestFinished(() => clock.mockRestore());
  await app.apply();
  expect(await app.contract('market').cap()).toBe(7n);
});

test('gas sets the limit of a creation and of a call, and is refused where it is too little or too much', async () => {
  const body = `contracts:\n  market: { artifact: Market, gas: 900_000, state: { cap: 1 } }
calls:\n  rate: { call: market.setRate, args: [7], gas: 22_000 }`;
  const app = await on('ordinary', body);
  expect(await refusal(app.apply())).toMatchObject([{ code: 'too-little-gas', place: { line: 8 } }]);
  app.change('22_000', '90_000_000');
  expect(await refusal(app.apply())).toMatchObject([{ code: 'too-much-gas' }]);
  app.change('90_000_000', '444_444');
  await app.apply();
  const limits = app.sent().map(({ gasLimit }) => gasLimit);
  expect([limits[0], limits.at(-1)]).toEqual([900_000n, 444_444n]);
  expect(limits[1]).toBeLessThan(100_000n);
});

test('a step-by-step plan lists every change, and asks once', async () => {
  const body = `contracts:
  council: { safe: { owners: [$accounts.alice], threshold: 1 } }
  listed: { artifact: Listed, args: [$accounts.deployer], roles: { WRITER_ROLE: [$accounts.bob, $accounts.carol] } }
  box: { artifact: Box, args: [$accounts.deployer], state: { value: 7 }, owner: $council }
calls:
  tip: { send: 1 ether, to: $council }`;
  const app = await setUp(body, { settings: 'rehearsal: steps' });
  const questions = [];
  await app.apply({ confirm: async (question) => questions.push(question) > 0 });
  expect(questions).toHaveLength(1);
  const labels = questions[0].plan.changes.map(({ label }) => label);
  for (const label of ['create council', 'create box', 'set box.value 7', 'grant listed.WRITER_ROLE to bob, carol'])
    expect(labels).toContain(label);
  expect(labels).toContain('transfer box.owner council');
  expect(await app.contract('box').owner()).toBe(app.address('council'));
  expect(await app.chain.provider.getBalance(app.address('council'))).toBe(parseEther('1'));
});
