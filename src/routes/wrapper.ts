import { concat, id } from 'ethers';
import type { Diagnostic } from '../base/errors.js';
import type { AbiValue } from '../manifest/convert.js';
import type { Action } from '../model/action.js';
import type { Attempt, Task } from '../model/attempt.js';
import { labelsOf, shortId, type Call } from '../model/batches.js';
import { nameOf } from '../model/names.js';
import type { World } from '../model/world.js';
import type { BatchCall } from '../records/facts.js';

/** A call that opens, executes or cancels a batch. */
export interface Wrapper extends Task {
  /** The calls of that batch. */
  calls: BatchCall[];
  /** The first topics of the logs that it will emit, where it executes the batch. */
  emits?: string[];
  /** Anybody may send it, so an outsider is asked if we have no account. */
  open?: boolean;
  /** Addresses that may well be allowed to send it, beyond those that the target names. */
  candidates?: string[];
  /** Why it must not be sent, although somebody has tried it with success. */
  objection?: (tried: Attempt) => Promise<Diagnostic | undefined>;
  /** What to say if nobody has the right. */
  hint?: string;
  /** It is left undone unless it would join the batch of each of these holders. */
  onlyWith?: Set<string>;
}

/** The call on a holder that opens, executes or cancels one of its batches. */
export function wrapperOf(
  world: World,
  batch: { id: string; calls: BatchCall[]; noun?: string },
  action: Pick<Action, 'data' | 'effects' | 'from' | 'word'> & { verb: 'schedule' | 'execute' | 'cancel'; to: string },
): Wrapper {
  const { id, calls, noun = 'operation' } = batch;
  const subject = `${noun} ${shortId(id)} on ${nameOf(world, action.to)}`;
  const after = labelsOf(calls).join('; ');
  const emits = calls.flatMap((call) => [...call.emits, ...(call.closedBy?.topics.slice(0, 1) ?? [])]);
  return {
    step: undefined,
    id: `${action.verb} ${id}`,
    action: { ...action, subject, after, value: 0n },
    calls,
    emits: action.verb === 'execute' ? emits : [],
  };
}

/** The calls in arguments that begin with targets, values and calldatas, as lists or as one of each. */
export function zipCalls(args: AbiValue[]): Call[] | undefined {
  const [targets = [], values = [], payloads = []] = args.slice(0, 3).map((each) => [each].flat().map(String));
  if (values.length !== targets.length || payloads.length !== targets.length) return undefined;
  return targets.map((to, index) => ({ to, value: values[index]!, data: payloads[index]! }));
}

/** The opposite of `zipCalls`. */
export function unzipCalls(calls: Call[]): [targets: string[], values: string[], calldatas: string[]] {
  return [calls.map(({ to }) => to), calls.map(({ value }) => value), calls.map(({ data }) => data)];
}

/** Calls as Compound's contracts list them. Where there is a signature, the calldata lacks the selector. */
export type Actions = [targets: string[], values: bigint[], signatures: string[], calldatas: string[]];

export function joinSignatures([targets, values, signatures, calldatas]: Actions): Call[] {
  return targets.map((to, index) => ({
    to,
    value: String(values[index] ?? 0),
    data: withSelector(signatures[index], calldatas[index] ?? '0x'),
  }));
}

export function withSelector(signature: string | undefined, data: string): string {
  return signature ? concat([id(signature).slice(0, 10), data]) : data;
}
