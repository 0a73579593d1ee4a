import { execFileSync } from 'node:child_process';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { anvilBinary } from '../../src/chain/anvil/binary.ts';
import { nodeGuard, shellGuard } from '../../src/chain/anvil/guard.ts';

const args = ['--port', '0', '--accounts', '0'];
const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_chainId' });
const answers = (url) =>
  fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body }).then(
    ({ ok }) => ok,
    () => false,
  );

describe.skipIf(process.platform === 'win32').each([
  ['a shell', shellGuard],
  ['Node', nodeGuard],
])('an anvil that %s guards', (_, open) => {
  async function start(command) {
    const guard = open();
    onTestFinished(() => guard.stop());
    return { guard, ...(await guard.start(command)) };
  }

  test('answers until it is stopped', async () => {
    const { guard, url } = await start({ binary: anvilBinary(), args });
    expect(await answers(url)).toBe(true);
    await guard.stop();
    expect(await answers(url)).toBe(false);
  });

  test('ends when its guard is killed', async () => {
    const { url } = await start({ binary: anvilBinary(), args });
    const all = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,comm='], { encoding: 'utf8' })
      .trim()
      .split('\n')
      .map((line) => line.trim().split(/\s+/));
    const ours = all.filter(([, parent]) => parent === String(process.pid)).map(([pid]) => pid);
    const [, guard] = all.find(([, parent, name]) => ours.includes(parent) && name.endsWith('anvil'));
    process.kill(Number(guard), 'SIGKILL');
    await vi.waitFor(async () => expect(await answers(url)).toBe(false), { timeout: 30_000 });
  });

  test('says why it did not start', async () => {
    expect((await start({ binary: anvilBinary(), args: ['--no-such-flag'] })).error).toContain('--no-such-flag');
    expect((await start({ binary: 'no-such-anvil', args })).error).toMatch(/no-such-anvil.*(ENOENT|not found)/);
  });
});
