import { expect, test } from 'vitest';
import { executeProposals } from '../../src/operations/safe/execute.ts';
import { signProposals } from '../../src/operations/safe/sign.ts';
import { executeOperations } from '../../src/operations/timelock/execute.ts';
import { COUNCIL, DAY, ownedBox, setUpDao } from '../dao/rig.js';
import { keyOf, networksFile, refusal } from '../support/harness.js';
import { setUp as underCompound } from './fixtures/compound.js';
import { setUp as underDelay } from './fixtures/delay.js';
import { optionsOf, withDelay } from './rig.js';

const SMALL = 'limits: { transactionGas: 900000 }';

const upTo = (length) => Array.from({ length }, (_, index) => index + 1);
const sheet = (rows, keys = []) => {
  const entry = [`each: [${upTo(rows)}]`, 'call: box.add', 'args: [$each.value]', ...keys];
  return `calls:\n  add: { ${entry.join(', ')} }\n`;
};
const added = async (app) => (await app.contract('box').queryFilter('Added')).map(({ args }) => Number(args.amount));

/** The calls that a Safe of two has a timelock make, in batches of about a dozen. */
async function underSafeAndTimelock() {
  const timelock = '  timelock: { timelock: { delay: 2 days, proposers: [$council], executors: [anyone] } }';
  const app = withDelay(await setUpDao(`contracts:\n${COUNCIL}${timelock}${ownedBox('$timelock')}`));
  await app.apply();
  app.edit('networks.yaml', '  accounts:', `  ${SMALL}\n  accounts:`);
  return app;
}

test('a sheet is played once on its way through a Safe and a timelock, and its operations go out as one wave', async () => {
  const app = await underSafeAndTimelock();
  app.append(sheet(60));
  const counts = [];
  const { waiting } = await app.apply({ onEvent: (event) => event.type === 'progress' && counts.push(event) });
  const routings = counts.filter(({ task, done }) => task === 'Rehearsing queued calls' && done === 0);
  expect(routings).toMatchObject([{ total: 60 }]);
  expect(waiting.length).toBeGreaterThan(1);

  app.write('networks.yaml', networksFile(app.chain.url, { signing: ['deployer', 'bob'], settings: SMALL }));
  app.env.BOB_KEY = keyOf('bob');
  let shown;
  const review = (questions) => (shown = questions.flatMap(({ effects }) => effects.calls));
  await signProposals({ ...optionsOf(app), effects: true, review });
  const rows = shown.filter(({ label }) => label.startsWith('after the delay: '));
  expect(rows.map(({ label, reverts }) => [label, reverts])).toEqual(
    upTo(60).map((row) => [`after the delay: box.add(${row})`, undefined]),
  );

  const order = [];
  const options = { ...optionsOf(app), confirm: () => order.push('asked'), onEvent: ({ type }) => order.push(type) };
  const isOneWave = () => order.lastIndexOf('asked') < order.splice(0).indexOf('confirmed');
  expect((await executeProposals(options)).executed).toHaveLength(waiting.length);
  expect(isOneWave()).toBe(false);
  await app.pass();
  expect((await executeOperations(options)).executed.length).toBeGreaterThan(1);
  expect(isOneWave()).toBe(true);
  expect(await added(app)).toEqual(upTo(60));
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
});

test('a row that succeeds today and fails after the delay is refused by its name', async () => {
  const app = await underCompound();
  const now = await app.chain.time();
  const times = upTo(24).map((row) => now + (row === 17 ? DAY : 100 * DAY + row));
  const rows = times.map((time, index) => `r${index + 1}: ${time}`).join(', ');
  app.append(`calls:\n  add: { each: { ${rows} }, call: box.addBefore, args: [$each.value] }\n`);
  const nonce = await app.chain.nonce('alice');
  expect(await refusal(app.apply())).toMatchObject([
    { code: 'reverts', message: expect.stringMatching(new RegExp(`box.addBefore\\(${times[16]}\\).*too late`)) },
  ]);
  expect(await app.chain.nonce('alice')).toBe(nonce);
});

test('rows go out together only as far as they are agreed to and none is cancelled; other calls wait for a block', async () => {
  const app = await underCompound();
  app.append(`${sheet(8)}  last: { call: box.add, args: [100] }\n`);
  await app.apply();
  await app.pass();
  const timelock = app.contract('timelock', 'alice');
  const { args } = (await timelock.queryFilter('QueueTransaction')).at(-3);

  const asked = [];
  const confirm = async ({ calls: [{ text }] }) => {
    asked.push([text, (await added(app)).length]);
    return text !== 'box.add(4)';
  };
  expect(await refusal(executeOperations({ ...optionsOf(app), confirm }))).toMatchObject([{ code: 'declined' }]);
  expect(asked).toEqual(upTo(4).map((row) => [`box.add(${row})`, 0]));
  expect(await added(app)).toEqual([1, 2, 3]);

  await app.chain.mined(timelock.cancelTransaction(...args.slice(1)));
  expect((await app.execute()).executed).toHaveLength(3);
  expect(await added(app)).toEqual(upTo(6));

  await app.apply();
  await app.pass();
  asked.length = 0;
  await executeOperations({ ...optionsOf(app), confirm });
  expect(asked).toEqual([
    ['box.add(7)', 6],
    ['box.add(8)', 6],
    ['box.add(100)', 8],
  ]);
});

test('of many calls on a Delay, those that were skipped are told from those that were executed', async () => {
  const app = await underDelay();
  app.append(sheet(7, app.keys));
  await app.apply();
  await app.pass();
  const [head, data] = [
    await app.module.txNonce(),
    (row) => app.contract('box').interface.encodeFunctionData('add', [row]),
  ];
  for (const row of [1, 2, 3]) await app.chain.mined(app.module.executeNextTx(app.address('box'), 0, data(row), 0));
  await app.configure('setTxNonce', head + 7n);
  await app.apply();
  await app.pass();
  expect((await app.execute()).executed).toHaveLength(4);
  expect(await added(app)).toEqual(upTo(7));
});
