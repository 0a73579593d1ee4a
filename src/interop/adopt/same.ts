import { isDeepStrictEqual } from 'node:util';
import { collect, startOf } from '../../base/errors.js';
import type { Plain } from '../../manifest/emit.js';
import { readInteger } from '../../manifest/integers.js';

/** Whether two values say the same, however their numbers and addresses are written. */
export function same(a: Plain | undefined, b: Plain, inAnyOrder = false): boolean {
  const place = startOf();
  const canonical = (value: Plain | undefined): unknown => {
    if (Array.isArray(value))
      return inAnyOrder ? value.map((it) => JSON.stringify(canonical(it))).sort() : value.map(canonical);
    if (typeof value !== 'string')
      return (
        value &&
        Object.entries(value)
          .map(([key, item]) => [key, canonical(item)])
          .sort()
      );
    if (/^0x[0-9a-f]*$/i.test(value)) return value.toLowerCase();
    return /^-?\d/.test(value) ? String(collect([], () => readInteger(value, 'int256', place)) ?? value) : value;
  };
  return isDeepStrictEqual(canonical(a), canonical(b));
}
