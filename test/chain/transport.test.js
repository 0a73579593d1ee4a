import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Wallet } from 'ethers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { RpcError } from '../../src/chain/rpc/rpc-error.ts';
import { connect } from '../../src/chain/rpc/transport.ts';
import { addresses, keys, startAnvil } from '../support/anvil.js';
import { CLOSED_URL, startProxy } from '../support/proxy.js';
import { word } from './programs.js';

let anvil;
beforeAll(async () => void (anvil = await startAnvil()));
afterAll(() => anvil.stop());

async function proxied(hooks) {
  const proxy = await startProxy(anvil.url, hooks);
  onTestFinished(() => proxy.stop());
  return proxy;
}

function open(urls, options) {
  const rpc = connect({ urls }, options);
  onTestFinished(() => rpc.close());
  return rpc;
}

/** Asks the identity precompile, so that an answer that reached the wrong caller shows. */
async function expectEchoes(rpc, length) {
  const inputs = Array.from({ length }, (_, index) => word(index));
  const to = `0x${'4'.padStart(40, '0')}`;
  expect(await Promise.all(inputs.map((data) => rpc.request('eth_call', [{ to, data }, 'latest'])))).toEqual(inputs);
}

const error = (code, message) => ({ error: { code, message } });
const otherChain = { onCall: ({ method }) => (method === 'eth_chainId' ? { result: '0x5' } : undefined) };

describe('batches', () => {
  test('calls of one turn travel together, a hundred at a time', async () => {
    const proxy = await proxied();
    await expectEchoes(open([proxy.url]), 130);
    expect(proxy.requests.map(({ calls }) => calls.length).sort()).toEqual([100, 30]);
  });

  const over = (reply) => (request, forward) => (request.calls.length > 5 ? reply(request, forward) : undefined);
  test.each([
    ['refuses batches', () => 'refuse-batch'],
    ['reorders replies', () => 'reorder'],
    ['states a cap', over(() => ({ body: { id: null, ...error(-32600, 'batch limit is 5') } }))],
    ['caps as geth does', over(({ calls }) => ({ body: [{ id: calls[0].id, ...error(-32600, 'batch too large') }] }))],
    ['caps with a bare status', over(() => ({ status: 400 }))],
    ['caps by size', ({ bytes }) => (bytes > 1000 ? { status: 413 } : undefined)],
    ['answers only a part', over(async (_, forward) => ({ body: (await forward()).slice(0, 5) }))],
  ])('an endpoint that %s needs no setting, and is not asked too much again', async (_, onRequest) => {
    const proxy = await proxied({ onRequest });
    const rpc = open([proxy.url]);
    await expectEchoes(rpc, 16);
    proxy.calls.length = 0;
    await expectEchoes(rpc, 16);
    expect(proxy.calls).toHaveLength(16);
  });

  test('a batch that a rate limit never lets through is split', async () => {
    const proxy = await proxied({ onRequest: over(() => ({ status: 429 })) });
    const rpc = open([proxy.url]);
    await expectEchoes(rpc, 1);
    await expectEchoes(rpc, 8);
  });

  test('a barred method fails alone, and batching goes on', async () => {
    const barred = ({ calls }) => (calls.some(({ method }) => method === 'net_version') ? { status: 403 } : undefined);
    const proxy = await proxied({ onRequest: barred });
    const rpc = open([proxy.url]);
    await Promise.all([expect(rpc.request('net_version')).rejects.toThrow('HTTP 403'), expectEchoes(rpc, 3)]);
    proxy.requests.length = 0;
    await expectEchoes(rpc, 10);
    expect(proxy.requests).toHaveLength(1);
  });

  test('transactions reach the node in order through splits and retries', async () => {
    const wallet = new Wallet(keys[1]);
    const fields = { to: addresses[2], gasLimit: 21_000, gasPrice: 1e10, chainId: 31337 };
    const signed = await Promise.all([0, 1, 2, 3, 4].map((nonce) => wallet.signTransaction({ ...fields, nonce })));
    const arrived = [];
    const proxy = await proxied({
      onRequest: ({ index }) => (index === 2 ? { status: 503 } : 'refuse-batch'),
      onCall: ({ params }) => void arrived.push(params[0]),
    });
    const rpc = open([proxy.url]);
    await Promise.all(signed.map((bytes) => rpc.request('eth_sendRawTransaction', [bytes])));
    expect(arrived).toEqual(signed);
  });
});

describe('retries', () => {
  const each =
    (reply) =>
    ({ calls }) => ({ body: calls.map(({ id }) => ({ id, ...reply })) });
  test.each([
    ['HTTP 429', () => ({ status: 429 })],
    ['HTTP 502', () => ({ status: 502, body: '<h1>Bad gateway</h1>' })],
    ['a page of HTML', () => ({ body: '<html>Just a moment</html>' })],
    ['a reset connection', () => 'reset'],
    ['a lost reply', () => 'lose'],
    ['a rate limit as an error', each(error(-32005, 'project ID request rate exceeded'))],
    ['a rate limit on the whole batch', () => ({ body: { id: null, ...error(-32000, 'Too many requests') } })],
    ['a lagging replica', each(error(-32000, 'header not found'))],
    ['null for a block not yet reached', each({ result: null })],
  ])('%s passes', async (_, fault) => {
    const proxy = await proxied({ onRequest: (request) => (request.index === 0 ? fault(request) : undefined) });
    await expectEchoes(open([proxy.url]), 3);
    expect(proxy.requests).toHaveLength(2);
  });

  test('Retry-After is waited out', async () => {
    const times = [];
    const limit = { status: 429, headers: { 'retry-after': '1' } };
    const proxy = await proxied({ onRequest: () => (times.push(Date.now()) === 1 ? limit : undefined) });
    await expectEchoes(open([proxy.url]), 1);
    expect(times[1] - times[0]).toBeGreaterThan(950);
  });

  test.each([
    [3, 'execution reverted: rate limit exceeded, try again'],
    [-32000, 'nonce too low'],
    [-32000, 'txpool is full'],
    [-32005, 'Transaction gas limit exceeds block gas limit'],
    [4444, 'pruned history unavailable'],
    [-32602, 'BlockOutOfRangeError: block height is 9 but requested was 2'],
  ])('a real answer is not repeated: %s %s', async (code, message) => {
    const proxy = await proxied({ onCall: () => error(code, message) });
    await expect(open([proxy.url]).request('eth_call')).rejects.toEqual(new RpcError(code, message));
    expect(proxy.calls).toHaveLength(1);
  });

  test.each([
    ['rpc-timeout', () => 'hang', { timeout: 0.1 }],
    ['rpc-unavailable', () => ({ status: 500 })],
    ['rpc-unavailable', () => ({ status: 429, headers: { 'retry-after': '3600' } })],
    ['rpc-refused', () => ({ status: 401 })],
  ])('a lasting fault ends as %s', async (code, onRequest, options) => {
    const rpc = open([(await proxied({ onRequest })).url], { patience: 0.15, ...options });
    await expect(rpc.request('eth_chainId')).rejects.toMatchObject({ code });
  });

  test('a closed port is given up with no setting', async () => {
    await expect(open([CLOSED_URL]).request('eth_chainId')).rejects.toMatchObject({ code: 'rpc-unreachable' });
  });

  test('an abort ends what is in flight and what follows', async () => {
    const controller = new AbortController();
    const proxy = await proxied({ onRequest: () => (controller.abort(), 'hang') });
    const rpc = open([proxy.url], { signal: controller.signal });
    await expect(rpc.request('eth_chainId')).rejects.toMatchObject({ code: 'interrupted' });
    await expect(rpc.request('eth_chainId')).rejects.toMatchObject({ code: 'interrupted' });
  });
});

describe('a rate limit', () => {
  /** Lets `burst` through at once, and `rate` a second after that. */
  function bucket(rate, burst) {
    let [left, at] = [burst, Date.now()];
    return () => {
      [left, at] = [Math.min(burst, left + ((Date.now() - at) * rate) / 1000), Date.now()];
      return left >= 1 && left-- > 0;
    };
  }

  test('is met at one pace by all callers, whose patience counts any answer', async () => {
    const take = bucket(25, 5);
    const proxy = await proxied({ onCall: () => (take() ? undefined : error(429, 'exceeded its compute units')) });
    const rpc = open([proxy.url], { patience: 1.5 });
    const callers = [0, 1, 2, 3].map((index) => sleep(index).then(() => expectEchoes(rpc, 15)));
    await Promise.all(callers);
    // The first request of each caller cannot know. After those, fewer calls are refused than answered.
    expect(proxy.calls.length - 60).toBeLessThan(2 * 60);
  });

  test('that never passes ends with its words', async () => {
    const proxy = await proxied({ onCall: () => error(-32005, 'daily request count exceeded') });
    const failed = open([proxy.url], { patience: 0.2 }).request('eth_blockNumber');
    await expect(failed).rejects.toMatchObject({ code: 'rpc-unavailable', message: expect.stringContaining('daily') });
  });
});

describe("the node's reason", () => {
  test.each([
    ['an error for every call', { onCall: () => error(-32600, 'SEPOLIA is not enabled') }, 'SEPOLIA is not enabled'],
    ['plain text', { onRequest: () => ({ status: 401, body: 'invalid project id\n' }) }, '401: invalid project id'],
    [
      'a page',
      { onRequest: () => ({ status: 403, body: '<html><title>Region blocked</title>' }) },
      '403: Region blocked',
    ],
    ["a gateway's JSON", { onRequest: () => ({ status: 403, body: { message: 'Key is off' } }) }, '403: Key is off'],
  ])('is shown when it comes as %s', async (_, hooks, words) => {
    const { url } = await proxied(hooks);
    for (const options of [{}, { chainId: 31337 }]) {
      const failure = { code: 'rpc-refused', message: expect.stringContaining(words) };
      await expect(open([url], options).request('eth_chainId')).rejects.toMatchObject(failure);
    }
  });

  test('HTTP 402 is a spent quota: it is not tried again, and the next URL is', async () => {
    const spent = await proxied({ onRequest: () => ({ status: 402, body: 'Payment Required' }) });
    await expect(expectEchoes(open([spent.url]), 20)).rejects.toMatchObject({ code: 'rpc-quota' });
    expect(spent.requests).toHaveLength(2);
    await expectEchoes(open([spent.url, (await proxied()).url]), 20);
  });

  test('HTTP 402 for one method bars that method alone', async () => {
    const paid = ({ calls }) => (calls.some(({ method }) => method === 'net_version') ? { status: 402 } : undefined);
    const rpc = open([(await proxied({ onRequest: paid })).url]);
    await Promise.all([
      expect(rpc.request('net_version')).rejects.toMatchObject({ code: 'rpc-refused' }),
      expectEchoes(rpc, 3),
    ]);
  });

  test.each([false, true])('a reply past the size limit is refused, with gzip: %s', async (packed) => {
    const spaces = Buffer.alloc(51_000_000, ' ');
    const reply = packed
      ? { headers: { 'content-encoding': 'gzip' }, body: gzipSync(spaces, { level: 1 }) }
      : { body: spaces };
    const proxy = await proxied({ onRequest: () => reply });
    await expect(expectEchoes(open([proxy.url]), 8)).rejects.toThrow('its reply is larger than 50 MB');
    expect(proxy.requests).toHaveLength(2);
  });
});

describe('endpoints', () => {
  test('fail-over passes by an endpoint on another chain', async () => {
    const [first, stranger, third] = [await proxied(), await proxied(otherChain), await proxied()];
    const notices = [];
    const rpc = open([first.url, stranger.url, third.url], { onNotice: (code) => notices.push(code) });
    await expectEchoes(rpc, 2);
    first.onRequest = () => 'reset';
    await expectEchoes(rpc, 2);
    expect(stranger.calls.map(({ method }) => method)).toEqual(['eth_chainId']);
    expect(notices).toEqual(['rpc-failover', 'rpc-failover']);
  });

  test('no transaction goes to the wrong chain', async () => {
    const proxy = await proxied(otherChain);
    const sent = open([proxy.url], { chainId: 1 }).request('eth_sendRawTransaction', ['0x00']);
    await expect(sent).rejects.toMatchObject({ code: 'wrong-chain', message: expect.stringContaining('5, not 1') });
    expect(proxy.calls.map(({ method }) => method)).toEqual(['eth_chainId']);
  });

  test('basic auth is sent, and gzip is read', async () => {
    const headers = { 'content-encoding': 'gzip' };
    const proxy = await proxied({
      onRequest: async (_, forward) => ({ headers, body: gzipSync(JSON.stringify(await forward())) }),
    });
    await expectEchoes(open([proxy.url.replace('//', '//me:p%40ss@')]), 2);
    expect(proxy.requests[0].headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
  });

  test.each([200, 401, 503])('a key that comes back with HTTP %i is in no error', async (status) => {
    const proxy = await proxied({
      onRequest({ calls, path, headers }) {
        const message = `no access to ${path} for ${headers.authorization}`;
        return { status, body: { id: calls[0].id, error: { code: -32000, message, data: { path } } } };
      },
    });
    const url = `${proxy.url.replace('//', '//me:hunter22@')}/v2/shortkey?token=a-much-longer-api-key`;
    const cause = await open([url], { patience: 0 })
      .request('eth_chainId')
      .catch((cause) => cause);
    const shown = cause.stack + JSON.stringify(cause);
    expect(shown).toContain('no access');
    for (const secret of ['shortkey', 'longer-api', btoa('me:hunter22')]) expect(shown).not.toContain(secret);
  });

  test('a URL that is not HTTP is bad input', () => {
    expect(() => connect({ urls: ['ws://127.0.0.1/key'] })).toThrow('ws://127.0.0.1 is not an HTTP URL');
  });

  test('a provider is retried while disconnected, and its refusals are passed on', async () => {
    let asked = 0;
    const request = ({ method, params }) =>
      asked++ === 0 ? Promise.reject({ code: 4900, message: 'disconnected' }) : anvil.rpc(method, ...params);
    const rpc = connect({ provider: { request } });
    await expectEchoes(rpc, 3);
    await expect(rpc.request('eth_nothing')).rejects.toMatchObject({ name: 'RpcError', code: -32601 });
    rpc.close();
  });
});
