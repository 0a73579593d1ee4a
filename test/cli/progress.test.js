import { afterEach, expect, test, vi } from 'vitest';
import { counted } from '../../src/base/counted.ts';
import { openProgress } from '../../src/cli/progress.ts';

afterEach(() => (vi.restoreAllMocks(), vi.useRealTimers()));

function countsOf(length, { stopAt, sizeOf } = {}) {
  const counts = [];
  const onCount = ({ done }) => counts.push(done);
  for (const item of counted([...Array(length).keys()], { task: 'Work', onCount, sizeOf })) if (item === stopAt) break;
  return counts;
}

test('long work tells of each hundredth and of its end, and short work of nothing', () => {
  expect(countsOf(49)).toEqual([]);
  expect(countsOf(1000)).toEqual(Array.from({ length: 101 }, (_, index) => 10 * index));
  expect(countsOf(3, { sizeOf: () => 200 })).toEqual([0, 200, 400, 600]);
  expect(countsOf(1000, { stopAt: 15 })).toEqual([0, 10, 1000]);
});

/** What is written while a count goes up by one a second. */
async function logOf(seconds, options) {
  vi.useFakeTimers();
  const written = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  const display = await openProgress({ quiet: false, several: false, ...options });
  for (let done = 0; done < seconds; done++) {
    display.hear({ type: 'progress', network: 'base', task: 'Rehearsing steps', done, total: 1000 });
    vi.advanceTimersByTime(1000);
  }
  const texts = written.map(({ mock }) => mock.calls.map(([text]) => text).join(''));
  vi.restoreAllMocks();
  return texts;
}

test('without a terminal, progress is a line on stderr now and then; and with --json, nothing', async () => {
  expect(await logOf(3)).toEqual(['', '']);
  expect(await logOf(20)).toEqual(['', 'Rehearsing steps: 3 of 1,000\nRehearsing steps: 13 of 1,000\n']);
  expect(await logOf(5, { several: true })).toEqual(['', '[base] Rehearsing steps: 3 of 1,000\n']);
  expect(await logOf(20, { quiet: true })).toEqual(['', '']);
});
