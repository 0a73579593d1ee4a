import { id as hashText, ZeroAddress, ZeroHash } from 'ethers';
import { expect, test, vi } from 'vitest';
import { accounts, networksFile, refusal, startChain } from '../support/harness.js';
import { as, batchOf, codes, COUNCIL, DAY, deploy, governed, operate, texts, timelock } from './rig.js';

const own = (options) => governed({ lock: timelock('$accounts.deployer') }, 'lock', options);
const BUMP = 'once: { call: target.bump }';
const states = (operations) => operations.map(({ state }) => state);

test('a second apply schedules nothing, and a value that goes 1, 2, 1, 2 gets a fresh id each time', async () => {
  const app = await operate(own());
  const [first] = (await app.apply()).waiting;
  const nonce = await app.chain.nonce();
  expect((await app.apply()).waiting).toEqual([first]);
  expect(await app.chain.nonce()).toBe(nonce);

  for (const [from, to] of ['12', '21', '12']) {
    await app.chain.advance(DAY);
    await app.execute();
    expect(await app.contract('target').rate()).toBe(BigInt(from));
    app.change(`rate: ${from}`, `rate: ${to}`);
    // An id that came from the clock would not be the one that was planned an hour before.
    const planned = from === '2' && (await app.plan()).waiting[0].id;
    await app.chain.advance(3600);
    const { waiting } = await app.apply();
    if (planned) expect(waiting[0].id).toBe(planned);
  }
  const lock = app.contract('lock');
  const ids = (await lock.queryFilter('CallScheduled')).map(({ args }) => args.id);
  expect(new Set(ids).size).toBe(4);
  expect(states(await app.operations())).toEqual(['executed', 'executed', 'executed', 'waiting']);
});

test('an operation that the manifest no longer wants is shown and cancelled, before its successor is scheduled', async () => {
  const app = await operate(own({ calls: BUMP }));
  const [old] = (await app.apply()).waiting;
  app.change('rate: 1', 'rate: 2');
  await app.chain.advance(DAY);
  const plans = [];
  await app.apply({ onEvent: (event) => event.type === 'plan' && plans.push(event.plan) });
  expect(codes(plans[0].diagnostics)).toEqual(['stale-operation']);
  expect(plans[0].waves.map((wave) => wave.map(({ label }) => label.split(' ')[0]))).toEqual([
    ['cancel'],
    ['schedule'],
  ]);
  expect(await app.contract('lock').isOperation(old.id)).toBe(false);

  await app.chain.advance(DAY);
  await app.apply();
  expect([await app.contract('target').rate(), await app.contract('target').count()]).toEqual([2n, 1n]);
});

test('calls that depend on their order are one batch, which an outsider can only run whole; that is reconciled', async () => {
  const calls = 'first: { call: target.fill, args: [0] }\n  second: { call: target.fill, args: [1] }';
  const app = await operate(own({ calls }));
  await app.apply();
  const [operation, ...others] = await app.operations();
  expect([texts(operation.calls), others]).toEqual([['target.setRate(1)', 'target.fill(0)', 'target.fill(1)'], []]);

  await app.chain.advance(DAY);
  const lock = app.contract('lock', 'stranger');
  const { hash } = await app.chain.mined(lock.executeBatch(...(await batchOf(lock, operation))));
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(app.read('deployments/test/app/journal.jsonl')).toContain(hash);
  expect(await app.contract('target').count()).toBe(2n);
});

test("somebody else's cancellation is reconciled; a call runs once even if they bring the old operation back", async () => {
  const app = await operate(own({ calls: BUMP }));
  await app.apply();
  const [operation] = await app.operations();
  const lock = app.contract('lock');
  await app.chain.mined(lock.cancel(operation.id));
  await app.apply();
  expect(states(await app.operations())).toEqual(['cancelled', 'waiting']);

  const batch = await batchOf(lock, operation);
  await app.chain.mined(lock.cancel((await app.operations())[1].id));
  await app.chain.mined(lock.scheduleBatch(...batch, DAY));
  await app.chain.advance(DAY);
  await app.chain.mined(lock.executeBatch(...batch));
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(await app.contract('target').count()).toBe(1n);
});

test('an operation that is not ours is listed, decoded, never executed unasked, and can be cancelled', async () => {
  const app = await operate(own({ state: '{}' }));
  await app.apply();
  const [lock, target] = [app.contract('lock'), app.contract('target')];
  const schedule = (data, salt) => app.chain.mined(lock.schedule(target.target, 0, data, ZeroHash, salt, DAY));
  await schedule(target.interface.encodeFunctionData('setCap', [7]), hashText('salt'));
  await schedule(target.interface.encodeFunctionData('bump'), ZeroHash);
  await app.chain.advance(DAY);
  const [cap, bump] = await app.operations();
  expect(cap).toMatchObject({ ours: false, state: 'ready', calls: [{ text: 'target.setCap(7)' }] });

  const events = [];
  expect((await app.execute({ onOperation: ({ event }) => events.push(event) })).executed).toEqual([]);
  await app.apply();
  expect([events, await target.cap()]).toEqual([['foreign', 'foreign'], 0n]);
  await app.execute({ id: cap.id.slice(2, 10) });
  expect(await target.cap()).toBe(7n);

  app.write('app.yaml', `${app.read('app.yaml')}calls:\n  ${BUMP}\n`);
  expect(codes(await refusal(app.apply()))).toEqual(['already-scheduled']);
  expect((await app.cancel({ id: bump.id })).operation.state).toBe('cancelled');
  expect(await lock.isOperation(bump.id)).toBe(false);
  expect(codes(await refusal(app.cancel({ id: cap.id })))).toEqual(['already-executed']);
});

test('too early, an unknown id, a predecessor that is not done and a missing role each have their message', async () => {
  const calls = [0, 1, 2, 3].map((turn) => `fill${turn}: { call: target.fill, args: [${turn}] }`).join('\n  ');
  const body = governed({ lock: timelock('$accounts.deployer', '$accounts.dave') }, 'lock', { state: '{}', calls });
  const chain = await startChain();
  const app = await operate(body.replace(/calls:.*/s, ''), { chain });
  await app.apply();
  // Gas forces two batches, of which the second has to follow the first.
  app.write('app.yaml', `${app.read('app.yaml')}calls:\n  ${calls}\n`);
  app.edit('networks.yaml', '  accounts:', '  limits: { transactionGas: 1600000 }\n  accounts:');
  await app.apply();
  const [first, second] = await app.operations();
  expect([first.calls.length, second.calls.length, second.predecessor]).toEqual([2, 2, first.id]);

  const nonces = async () => [await chain.nonce(), await chain.nonce('dave')];
  const before = await nonces();
  const refused = async (id) => (await refusal(app.execute({ id, ...as('dave') })))[0];
  expect(await refused(first.id)).toMatchObject({
    code: 'too-early',
    message: expect.stringContaining("chain's clock"),
  });
  expect((await refused(ZeroHash)).code).toBe('unknown-operation');
  await chain.advance(DAY);
  expect((await refused(second.id)).code).toBe('predecessor-pending');
  expect((await app.execute()).diagnostics).toMatchObject([
    { code: 'role-missing', message: expect.stringContaining('do not include deployer') },
  ]);
  expect(await nonces()).toEqual(before);

  expect((await app.execute(as('deployer', 'dave'))).executed).toHaveLength(2);
  expect(await app.contract('target').count()).toBe(4n);
});

test('notBefore lengthens the delay of its own operation, and holds back no other', async () => {
  const chain = await startChain();
  const due = (await chain.time()) + 5 * DAY;
  const notBefore = new Date(due * 1000).toISOString().replace('.000', '');
  const app = await operate(own({ calls: `late: { call: target.bump, notBefore: ${notBefore} }` }), { chain });
  const [rate, late] = (await app.apply()).waiting;
  expect(Number(await app.contract('lock').getTimestamp(late.id))).toBeGreaterThanOrEqual(due);
  await chain.advance(DAY);
  expect((await app.apply()).waiting).toEqual([late]);
  expect(await app.contract('lock').isOperationDone(rate.id)).toBe(true);
  await chain.rpc('evm_mine', late.readyAt);
  await app.execute();
  expect(await app.contract('target').count()).toBe(1n);
});

test("an existing 4.x timelock's delay and roles are changed through itself; apply --wait sees it through", async () => {
  const chain = await startChain();
  const file = 'openzeppelin-contracts-4/build/contracts/TimelockController.json';
  const lock = await deploy(chain, file, DAY, [accounts.deployer], [ZeroAddress], ZeroAddress);
  const settings = '{ delay: 3 days, proposers: [$accounts.alice], cancellers: [$accounts.bob] }';
  const app = await operate(governed({ lock: `{ at: ${lock.target}, timelock: ${settings} }` }, 'lock'), { chain });
  const { waiting } = await app.apply({ wait: true, onEvent: ({ type }) => type === 'wait' && chain.advance(DAY) });
  const has = (role, name) => lock.hasRole(hashText(`${role}_ROLE`), accounts[name]);
  expect([waiting, await lock.getMinDelay(), await app.contract('target').rate()]).toEqual([[], BigInt(3 * DAY), 1n]);
  expect([await has('PROPOSER', 'alice'), await has('CANCELLER', 'bob')]).toEqual([true, true]);
  expect([await has('PROPOSER', 'deployer'), await has('CANCELLER', 'deployer')]).toEqual([false, false]);
});

test('a cancellation that a person asked for goes to the Safe, and outlasts later applies', async () => {
  const app = await operate(governed({ council: COUNCIL, lock: timelock('$council') }, 'lock', { calls: BUMP }));
  const [operation] = (await app.apply(as('deployer', 'alice', 'bob'))).waiting;
  const asked = await app.cancel(as('alice'));
  expect(asked).toMatchObject({ route: [{ name: 'council' }], waiting: [{ kind: 'proposal', signed: ['alice'] }] });
  expect((await app.cancel(as('alice'))).waiting).toEqual(asked.waiting);

  await app.chain.advance(DAY);
  const { waiting, transactions } = await app.apply();
  expect(transactions).toEqual([]);
  expect(waiting).toMatchObject([asked.waiting[0], { id: operation.id, stale: true }]);
  expect((await app.execute()).executed).toEqual([]);
  expect(codes(await refusal(app.execute({ id: operation.id })))).toEqual(['stale-operation']);

  // With the second owner's key, the same command finishes it.
  expect((await app.cancel(as('bob'))).operation.state).toBe('cancelled');
  expect([await app.contract('lock').isOperation(operation.id), await app.contract('target').count()]).toEqual([
    false,
    0n,
  ]);
});

test("an outsider's cancellation and scheduling are printed in turn, and apply --wait notices each", async () => {
  const app = await operate(governed({ lock: timelock('$accounts.dave') }, 'lock', { calls: BUMP }));
  app.write('networks.yaml', networksFile(app.chain.url));
  const send = ({ to, data }) => app.chain.mined(app.chain.wallet('dave').sendTransaction({ to, data }));
  await send((await app.apply()).waiting[0]);
  const [operation] = (await app.apply()).waiting;
  const { waiting } = await app.cancel();
  expect(waiting).toMatchObject([{ kind: 'outsider', sender: 'dave', label: expect.stringMatching(/^cancel/) }]);

  const rounds = [];
  let plan;
  const onEvent = (event) => (event.type === 'plan' ? ({ plan } = event) : event.type === 'wait' && rounds.push(plan));
  const applying = app.apply({ wait: true, onEvent });
  for (const [round, verb] of ['cancel', 'schedule', undefined].entries()) {
    await vi.waitFor(() => expect(rounds.length).toBeGreaterThan(round), { timeout: 90_000 });
    const asked = rounds[round].waiting.filter(({ kind }) => kind === 'outsider');
    expect(asked.map(({ label }) => label.split(' ')[0])).toEqual(verb ? [verb] : []);
    await (verb ? send(asked[0]) : app.chain.advance(DAY));
  }
  await applying;
  expect([await app.contract('lock').isOperation(operation.id), await app.contract('target').count()]).toEqual([
    false,
    1n,
  ]);
});

test('a cancellation that only another timelock may make is scheduled there', async () => {
  const guarded =
    '{ timelock: { delay: 3 days, proposers: [$accounts.deployer], executors: [anyone], cancellers: [$fast] } }';
  const app = await operate(governed({ fast: timelock('$accounts.deployer'), lock: guarded }, 'lock'));
  const [operation] = (await app.apply()).waiting;
  const { waiting } = await app.cancel();
  expect(waiting).toMatchObject([{ kind: 'operation', timelock: 'fast' }]);
  await app.chain.advance(DAY);
  await app.execute();
  expect(await app.contract('lock').isOperation(operation.id)).toBe(false);
});
