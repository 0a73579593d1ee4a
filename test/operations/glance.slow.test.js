import { ZeroHash } from 'ethers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keyOf, startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';
import { COUNCIL, DAY, governed, operate, timelock } from './rig.js';

const until = (check) => vi.waitFor(check, { timeout: 90_000 });

test('with nothing due a watcher makes three calls a round, and still notices logs, silent changes and time', async () => {
  const chain = await startChain();
  const proxy = await startProxy(chain.url);
  onTestFinished(() => proxy.stop());
  const authorities = { council: COUNCIL, lock: timelock('$accounts.deployer, $council') };
  const app = await operate(governed(authorities, 'lock', { calls: 'once: { call: target.bump }' }), { chain });
  await app.apply();
  const lock = app.contract('lock');

  const [events, stop] = [[], new AbortController()];
  const watching = app.watch({
    env: { SLIPWAY_EXECUTOR_KEY: keyOf('stranger') },
    url: proxy.url,
    interval: 0.05,
    signal: stop.signal,
    onOperation: ({ event }) => events.push(event),
  });
  onTestFinished(() => (stop.abort(), watching));

  /** The calls of some whole rounds, in every other of which there is a new block. A round begins by asking for the head. */
  async function expectQuiet() {
    const rounds = [];
    proxy.onCall = async ({ method, params }) => {
      if (params[0] === 'latest' && rounds.push([]) % 2 === 0) await chain.rpc('evm_mine');
      rounds.at(-1)?.push(method);
    };
    await until(() => expect(rounds.length).toBeGreaterThan(8));
    proxy.onCall = undefined;
    expect(rounds.slice(2, 8).map(({ length }) => length)).toEqual([3, 3, 3, 3, 3, 3]);
  }

  await until(() => expect(events).toEqual(['scheduled']));
  await expectQuiet();

  // Only a log shows an operation of somebody else's.
  const call = [app.address('target'), 0, '0x', ZeroHash, ZeroHash];
  await chain.mined(lock.schedule(...call, 9 * DAY));
  await until(() => expect(events).toContain('foreign'));
  await expectQuiet();

  // It goes from the timelock's storage with no log.
  const data = lock.interface.encodeFunctionData('getTimestamp', [await lock.hashOperation(...call)]);
  const read = await chain.rpc('debug_traceCall', { to: lock.target, data }, 'latest', { tracer: 'prestateTracer' });
  const [slot] = Object.keys(read[lock.target.toLowerCase()].storage);
  await chain.rpc('anvil_setStorageAt', lock.target, slot, ZeroHash);
  await chain.rpc('evm_mine');
  await until(() => expect(events).toContain('cancelled'));
  await expectQuiet();

  // No block shows that the time has come.
  await chain.rpc('evm_increaseTime', DAY);
  await until(() => expect(events).toContain('ready'));
  await chain.rpc('evm_mine');
  await until(() => expect(events).toContain('executed'));
  expect(await app.contract('target').count()).toBe(1n);
  await expectQuiet();
});
