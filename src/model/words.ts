import type { ParamType } from 'ethers';
import { checksum } from '../chain/rpc/wire.js';

// Most getters and setters take and return values of one word each. ethers builds a tree of coders for every such call,
// which in a large manifest takes as long as running it. Whatever is not plainly right is left to ethers.

type Word = string | bigint | boolean;

/** The ABI encoding of addresses, unsigned integers, booleans and `bytes32`. Nothing, for any other list. */
export function encodeWords(types: readonly (ParamType | string)[], values: readonly unknown[]): string | undefined {
  if (types.length !== values.length) return undefined;
  const words = types.map((type, index) => digitsOf(nameOf(type), values[index])?.padStart(64, '0'));
  return words.includes(undefined) ? undefined : `0x${words.join('')}`;
}

export function decodeWords(types: readonly (ParamType | string)[], data: string): Word[] | undefined {
  if (data.length !== 2 + 64 * types.length || !/^0x[0-9a-f]*$/.test(data)) return undefined;
  const values = types.map((type, index) => valueOf(nameOf(type), data.slice(2 + 64 * index, 66 + 64 * index)));
  return values.every((value) => value !== undefined) ? values : undefined;
}

function digitsOf(type: string, value: unknown): string | undefined {
  if (typeof value === 'boolean') return type === 'bool' ? String(Number(value)) : undefined;
  if (typeof value === 'bigint') return fits(type, value) ? value.toString(16) : undefined;
  if (typeof value !== 'string') return undefined;
  if (type === 'bytes32') return /^0x[0-9a-f]{64}$/.test(value) ? value.slice(2) : undefined;
  const isAddress = type === 'address' && /^0x[0-9a-fA-F]{40}$/.test(value) && checksum(value) === value;
  return isAddress ? value.slice(2).toLowerCase() : undefined;
}

function valueOf(type: string, digits: string): Word | undefined {
  if (type === 'bytes32') return `0x${digits}`;
  if (type === 'address') return /^0{24}/.test(digits) ? checksum(`0x${digits.slice(24)}`) : undefined;
  const number = BigInt(`0x${digits}`);
  if (type === 'bool') return number < 2n ? number === 1n : undefined;
  return fits(type, number) ? number : undefined;
}

function fits(type: string, value: bigint): boolean {
  const bits = Number(/^uint([1-9]\d*)$/.exec(type)?.[1]);
  return bits % 8 === 0 && bits <= 256 && BigInt.asUintN(bits, value) === value;
}

function nameOf(type: ParamType | string): string {
  return typeof type === 'string' ? type : type.type;
}
