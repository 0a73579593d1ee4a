import { ZeroAddress } from 'ethers';
import { describe, expect, test } from 'vitest';
import { blocksOf, commandsOf } from '../support/docs.js';
import { accounts, refusal, setUp } from '../support/harness.js';
import { createProject } from '../support/project.js';

const DAY = 86400;
const start = (body, signing = ['deployer', 'alice', 'bob']) =>
  setUp(`contracts:\n${body}`, { contracts: 'test/fixtures/hand-overs', signing });

const COUNCIL = '  council: { safe: { owners: [$accounts.alice, $accounts.bob], threshold: 2 } }\n';
const TIMELOCK = '  timelock: { timelock: { delay: 1 hours, proposers: [$accounts.deployer], executors: [anyone] } }\n';

const registry = (keys, { artifact = 'Registry', admin = '$accounts.deployer', delay = '1 days' } = {}) =>
  `  registry: { artifact: ${artifact}, args: [${delay}, ${admin}], ${keys} }\n`;

const adminOf = (world) => world.contract('registry').defaultAdmin();
const offerOf = async (world) => [...(await world.contract('registry').pendingDefaultAdmin())];
const count = async (world, event) => (await world.contract('registry').queryFilter(event)).length;

async function expectSettled(world) {
  expect(await world.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(await world.status()).toMatchObject({ upToDate: true });
}

/** Applies, and lets pass the very time that the apply says it waits for, until nothing waits. */
async function applyToTheEnd(world) {
  for (let round = 0; round < 6; round++) {
    const { waiting } = await world.apply();
    if (waiting.length === 0) return expectSettled(world);
    const next = Math.min(...waiting.map(({ until, readyAt }) => until ?? readyAt));
    await world.chain.advance(Math.max(1, next - (await world.chain.time())));
  }
  throw new Error('The hand-over does not come to an end.');
}

describe('AccessControlDefaultAdminRules', () => {
  test.each([
    ['Registry', 'roles: { DEFAULT_ADMIN_ROLE: [$accounts.alice] }'],
    ['OldRegistry', 'owner: $accounts.alice'],
  ])('%s with %s begins, waits and accepts', async (artifact, keys) => {
    const world = await start(registry(keys, { artifact }));
    expect((await world.apply()).waiting).toMatchObject([{ kind: 'time' }]);
    const [offered, schedule] = await offerOf(world);
    expect([await adminOf(world), offered]).toEqual([accounts.deployer, accounts.alice]);

    const waiting = [
      { kind: 'time', until: Number(schedule) + 1, label: 'accept registry.defaultAdmin deployer → alice' },
    ];
    expect(await world.apply()).toMatchObject({ transactions: [], waiting });
    expect(await world.status()).toMatchObject({ upToDate: false, waiting });

    await world.chain.advance(DAY + 1);
    await world.apply();
    expect(await adminOf(world)).toBe(accounts.alice);
    await expectSettled(world);
  });

  test('settings and other roles are done while the old admin still may', async () => {
    const keys = 'state: { value: 7 }, roles: { DEFAULT_ADMIN_ROLE: [$accounts.carol], WRITER_ROLE: [$accounts.bob] }';
    const world = await start(registry(keys));
    await world.apply();
    const contract = world.contract('registry');
    const isWriter = async (name) => contract.hasRole(await contract.WRITER_ROLE(), accounts[name]);
    expect([await contract.value(), await isWriter('bob'), await isWriter('deployer')]).toEqual([7n, true, false]);

    await world.chain.advance(DAY + 1);
    const { waiting } = await world.apply();
    expect(waiting).toMatchObject([{ kind: 'outsider', from: accounts.carol }]);
    await world.chain.mined(world.chain.wallet('carol').sendTransaction({ to: waiting[0].to, data: waiting[0].data }));
    expect(await adminOf(world)).toBe(accounts.carol);
    await expectSettled(world);
  });

  test('an edit while it waits makes a new offer, with a new delay', async () => {
    const world = await start(registry('owner: $accounts.alice'));
    await world.apply();
    await world.chain.advance(DAY + 1);
    world.change('owner: $accounts.alice', 'owner: $accounts.bob');
    await world.apply();
    expect([await adminOf(world), (await offerOf(world))[0]]).toEqual([accounts.deployer, accounts.bob]);
    await applyToTheEnd(world);
    expect(await adminOf(world)).toBe(accounts.bob);
  });

  test.each(['$accounts.alice', 'zero'])('naming the old admin again withdraws an offer to %s', async (to) => {
    const world = await start(registry(`owner: ${to}`));
    await world.apply();
    world.change(`owner: ${to}`, 'owner: $accounts.deployer');
    expect(await world.status()).toMatchObject({ upToDate: false });
    await world.apply();
    expect(await offerOf(world)).toEqual([ZeroAddress, 0n]);
    await expectSettled(world);
  });

  test.each(['Registry', 'OldRegistry'])('an empty list renounces the role of %s, for good', async (artifact) => {
    const world = await start(registry('roles: { DEFAULT_ADMIN_ROLE: [] }', { artifact }));
    await world.apply();
    expect(await adminOf(world)).toBe(accounts.deployer);
    await applyToTheEnd(world);
    expect(await adminOf(world)).toBe(ZeroAddress);
    world.change('ROLE: []', 'ROLE: [$accounts.alice]');
    expect(await refusal(world.apply())).toMatchObject([{ code: 'renounced' }]);
  });

  test('with no delay, the acceptance still waits for a later second', async () => {
    const world = await start(registry('owner: $accounts.alice', { delay: 0 }));
    await applyToTheEnd(world);
    expect(await adminOf(world)).toBe(accounts.alice);
  });

  test('goes to a Safe, from there to a timelock, and is renounced by the timelock', async () => {
    const world = await start(COUNCIL + TIMELOCK + registry('owner: $council'));
    await applyToTheEnd(world);
    expect(await adminOf(world)).toBe(world.address('council'));
    world.change('owner: $council', 'owner: $timelock');
    await applyToTheEnd(world);
    expect(await adminOf(world)).toBe(world.address('timelock'));
    world.change('owner: $timelock', 'owner: zero');
    await applyToTheEnd(world);
    expect(await adminOf(world)).toBe(ZeroAddress);
    expect(await count(world, 'DefaultAdminTransferScheduled')).toBe(3);
    expect(await world.contract('timelock').queryFilter('Cancelled')).toEqual([]);
  });

  test("an edit cancels a timelock's acceptance that is waiting", async () => {
    const world = await start(TIMELOCK + registry('owner: $timelock'));
    await world.apply();
    await world.chain.advance(DAY + 1);
    expect((await world.apply()).waiting).toMatchObject([{ kind: 'operation' }]);
    world.change('owner: $timelock', 'owner: $accounts.deployer');
    await world.apply();
    expect(await world.contract('timelock').queryFilter('Cancelled')).toHaveLength(1);
    expect(await offerOf(world)).toEqual([ZeroAddress, 0n]);
    await expectSettled(world);
  });

  test('a saved plan that begins a transfer can be applied later', async () => {
    const world = await start(registry('owner: $accounts.alice'));
    const plan = await world.plan();
    await world.chain.advance(600);
    await world.apply({ plan });
    expect((await offerOf(world))[0]).toBe(accounts.alice);
  });

  test.each([
    ['one-default-admin', 'roles: { DEFAULT_ADMIN_ROLE: [$accounts.alice, $accounts.bob] }'],
    ['conflicting-keys', 'owner: $accounts.alice, roles: { DEFAULT_ADMIN_ROLE: [$accounts.bob] }'],
    ['locked-out', 'owner: $inert'],
  ])('refuses with %s before it sends anything', async (code, keys) => {
    const world = await start(`  inert: { artifact: Inert }\n${registry(keys)}`);
    expect(await refusal(world.apply())).toMatchObject([{ code, place: expect.anything() }]);
    expect(await world.chain.nonce()).toBe(0);
  });
});

describe.each(['Market', 'Treasury'])('admin and pendingAdmin of %s', (artifact) => {
  const pool = (owner, admin = '$accounts.deployer') =>
    `  pool: { artifact: ${artifact}, args: [${admin}], owner: ${owner} }\n`;
  const stateOf = (world) => Promise.all([world.contract('pool').admin(), world.contract('pool').pendingAdmin()]);

  test('are handed from account to Safe to timelock, and back', async () => {
    const world = await start(COUNCIL + TIMELOCK + pool('$council', '$accounts.bob'));
    await world.apply();
    expect(await stateOf(world)).toEqual([world.address('council'), ZeroAddress]);
    world.change('owner: $council', 'owner: $timelock');
    await applyToTheEnd(world);
    expect(await stateOf(world)).toEqual([world.address('timelock'), ZeroAddress]);
    world.change('owner: $timelock', 'owner: $accounts.alice');
    await applyToTheEnd(world);
    expect(await stateOf(world)).toEqual([accounts.alice, ZeroAddress]);
  });

  test('wait for an outsider to accept, and the offer can be withdrawn', async () => {
    const world = await start(pool('$accounts.carol'));
    expect((await world.apply()).waiting).toMatchObject([{ kind: 'outsider', from: accounts.carol }]);
    expect(await stateOf(world)).toEqual([accounts.deployer, accounts.carol]);
    expect((await world.status()).contracts[0].rights).toMatchObject([
      { right: 'admin', holders: [{ name: 'deployer' }] },
      { right: 'pending admin', holders: [{ name: 'carol' }] },
    ]);
    world.change('owner: $accounts.carol', 'owner: $accounts.deployer');
    await world.apply();
    expect(await stateOf(world)).toEqual([accounts.deployer, ZeroAddress]);
    await expectSettled(world);
  });

  test('cannot be renounced', async () => {
    const world = await start(pool('zero'));
    expect(await refusal(world.apply())).toMatchObject([{ code: 'cannot-renounce' }]);
    expect(await world.chain.nonce()).toBe(0);
  });
});

test('the manifest and the commands in the docs on hand-overs run', async () => {
  const PAGE = 'docs/live-systems.md#Hand over control';
  const project = createProject(
    { 'deploy.yaml': blocksOf(PAGE, 'yaml')[0] },
    { copy: { contracts: 'test/fixtures/hand-overs' } },
  );
  const outputs = [];
  for (const command of commandsOf(PAGE)) outputs.push((await project.ok(command)).stdout);
  expect(outputs.at(-1)).toMatch(/DEFAULT_ADMIN_ROLE: alice\n/);
});
