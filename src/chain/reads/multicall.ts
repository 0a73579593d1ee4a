import { ZeroAddress } from 'ethers';
import { SlipwayError } from '../../base/errors.js';
import { weakly } from '../../base/memo.js';
import { RpcError } from '../rpc/rpc-error.js';
import { hex, quantity } from '../rpc/wire.js';
import type { Rpc } from '../types.js';
import { READER, SLOT_READER } from './reader-code.js';

/** An address that nobody has a key to or can create a contract at: "slipway reader", in ASCII. */
export const READER_ADDRESS = '0x000000000000736c697077617920726561646572';

export interface ReaderEntry {
  address: string;
  /** For the call; or `WANTS_CODE`, or `HALF_THE_GAS`. */
  gas: number;
  data: string;
}

export interface ReaderAnswer {
  status: bigint;
  data: string;
}

/** What a node has shown of its support for the reader. */
export interface Support {
  refusals: number;
  /** It has returned a slot that is not zero, so its overrides of code leave storage as it is. */
  keepsStorage: boolean;
}

/** One refusal may be an outage or a lagging replica. */
const MOST_REFUSALS = 2;
export const supportOf = weakly<Rpc, Support>(() => ({ refusals: 0, keepsStorage: false }));

/**
 * Many reads in one `eth_call`, by the reader placed `at` an address. The code of `replaced` gives way to the slot
 * reader. Undefined if the node does not answer it, for whatever reason: the caller then asks in the usual way.
 */
export async function multicall(
  rpc: Rpc,
  entries: ReaderEntry[],
  { block, at = READER_ADDRESS, replaced = [] }: { block: number; at?: string; replaced?: string[] },
): Promise<ReaderAnswer[] | undefined> {
  const support = supportOf(rpc);
  if (support.refusals >= MOST_REFUSALS) return undefined;
  const data = `0x${entries.map(encode).join('')}`;
  const overrides = Object.fromEntries([
    [at, { code: READER }],
    ...replaced.map((address) => [address, { code: SLOT_READER }] as const),
  ]);
  try {
    const reply = await rpc.request('eth_call', [{ to: at, data }, quantity(block), overrides], { optional: true });
    const answers = decode(hex.safeParse(reply).data ?? '0x', entries.length);
    // It ignores overrides, or does not make its calls in the name of the zero address.
    support.refusals = answers ? 0 : MOST_REFUSALS;
    return answers;
  } catch (cause) {
    if (!(cause instanceof RpcError || cause instanceof SlipwayError)) throw cause;
    support.refusals++;
    return undefined;
  }
}

export const wordOf = (value: string | number | bigint) => BigInt(value).toString(16).padStart(64, '0');

function encode({ address, gas, data }: ReaderEntry): string {
  return `${wordOf(address)}${wordOf(gas)}${wordOf(data.length / 2 - 1)}${data.slice(2)}`;
}

function decode(reply: string, count: number): ReaderAnswer[] | undefined {
  if (!reply.startsWith(`0x${wordOf(ZeroAddress)}`)) return undefined;
  const answers: ReaderAnswer[] = [];
  let at = 66;
  while (at + 128 <= reply.length) {
    const status = BigInt(`0x${reply.slice(at, at + 64)}`);
    const end = at + 128 + 2 * Number(`0x${reply.slice(at + 64, at + 128)}`);
    answers.push({ status, data: `0x${reply.slice(at + 128, end)}` });
    at = end;
  }
  return at === reply.length && answers.length === count ? answers : undefined;
}
