export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** JSON with sorted keys and big integers as decimal strings: the same data always gives the same bytes. */
export function stableJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_key, item: unknown) => sorted(item), indent);
}

/** `value` as `stableJson` would write it and a reader would get it back. */
export function toJson(value: unknown): Json {
  return JSON.parse(stableJson(value)) as Json;
}

/** Undefined for text that is not JSON. */
export function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function sorted(item: unknown): unknown {
  if (typeof item === 'bigint') return item.toString();
  if (item === null || typeof item !== 'object' || Array.isArray(item)) return item;
  return Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)));
}
