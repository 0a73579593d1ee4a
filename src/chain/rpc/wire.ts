import { getAddress } from 'ethers';
import * as z from 'zod';
import { failure } from '../../base/errors.js';
import { memoise } from '../../base/memo.js';
import type { Message, Rpc } from '../types.js';

// How values are written in JSON-RPC, in both directions.

const checksums = memoise(getAddress);

export function checksum(address: string): string {
  return checksums(address.toLowerCase());
}

export function quantity(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}

export function blockTag(block: number | 'latest' | 'pending'): string {
  return typeof block === 'number' ? quantity(block) : block;
}

export function callOf({ from, to, data, value }: Message): Record<string, string> {
  return { ...(from && { from }), ...(to && { to }), data, ...(value ? { value: quantity(value) } : {}) };
}

const digits = z.string().regex(/^0x[0-9a-f]*$/i);

export const hex = digits.transform((text) => text.toLowerCase());
export const word = digits.max(66).transform((text) => `0x${text.slice(2).toLowerCase().padStart(64, '0')}`);
export const address = digits.length(42).transform(checksum);
export const amount = z.union([digits, z.int()]).transform((value) => (value === '0x' ? 0n : BigInt(value)));
export const count = amount.transform(Number);

/** A field that nodes leave out or give as null. */
export function maybe<T>(schema: z.ZodType<T>) {
  return schema.nullish().transform((value) => value ?? undefined);
}

export function parse<T>(schema: z.ZodType<T>, method: string, reply: unknown): T {
  const parsed = schema.safeParse(reply);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0]!;
  throw failure('rpc-bad-reply', `the node's reply to ${method} makes no sense: ${[...path, message].join(': ')}`, {
    hint: "check that the network's `url` is that of an EVM node",
  });
}

export async function read<T>(rpc: Rpc, schema: z.ZodType<T>, method: string, ...params: unknown[]): Promise<T> {
  return parse(schema, method, await rpc.request(method, params));
}
