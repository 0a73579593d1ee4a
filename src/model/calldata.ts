import type { AbiValue } from '../manifest/convert.js';
import { decodeValues, type Method } from './method.js';

/** The arguments of `data`, if it is a call of that function. */
export function argumentsOf({ fragment, selector }: Method<unknown>, data: string): AbiValue[] | undefined {
  return data.startsWith(selector) ? decodeValues(fragment.inputs, `0x${data.slice(10)}`) : undefined;
}

/** The arguments of each call of a function in a transaction's data, where a Safe or a relay may have wrapped it. */
export function callsWithin(method: Method<unknown>, data: string): AbiValue[][] {
  const starts = [...data.matchAll(new RegExp(method.selector.slice(2), 'g'))].map(({ index }) => index);
  return starts.map((start) => argumentsOf(method, `0x${data.slice(start)}`)).filter((found) => found !== undefined);
}
