import fs from 'node:fs';
import { expect, test } from 'vitest';
import { accounts, setUp } from '../support/harness.js';

test('$predicted is right for a contract that a timelock creates, and for a constructor that checks it', async () => {
  const app = await setUp(`
contracts:
  timelock: { timelock: { delay: 1 day, proposers: [$accounts.deployer], executors: [anyone] } }
  late: { artifact: Maker, salt: s, from: $timelock }
  early: { artifact: Holder, args: [$predicted.late, 1] }
  first: { artifact: Holder, args: [$predicted.second, 2] }
  second: { artifact: Mutual, args: [$first] }
`);
  await app.apply();
  await app.chain.advance(86_400);
  await app.apply();
  expect(await app.chain.provider.getCode(await app.contract('early').other())).not.toBe('0x');
  expect([await app.contract('early').other(), await app.contract('first').other()]).toEqual(
    ['late', 'second'].map(app.address),
  );
});

test('the records of a salted cycle can be rebuilt', async () => {
  const app = await setUp(`
contracts:
  a: { artifact: Holder, args: [$predicted.b, 1], salt: a }
  b: { artifact: Holder, args: [$a, 2], salt: b, create: create3 }
`);
  const { addresses } = await app.apply();
  fs.rmSync(app.path('deployments'), { recursive: true });
  expect(await app.apply()).toMatchObject({ addresses, transactions: [] });
  expect(app.json('deployments/test/app/addresses.json')).toEqual(addresses);
});

test('a read that follows a call on its contract is taken again on the real chain', async () => {
  const app = await setUp(
    '\ncontracts:\n  maker: { artifact: Maker }\n  box: { artifact: Box, args: [$accounts.deployer] }\n',
  );
  await app.apply();
  const calls =
    '  make: { call: maker.make, args: [$accounts.deployer] }\n  wire: { call: box.setPeer, args: [$maker.last()] }\n';
  app.write('app.yaml', `${app.read('app.yaml')}calls:\n${calls}`);
  let overtaking;
  await app.apply({
    confirm: async () =>
      !!(await (overtaking ??= app.chain.mined(app.contract('maker', 'stranger').make(accounts.stranger)))),
  });
  const [, ours] = await app.contract('maker').queryFilter('Made');
  expect(await app.contract('box').peer()).toBe(ours.args.child);
});

test('an argument that was read counts as changed only once its source is replaced', async () => {
  const app = await setUp(`
contracts:
  box: { artifact: Box, args: [$accounts.deployer], owner: $accounts.alice }
  holder: { artifact: Holder, args: { other: $box.owner(), number: 1 }, onChange: replace }
`);
  await app.apply();
  expect([await app.contract('holder').other(), await app.chain.nonce()]).toEqual([accounts.deployer, 3]);
  expect((await app.plan()).upToDate).toBe(true);

  app.change('[$accounts.deployer], owner: $accounts.alice', '[$accounts.bob]');
  await app.apply({ replace: ['box'] });
  expect(await app.contract('holder').other()).toBe(accounts.bob);
});
