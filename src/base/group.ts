/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/** One item for each key: the last that has it, in the place of the first. */
export function uniqueBy<T>(items: readonly T[], keyOf: (item: T, index: number) => unknown): T[] {
  return [...new Map(items.map((item, index) => [keyOf(item, index), item])).values()];
}

/** The items that pass a test, each once. All are tested at the same time, so that their reads share a request. */
export async function thoseThat<T>(items: Iterable<T>, passes: (item: T) => Promise<unknown>): Promise<T[]> {
  const all = [...new Set(items)];
  const results = await Promise.all(all.map((item) => passes(item)));
  return all.filter((_, index) => results[index]);
}
