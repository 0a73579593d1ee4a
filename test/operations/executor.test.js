import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { accounts, keyOf, refusal, startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';
import { as, codes, DAY, governed, operate, timelock } from './rig.js';

const own = (options) => governed({ lock: timelock('$accounts.deployer') }, 'lock', options);
const EXECUTOR = { env: { SLIPWAY_EXECUTOR_KEY: keyOf('stranger') } };
const until = (check) => vi.waitFor(check, { timeout: 90_000 });

async function startWebhook(status) {
  const heard = [];
  const server = http.createServer(async (request, response) => {
    heard.push(await json(request));
    response.writeHead(status(heard.length)).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.closeAllConnections(), server.close()));
  return { heard, url: `http://127.0.0.1:${server.address().port}/hook/a-secret-of-the-webhook` };
}

test('an operation that would revert is reported, costs no gas and blocks no other; the webhook hears of all', async () => {
  const hook = await startWebhook((count) => (count === 1 ? 503 : 204));
  const app = await operate(own({ state: '{ rate: 0 }', calls: 'once: { call: target.bump }' }), {
    settings: `webhook: ${hook.url}`,
  });
  await app.apply();
  app.change('rate: 0', 'rate: 5');
  await app.apply();
  const target = app.contract('target');
  await app.chain.mined(target.jam(true));
  await app.chain.advance(DAY);

  // It needs no source, no other key and no variable of the manifest's, and writes nothing.
  fs.rmSync(app.path('contracts'), { recursive: true });
  app.change('rate: 5', 'rate: $env.NOT_SET');
  const before = app.snapshot();
  const { executed, diagnostics } = await app.execute(EXECUTOR);
  expect(diagnostics.map(({ code, message }) => `${code}: ${message}`).join()).toMatch(/^reverts: .*Jammed\(0\)$/);
  expect([await target.rate(), await target.count(), await app.chain.nonce('stranger')]).toEqual([5n, 0n, 1]);
  expect(app.snapshot()).toEqual(before);
  const events = ['scheduled', 'scheduled', 'ready', 'scheduled', 'ready', 'failed', 'executed'];
  expect(hook.heard.map(({ event }) => event)).toEqual(events);
  expect(hook.heard.at(-1)).toMatchObject({ name: 'app', chainId: 31337, transaction: executed[0].transaction });

  expect(codes(await refusal(app.execute({ env: {} })))).toEqual(['cannot-sign']);
  expect(codes(await refusal(app.execute({ env: { SLIPWAY_EXECUTOR_KEY: '0x12' } })))).toEqual(['bad-key']);
  await app.chain.mined(target.jam(false));
  await app.chain.rpc('anvil_setBalance', accounts.stranger, '0x1');
  expect(codes((await app.execute(EXECUTOR)).diagnostics)).toEqual(['insufficient-funds']);
  expect(hook.heard.at(-1)).toMatchObject({ event: 'failed', code: 'insufficient-funds' });
  const refusing = await startWebhook(() => 404);
  const notices = [];
  const onEvent = (event) => event.type === 'notice' && notices.push(event);
  await app.execute({ ...as('deployer', 'bob'), from: 'bob', webhook: refusing.url, since: 3600, onEvent });
  expect([await target.count(), await app.chain.nonce('bob')]).toEqual([1n, 1]);
  expect(refusing.heard.map(({ event }) => event)).toEqual(['ready', 'executed']);
  expect(codes(notices)).toEqual(['webhook-failed', 'webhook-failed']);
  expect(JSON.stringify(notices)).not.toContain('a-secret');
});

test('two executors that both send are safe together, and neither calls it a failure', async () => {
  const app = await operate(own({ calls: 'once: { call: target.bump }' }));
  await app.apply();
  await app.chain.advance(DAY);
  // Both have simulated before either sends.
  const [arrived, { promise, resolve }] = [[], withResolvers()];
  const confirm = () => (arrived.push(true) === 2 && resolve(true), promise);
  const results = await Promise.all([app.execute({ ...EXECUTOR, confirm }), app.execute({ ...as('bob'), confirm })]);
  expect(results.map(({ diagnostics, executed }) => [diagnostics, executed.length])).toEqual([
    [[], 1],
    [[], 1],
  ]);
  expect(results.filter(({ executed }) => executed[0].transaction)).toHaveLength(1);
  expect(await app.contract('target').count()).toBe(1n);
});

function withResolvers() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}

test('a watcher reads the records anew, leaves them unlocked, and outlasts an outage', async () => {
  const chain = await startChain();
  const proxy = await startProxy(chain.url);
  onTestFinished(() => proxy.stop());
  const app = await operate(own({ state: '{ rate: 0 }' }), { chain, settings: 'rpc: { patience: 1 second }' });
  await app.apply();
  const [events, stop] = [[], new AbortController()];
  const watching = app.watch({
    ...EXECUTOR,
    url: proxy.url,
    signal: stop.signal,
    onOperation: ({ event }) => events.push(event),
    onEvent: ({ code }) => events.push(code),
  });
  await until(() => expect(proxy.calls.some(({ method }) => method === 'eth_getLogs')).toBe(true));
  app.change('rate: 0', 'rate: 3');
  await app.apply();
  await until(() => expect(events).toContain('scheduled'));

  proxy.onRequest = () => ({ status: 503 });
  await until(() => expect(events.join()).toMatch(/rpc-(?!retry)/));
  await chain.advance(DAY);
  proxy.onRequest = undefined;
  await until(() => expect(events).toContain('recovered'));
  await until(() => expect(events).toContain('executed'));
  stop.abort();
  await watching;
  expect(await app.contract('target').rate()).toBe(3n);
  expect(await chain.provider.getTransactionCount(accounts.stranger)).toBe(1);
});
