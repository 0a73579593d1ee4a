import { gasCap } from '../rpc/fees.js';
import { estimateGas } from '../rpc/replies.js';
import { unanswered } from '../rpc/rpc-error.js';
import { hex, quantity, read } from '../rpc/wire.js';
import type { ChainInfo, Message, Rpc } from '../types.js';
import { simulateCalls } from './simulate.js';

/** Over the gas that a simulation used, for refunds and for what each call holds back. */
const MARGIN = 1.3;

/**
 * The gas for a message in the next block. A node estimates in its newest one, whose time may be long past on a chain
 * that makes no empty blocks; so there a failure is tried again at the present time.
 */
export async function estimateNext(rpc: Rpc, info: ChainInfo, message: Message & { from: string }) {
  const { head, time } = info;
  const estimate = await estimateGas(rpc, message);
  if (estimate.ok || time <= head.timestamp) return estimate;
  const call = { ...message, gas: gasCap(head) };
  const [later] = (await simulateCalls(rpc, [call], { after: head.number, time, gasLimit: head.gasLimit })) ?? [];
  return later?.ok ? { ok: true as const, gas: Math.ceil(later.gasUsed * MARGIN), data: later.data } : estimate;
}

/** Creation code that returns the gas that it has left. */
const GAS_LEFT = '0x5a60005260206000f3';
/** More than a creation costs before its code runs, under any rules. */
const BEFORE_CODE = 250_000;

/**
 * Whether the node tries a message with less than this much gas, as geth does beyond its --rpc.gascap. Its pool has no
 * such limit, so a failure there then proves nothing. The error need not tell: an inner call that runs out just reverts.
 */
export async function triesWithLess(rpc: Rpc, { head }: Pick<ChainInfo, 'head'>, gas: number): Promise<boolean> {
  const asked = Math.min(gas, gasCap(head));
  if (asked < 2 * BEFORE_CODE) return false;
  const left = await read(rpc, hex, 'eth_call', { data: GAS_LEFT, gas: quantity(asked) }, 'latest').catch(unanswered);
  return Number(left) + BEFORE_CODE < asked;
}
