import { expect, test } from 'vitest';
import { accounts, refusal, setUp } from '../support/harness.js';

const DAY = 86_400;
const TIMELOCK = 'timelock: { timelock: { delay: 1 day, proposers: [$accounts.deployer], executors: [anyone] } }';
const routes = ({ changes }) =>
  changes
    .filter(({ verb }) => !['create', 'schedule', 'execute'].includes(verb))
    .map((it) => `${it.label} by ${it.route.map(({ name }) => name)} ${it.when}`);

test('calls that only a timelock may make are one batch, the accept first, and run when it is ready', async () => {
  const app = await setUp(`
contracts:
  ${TIMELOCK}
  two: { artifact: TwoStepBox, args: [$accounts.deployer], owner: $timelock }
  box: { artifact: Box, args: [$timelock], state: { value: 3 } }
calls:
  first: { call: two.setValue, args: [8], from: $timelock }
  second: { call: box.push, args: [1] }
`);
  await app.apply();
  const scheduled = await app.contract('timelock').queryFilter('CallScheduled');
  expect(new Set(scheduled.map(({ args }) => args.id)).size).toBe(1);
  expect(scheduled.map(({ args }) => args.target)).toEqual(['two', 'box', 'two', 'box'].map(app.address));

  await app.chain.advance(DAY - 600);
  expect((await app.apply()).transactions).toEqual([]);
  await app.chain.advance(600);
  expect((await app.apply()).waiting).toEqual([]);
  const [two, box] = [app.contract('two'), app.contract('box')];
  expect([await two.owner(), await two.value(), await box.value(), [...(await box.items())]]).toEqual([
    app.address('timelock'),
    8n,
    3n,
    [1n],
  ]);
});

test('a step that needs the result of a waiting one is left to a later apply, and keeps the right that it needs', async () => {
  const app = await setUp(`
contracts:
  ${TIMELOCK}
  maker: { artifact: Maker }
  child: { artifact: TwoStepBox, at: $make.Made.child, state: { value: 2 } }
  box: { artifact: Box, args: [$accounts.deployer], owner: $timelock }
calls:
  decoy: { call: maker.make, args: [$accounts.alice], from: $timelock }
  make: { call: maker.make, args: [$accounts.deployer], from: $timelock }
  wire: { call: box.setPeer, args: [$child], from: $accounts.deployer }
`);
  expect(routes(await app.plan())).toEqual([
    'maker.make(alice) by deployer,timelock queued',
    'maker.make(deployer) by deployer,timelock queued',
    'set child.value 0 → 2 by deployer later',
    'box.setPeer(child) by deployer later',
    'transfer box.owner deployer → timelock by deployer later',
  ]);
  await app.apply();
  expect(await app.contract('box').owner()).toBe(accounts.deployer);

  await app.chain.advance(DAY);
  await app.apply();
  const child = await app.contract('maker').last();
  expect([await app.contract('box').peer(), await app.contract('box').owner()]).toEqual([
    child,
    app.address('timelock'),
  ]);
  expect([app.address('child'), await app.contract('child').value()]).toEqual([child, 2n]);
});

test('a timelock that the manifest does not name is found behind the owner', async () => {
  const app = await setUp(`\ncontracts:\n  ${TIMELOCK}\n  box: { artifact: Box, args: [$timelock] }\n`);
  await app.apply();
  app.write(
    'other.yaml',
    app
      .read('app.yaml')
      .replace(
        /contracts:\n[^]*/,
        `contracts:\n  box: { artifact: Box, at: ${app.address('box')}, state: { value: 6 } }\n`,
      ),
  );
  const other = { manifest: app.path('other.yaml') };
  expect((await app.apply(other)).waiting).toMatchObject([{ kind: 'operation' }]);
  await app.chain.advance(DAY);
  await app.apply(other);
  expect(await app.contract('box').value()).toBe(6n);
});

test('a call that only an outsider may make is printed, and is done once the chain shows it', async () => {
  const app = await setUp(`
contracts:
  box: { artifact: Box, args: [$accounts.bob] }
  maker: { artifact: Maker }
calls:
  silent: { call: box.push, args: [5] }
  logged: { call: maker.make, args: [$box], from: $accounts.bob }
`);
  const first = await app.cli('apply', '--yes');
  expect(first.code).toBe(0);
  expect(first.stdout).toContain('bob has to send: box.push(5)');
  const before = app.snapshot();
  const { waiting } = await app.apply();
  expect(app.snapshot()).toEqual(before);

  await app.chain.mined(app.contract('box', 'bob').push(4));
  await app.chain.mined(app.contract('maker', 'stranger').make(app.address('box')));
  expect((await app.status()).waiting).toHaveLength(2);
  for (const { to, data } of waiting) await app.chain.mined(app.chain.wallet('bob').sendTransaction({ to, data }));
  expect(await app.apply()).toMatchObject({ waiting: [], transactions: [] });
  expect([...(await app.contract('box').items())]).toEqual([4n, 5n]);
});

test('notBefore holds a call back by the time of the chain', async () => {
  const app = await setUp(`
params: { when: 0 }
contracts:
  box: { artifact: Box, args: [$accounts.deployer] }
calls:
  launch: { call: box.push, args: [1], notBefore: $params.when }
`);
  const until = (await app.chain.time()) + DAY;
  const params = { when: new Date(until * 1000).toISOString() };
  expect((await app.apply({ params })).waiting).toEqual([{ kind: 'time', label: 'box.push(1)', until }]);
  expect([...(await app.contract('box').items())]).toEqual([]);
  await app.chain.advance(DAY);
  await app.apply({ params });
  expect([...(await app.contract('box').items())]).toEqual([1n]);
});

test('plan and status need no key, and apply names the one that it lacks', async () => {
  const app = await setUp('\ncontracts:\n  box: { artifact: Box, args: [$accounts.deployer], state: { value: 1 } }\n');
  await app.apply();
  app.edit('networks.yaml', `, address: ${accounts.deployer}`, '');
  app.change('value: 1', 'value: 2');
  const before = app.snapshot();
  expect(routes(await app.plan({ env: {} }))).toEqual(['set box.value 1 → 2 by deployer now']);
  expect((await app.status({ env: {} })).differences).toHaveLength(1);
  expect(await refusal(app.apply({ env: {} }))).toMatchObject([
    { code: 'unset-variable', message: expect.stringContaining('DEPLOYER_KEY') },
  ]);
  expect(app.snapshot()).toEqual(before);
});

test('a holder whom the manifest revokes is not asked to make its calls', async () => {
  const app = await setUp(`
contracts:
  ${TIMELOCK}
  guarded: { artifact: Guarded, args: [$accounts.deployer], roles: { MANAGER_ROLE: [$timelock], WRITER_ROLE: [] } }
`);
  await app.apply();
  const guarded = app.contract('guarded');
  await app.chain.mined(guarded.grantRole(await guarded.MANAGER_ROLE(), accounts.deployer));
  await app.chain.mined(guarded.grantRole(await guarded.WRITER_ROLE(), accounts.stranger));
  await app.chain.mined(guarded.revokeRole(await guarded.MANAGER_ROLE(), accounts.deployer));
  app.change('WRITER_ROLE: [] }', 'WRITER_ROLE: [] }, state: { value: 1 }');
  expect(await refusal(app.apply())).toMatchObject([{ code: 'reverts' }]);
});

test('the deployer gives up a role at once, unless that has to wait for a grant', async () => {
  const app = await setUp(`
contracts:
  ${TIMELOCK}
  guarded: { artifact: Guarded, args: [$accounts.deployer], roles: { MANAGER_ROLE: [$timelock], WRITER_ROLE: [$accounts.deployer] } }
`);
  await app.apply();
  app.change('WRITER_ROLE: [$accounts.deployer]', 'WRITER_ROLE: [$accounts.bob]');
  expect(routes(await app.plan())).toEqual([
    'grant guarded.WRITER_ROLE to bob by deployer,timelock queued',
    'revoke guarded.WRITER_ROLE from deployer by deployer,timelock queued',
  ]);
  app.change('[$accounts.bob]', '[]');
  expect((await app.apply()).waiting).toEqual([]);
  const guarded = app.contract('guarded');
  expect(await guarded.hasRole(await guarded.WRITER_ROLE(), accounts.deployer)).toBe(false);
});
