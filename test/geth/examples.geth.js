import { parseEther, ZeroHash } from 'ethers';
import { describe, expect, test } from 'vitest';
import { accounts } from '../support/harness.js';
import { example, expectNoFailure, logged, MODES, startGethChain } from './rig.js';

// geth has its default settings here, and so no `debug`.

describe.each(MODES)('with blocks %s', (_, mode) => {
  test('the sale is deployed, opened, used and changed', async () => {
    const chain = await startGethChain(mode);
    const app = example(chain, 'sale');
    // Longer than the 12 seconds by which geth moves on in a simulation, if it is not given a time.
    const delay = mode.blockTime ? 3 : 14;
    app.change('delay: 2 days', `delay: ${delay} seconds`);

    const { cost } = await app.deploy('plan');
    const first = await app.deploy('apply --yes');
    const receipts = await chain.receipts();
    const sum = (of) => receipts.reduce((total, receipt) => total + of(receipt), 0n);
    expect(first.transactions.map(({ hash }) => hash)).toEqual(receipts.map((each) => each.transactionHash));
    expect(first.transactions.reduce((total, each) => total + BigInt(each.cost), 0n)).toBe(
      sum(({ gasUsed, effectiveGasPrice }) => BigInt(gasUsed) * BigInt(effectiveGasPrice)),
    );
    expect(Math.abs(cost.gas / Number(sum(({ gasUsed }) => BigInt(gasUsed))) - 1)).toBeLessThan(0.05);
    const [sale, token] = [app.contract('sale'), app.contract('token')];
    expect(await sale.owner()).toBe(first.addresses.timelock);
    expect(await token.hasRole(ZeroHash, accounts.deployer)).toBe(false);

    await chain.advance(delay);
    await app.deploy('timelock execute --yes');
    await chain.mined(sale.buy({ value: parseEther('1') }));
    expect(await token.balanceOf(accounts.stranger)).toBe(parseEther('1200'));

    app.change('rate: 1200', 'rate: 1500');
    await app.deploy('apply --yes --wait');
    expect(await logged(sale, 'RateSet')).toEqual([1200n, 1500n]);
    expect(await logged(sale, 'Opened')).toHaveLength(1);
    expect(await app.deploy('status --check')).toMatchObject({ upToDate: true, diagnostics: [] });
    expect(await app.deploy('doctor')).toMatchObject({
      rules: { hardfork: 'osaka' },
      limits: { codeSize: 24_576 },
      diagnostics: [],
    });
    await expectNoFailure(chain);
  });
});

test("under Amsterdam's rules, the sale costs what its plan says", async () => {
  const chain = await startGethChain({ rules: 'amsterdam', blockGas: 60_000_000 });
  const app = example(chain, 'sale', { settings: 'confirmations: 1' });
  const { rules, plan } = await app.deploy('doctor');
  expect(rules).toMatchObject({ hardfork: 'amsterdam', extraGas: { codeByte: expect.closeTo(1330, 0) } });
  const { addresses } = await app.deploy('apply --yes');
  expect(await app.contract('sale').owner()).toBe(addresses.timelock);
  const used = (await chain.receipts()).reduce((sum, { gasUsed }) => sum + Number(gasUsed), 0);
  expect(Math.abs(plan.cost.gas / used - 1)).toBeLessThan(0.05);
  await expectNoFailure(chain);
});

test('salted contracts need a factory, whose installation geth takes only if it is told to', async () => {
  const genesis = ({ alloc }) => delete alloc['4e59b44847b379578588920ca78fbf26c0b4956c'];
  const settings = 'confirmations: 1';
  const strict = await startGethChain({ genesis });
  const refused = example(strict, 'salted', { settings });
  const { json } = await refused.run(refused.line('apply --yes'));
  expect([json.diagnostics, await strict.nonce()]).toMatchObject([[{ code: 'factory-missing' }], 0]);

  const lenient = await startGethChain({ genesis, args: ['--rpc.allow-unprotected-txs'] });
  const app = example(lenient, 'salted', { settings });
  const { addresses } = await app.deploy('apply --yes');
  expect(await app.contract('controller').token()).toBe(addresses.token);
  await expectNoFailure(lenient);
});
