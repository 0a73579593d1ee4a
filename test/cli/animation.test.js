import { afterEach, expect, test, vi } from 'vitest';
import { animate } from '../../src/cli/animation.js';

afterEach(() => vi.restoreAllMocks());

async function shownFor(events) {
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const display = animate();
  for (const event of events) {
    display.hear({ network: 'sepolia', ...event });
    await new Promise(setImmediate);
  }
  await display.stopAnimation();
  return write.mock.calls.map(([text]) => text).join('');
}

const notice = { type: 'notice', code: 'reorg', message: 'a block was removed' };

test('a notice is shown during a rehearsal', async () => {
  expect(await shownFor([{ type: 'rehearse' }, notice])).toContain('note[reorg] a block was removed');
});

test('a count is shown during a rehearsal, and by itself', async () => {
  const count = (done) => ({ type: 'progress', task: 'Rehearsing steps', done, total: 2000 });
  expect(await shownFor([count(2000)])).toBe('');
  expect(await shownFor([{ type: 'rehearse' }, count(1200)])).toContain('Rehearsing steps: 1,200 of 2,000');
  expect(await shownFor([count(0)])).toContain('Rehearsing steps: 0 of 2,000');
});

test('a notice is shown after the last transaction of a wave', async () => {
  const wave = { type: 'wave', number: 1, of: 1, labels: ['create token'] };
  const confirmed = { type: 'confirmed', label: 'create token', hash: '0x01' };
  expect(await shownFor([wave, confirmed, notice])).toContain('note[reorg] a block was removed');
});
