import fs from 'node:fs';
import { AbiCoder, concat } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, refusal, setUp, startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';

const SALTED = `
contracts:
  linked: { artifact: Linked, salt: one }
  holder: { artifact: Holder, args: [$linked, 1], salt: two, create: create3 }
  council: { safe: { owners: [$accounts.alice], threshold: 1 }, salt: three }
`;
const ADDRESSES = 'deployments/test/app/addresses.json';
const bareChain = () => startChain({ args: ['--disable-default-create2-deployer'] });

test('a missing factory is installed, the addresses are the same, and lost records are rebuilt', async () => {
  const [app, other] = [await setUp(SALTED), await setUp(SALTED, { chain: await bareChain() })];
  await Promise.all([app.apply(), other.apply()]);
  expect(other.read(ADDRESSES)).toBe(app.read(ADDRESSES));
  expect([await other.contract('linked').answer(), await other.contract('holder').other()]).toEqual([
    42n,
    app.address('linked'),
  ]);

  const nonce = await app.chain.nonce();
  fs.rmSync(app.path('deployments'), { recursive: true });
  await app.apply();
  expect([app.read(ADDRESSES), await app.chain.nonce()]).toEqual([other.read(ADDRESSES), nonce]);
});

test('nobody else can create at our CREATE3 address, which does not depend on the code', async () => {
  const app = await setUp(
    '\ncontracts:\n  holder: { artifact: Holder, args: [zero, 1], salt: ours, create: create3 }\n',
  );
  const address = async () => (await app.plan()).changes.at(-1).address;
  const planned = await address();
  app.change('Holder, args: [zero, 1]', 'Maker');
  expect(await address()).toBe(planned);

  // A stranger runs ahead with our first transaction, and then tries the launcher.
  const start = await app.chain.rpc('evm_snapshot');
  const { transactions } = await app.apply();
  const [{ to, data }, second] = await Promise.all(
    transactions.map(({ hash }) => app.chain.provider.getTransaction(hash)),
  );
  await app.chain.rpc('evm_revert', start);
  fs.rmSync(app.path('deployments'), { recursive: true });
  const stranger = app.chain.wallet('stranger');
  await app.chain.mined(stranger.sendTransaction({ to, data }));
  const theirs = concat([second.data, AbiCoder.defaultAbiCoder().encode(['address'], [accounts.stranger])]);
  expect(
    (await app.chain.mined(stranger.sendTransaction({ to: second.to, data: theirs, gasLimit: 3_000_000 }))).status,
  ).toBe(0);
  expect(await app.chain.provider.getCode(planned)).toBe('0x');

  await app.apply();
  expect([app.address('holder'), await app.chain.nonce()]).toEqual([planned, 1]);
  app.change('Maker', 'Holder, args: [zero, 1], onChange: replace');
  expect(await refusal(app.apply())).toMatchObject([{ code: 'address-taken' }]);
  fs.rmSync(app.path('deployments'), { recursive: true });
  expect(await refusal(app.apply())).toMatchObject([
    { code: 'address-taken', message: expect.stringContaining('other code') },
  ]);
});

test('a constructor that reverts under CREATE3 is refused with its reason', async () => {
  const app = await setUp('\ncontracts:\n  box: { artifact: Box, args: [zero], salt: x, create: create3 }\n');
  expect(await refusal(app.apply())).toMatchObject([{ message: 'create box would revert: OwnableInvalidOwner(zero)' }]);
});

test('where the factory cannot be installed, nothing is spent on trying', async () => {
  const chain = await bareChain();
  const proxy = await startProxy(chain.url, {
    onCall: ({ method }) =>
      method === 'eth_sendRawTransaction'
        ? { error: { code: -32000, message: 'only replay-protected (EIP-155) transactions allowed over RPC' } }
        : undefined,
  });
  const app = await setUp(SALTED, { chain, url: proxy.url });
  expect(await refusal(app.apply())).toMatchObject([
    { code: 'factory-missing', hint: expect.stringContaining('create2Factory') },
  ]);
  expect(proxy.calls.filter(({ method }) => method === 'eth_sendRawTransaction')).toHaveLength(1);
  await proxy.stop();
});

test('a configured factory is used', async () => {
  const [usual, chain] = [await startChain(), await bareChain()];
  const factory = '0x1111111111111111111111111111111111111111';
  const app = await setUp('\ncontracts:\n  maker: { artifact: Maker, salt: x }\n', {
    chain,
    settings: `create2Factory: ${factory}`,
  });
  expect(await refusal(app.apply())).toMatchObject([{ code: 'factory-missing' }]);
  await chain.rpc('anvil_setCode', factory, await usual.provider.getCode('0x4e59b44847b379578588920cA78FbF26c0B4956C'));
  await chain.rpc('evm_mine');
  const { transactions } = await app.apply();
  expect((await chain.provider.getTransaction(transactions[0].hash)).to).toBe(factory);
  expect(await app.contract('maker').last()).toMatch(/^0x0+$/);
});
