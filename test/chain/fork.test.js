import { createRequire } from 'node:module';
import { getAddress, getCreateAddress, Interface, ZeroAddress, zeroPadValue } from 'ethers';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startFork } from '../../src/chain/fork/fork.ts';
import { readChain } from '../../src/chain/rpc/info.ts';
import { startRelay } from '../../src/chain/fork/relay.ts';
import { connect } from '../../src/chain/rpc/transport.ts';
import { prefetch, viewAt, viewOfHead } from '../../src/chain/rpc/view.ts';
import { addresses, startAnvil } from '../support/anvil.js';
import { startProxy } from '../support/proxy.js';
import { CLOCK, creation, fill, needsGas, payOn, REVERT, STORE, swallow, word } from './programs.js';

const [from, other] = addresses;
let anvil, proxy, rpc, info, fork, back, store;

beforeAll(async () => {
  anvil = await startAnvil({ chainId: 11155111 });
  store = getAddress((await anvil.rpc('eth_sendTransactionSync', { from, data: creation(STORE) })).contractAddress);
  await anvil.rpc('eth_sendTransactionSync', { from, to: store, data: word(1) });
  await anvil.rpc('evm_increaseTime', 1000);
  proxy = await startProxy(anvil.url);
  rpc = connect({ urls: [proxy.url] }, { patience: 0.5 });
  info = await readChain(rpc);
  fork = await startFork(rpc, Promise.resolve(info));
  back = await fork.snapshot();
});
afterEach(async () => {
  proxy.onRequest = undefined;
  await back();
});
afterAll(async () => {
  await fork.stop();
  rpc.close();
  await Promise.all([proxy.stop(), anvil.stop()]);
});

async function send(fields, on = fork) {
  const message = { from, data: '0x', ...fields };
  const trace = await on.trace(message);
  expect(trace.error).toBeUndefined();
  return { trace, ...(await on.send(message, trace)) };
}
const deploy = async (runtime, on) => (await send({ data: creation(runtime) }, on)).receipt.contractAddress;

async function another(source, options) {
  const started = await startFork(source, readChain(source), options);
  onTestFinished(() => started.stop());
  return started;
}

test('starting costs one request, and prefetched work no more than the prefetch', async () => {
  expect(proxy.requests).toHaveLength(2);
  prefetch(viewOfHead(rpc, info), [from, ...[2, 4, 6].map((nonce) => getCreateAddress({ from, nonce }))]);
  for (let count = 0; count < 3; count++) await send({ to: await deploy(STORE), data: word(5) });
  expect(proxy.requests).toHaveLength(3);
});

test('its own blocks cost no request, however many, and also after going back', async () => {
  const sendMany = async () => {
    for (let count = 0; count < 70; count++) await send({ to: from });
  };
  await send({ to: from });
  const before = proxy.requests.length;
  await sendMany();
  await back();
  await sendMany();
  expect(proxy.requests).toHaveLength(before);
});

test("it shows the network's state, and leaves the network as it was", async () => {
  expect(await fork.storage(store, '0x0')).toBe(word(1));
  await send({ to: store, data: word(2) });
  expect(await fork.storage(store, '0x0')).toBe(word(2));
  expect(await anvil.rpc('eth_getStorageAt', store, '0x0', 'latest')).toBe(word(1));
});

test('gas is free, and a contract with no ether can send', async () => {
  const before = await fork.balance(from);
  await send({ to: other, value: 7n });
  expect(await fork.balance(from)).toBe(before - 7n);
  expect((await send({ from: store, to: store, data: word(3) })).receipt.ok).toBe(true);
  expect(await fork.trace({ from: store, to: other, data: '0x', value: 1n })).toMatchObject({ ok: false, calls: [] });
});

test('frames show code, revert data and the stipend', async () => {
  const reverter = await deploy(REVERT);
  expect(await fork.trace({ from, data: creation(STORE) })).toMatchObject({ type: 'CREATE', data: `0x${STORE}` });
  expect(await fork.trace({ from, to: reverter, data: '0xabcd' })).toMatchObject({ ok: false, data: '0xabcd' });
  const { calls } = await fork.trace({ from, to: await deploy(payOn(store)), data: '0x', value: 1n });
  expect(calls).toMatchObject([{ to: store, gas: 2300, value: 1n, ok: false }]);
});

test("time starts at the chain's, and time, state and logs follow snapshots", async () => {
  const clock = await deploy(CLOCK);
  const seen = async () => ({
    times: [fork.now().time, Number((await fork.call({ to: clock, data: '0x' })).data)],
    mined: Number((await send({ to: clock })).trace.data),
    topics: (await fork.logs({ address: store, topics: [null], fromBlock: 0 })).map((log) => Number(log.topics[0])),
    slot: Number(await fork.storage(clock, '0x1')),
  });
  const start = { times: [info.time, info.time], mined: info.time, topics: [1], slot: 0 };
  expect(info.time).toBeGreaterThanOrEqual(info.head.timestamp + 1000);
  expect(await seen()).toEqual(start);

  const undo = await fork.snapshot();
  const time = info.time + 172_800;
  await fork.warp(time);
  await fork.setStorage(clock, word(1), '0x9');
  await send({ to: store, data: word(2) });
  expect(await seen()).toEqual({ times: [time, time], mined: time, topics: [1, 2], slot: 9 });
  expect(await fork.logs({ address: store, topics: [[word(2), word(3)]], fromBlock: 0 })).toHaveLength(1);
  await undo();
  expect(await seen()).toEqual(start);
});

describe('the gas limit', () => {
  test('covers refunds and the calldata floor, and stays near the need', async () => {
    const to = await deploy(fill(20));
    for (const data of [word(1), word(0), `0x${'00'.repeat(32)}${'ff'.repeat(5000)}`]) {
      const need = Number(await anvil.rpc('eth_estimateGas', { from, to: other, data }));
      const { gas, receipt } = await send({ to, data });
      expect(receipt.ok).toBe(true);
      expect(gas).toBeGreaterThan(Math.max(need, receipt.gasUsed));
      expect(gas).toBeLessThan(receipt.gasUsed * 1.4);
    }
  });

  test.each([
    ['reverts', () => deploy(needsGas('fe', STORE)), false],
    ['quietly does less', () => deploy(needsGas('00', STORE)), false],
    ['fails in a call that is caught', () => deploy(needsGas('fe', STORE)), true],
  ])('is raised for a contract that %s when gas is short', async (_, make, wrapped) => {
    const inner = await make();
    const to = wrapped ? await deploy(swallow(inner)) : inner;
    await fork.warp(info.time + 50);
    await fork.setBalance(other, 5n);
    const [nonce, { block }] = [await fork.nonce(from), fork.now()];
    const { gas } = await send({ to, data: word(8) });
    expect(gas).toBeGreaterThan(500_000);
    expect(gas).toBeLessThan(1_000_000);
    expect(await fork.storage(inner, '0x0')).toBe(word(8));
    expect([await fork.nonce(from), await fork.balance(other)]).toEqual([nonce + 1, 5n]);
    expect(fork.now()).toEqual({ block: block + 1, time: info.time + 50 });
    expect(await fork.logs({ address: inner, topics: [], fromBlock: 0 })).toHaveLength(1);
  });

  test("passes a Safe's own check of the gas that is left", async () => {
    const artifact = (name) =>
      createRequire(import.meta.url)(`@safe-global/safe-smart-account/build/artifacts/contracts/${name}.json`);
    const create = async (data) => (await send({ data })).receipt.contractAddress;
    const { abi, bytecode } = artifact('Safe.sol/Safe');
    const singleton = zeroPadValue(await create(bytecode), 32).slice(2);
    const safe = await create(artifact('proxies/SafeProxy.sol/SafeProxy').bytecode + singleton);
    const call = (name, ...args) => send({ to: safe, data: new Interface(abi).encodeFunctionData(name, args) });
    const none = ZeroAddress;
    await call('setup', [from], 1, none, '0x', none, none, 0, none);
    const approval = `${zeroPadValue(from, 32)}${'00'.repeat(32)}01`;
    const { gas } = await call('execTransaction', store, 0, word(6), 0, 900_000, 0, 0, none, none, approval);
    expect(gas).toBeGreaterThan(900_000);
    expect(await fork.storage(store, '0x0')).toBe(word(6));
  });

  test('is not inflated by a caught call that burns all it is given', async () => {
    const { gas, receipt } = await send({ to: await deploy(swallow(await deploy('fe'))) });
    expect(receipt.ok).toBe(true);
    expect(gas).toBeLessThan(1_000_000);
  });

  test('passes the cap only where the transaction does', async () => {
    const ofSize = (bytes) => send({ data: `0x62${bytes.toString(16).padStart(6, '0')}6000f3` });
    expect((await ofSize(80_000)).gas).toBe(2 ** 24);
    expect((await ofSize(200_000)).receipt).toMatchObject({ ok: true, gasUsed: expect.toSatisfy((gas) => gas > 4e7) });
  });
});

test.each([
  ['berlin', 1, '0x48', '0x46'],
  ['shanghai', 84532, '0x60005c', '0x5f'],
  ['prague', 421614, '0x60001e', '0x60005c'],
])('it follows the rules of a %s chain', async (hardfork, chainId, lacking, present) => {
  const old = await startAnvil({ chainId, args: ['--hardfork', hardfork, '--accounts', 1] });
  const source = connect({ urls: [old.url] });
  onTestFinished(() => (source.close(), old.stop()));
  expect((await readChain(source)).hardfork).toBe(hardfork);
  const copy = await another(source);
  expect((await send({ data: present }, copy)).receipt.ok).toBe(true);
  expect((await copy.trace({ from, data: lacking })).ok).toBe(false);
});

test.each([
  ['a trace', (copy) => copy.trace({ from, to: store, data: word(2) })],
  ['a call', (copy) => copy.call({ to: store, data: word(2) })],
])('an outage during %s is reported as that outage', async (_, act) => {
  const copy = await another(rpc);
  await copy.code(store);
  proxy.onRequest = () => ({ status: 503 });
  await expect(act(copy)).rejects.toMatchObject({ code: 'rpc-unavailable' });
  await expect(copy.storage(store, '0x0')).rejects.toMatchObject({ code: 'rpc-unavailable' });
});

test('a chain that anvil cannot read is unavailable, and an abort interrupts', async () => {
  const odd = { ...info, header: { ...info.header, stateRoot: 'none' } };
  await expect(startFork(rpc, odd)).rejects.toMatchObject({ code: 'fork-unavailable' });
  await expect(startFork(rpc, info, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'interrupted' });
});

test('the relay passes nothing but reads on to the network', async () => {
  const relay = await startRelay(rpc, { info, view: viewAt(rpc, { block: 2, time: 0 }), onFailure() {} });
  const client = connect({ urls: [relay.url] });
  onTestFinished(() => (client.close(), relay.close()));
  await expect(client.request('eth_sendTransaction', [{ from, to: other }])).rejects.toMatchObject({ code: -32601 });
  expect(await anvil.rpc('eth_getTransactionCount', from, 'latest')).toBe('0x2');
});

test('a warp moves block.number at the pace of the chain, or to a given block, and is taken back', async () => {
  const timed = await startAnvil({ chainId: 42161, args: ['--no-mining'] });
  const source = connect({ urls: [timed.url] });
  onTestFinished(() => (source.close(), timed.stop()));
  await timed.rpc('anvil_mine', 10, 2);
  const own = await another(source);
  // Stores NUMBER, and returns it with the hash of the block before the last.
  const counter = await deploy('4360005543600052600243034060205260406000f3', own);
  const number = async () => Number((await own.call({ to: counter, data: '0x' })).data.slice(0, 66));
  const [start, undo] = [await number(), await own.snapshot()];

  await own.warp(own.now().time + 172_800);
  expect(await number()).toBe(start + 86_400);
  await own.warp(own.now().time, 5_000_000);
  await send({ to: counter }, own);
  expect(Number(await own.storage(counter, '0x0'))).toBe(5_000_001);
  await undo();
  expect(await number()).toBe(start);
});
