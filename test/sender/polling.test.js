import { afterEach, expect, test, vi } from 'vitest';
import { createPolling } from '../../src/apply/sender/polling.ts';

afterEach(() => vi.useRealTimers());

/** Follows ten blocks on a simulated clock, with 50 ms for each request. */
function follow(seconds) {
  vi.useFakeTimers({ now: 1000 * seconds * 100 });
  const headAt = (time) => {
    const number = Math.floor(time / 1000 / seconds);
    return { number, timestamp: number * seconds };
  };
  let head = headAt(Date.now());
  const polling = createPolling(head, false);
  polling.recall(headAt(Date.now() - 8000 * seconds));
  const [first, lags] = [head.number, []];
  let polls = 0;
  for (; head.number < first + 10; polls++) {
    vi.advanceTimersByTime(polling.delay(Date.now() - head.timestamp * 1000));
    const [askedAt, seen] = [Date.now(), headAt(Date.now() + 25)];
    vi.advanceTimersByTime(50);
    polling.saw(seen, askedAt);
    if (seen.number > head.number) lags.push(Date.now() - seen.timestamp * 1000);
    head = seen;
  }
  return { pollsPerBlock: polls / 10, worstLag: Math.max(...lags) };
}

test('notices one-second blocks quickly, with few requests', () => {
  const { pollsPerBlock, worstLag } = follow(1);
  expect(pollsPerBlock).toBeLessThan(5);
  expect(worstLag).toBeLessThan(140);
});

test('leaves the node alone between twelve-second blocks', () => {
  const { pollsPerBlock, worstLag } = follow(12);
  expect(pollsPerBlock).toBeLessThan(8);
  expect(worstLag).toBeLessThan(1000);
});
