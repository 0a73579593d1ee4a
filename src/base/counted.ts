/** How far a long piece of work has come. `task` says what it is, for people. The last of each has `done` at `total`. */
export interface Count {
  type: 'progress';
  task: string;
  done: number;
  total: number;
}

export type OnCount = (count: Count) => void;

/** Less work than this is over before anybody wonders. */
const LEAST = 50;

/** Goes through `items`, and tells of each hundredth of the way. `sizeOf` is how much work an item is. */
export function* counted<T>(
  items: readonly T[],
  { task, onCount, sizeOf = () => 1 }: { task: string; onCount: OnCount | undefined; sizeOf?: (item: T) => number },
): Iterable<T> {
  const total = items.reduce((sum, item) => sum + sizeOf(item), 0);
  if (!onCount || total < LEAST) return yield* items;
  let [done, next] = [0, 0];
  try {
    for (const item of items) {
      if (done >= next && done < total) {
        onCount({ type: 'progress', task, done, total });
        next = done + total / 100;
      }
      yield item;
      done += sizeOf(item);
    }
  } finally {
    onCount({ type: 'progress', task, done: total, total });
  }
}
