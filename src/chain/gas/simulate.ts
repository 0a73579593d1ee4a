import { ZeroAddress } from 'ethers';
import * as z from 'zod';
import { isUnsupported, RpcError, unanswered } from '../rpc/rpc-error.js';
import { blockTag, callOf, count, hex, maybe, quantity, read } from '../rpc/wire.js';
import type { CallResult, ChainInfo, Message, Rpc } from '../types.js';

/** How a transaction went in `eth_simulateV1`. */
export interface Simulated extends CallResult {
  gasUsed: number;
}

type Call = Message & { from: string; gas: number };

const callReply = z
  .object({
    status: count,
    gasUsed: count,
    returnData: maybe(hex),
    error: maybe(z.object({ message: z.string(), data: maybe(hex).catch(undefined) })),
  })
  .transform(({ status, gasUsed, returnData = '0x', error }): Simulated => {
    return { ok: status === 1, gasUsed, data: error?.data ?? returnData, error: error?.message };
  });
const reply = z.array(z.object({ calls: z.array(callReply) }));

/** What each node has shown that it cannot simulate. anvil 1.7.1 runs calls, but no creations. */
const lacking = new WeakMap<Rpc, 'all' | 'creations'>();

export function canSimulate(rpc: Rpc, calls: Message[]): boolean {
  const lacks = lacking.get(rpc);
  return lacks === undefined || (lacks === 'creations' && calls.every(({ to }) => to !== undefined));
}

/** Finds out ahead of need whether the node simulates creations. Whoever then sends some can ask the right question at once. */
export async function probeSimulation(rpc: Rpc, { head }: ChainInfo): Promise<void> {
  const empty = { from: ZeroAddress, to: undefined, data: '0x', gas: 1_000_000 };
  await simulateCalls(rpc, [empty], { after: 'latest', time: undefined, gasLimit: head.gasLimit });
}

/**
 * Runs transactions on the node, each on the state that the one before it leaves, in one request. They share a block
 * at `time` as far as they fit. Nothing where the node cannot do it, or not for so much gas.
 */
export async function simulateCalls(
  rpc: Rpc,
  calls: Call[],
  { after, time, gasLimit }: { after: number | 'latest'; time: number | undefined; gasLimit: number },
): Promise<Simulated[] | undefined> {
  if (calls.length === 0 || !canSimulate(rpc, calls)) return undefined;
  const blockStateCalls = intoBlocks(calls, gasLimit).map((block, index) => ({
    ...(time !== undefined && { blockOverrides: { time: quantity(time + index) } }),
    calls: block.map((call) => ({ ...callOf(call), gas: quantity(Math.min(call.gas, gasLimit)) })),
  }));
  try {
    const blocks = await read(rpc, reply, 'eth_simulateV1', { blockStateCalls }, blockTag(after));
    const results = blocks.flatMap((block) => block.calls);
    return results.length === calls.length ? results : undefined;
  } catch (cause) {
    if (!(cause instanceof RpcError) || isUnsupported(cause)) lacking.set(rpc, 'all');
    else if (/missing keys.*"to"/.test(cause.message)) lacking.set(rpc, 'creations');
    return unanswered(cause);
  }
}

function intoBlocks(calls: Call[], gasLimit: number): Call[][] {
  const blocks: Call[][] = [];
  let room = 0;
  for (const call of calls) {
    if (blocks.length === 0 || call.gas > room) {
      blocks.push([]);
      room = gasLimit;
    }
    blocks.at(-1)!.push(call);
    room -= call.gas;
  }
  return blocks;
}
