import { ZeroHash } from 'ethers';
import * as z from 'zod';
import { RpcError } from '../rpc/rpc-error.js';
import { checksum, count, hex, maybe, quantity, word } from '../rpc/wire.js';
import type { Rpc, SlotChange, StateDiff } from '../types.js';
import { traceWith, type CallInBlock } from './trace.js';

const account = z.object({ balance: maybe(hex), nonce: maybe(count), storage: maybe(z.record(z.string(), word)) });
const accounts = z.record(z.string(), account);
const diffReply = z.object({ pre: accounts, post: accounts });

type Accounts = z.output<typeof accounts>;

/**
 * Collects what KECCAK256 is given, which is how a mapping's keys are found. Longer inputs are code or calldata.
 * anvil runs this in its own JavaScript engine, at about 15 µs a step.
 */
const PREIMAGE_TRACER = `{
  found: [],
  step(log) {
    if (log.op.toNumber() !== 0x20) return;
    const [start, size] = [Number(log.stack.peek(0)), Number(log.stack.peek(1))];
    if (size >= 32 && size <= 1024 && start + size <= log.memory.length())
      this.found.push(toHex(log.memory.slice(start, start + size)));
  },
  fault() {},
  result() { return this.found; }
}`;

/** What a message would change. With `replayable`, enough is kept to run it again after the fork has moved on. */
export async function stateDiff(anvil: Rpc, run: CallInBlock, { replayable = false } = {}): Promise<StateDiff> {
  const { pre, post } = await traceWith(anvil, diffReply, run, prestateTracer({ diffMode: true }));
  const addresses = [...new Set([...Object.keys(pre), ...Object.keys(post)])];
  const slots = addresses.flatMap((address) => changedSlots(address, pre, post));
  const sender = run.message.from.toLowerCase();
  const accountChanged = Object.entries(post).some(
    ([address, { balance, nonce }]) => balance !== undefined || (nonce !== undefined && address !== sender),
  );
  const diff = { slots, changesState: slots.length > 0 || accountChanged };
  if (!replayable || !slots.some(({ slot }) => BigInt(slot) >= 2n ** 64n)) return diff;

  const before = await stateBefore(anvil, run);
  const created = Object.keys(post).filter((it) => it !== sender && post[it]!.nonce && !before[it]?.nonce);
  return {
    ...diff,
    wordBefore: (address, slot) => before[address.toLowerCase()]?.storage?.[slot],
    preimages: () =>
      traceWith(anvil, z.array(hex), run, { tracer: PREIMAGE_TRACER, stateOverrides: overridesFor(before, created) })
        // The keys only give names to slots, which are shown raw without them.
        .catch((cause: unknown) => (cause instanceof RpcError ? [] : Promise.reject(cause as Error))),
  };
}

/** The accounts and slots that a message reads or writes, as they are before it. */
export function stateBefore(anvil: Rpc, run: CallInBlock): Promise<Accounts> {
  return traceWith(anvil, accounts, run, prestateTracer({}));
}

/** The tracer leaves out a slot on the side where it is zero. */
function changedSlots(address: string, pre: Accounts, post: Accounts): SlotChange[] {
  const [before, after] = [pre[address]?.storage ?? {}, post[address]?.storage ?? {}];
  return Object.keys({ ...before, ...after })
    .map((slot) => ({
      address: checksum(address),
      slot,
      before: before[slot] ?? ZeroHash,
      after: after[slot] ?? ZeroHash,
    }))
    .filter((change) => change.before !== change.after);
}

/** Puts back all that the message read, and removes the contracts that it created. */
function overridesFor(before: Accounts, created: string[]): Record<string, object> {
  const restored = Object.entries(before).map(
    ([address, { balance, nonce = 0, storage }]) =>
      [address, { balance, nonce: quantity(nonce), stateDiff: storage }] as const,
  );
  const removed = created.map(
    (address) => [address, { balance: before[address]?.balance, nonce: '0x0', code: '0x', state: {} }] as const,
  );
  return Object.fromEntries<object>([...restored, ...removed]);
}

function prestateTracer(config: object): object {
  return { tracer: 'prestateTracer', tracerConfig: { ...config, disableCode: true } };
}
