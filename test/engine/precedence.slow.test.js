import { describe, expect, test } from 'vitest';
import { codes, DAY, executeByHand } from '../operations/rig.js';
import { refusal } from '../support/harness.js';
import { COUNCIL, PAYEE, team, timelock } from './team.js';

const shop = (owner) => `shop: { artifact: Shop, args: [${owner}], state: { price: 0 }, owner: ${owner} }`;

describe('no call overtakes what it must follow', () => {
  test.each([
    ['a Safe', [COUNCIL, shop('$council')], (app) => app.pass()],
    [
      'a timelock',
      [timelock('$accounts.deployer'), shop('$timelock')],
      (app) => app.chain.advance(DAY).then(() => app.execute()),
    ],
  ])('when a setting that waits before it on %s is corrected', async (_, contracts, run) => {
    const app = await team(contracts);
    app.change('price: 0', 'price: 12');
    await app.apply();
    app.calls('open: { call: shop.open }');
    await app.apply();
    app.change('price: 12', 'price: 15');
    await app.apply();
    await run(app);
    expect([await app.contract('shop').openedAt(), (await app.status()).upToDate]).toEqual([15n, true]);
  });

  test('when the proposal before it is rejected', async () => {
    const app = await team([COUNCIL, shop('$council')]);
    const first = 'a: { call: shop.note, args: [1] }';
    app.calls(first);
    await app.apply();
    app.calls(first, 'b: { call: shop.note, args: [2], after: [a] }');
    await app.apply();
    await executeByHand(app.chain, app.contract('council', 'stranger'), { to: app.address('council') });
    expect(await app.executeSafe()).toMatchObject({ executed: [], diagnostics: [{ code: 'stale-proposal' }] });
    await app.apply();
    await app.pass();
    expect(await app.notes()).toEqual([1, 2]);
  });

  test('when a setting is added under a hand-over that waits', async () => {
    const app = await team([COUNCIL, shop('$council')]);
    app.change('owner: $council', 'owner: $accounts.carol');
    await app.apply();
    app.change('price: 0', 'price: 3');
    await app.apply();
    await app.pass();
    expect([await app.contract('shop').price(), (await app.status()).upToDate]).toEqual([3n, true]);
  });
});

test('a call that is added above a waiting one costs that neither its signatures nor its delay', async () => {
  const app = await team([timelock('$accounts.deployer'), shop('$timelock')]);
  const waiting = 'b: { call: shop.note, args: [2] }';
  app.calls(waiting);
  const [first] = (await app.apply()).waiting;
  app.calls('a: { call: shop.note, args: [1] }', waiting);
  await app.apply();
  expect((await app.apply()).waiting).toMatchObject([first, { calls: ['shop.note(1)'] }]);
});

test("a call that does not wait for an earlier one, because an outsider's hand-over does not either, says so", async () => {
  const app = await team([COUNCIL, shop('$accounts.carol')]);
  app.change('owner: $accounts.carol', 'owner: $council');
  app.calls(
    'a: { call: shop.note, args: [1], notBefore: 2040-01-01T00:00:00Z }',
    'b: { call: shop.note, args: [2], after: [a] }',
    'c: { call: shop.note, args: [3] }',
  );
  const { diagnostics } = await app.apply();
  expect(diagnostics).toMatchObject([{ code: 'out-of-order', hint: 'if it has to wait, write after: [b]' }]);
});

test("a Safe's call that needs a timelock's is proposed only once that has run", async () => {
  const app = await team([
    COUNCIL,
    timelock('$accounts.deployer'),
    'gate: { artifact: Gate, args: [$timelock, $council] }',
  ]);
  app.change('$council] }\n', '$council], state: { unlocked: true, toll: 5 } }\n');
  expect((await app.apply()).waiting).toMatchObject([{ kind: 'operation' }]);
  await app.chain.advance(DAY);
  await app.apply();
  await app.pass();
  expect(await app.contract('gate').toll()).toBe(5n);
});

test('a hand-over that waits for a held-back call says so, and goes ahead once the new owner is to make that', async () => {
  const app = await team([COUNCIL, timelock('$accounts.deployer'), shop('$council')]);
  app.change('owner: $council', 'owner: $timelock');
  app.calls('late: { call: shop.note, args: [1], notBefore: 2099-01-01T00:00:00Z }');
  expect(codes((await app.apply()).diagnostics)).toEqual(['handover-waits']);
  app.change('args: [1],', 'args: [1], from: $timelock,');
  await app.apply();
  await app.pass();
  expect(await app.contract('shop').owner()).toBe(app.address('timelock'));
});

describe('a saved plan covers times', () => {
  test.each([
    ['of this release', (plan) => plan],
    [
      'that has no notBefore in it',
      (plan) => ({ ...plan, changes: plan.changes.map((it) => ({ ...it, notBefore: undefined })) }),
    ],
  ])('%s', async (_, save) => {
    const app = await team(['stall: { artifact: Stall, args: [1] }']);
    app.calls(`vest: { send: 10 wei, to: '${PAYEE}', notBefore: 2099-01-01T00:00:00Z }`);
    const plan = save(await app.plan());
    expect((await app.apply({ plan })).waiting).toHaveLength(1);
    app.change('2099', '2020');
    expect([codes(await refusal(app.apply({ plan }))), await app.paid()]).toEqual([['stale-plan'], 0n]);
  });
});

test('--replace lasts through --wait, and replaces once', async () => {
  const app = await team([
    timelock('$accounts.deployer'),
    shop('$timelock'),
    'stall: { artifact: Stall, args: [$shop.price()] }',
  ]);
  app.change('price: 0', 'price: 2');
  expect(codes((await app.apply({ replace: ['stall'] })).diagnostics)).toContain('replace-pending');
  const onEvent = ({ type }) => type === 'wait' && app.chain.advance(DAY);
  const { transactions } = await app.apply({ replace: ['stall'], wait: true, onEvent });
  expect([
    await app.contract('stall').tag(),
    transactions.filter(({ label }) => label === 'create stall').length,
  ]).toEqual([2n, 1]);
});

test('the executor gives a call the gas with which it does all of its work', async () => {
  const app = await team([timelock('$accounts.deployer'), shop('$timelock')]);
  app.calls('many: { call: shop.noteMany, args: [5] }');
  await app.apply();
  await app.chain.advance(DAY);
  await app.execute();
  expect(await app.notes()).toHaveLength(5);
});

test("the executor adds a call's gas to its limit", async () => {
  const app = await team([timelock('$accounts.deployer'), shop('$timelock')]);
  app.calls('note: { call: shop.note, args: [1], gas: 3000000 }');
  await app.apply();
  await app.chain.advance(DAY);
  const [{ transaction }] = (await app.execute()).executed;
  expect((await app.chain.provider.getTransaction(transaction)).gasLimit).toBeGreaterThan(3_000_000n);
});

test('a call that was edited after it ran is no match, and fails --check --strict', async () => {
  const app = await team([shop('$accounts.deployer')]);
  app.calls('note: { call: shop.note, args: [1] }');
  await app.apply();
  app.change('args: [1]', 'args: [2]');
  const [lenient, strict] = [await app.cli('status', '--check'), await app.cli('plan', '--check', '--strict')];
  expect([lenient.code, strict.code]).toEqual([0, 3]);
  expect(lenient.stdout + strict.stdout).not.toContain('matches');
});
