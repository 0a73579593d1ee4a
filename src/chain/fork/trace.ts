import * as z from 'zod';
import { failedCall } from '../rpc/replies.js';
import { address, amount, callOf, checksum, count, hex, maybe, quantity, read } from '../rpc/wire.js';
import type { Frame, Message, Rpc } from '../types.js';

/** Far more than any block holds, so that a batch that is too large can be measured, yet an endless loop ends. */
export const TRACE_GAS = 1_000_000_000;

const logReply = z.object({ address, topics: z.array(hex).default([]), data: hex.default('0x'), position: count });

const frameReply: z.ZodType<Frame> = z
  .object({
    type: z.enum(['CALL', 'STATICCALL', 'DELEGATECALL', 'CALLCODE', 'CREATE', 'CREATE2', 'SELFDESTRUCT']),
    from: address,
    to: maybe(address),
    input: maybe(hex),
    output: maybe(hex),
    value: maybe(amount),
    gas: count,
    gasUsed: count,
    error: maybe(z.string()),
    calls: maybe(z.array(z.lazy(() => frameReply))),
    logs: maybe(z.array(logReply)),
  })
  .transform(({ input = '0x', output = '0x', value = 0n, calls = [], ...rest }) => {
    return { ...rest, ok: rest.error === undefined, input, data: output, value, calls };
  });

export function freeCall(message: Message, gas: number): Record<string, string> {
  return { ...callOf(message), gas: quantity(gas), gasPrice: '0x0' };
}

/** A message, and the block in which it runs. */
export interface CallInBlock {
  message: Message & { from: string };
  block: number;
  time: number;
}

/** Runs a message under a tracer of anvil's, keeping nothing. */
export function traceWith<T>(
  anvil: Rpc,
  reply: z.ZodType<T>,
  { message, block, time, gas = TRACE_GAS }: CallInBlock & { gas?: number },
  options: object,
): Promise<T> {
  const blockOverrides = { number: quantity(block), time: quantity(time) };
  return read(anvil, reply, 'debug_traceCall', freeCall(message, gas), 'latest', { ...options, blockOverrides });
}

export async function traceCall(anvil: Rpc, run: CallInBlock, gas: number): Promise<Frame> {
  try {
    return await traceWith(
      anvil,
      frameReply,
      { ...run, gas },
      { tracer: 'callTracer', tracerConfig: { withLog: true } },
    );
  } catch (cause) {
    // A message that cannot even start, such as one with more value than its sender has.
    const { from, to, data: input, value = 0n } = run.message;
    const parties = { from: checksum(from), to: to && checksum(to) };
    return { ...failedCall(cause), ...parties, type: to ? 'CALL' : 'CREATE', input, value, gas, gasUsed: 0, calls: [] };
  }
}
