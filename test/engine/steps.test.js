import { id, parseEther, ZeroAddress, ZeroHash } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, refusal, setUp } from '../support/harness.js';

const labels = ({ changes }) => changes.map(({ label }) => label);

test('state pairs getters with setters of every shape, and only the difference is sent', async () => {
  const app = await setUp(`
contracts:
  box:
    artifact: Box
    args: [$accounts.deployer]
    value: 1 ether
    state:
      value: 7
      peer: $box
      label: 'chain \${network.chainId}'
      paused: true
      range: { low: 1, high: 2 days }
      limit: { $accounts.alice: 5, $box: max }
      allowed: { $accounts.bob: { 3: true, 4: false } }
`);
  await app.apply();
  const box = app.contract('box');
  expect([await box.value(), await box.peer(), await box.getLabel(), await box.paused()]).toEqual([
    7n,
    app.address('box'),
    'chain 31337',
    true,
  ]);
  expect([...(await box.range())]).toEqual([1n, 172_800n]);
  expect([await box.limit(accounts.alice), await box.limit(app.address('box'))]).toEqual([5n, 2n ** 256n - 1n]);
  expect(await box.isAllowed(accounts.bob, 3)).toBe(true);
  expect(await app.chain.provider.getBalance(app.address('box'))).toBe(parseEther('1'));

  app.change('paused: true', 'paused: false');
  app.change('$accounts.alice: 5', '$accounts.alice: 6');
  const before = await app.chain.nonce();
  expect(labels(await app.plan())).toEqual(['set box.paused true → false', 'set box.limit[alice] 5 → 6']);
  await app.apply();
  expect([await box.paused(), await box.limit(accounts.alice), await app.chain.nonce()]).toEqual([
    false,
    6n,
    before + 2,
  ]);
  expect(await app.plan()).toMatchObject({ upToDate: true, rehearsal: 'none' });
});

test('calls run once and in order; one that was edited is reported; until runs whenever it has to', async () => {
  const app = await setUp(`
contracts:
  box: { artifact: Box, args: [$accounts.deployer] }
calls:
  third: { call: box.push, args: [3], after: [second], value: 2 gwei }
  first: { call: box.add(uint256), args: { item: 1 } }
  second:
    call: box.add((uint64,uint64)[][])
    args: [[[{ low: 5, high: 6 }], [{ low: 0, high: 7 }]]]
  fund: { send: 1 ether, to: $box }
  keep: { call: box.setValue, args: [9], until: { read: box.value, atLeast: 9 } }
checks:
  - { read: box.items, equals: [1, 2, 3] }
`);
  await app.apply();
  const box = app.contract('box');
  expect([...(await box.items())]).toEqual([1n, 2n, 3n]);
  expect(await app.chain.provider.getBalance(app.address('box'))).toBe(parseEther('1.000000002'));

  app.change('args: [3]', 'args: [4]');
  await app.chain.mined(box.setValue(2));
  const result = await app.apply();
  expect(result.diagnostics.map(({ code }) => code)).toEqual(['call-edited']);
  expect(result.transactions.map(({ label }) => label)).toEqual(['box.setValue(9)']);
  expect([[...(await box.items())], await box.value()]).toEqual([[1n, 2n, 3n], 9n]);
});

test('roles end up exact, enumerable or not, and rights are given up in an order that keeps the right to', async () => {
  const app = await setUp(`
contracts:
  guarded:
    artifact: Guarded
    args: [$accounts.deployer]
    state: { value: 5 }
    roles:
      DEFAULT_ADMIN_ROLE: [$accounts.alice]
      MANAGER_ROLE: [$accounts.bob]
      '${id('WRITER_ROLE')}': [$accounts.carol, $accounts.dave]
  listed:
    artifact: Listed
    args: [$accounts.deployer]
    roles: { WRITER_ROLE: [$accounts.alice] }
`);
  await app.apply();
  const guarded = app.contract('guarded');
  const holders = async (role) => {
    const held = await Promise.all(Object.values(accounts).map((account) => guarded.hasRole(role, account)));
    return Object.keys(accounts).filter((_, index) => held[index]);
  };
  expect(await holders(ZeroHash)).toEqual(['alice']);
  expect(await holders(id('MANAGER_ROLE'))).toEqual(['bob']);
  expect(await holders(id('WRITER_ROLE'))).toEqual(['carol', 'dave']);
  expect(await guarded.value()).toBe(5n);

  const listed = app.contract('listed');
  await app.chain.mined(listed.grantRole(id('WRITER_ROLE'), accounts.stranger));
  await app.apply();
  expect([...(await listed.getRoleMembers(id('WRITER_ROLE')))]).toEqual([accounts.alice]);
  expect(await listed.hasRole(ZeroHash, accounts.deployer)).toBe(true);
});

test('nested libraries are deployed once and linked without being named, or taken from where they are', async () => {
  const app = await setUp(`
contracts:
  one: { artifact: Linked }
  two: { artifact: Linked }
`);
  await app.apply();
  expect([await app.contract('one').answer(), await app.contract('two').answer()]).toEqual([42n, 42n]);
  expect(await app.chain.nonce()).toBe(4);
  expect(Object.keys(app.json('deployments/test/app/addresses.json'))).toEqual(['one', 'two']);

  app.change(
    'contracts:\n',
    `contracts:\n  three: { artifact: Linked, libraries: { Outer: ${app.address('Outer@library')}, Inner: $inner } }\n  inner: { artifact: Inner }\n`,
  );
  await app.apply();
  expect(await app.contract('three').answer()).toBe(42n);
  expect(await app.chain.provider.getCode(app.address('three'))).toContain(app.address('inner').slice(2).toLowerCase());
  expect(await app.chain.nonce()).toBe(6);
});

test('a contract that another creates is taken from an event or a read, with the values of the real chain', async () => {
  const app = await setUp(`
contracts:
  byEvent: { artifact: TwoStepBox, at: $make.Made.child, state: { value: 4 } }
  byRead: { artifact: TwoStepBox, at: $maker.last(), after: [make] }
  holder: { artifact: Holder, args: [$byRead, $make.Made.stamp] }
  maker: { artifact: Maker }
calls:
  make: { call: maker.make, args: [$accounts.deployer] }
`);
  // The rehearsal cannot know in which block the call will be mined.
  const confirm = async () => (await app.chain.rpc('anvil_mine', 5), true);
  await app.apply({ confirm });
  const [made] = await app.contract('maker').queryFilter('Made');
  expect([app.address('byEvent'), app.address('byRead')]).toEqual([made.args.child, made.args.child]);
  expect(await app.contract('byEvent').value()).toBe(4n);
  expect([await app.contract('holder').other(), await app.contract('holder').number()]).toEqual([
    made.args.child,
    made.args.stamp,
  ]);
  expect((await app.plan()).upToDate).toBe(true);
});

test('a cycle of constructors is named with its two ways out, and $predicted closes it', async () => {
  const app = await setUp(`
contracts:
  a: { artifact: Holder, args: [$b, 1] }
  between: { artifact: Linked }
  b: { artifact: Holder, args: [$a, 2] }
`);
  const [cycle] = await refusal(app.validate());
  expect(cycle).toMatchObject({ code: 'cycle', message: 'these wait for each other: a → b → a', place: { line: 7 } });
  expect(cycle.hint).toMatch(/state.*\$predicted\.b/);

  app.change('[$b, 1]', '[$predicted.b, 1]');
  await app.apply();
  expect([await app.contract('a').other(), await app.contract('b').other()]).toEqual([
    app.address('b'),
    app.address('a'),
  ]);
  expect((await app.plan()).upToDate).toBe(true);

  const old = app.address('a');
  await app.apply({ replace: ['a', 'b'] });
  expect(app.address('a')).not.toBe(old);
  expect([await app.contract('a').other(), await app.contract('b').other()]).toEqual([
    app.address('b'),
    app.address('a'),
  ]);
});

test('ownership is transferred, accepted and renounced', async () => {
  const app = await setUp(
    `
contracts:
  ours: { artifact: TwoStepBox, args: [$accounts.deployer], owner: $accounts.alice }
  theirs: { artifact: TwoStepBox, args: [$accounts.deployer], owner: $accounts.bob }
  free: { artifact: Box, args: [$accounts.deployer], owner: zero, state: { value: 1 } }
calls:
  afterwards: { call: ours.setValue, args: [3], from: $accounts.alice }
`,
    { signing: ['deployer', 'alice'] },
  );
  const { waiting } = await app.apply();
  expect([await app.contract('ours').owner(), await app.contract('ours').value()]).toEqual([accounts.alice, 3n]);
  expect([await app.contract('free').owner(), await app.contract('free').value()]).toEqual([ZeroAddress, 1n]);
  expect(waiting).toMatchObject([{ kind: 'outsider', sender: 'bob', from: accounts.bob }]);
  expect((await app.status()).upToDate).toBe(false);

  await app.chain.mined(app.chain.wallet('bob').sendTransaction({ to: waiting[0].to, data: waiting[0].data }));
  expect(await app.contract('theirs').owner()).toBe(accounts.bob);
  expect((await app.status()).upToDate).toBe(true);

  await app.chain.mined(app.contract('ours', 'alice').transferOwnership(accounts.stranger));
  expect(labels(await app.plan())).toEqual([`set ours.pendingOwner ${accounts.stranger} → zero`]);
  await app.apply();
  expect([await app.contract('ours').owner(), await app.contract('ours').pendingOwner()]).toEqual([
    accounts.alice,
    ZeroAddress,
  ]);
});

test('includes, modules and each deploy under their prefixed names', async () => {
  const files = {
    'common.yaml': 'contracts:\n  shared: { artifact: Box, args: [$accounts.deployer] }\n',
    'market.yaml':
      'params: { size: 0, hub: zero }\ncontracts:\n  pool: { artifact: Holder, args: [$params.hub, $params.size] }\n',
  };
  const app = await setUp(
    `
include: [common.yaml]
modules:
  usdc: { source: market.yaml, params: { size: 6, hub: $shared } }
contracts:
  vesting:
    each: { alice: 10, bob: 20 }
    artifact: Holder
    args: [$usdc.pool, $each.value]
`,
    { files },
  );
  await app.apply();
  expect([await app.contract('usdc.pool').other(), await app.contract('usdc.pool').number()]).toEqual([
    app.address('shared'),
    6n,
  ]);
  expect([await app.contract('vesting.bob').other(), await app.contract('vesting.bob').number()]).toEqual([
    app.address('usdc.pool'),
    20n,
  ]);
});
