import { id, keccak256, ZeroHash } from 'ethers';
import type { ChainView } from '../../chain/types.js';
import type { Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { encodeValues, method } from '../../model/method.js';
import type { Carried } from '../route.js';
import type { OperationState } from '../scheduler/scheduler.js';
import { unzipCalls, zipCalls } from '../wrapper.js';

// OpenZeppelin's TimelockController, 4.x and 5.x.

export interface Timelock {
  address: string;
  /** The least delay, in seconds. */
  delay: number;
}

/** What an operation's id is made of. */
export interface OperationContent {
  calls: Call[];
  predecessor: string;
  salt: string;
}

export const timelockRoles = {
  proposers: id('PROPOSER_ROLE'),
  executors: id('EXECUTOR_ROLE'),
  cancellers: id('CANCELLER_ROLE'),
};

const BATCH = 'address[] targets, uint256[] values, bytes[] payloads, bytes32 predecessor, bytes32 salt';
const SINGLE = 'address target, uint256 value, bytes payload, bytes32 predecessor, bytes32 salt';

export const timelock = {
  minDelay: method<bigint>('function getMinDelay() view returns (uint256)'),
  proposerRole: method<string>('function PROPOSER_ROLE() view returns (bytes32)'),
  timestamp: method<bigint>('function getTimestamp(bytes32 id) view returns (uint256)'),
  updateDelay: method('function updateDelay(uint256 newDelay)'),
  schedule: method(`function scheduleBatch(${BATCH}, uint256 delay)`),
  execute: method(`function executeBatch(${BATCH}) payable`),
  scheduleOne: method(`function schedule(${SINGLE}, uint256 delay)`),
  executeOne: method(`function execute(${SINGLE}) payable`),
  cancel: method('function cancel(bytes32 id)'),
};

export const CALL_EXECUTED = id('CallExecuted(bytes32,uint256,address,uint256,bytes)');

export async function readTimelock(view: ChainView, address: string): Promise<Timelock | undefined> {
  const [delay, role] = await Promise.all([
    timelock.minDelay.read(view, address),
    timelock.proposerRole.read(view, address),
  ]);
  if (delay === undefined || role !== timelockRoles.proposers) return undefined;
  return { address, delay: Number(delay) };
}

/** The arguments that `scheduleBatch` and `executeBatch` begin with. */
export function batchArguments({ calls, predecessor, salt }: OperationContent): unknown[] {
  return [...unzipCalls(calls), predecessor, salt];
}

export function operationId(content: OperationContent): string {
  return keccak256(encodeValues(timelock.execute.fragment.inputs, batchArguments(content)));
}

export async function operationState(view: ChainView, address: string, operation: string): Promise<OperationState> {
  const timestamp = await timelock.timestamp.read(view, address, operation);
  if (timestamp === undefined) return { kind: 'gone' };
  // The contract keeps 0 for an id that it does not know, and 1 for one that is done.
  return timestamp > 1n
    ? { kind: 'pending', readyAt: Number(timestamp) }
    : { kind: timestamp === 0n ? 'cancelled' : 'executed' };
}

/** The operation that a call schedules or executes. */
export function decodeTimelockCall({ data }: Call): Carried | undefined {
  const methods = [timelock.schedule, timelock.scheduleOne, timelock.execute, timelock.executeOne];
  const args = methods.map((method) => argumentsOf(method, data)).find((found) => found !== undefined);
  const calls = args && zipCalls(args);
  if (!calls) return undefined;
  const [predecessor, delay] = [args[3] as string, args[5] as bigint | undefined];
  const notes = predecessor === ZeroHash ? [] : [`after operation ${predecessor}`];
  if (delay === undefined) return { verb: 'execute', calls, notes };
  // `hashOperation` and `hashOperationBatch` each hash the arguments of their own `execute`.
  const { inputs } = (Array.isArray(args[0]) ? timelock.execute : timelock.executeOne).fragment;
  const id = keccak256(encodeValues(inputs, args.slice(0, 5)));
  return { verb: 'schedule', calls, delay: Number(delay), notes, id, ...(predecessor !== ZeroHash && { predecessor }) };
}
