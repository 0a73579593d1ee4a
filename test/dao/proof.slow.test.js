import { expect, test } from 'vitest';
import { accounts, startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';
import { DAY, GOVERNORS, ownedBox, PAY, setUpDao } from './rig.js';

test("a call that has left Compound's Timelock is not queued again while the node hides how", async () => {
  const chain = await startChain();
  let hides = false;
  const isHidden = ({ method }) =>
    ['eth_getLogs', 'eth_getTransactionReceipt', 'eth_getBlockReceipts'].includes(method);
  const proxy = await startProxy(chain.url, {
    onCall(call) {
      if (!hides || !isHidden(call)) return undefined;
      return call.method === 'eth_getLogs'
        ? { error: { code: -32601, message: 'method not found' } }
        : { result: null };
    },
  });
  const timelock = '  timelock: { artifact: Timelock, args: [$accounts.deployer, 2 days] }';
  const app = await setUpDao(`contracts:\n${timelock}${ownedBox('$timelock')}${PAY}`, { chain, url: proxy.url });
  await app.apply();
  await chain.advance(3 * DAY);
  const [{ args }] = await app.contract('timelock').queryFilter('QueueTransaction');
  await chain.mined(app.contract('timelock').executeTransaction(...args.slice(1)));

  hides = true;
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [{ kind: 'unproven', label: 'pay' }] });
  hides = false;
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(await app.contract('box').total()).toBe(7n);
});

/** Alice is the only admin, and has given herself a delay. */
async function setUpDelayedAdmin(options) {
  const manager = '  manager: { artifact: Manager, args: [$accounts.alice] }';
  const app = await setUpDao(`contracts:\n${manager}${ownedBox('$manager')}`, options);
  await app.apply();
  await app.chain.mined(app.contract('manager', 'alice').grantRole(0, accounts.alice, DAY));
  return app;
}

test("a call on AccessManager is not taken for expired when the node's logs lag", async () => {
  const chain = await startChain();
  let lags = false;
  const proxy = await startProxy(chain.url, {
    onCall: ({ method }) => (lags && method === 'eth_getLogs' ? { result: [] } : undefined),
  });
  const app = await setUpDelayedAdmin({ chain, url: proxy.url });
  app.append(PAY);
  await app.apply();
  await chain.advance(DAY);
  const payment = app.contract('box').interface.encodeFunctionData('add', [7]);
  await chain.mined(app.contract('manager', 'alice').execute(app.address('box'), payment));

  lags = true;
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [{ kind: 'unproven', label: 'pay' }] });
  lags = false;
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
});

test("a delayed admin's call on the manager itself is scheduled once, though apply is killed", async () => {
  const app = await setUpDelayedAdmin();
  app.append('calls:\n  grant: { call: manager.grantRole, args: [5, $accounts.bob, 0] }\n');
  await app.killOnceSent();
  expect((await app.apply()).waiting).toMatchObject([{ kind: 'operation' }]);
  await app.chain.advance(DAY);
  expect((await app.apply()).waiting).toEqual([]);
  expect([...(await app.contract('manager').hasRole(5, accounts.bob))]).toEqual([true, 0n]);
  expect(await app.contract('manager').queryFilter('OperationScheduled')).toHaveLength(1);
});

test("a call is queued once on Compound's Timelock, though apply is killed", async () => {
  const timelock = '  timelock: { artifact: Timelock, args: [$accounts.deployer, 2 days] }';
  const app = await setUpDao(`contracts:\n${timelock}${ownedBox('$timelock')}`);
  await app.apply();
  app.append(PAY);
  await app.killOnceSent();
  await app.chain.advance(3 * DAY);
  await app.killOnceSent();
  expect((await app.apply()).waiting).toEqual([]);
  expect(await app.contract('timelock').queryFilter('QueueTransaction')).toHaveLength(1);
  expect(await app.contract('box').total()).toBe(7n);
});

test("a relayed call that somebody else's proposal has made is not made again by ours", async () => {
  const app = await setUpDao(GOVERNORS.five + ownedBox('$governor'));
  await app.apply();
  app.append(PAY);
  await app.apply();
  const [ours] = await app.proposals();
  const other = app.contract('box').interface.encodeFunctionData('add', [100]);
  const relayed = app.governor().interface.encodeFunctionData('relay', [app.address('box'), 0, other]);
  const more = [app.address('governor'), 0, relayed];
  await app.chain.mined(app.governor('bob').propose(...ours.calls.map((list, at) => [...list, more[at]]), 'Both'));
  const [, theirs] = await app.proposals();
  await app.pass(theirs.start);
  await app.chain.mined(app.governor('alice').castVote(ours.number, 1));
  await app.decide();
  await app.stranger('queue');
  await app.chain.advance(2 * DAY);
  await app.stranger('execute');
  expect(await app.contract('box').total()).toBe(107n);

  await app.apply();
  await app.chain.advance(2 * DAY);
  await app.apply();
  expect(await app.contract('box').total()).toBe(107n);
  expect(await app.states()).toEqual(['succeeded', 'executed']);
});
