import { id, ZeroAddress } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, refusal, setUp } from '../support/harness.js';

const DAY = 86_400;
const TIMELOCK = 'timelock: { timelock: { delay: 1 day, proposers: [$accounts.deployer], executors: [anyone] } }';
const items = async (box) => [...(await box.items())];

test('calls on one contract keep their order across routes; one on another says that it overtakes', async () => {
  const app = await setUp(`
contracts:
  ${TIMELOCK}
  box: { artifact: Box, args: [$timelock] }
  other: { artifact: Box, args: [$timelock] }
calls:
  first: { call: box.push, args: [1] }
  second: { call: box.add(uint256), args: [2] }
  third: { call: other.add(uint256), args: [3] }
`);
  expect((await app.apply()).diagnostics).toMatchObject([
    { code: 'out-of-order', hint: expect.stringContaining('[first]') },
  ]);
  expect([await items(app.contract('box')), await items(app.contract('other'))]).toEqual([[], [3n]]);
  await app.chain.advance(DAY);
  await app.apply();
  expect(await items(app.contract('box'))).toEqual([1n, 2n]);

  // Asking for a call again holds for as long as the timelock takes.
  await app.apply({ replace: ['first'] });
  await app.chain.advance(DAY);
  await app.apply();
  expect(await items(app.contract('box'))).toEqual([1n, 2n, 1n]);
  expect((await app.plan()).upToDate).toBe(true);
});

test('ownership is renounced only after a setting that a call undoes is set again, and a held-back call has run', async () => {
  const app = await setUp(`
params: { when: 0 }
contracts:
  box: { artifact: Box, args: [$accounts.deployer], state: { paused: true }, owner: zero }
calls:
  open: { call: box.unpause }
  launch: { call: box.push, args: [1], notBefore: $params.when }
`);
  const params = { when: String((await app.chain.time()) + DAY) };
  const { changes } = await app.plan({ params });
  expect(changes.filter(({ subject }) => subject === 'box.paused')).toHaveLength(2);
  await app.apply({ params });
  await app.chain.advance(DAY);
  await app.apply({ params });
  const box = app.contract('box');
  expect([await box.paused(), await items(box), await box.owner()]).toEqual([true, [1n], ZeroAddress]);
});

test('without a fork, steps that undo each other are stopped', async () => {
  const body = `
contracts:
  box: { artifact: Box, args: [$accounts.deployer], state: { paused: true } }
calls:
  open: { call: box.unpause, until: { read: box.paused, equals: false } }
`;
  const app = await setUp(body, { settings: 'rehearsal: steps' });
  expect(await refusal(app.apply())).toMatchObject([{ code: 'does-not-converge' }]);
  expect(await app.chain.nonce()).toBe(5);
});

test('an offer of ownership that a Safe has not accepted can be withdrawn', async () => {
  const app = await setUp(`
contracts:
  council: { safe: { owners: [$accounts.deployer, $accounts.alice], threshold: 2 } }
  two: { artifact: TwoStepBox, args: [$accounts.deployer], owner: $council }
`);
  expect((await app.apply()).waiting).toMatchObject([{ kind: 'proposal' }]);
  app.change('owner: $council', 'owner: $accounts.deployer');
  expect((await app.apply()).waiting).toEqual([]);
  expect([await app.contract('two').owner(), await app.contract('two').pendingOwner()]).toEqual([
    accounts.deployer,
    ZeroAddress,
  ]);
});

test('a timelock that was deployed as a plain artifact is a route too', async () => {
  const app = await setUp(`
contracts:
  lock:
    artifact: '@openzeppelin/contracts/build/contracts/TimelockController.json'
    args: [0, [$accounts.deployer], [zero], zero]
  listed: { artifact: Listed, args: [$lock], roles: { WRITER_ROLE: [$accounts.bob] } }
`);
  await app.apply();
  expect(await app.contract('listed').hasRole(id('WRITER_ROLE'), accounts.bob)).toBe(true);
});

test("one transaction of an outsider's settles one of two calls that are alike", async () => {
  const app = await setUp(`
calls:
  a: { send: 1 ether, to: $accounts.carol, from: $accounts.bob }
  b: { send: 1 ether, to: $accounts.carol, from: $accounts.bob }
`);
  const [{ to, value }] = (await app.apply()).waiting;
  for (const left of [1, 0]) {
    await app.chain.mined(app.chain.wallet('bob').sendTransaction({ to, value }));
    expect((await app.apply()).waiting).toHaveLength(left);
  }
});
