import { getAddress, toQuantity } from 'ethers';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { triesWithLess } from '../../src/chain/gas/estimate.ts';
import { readChain } from '../../src/chain/rpc/info.ts';
import {
  estimateGas,
  getBlockTransactions,
  getNonce,
  getReceipt,
  getTransaction,
} from '../../src/chain/rpc/replies.ts';
import { connect } from '../../src/chain/rpc/transport.ts';
import { BlockPruned, viewAt } from '../../src/chain/rpc/view.ts';
import { addresses, startAnvil } from '../support/anvil.js';
import { startProxy } from '../support/proxy.js';
import { creation, REVERT, STORE, word } from './programs.js';

const from = addresses[0];
let anvil, proxy, rpc, store, reverter, last;

beforeAll(async () => {
  anvil = await startAnvil();
  const send = (fields) => anvil.rpc('eth_sendTransactionSync', { from, ...fields });
  store = getAddress((await send({ data: creation(STORE) })).contractAddress);
  reverter = (await send({ data: creation(REVERT) })).contractAddress;
  for (let value = 3; value <= 20; value++) last = await send({ to: store, data: word(value) });
  proxy = await startProxy(anvil.url);
  rpc = connect({ urls: [proxy.url] }, { patience: 1 });
});
afterAll(async () => {
  rpc.close();
  await Promise.all([proxy.stop(), anvil.stop()]);
});
beforeEach(() => void Object.assign(proxy, { onCall: undefined, requests: [], calls: [] }));

const at = (block) => viewAt(rpc, { block, time: 0 });
const refuse = (message, code = -32000) => ({ error: { code, message } });

describe('the chain', () => {
  test('is read in one request', async () => {
    const genesis = (await anvil.rpc('eth_getBlockByNumber', '0x0', false)).hash;
    const head = { number: 20, hash: last.blockHash };
    expect(await readChain(rpc)).toMatchObject({ chainId: 31337, genesis, head, onDemand: true, hardfork: 'osaka' });
    expect(proxy.requests).toHaveLength(1);
  });

  test("has the next block's time where it mines on demand, or is idle", async () => {
    const { timestamp } = (await readChain(rpc)).head;
    async function secondsAhead(gap, { onDemand }) {
      proxy.onCall = async ({ method, params }, forward) => {
        if (method.endsWith('Automine')) return { result: onDemand };
        if (params[0] === 'pending') return { result: { ...(await forward()).result, timestamp: timestamp + gap } };
      };
      // What a node says of itself is kept for each connection.
      return (await readChain({ request: rpc.request })).time - timestamp;
    }
    expect(await secondsAhead(12, { onDemand: true })).toBe(12);
    expect(await secondsAhead(12, { onDemand: false })).toBe(0);
    expect(await secondsAhead(3600, { onDemand: false })).toBe(3600);
  });

  test("is idle by this machine's clock where it has no pending block, until new blocks show that clock to be ahead", async () => {
    const timestamp = Math.floor(Date.now() / 1000) - 3600;
    let number = 20;
    proxy.onCall = async ({ method, params }, forward) => {
      if (method.endsWith('Automine')) return { result: false };
      if (['latest', 'pending'].includes(params[0]))
        return { result: { ...(await forward()).result, number, timestamp } };
    };
    const connection = { request: rpc.request };
    expect((await readChain(connection)).time).toBeGreaterThanOrEqual(timestamp + 3600);
    number++;
    expect((await readChain(connection)).time).toBeLessThan(timestamp + 600);
  });

  test('may lack its first block', async () => {
    proxy.onCall = ({ params }) => (params[0] === '0x0' ? refuse('block not found') : undefined);
    expect((await readChain({ request: rpc.request })).genesis).toBeUndefined();
    expect(proxy.requests).toHaveLength(1);
  });
});

describe('replies', () => {
  test('transactions and receipts are typed and checksummed', async () => {
    const hash = last.transactionHash;
    const transaction = { hash, from, to: store, nonce: 19, data: word(20), value: 0n, block: 20, authorizations: [] };
    expect(await getTransaction(rpc, hash)).toEqual(transaction);
    expect(await getBlockTransactions(rpc, 20)).toEqual([transaction]);
    expect(await getReceipt(rpc, hash)).toMatchObject({ ok: true, block: 20, logs: [{ address: store }] });
  });

  test('a receipt that is missing or not yet indexed is no failure', async () => {
    expect(await getReceipt(rpc, word(1))).toBeUndefined();
    proxy.onCall = () => refuse('transaction indexing is in progress');
    expect(await getReceipt(rpc, last.transactionHash)).toBeUndefined();
  });

  test.each([
    ['has dropped', { result: null }],
    ['is still building', refuse('transaction indexing is in progress')],
  ])('a transaction is found in its block, where the node %s its index', async (_, answer) => {
    const hash = last.transactionHash;
    proxy.onCall = ({ params }) => (params[0] === hash ? answer : undefined);
    expect(await getReceipt(rpc, hash, 20)).toMatchObject({ hash, ok: true, logs: [{ address: store }] });
    expect(await getTransaction(rpc, hash, 20)).toMatchObject({ hash, nonce: 19 });
    expect([await getReceipt(rpc, hash, 19), await getTransaction(rpc, hash, 19)]).toEqual([undefined, undefined]);
  });

  test('a node that caps the gas of a call is told from one that does not', async () => {
    const info = await readChain(rpc);
    expect(await triesWithLess(rpc, info, 40_000_000)).toBe(false);
    proxy.onCall = ({ params: [call] }) => void (call.gas = toQuantity(Math.min(call.gas, 3_000_000)));
    expect([await triesWithLess(rpc, info, 3_000_000), await triesWithLess(rpc, info, 4_000_000)]).toEqual([
      false,
      true,
    ]);
    proxy.onCall = () => refuse('missing to');
    expect(await triesWithLess(rpc, info, 4_000_000)).toBe(false);
  });

  test('nonsense is named', async () => {
    proxy.onCall = () => ({ result: 'soon' });
    await expect(getNonce(rpc, from, 'latest')).rejects.toMatchObject({ code: 'rpc-bad-reply' });
  });

  const data = '0xdeadbeef';
  const exception = 'VM Exception while processing transaction: revert';
  test.each([
    ['anvil', undefined],
    ['geth', { code: 3, message: 'execution reverted', data }],
    ['Besu', { code: -32000, message: 'Execution reverted', data: '0xDEADBEEF' }],
    ['Nethermind', { code: -32015, message: 'VM execution error.', data: `Reverted ${data}` }],
    ['Hardhat', { code: -32603, message: `Error: ${exception}`, data: { message: exception, data } }],
    ['Ganache', { code: -32000, message: exception, data: { hash: word(1), result: data, message: 'revert' } }],
  ])('revert data is found as %s gives it', async (_, error) => {
    proxy.onCall = () => error && { error };
    expect(await estimateGas(rpc, { to: reverter, data })).toMatchObject({ ok: false, data });
    expect(await at(20).call({ to: reverter, data })).toMatchObject({ ok: false, data });
  });
});

describe('a view', () => {
  test('is pinned, and asks each thing once', async () => {
    const view = at(7);
    const read = (address) => Promise.all([view.storage(address, word(0)), view.code(address), view.nonce(from)]);
    expect(await read(store)).toEqual([word(7), `0x${STORE}`, 7]);
    await read(store.toLowerCase());
    expect(proxy.requests.map(({ calls }) => calls.length)).toEqual([3]);
  });

  test.each([
    `historical state ${'ab'.repeat(32)} is not available`,
    `state ${word(7)} is not available`,
    'layer stale',
  ])('knows that geth has dropped its block: %s', async (words) => {
    proxy.onCall = () => refuse(words);
    await expect(at(20).balance(from)).rejects.toBeInstanceOf(BlockPruned);
  });

  test("neither takes a node's trouble for a revert nor remembers it", async () => {
    const view = at(20);
    proxy.onCall = () => refuse('missing trie node');
    await expect(view.call({ to: store, data: '0x' })).rejects.toMatchObject({ code: 'read-refused' });
    proxy.onCall = undefined;
    expect(await view.call({ to: store, data: '0x' })).toEqual({ ok: true, data: '0x' });
  });
});
