import { expect, onTestFinished, test } from 'vitest';
import { header, openApp } from '../adopt/rig.js';
import { COUNCIL, kinds, PAYEE, team } from '../engine/team.js';
import { applyAndKill } from '../faults/kills.js';
import { configureByHand, executeByHand } from '../operations/rig.js';
import { accounts } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';
import { startGethChain } from './rig.js';

const settings = 'confirmations: 1';

test.each([
  ['with `debug` shows it', 'eth,web3,debug', []],
  ['without `debug` leaves it unproven', 'eth,web3', ['unproven']],
])('a wallet makes a call that we wait for, and a node %s', async (_, api, left) => {
  const chain = await startGethChain({ api });
  const app = await team(['wallet: { artifact: StoredCalls }', 'shop: { artifact: Shop, args: [$wallet] }'], {
    chain,
    settings,
  });
  app.calls('note: { call: shop.note, args: [4] }');
  const [{ to, data }] = (await app.apply()).waiting;
  const wallet = app.contract('wallet', 'stranger');
  await chain.mined(wallet.store(to, 0, data));
  await chain.mined(wallet.make(0, { gasLimit: 1_000_000 }));
  expect([kinds((await app.apply()).waiting), await app.notes()]).toEqual([left, [4]]);
});

const FRUGAL = [
  ...['--history.transactions', 16, '--history.logs', 16, '--rpc.rangelimit', 40, '--rpc.logquerylimit', 20],
  ...['--rpc.batch-request-limit', 10, '--rpc.batch-response-max-size', 20_000],
];

test('a node that has dropped its old state and its index of transactions still shows what was done', async () => {
  const chain = await startGethChain({ api: 'eth,web3,debug', args: FRUGAL });
  const proxy = await startProxy(chain.url);
  onTestFinished(() => proxy.stop());
  const contracts = [COUNCIL, 'shop: { artifact: Shop, args: [$council] }'];
  const app = await team(contracts, { chain, url: proxy.url, settings });
  const council = app.contract('council', 'stranger');
  await chain.mined(chain.wallet('stranger').sendTransaction({ to: council.target, value: 1000 }));
  const pay = (wei, from) => `pay${wei}: { send: ${wei} wei, to: '${PAYEE}', from: ${from} }`;
  const others = [pay(1, '$accounts.carol'), pay(10, '$council')];
  app.calls(...others);
  expect(kinds((await app.apply({ env: { DEPLOYER_KEY: app.env.DEPLOYER_KEY } })).waiting).sort()).toEqual([
    'outsider',
    'proposal',
  ]);

  // Ours is mined, and the run dies before it knows.
  app.calls(...others, pay(100, '$accounts.deployer'));
  const env = { ALICE_KEY: undefined, BOB_KEY: undefined };
  const world = { proxy, begin: () => app.start('apply app.yaml --network test --yes', { env }) };
  expect((await applyAndKill(world, { point: 'inflight', when: ({ value }) => value === 100n })).signal).toBe(
    'SIGKILL',
  );
  // Carol pays. The owners change the Safe, and then pay in its app, at another nonce than we proposed.
  const paid = await chain.mined(chain.wallet('carol').sendTransaction({ to: PAYEE, value: 1 }));
  const changed = await configureByHand(chain, council, 'enableModule', accounts.stranger);
  await executeByHand(chain, council, { to: PAYEE, value: 10 });

  await chain.mine(135);
  expect(await chain.rpc('eth_getTransactionReceipt', paid.hash)).toBeNull();
  await expect(chain.provider.getBalance(PAYEE, Number(paid.blockNumber))).rejects.toThrow(/historical state/);

  const height = await chain.height();
  expect([(await app.apply()).waiting, await app.paid(), await chain.height()]).toEqual([[], 111n, height]);
  expect((await app.status()).moves).toMatchObject([
    { trait: 'modules', transaction: changed.hash, from: accounts.alice },
  ]);

  const other = openApp({ 'app.yaml': header(chain.url) }, { copy: { contracts: 'test/fixtures/team' } });
  await other.adopt(`shop=${app.address('shop')}`);
  expect(other.read('app.yaml')).toContain(council.target);
  expect((await other.status()).upToDate).toBe(true);
});
