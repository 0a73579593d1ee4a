import { id, keccak256, ZeroAddress, ZeroHash } from 'ethers';
import { weakly } from '../../base/memo.js';
import { getTransaction } from '../../chain/rpc/replies.js';
import type { ChainView, MinedLog, Rpc } from '../../chain/types.js';
import { roles } from '../../model/access.js';
import { callsWithin } from '../../model/calldata.js';
import { decodeValues } from '../../model/method.js';
import {
  loggedEnd,
  schedulerBatches,
  type Scheduled,
  type Scheduler,
  type SchedulerEvent,
} from '../scheduler/scheduler.js';
import { zipCalls } from '../wrapper.js';
import {
  batchArguments,
  CALL_EXECUTED,
  operationState,
  timelock,
  timelockRoles,
  type OperationContent,
} from './contract.js';
import { isInOrder, predecessorOf, scheduleBatches } from './schedule.js';

export const timelockBatches = schedulerBatches('timelock');

const CALL_SCHEDULED = id('CallScheduled(bytes32,uint256,address,uint256,bytes,bytes32,uint256)');
const CALL_SALT = id('CallSalt(bytes32,bytes32)');
const LISTS = { schedule: 'proposers', execute: 'executors', cancel: 'cancellers' } as const;

/** An operation's terms are its `predecessor`, `salt` and `delay`. */
export function timelockScheduler(address: string): Scheduler {
  const mayExecute = async (view: ChainView, who: string) =>
    (await roles.has.read(view, address, timelockRoles.executors, who)) === true;

  const scheduler: Scheduler = {
    batches: timelockBatches,
    address,
    topics: [CALL_SCHEDULED, CALL_SALT, CALL_EXECUTED],
    eventsIn,
    standing: (view, operation) => operationState(view, address, operation.id),
    // The state of its id proves that it was executed. The log only gives the transaction.
    async end(chain, operation, sought) {
      if ((await operationState(chain.view, address, operation.id)).kind !== 'executed') return undefined;
      const { end } = await loggedEnd(chain, { scheduler, operation, ...sought }, [CALL_EXECUTED, operation.id]);
      return end ?? { status: 'executed' };
    },
    delayOf: (_, { terms }) => Promise.resolve(Number(terms.delay)),
    async call(view, verb, operation) {
      const data =
        verb === 'schedule'
          ? schedulingOf(view, operation)
          : verb === 'execute'
            ? (executionOf(operation) ?? '0x')
            : timelock.cancel.encode(operation.id);
      const open = verb === 'execute' && (await mayExecute(view, ZeroAddress));
      return { to: address, data, ...(open ? { open } : { lacking: LISTS[verb] }) };
    },
    async open(rehearsal, calls, others) {
      await scheduleBatches(rehearsal, scheduler, { calls, ...others });
      return [];
    },
    holds: isInOrder,
    predecessorOf,
    async blocker(view, operation) {
      const predecessor = predecessorOf(operation);
      return predecessor && (await operationState(view, address, predecessor)).kind !== 'executed'
        ? predecessor
        : undefined;
    },
    mayExecute,
    byId: (operation) => ({ id: operation, calls: [], sender: address, terms: {} }),
    complete: withSalt,
  };
  return scheduler;
}

function contentOf({ calls, terms }: Scheduled): OperationContent {
  return { calls, predecessor: String(terms.predecessor), salt: String(terms.salt) };
}

/** A sheet logs each row, and a command reads those logs several times. */
const fieldsOf = weakly(({ topics: [topic], data }: MinedLog) =>
  decodeValues(['address', 'uint256', 'bytes', ...(topic === CALL_SCHEDULED ? ['bytes32', 'uint256'] : [])], data),
);

function eventsIn(logs: MinedLog[]): SchedulerEvent[] {
  const events: SchedulerEvent[] = [];
  const scheduled = new Map<string, Scheduled>();
  for (const log of logs) {
    const {
      address: sender,
      topics: [topic, operationId = '', index],
      data: logged,
      transaction,
    } = log;
    if (topic === CALL_SALT) {
      if (scheduled.has(operationId)) scheduled.get(operationId)!.terms.salt = logged;
      continue;
    }
    const fields = fieldsOf(log);
    const [call] = (fields && zipCalls(fields)) ?? [];
    if (!fields || !call) continue;
    if (topic === CALL_EXECUTED) events.push({ kind: 'executed', id: operationId, call, log });
    // An operation that was cancelled can be scheduled again under the same id.
    else if (index === ZeroHash) {
      const terms = { predecessor: String(fields[3]), salt: ZeroHash, delay: Number(fields[4]) };
      const operation = { id: operationId, calls: [call], sender, terms, transaction, block: log.block };
      scheduled.set(operationId, operation);
      events.push({ kind: 'scheduled', id: operationId, operation, log });
    } else scheduled.get(operationId)?.calls.push(call);
  }
  return events;
}

/** Before 4.9 a timelock does not log the salt, so it is taken from the transaction that scheduled the operation. */
async function withSalt(rpc: Rpc, operation: Scheduled): Promise<Scheduled | undefined> {
  if (executionOf(operation) !== undefined) return operation;
  const input =
    (operation.transaction && (await getTransaction(rpc, operation.transaction, operation.block))?.data) ?? '';
  return [timelock.schedule, timelock.scheduleOne]
    .flatMap((method) => callsWithin(method, input))
    .map((args) => ({ ...operation, terms: { ...operation.terms, salt: String(args[4]) } }))
    .find((it) => executionOf(it) !== undefined);
}

// Each round of a rehearsal asks for these again, and a sheet's are long.
const encodings = weakly<object, Map<string, string | undefined>>(() => new Map());

function encodeOnce(holder: object, { id, terms }: Scheduled, encode: () => string | undefined): string | undefined {
  const [known, key] = [encodings(holder), JSON.stringify([id, terms])];
  return known.has(key) ? known.get(key) : known.set(key, encode()).get(key);
}

function schedulingOf(view: ChainView, operation: Scheduled): string {
  const encode = () => timelock.schedule.encode(...batchArguments(contentOf(operation)), operation.terms.delay);
  return encodeOnce(view, operation, encode)!;
}

function executionOf(operation: Scheduled): string | undefined {
  return encodeOnce(operation.calls, operation, () => encodeExecution(operation));
}

/** Nothing, if what is known of it does not hash to its id. One call has one id as a batch, and another alone. */
function encodeExecution(operation: Scheduled): string | undefined {
  const content = contentOf(operation);
  const { calls, predecessor, salt } = content;
  const alone = calls
    .slice(0, 1)
    .map(({ to, value, data }) => timelock.executeOne.encode(to, value, data, predecessor, salt));
  return [timelock.execute.encode(...batchArguments(content)), ...alone].find(
    (data) => keccak256(`0x${data.slice(10)}`) === operation.id,
  );
}
