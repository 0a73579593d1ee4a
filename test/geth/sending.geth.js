import { parseUnits, toBeHex } from 'ethers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { applyAndKill, nth } from '../faults/kills.js';
import { accounts, setUp } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';
import { expectNoFailure, MODES, startGethChain } from './rig.js';

const PAYEE = '0x000000000000000000000000000000000000bEEF';
const gwei = (amount) => parseUnits(String(amount), 'gwei');

/** Seven transactions, of which three pay. */
const BODY = `contracts:
  first: { artifact: Target, args: [$accounts.deployer], state: { rate: 5 } }
  second: { artifact: Target, args: [$accounts.deployer], state: { rate: 6 } }
calls:
${[1, 10, 100].map((wei) => `  pay${wei}: { send: ${wei} wei, to: '${PAYEE}' }`).join('\n')}
`;

async function deployment(chain, { settings = '', url } = {}) {
  const options = { contracts: 'test/fixtures/operations', chain, url };
  const app = await setUp(BODY, { ...options, settings: `confirmations: 1\n${settings}` });
  const notices = [];
  return {
    ...app,
    notices,
    apply: () => app.apply({ onEvent: ({ type, code }) => type === 'notice' && notices.push(code) }),
    async expectDoneOnce() {
      expect([await app.contract('first').rate(), await app.contract('second').rate()]).toEqual([5n, 6n]);
      expect([await chain.provider.getBalance(PAYEE), await chain.nonce()]).toEqual([111n, 7]);
      expect((await app.status()).upToDate).toBe(true);
      await expectNoFailure(chain);
    },
  };
}

/** The base fee is at its least, so the node's suggestion stays at the tip that its miner asks for. */
const STEADY = { genesis: (block) => (block.baseFeePerGas = '0x7'), args: ['--miner.gasprice', gwei(1)] };

async function firstTip(chain) {
  const [{ transactionHash }] = await chain.receipts();
  return (await chain.provider.getTransaction(transactionHash)).maxPriorityFeePerGas;
}

describe.each(MODES)('with blocks %s', (_, mode) => {
  test.each([
    ['answers with the hash', []],
    ['says so', ['--txpool.nolocals']],
  ])('a full pool that %s is entered with a higher fee', async (_, flags) => {
    const small = ['--txpool.globalslots', 4, '--txpool.globalqueue', 4];
    const chain = await startGethChain({ ...mode, ...STEADY, args: [...STEADY.args, ...small, ...flags] });
    // Each takes four of the pool's eight slots, and waits behind a gap for ever.
    const filler = { to: PAYEE, data: `0x${'00'.repeat(100_000)}`, gasLimit: 1_100_000, gasPrice: gwei(1.2), nonce: 1 };
    for (const name of ['dave', 'stranger']) await chain.wallet(name).sendTransaction(filler);

    const app = await deployment(chain, { settings: 'fees: { bumpAfter: 1 }' });
    await app.apply();
    expect(app.notices).toContain('bumped');
    expect(await firstTip(chain)).toBeGreaterThan(gwei(1.2));
    await app.expectDoneOnce();
  });

  test('runs that are killed around their transactions add up to one', async () => {
    const chain = await startGethChain(mode);
    const proxy = await startProxy(chain.url);
    onTestFinished(() => proxy.stop());
    const app = await deployment(chain, { url: proxy.url });
    const world = { proxy, begin: () => app.start('apply app.yaml --network test --yes') };
    const pays = (wei) => (transaction) => transaction.value === wei;
    for (const [point, when] of [
      ['unsent', nth(2)],
      ['inflight', pays(10n)],
    ])
      expect((await applyAndKill(world, { point, when })).signal).toBe('SIGKILL');
    await app.apply();
    await app.expectDoneOnce();
  });
});

test('what the pool takes and the miner leaves is replaced until it is mined', async () => {
  const args = [...STEADY.args, '--gpo.maxprice', gwei(0.8)];
  const chain = await startGethChain({ ...STEADY, blockTime: 1, args });
  const app = await deployment(chain, { settings: 'fees: { bumpAfter: 1 }' });
  await app.apply();
  expect(app.notices).toContain('bumped');
  expect(await firstTip(chain)).toBeGreaterThanOrEqual(gwei(1));
  await app.expectDoneOnce();
});

test("a fee is lowered to fit under geth's cap of one ether", async () => {
  const chain = await startGethChain({ genesis: (block) => (block.baseFeePerGas = toBeHex(gwei(1500))) });
  const app = await deployment(chain);
  await app.apply();
  expect(app.notices).toContain('fee-capped');
  await app.expectDoneOnce();
});

test('an account that cannot cover the highest fees of a wave pays for it in turn', async () => {
  const genesis = ({ alloc }) => (alloc[accounts.deployer].balance = '0');
  const chain = await startGethChain({ genesis });
  const fund = (value) => chain.mined(chain.wallet('stranger').sendTransaction({ to: accounts.deployer, value }));
  const app = await deployment(chain);
  await fund((BigInt((await app.plan()).cost.fees) * 3n) / 2n);
  await app.apply();
  await app.expectDoneOnce();
});

test('an account that delegates under EIP-7702 gets one transaction at a time into the pool', async () => {
  const genesis = ({ alloc }) => (alloc[accounts.deployer].code = `0xef0100${PAYEE.slice(2)}`);
  const chain = await startGethChain({ blockTime: 1, genesis });
  const app = await deployment(chain);
  await app.apply();
  await app.expectDoneOnce();
});
