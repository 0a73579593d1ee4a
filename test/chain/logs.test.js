import fc from 'fast-check';
import { getAddress } from 'ethers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { configureLogs } from '../../src/chain/logs/context.ts';
import { creationBlock } from '../../src/chain/logs/creation.ts';
import { blocksIn, newestPages, union, without } from '../../src/chain/logs/ranges.ts';
import { connect } from '../../src/chain/rpc/transport.ts';
import { viewAt } from '../../src/chain/rpc/view.ts';
import { addresses, startAnvil } from '../support/anvil.js';
import { startProxy } from '../support/proxy.js';
import { creation, STORE, word } from './programs.js';

// Two contracts are created in blocks 101 and 102. The first logs in every 20th block from 120 to 300.
const HEAD = 300;
const ALL = Array.from({ length: 10 }, (_, index) => 120 + 20 * index);
let anvil, store, other;

beforeAll(async () => {
  anvil = await startAnvil();
  const send = (fields) => anvil.rpc('eth_sendTransactionSync', { from: addresses[0], ...fields });
  const create = async () => getAddress((await send({ data: creation(STORE) })).contractAddress);
  await anvil.rpc('anvil_mine', 100);
  [store, other] = [await create(), await create()];
  await send({ to: other, data: word(1) });
  for (const block of ALL) {
    await anvil.rpc('anvil_mine', block - 1 - Number(await anvil.rpc('eth_blockNumber')));
    await send({ to: store, data: word(block) });
  }
});
afterAll(() => anvil.stop());

const refuse = (message, code = -32000) => ({ error: { code, message } });
const capped = (most, message) => (from, to) => (to - from >= most ? refuse(message) : undefined);
const TEN = capped(10, 'Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range.');

/** A node whose answers to eth_getLogs go through `onLogs(from, to, forward)`. */
async function node(onLogs, onOther) {
  const proxy = await startProxy(anvil.url, {
    onCall: (call, forward) =>
      call.method === 'eth_getLogs'
        ? onLogs?.(Number(call.params[0].fromBlock), Number(call.params[0].toBlock), forward)
        : onOther?.(call, forward),
  });
  onTestFinished(() => proxy.stop());
  return Object.assign(proxy, { queries: () => proxy.calls.filter(({ method }) => method === 'eth_getLogs').length });
}

/** One command: a new connection, and its view of a block. */
function command(nodes, { head = HEAD, ...options } = {}) {
  const rpc = connect({ urls: [nodes].flat().map(({ url }) => url) });
  onTestFinished(() => rpc.close());
  configureLogs(rpc, options);
  const view = viewAt(rpc, { block: head, time: 0 });
  const filter = (fromBlock, address = store) => ({ address, topics: [], fromBlock });
  return {
    rpc,
    whole: async (fromBlock = 101) => (await view.logs(filter(fromBlock))).map(({ block }) => block),
    async search(fromBlock = 101, address) {
      const { logs, gap } = await view.searchLogs(filter(fromBlock, address));
      return { blocks: logs.map(({ block }) => block), gap };
    },
  };
}

function folder() {
  const files = new Map();
  return {
    files,
    read: (key) => (files.has(key) ? JSON.parse(files.get(key)) : undefined),
    write: (key, value) => files.set(key, JSON.stringify(value)),
  };
}

describe("a node's limits", () => {
  test('with none, a search is one query and leaves nothing in the cache', async () => {
    const [free, cache] = [await node(), folder()];
    expect(await command(free, { cache }).search(0)).toEqual({ blocks: ALL });
    expect([free.queries(), free.requests.length, cache.files.size]).toEqual([1, 1, 0]);
  });

  test.each([
    ['geth', 'exceed maximum block range 50', 5],
    ['reth', 'query exceeds max block range 50', 6],
    ['Besu', 'Requested range exceeds maximum RPC range limit', 14],
    ['a terse node', 'limit exceeded', 14],
  ])('a cap on the range is learned from %s', async (_, words, most) => {
    const limited = await node(capped(50, words));
    expect(await command(limited).whole()).toEqual(ALL);
    expect(limited.queries()).toBeLessThanOrEqual(most);
  });

  test('a cap on the count is paged', async () => {
    const tooMany = refuse('query returned more than 3 results', -32005);
    const limited = await node(async (_from, _to, forward) =>
      (await forward()).result.length > 3 ? tooMany : undefined,
    );
    expect(await command(limited).whole()).toEqual(ALL);
  });

  test('contracts that are searched together share their queries', async () => {
    const limited = await node(TEN);
    const { search } = command(limited);
    expect(await Promise.all([search(101), search(102, other)])).toEqual([{ blocks: ALL }, { blocks: [103] }]);
    expect(limited.queries()).toBe(21);
  });

  test('logs that are turned off are found to be so in three queries', async () => {
    const none = await node(() => refuse('limit exceeded', -32005));
    const { search, whole } = command(none);
    const gap = { kind: 'refused', ranges: [[101, HEAD]], reason: expect.stringContaining('limit exceeded') };
    expect(await search()).toEqual({ blocks: [], gap });
    await expect(whole()).rejects.toMatchObject({ code: 'logs-unavailable' });
    expect(none.queries()).toBe(3);
  });

  test.each([
    ['pruned history unavailable', 4444],
    ['pruned history unavailable: requested 101, earliest available 171', 4444],
    ['words that nobody has seen', -32000],
  ])('all that a node has left is searched: %s', async (words, code) => {
    const pruned = await node((from) => (from < 171 ? refuse(words, code) : undefined));
    const gap = { kind: 'refused', ranges: [[101, 170]] };
    expect(await command(pruned).search()).toMatchObject({ blocks: ALL.slice(3), gap });
  });

  test('a page that fails is not taken for nothing', async () => {
    const faulty = await node((from, to) => (from <= 200 && to >= 200 ? refuse('internal error') : undefined));
    await expect(command(faulty).whole()).rejects.toMatchObject({ code: 'logs-unavailable' });
  });

  test('the short answer of a replica that lags is not believed', async () => {
    const early = () => lagging.requests.length === 1;
    const lagging = await node(
      () => (early() ? { result: [] } : undefined),
      () => (early() ? { result: null } : undefined),
    );
    expect(await command(lagging).whole()).toEqual(ALL);
  });

  test('a replica that refuses the newest block in unknown words is waited for', async () => {
    let refusals = 4;
    const lagging = await node((_from, to) =>
      to === HEAD && refusals-- > 0 ? refuse('invalid block range') : undefined,
    );
    expect(await command(lagging).whole()).toEqual(ALL);
    expect(lagging.queries()).toBeLessThan(10);
  });
});

describe('several URLs', () => {
  test.each([
    ['refuses', () => refuse('Archive requests require a personal token'), 3],
    ['serves ten blocks at a time', TEN, 1],
  ])('where the first %s, the second is asked', async (_, onLogs, most) => {
    const [first, second] = [await node(onLogs), await node()];
    expect(await command([first, second]).whole()).toEqual(ALL);
    expect(first.queries()).toBeLessThanOrEqual(most);
    expect(second.queries()).toBe(1);
  });

  test('one on another chain is not believed', async () => {
    const first = await node(() => refuse('the method eth_getLogs does not exist', -32601));
    const stranger = await node(undefined, ({ method }) => (method === 'eth_chainId' ? { result: '0x5' } : undefined));
    expect((await command([first, stranger]).search()).gap.reason).toContain('it is on chain 5');
    expect(stranger.queries()).toBe(0);
  });
});

describe('the budget and the cache', () => {
  test('each command goes on where the last one stopped, and then reads only the newest blocks', async () => {
    const [limited, cache] = [await node(TEN), folder()];
    const run = () => ((limited.calls.length = 0), command(limited, { cache, queries: 12 }).search());
    expect(await run()).toMatchObject({ blocks: ALL.slice(4), gap: { kind: 'budget', ranges: [[101, 180]] } });
    expect((await run()).gap.ranges).toEqual([[101, 130]]);
    expect(await run()).toEqual({ blocks: ALL });
    expect(await run()).toEqual({ blocks: ALL });
    expect(limited.queries()).toBe(8);
  });

  test('what must be whole and cannot be fails before the budget is spent', async () => {
    const limited = await node(TEN);
    await expect(command(limited, { queries: 12 }).whole()).rejects.toMatchObject({ code: 'logs-unavailable' });
    expect(limited.queries()).toBe(1);
  });

  test('a view of an older block is given no later log', async () => {
    const [limited, cache] = [await node(TEN), folder()];
    await command(limited, { cache }).search();
    expect(await command(limited, { cache, head: 150 }).search()).toEqual({ blocks: [120, 140] });
  });

  test('what was found on another history is not used', async () => {
    const cache = folder();
    await command(await node((from, to) => TEN(from, to) ?? { result: [] }), { cache }).search();
    expect(cache.files.size).toBe(1);
    const reorganised = await node(undefined, async ({ method }, forward) =>
      method === 'eth_getBlockByNumber' ? { result: { ...(await forward()).result, hash: word(1) } } : undefined,
    );
    expect(await command(reorganised, { cache }).search()).toEqual({ blocks: ALL });
  });
});

describe("a contract's creation", () => {
  const oldState = (before, answer) => (call) =>
    /^eth_get(Code|Balance|TransactionCount)$/.test(call.method) && Number(call.params[1]) < before
      ? answer(call)
      : undefined;

  test('ends the search, and is remembered', async () => {
    const [limited, cache] = [await node(capped(5, 'exceed maximum block range: 5')), folder()];
    expect(await command(limited, { cache }).search(0)).toEqual({ blocks: ALL });
    expect(limited.queries()).toBe(41);
    limited.calls.length = 0;
    expect(await command(limited, { cache }).search(0)).toEqual({ blocks: ALL });
    expect(limited.calls.map(({ method }) => method)).not.toContain('eth_getCode');
  });

  test.each([
    ['keeps all state', undefined, 101],
    ['keeps the state of that time', oldState(90, () => refuse('missing trie node')), 101],
    ['has pruned it', oldState(200, () => refuse('missing trie node')), undefined],
    [
      'shows pruned state as empty',
      oldState(200, ({ method }) => ({ result: /Code/.test(method) ? '0x' : '0x0' })),
      undefined,
    ],
  ])('on a node that %s', async (_, onOther, block) => {
    expect(await creationBlock(command(await node(undefined, onOther)).rpc, store, HEAD)).toBe(block);
  });
});

test('ranges behave as sets of blocks', () => {
  const ranges = fc.array(fc.tuple(fc.nat(40), fc.nat(40)), { maxLength: 5 });
  const setOf = (all) =>
    new Set(all.flatMap(([from, to]) => Array.from({ length: to - from + 1 }, (_, at) => from + at)));
  const property = fc.property(ranges, ranges, fc.integer({ min: 1, max: 9 }), (some, removed, width) => {
    const rest = without(some, union(removed));
    expect(setOf(rest)).toEqual(new Set([...setOf(some)].filter((block) => !setOf(removed).has(block))));
    const pages = newestPages(rest, width, Infinity);
    expect([union(pages), blocksIn(pages)]).toEqual([rest, setOf(rest).size]);
  });
  fc.assert(property, { seed: 1 });
});
