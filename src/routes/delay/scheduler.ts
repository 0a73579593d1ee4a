import { id, zeroPadValue } from 'ethers';
import { error } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import type { ChainView, MinedLog } from '../../chain/types.js';
import { refused } from '../../model/attempt.js';
import { bytesOf, isSameCall } from '../../model/batches.js';
import { decodeValues } from '../../model/method.js';
import { nameOf } from '../../model/names.js';
import { claimsIn, type Chain } from '../chain.js';
import type { Rehearsal } from '../route.js';
import { readModules } from '../safe/modules.js';
import { CALL } from '../safe/transaction.js';
import { scheduleEach, type OneByOne } from '../scheduler/one-by-one.js';
import {
  schedulerBatches,
  type End,
  type Scheduled,
  type SchedulerEvent,
  type Sought,
} from '../scheduler/scheduler.js';
import { findLogs, logsIfServed, originOf, traceOf, transactionOf } from '../search.js';
import { zipCalls } from '../wrapper.js';
import { rankMembers } from '../zodiac.js';
import { decodeDelayCall, delayModule, delayOperationId, liveBefore, timesAt, transactionHash } from './contract.js';

export const delayBatches = schedulerBatches('zodiac-delay');

const ADDED = id('TransactionAdded(uint256,bytes32,address,uint256,bytes,uint8)');
const EXECUTED_BY_MODULE = id('ExecutionFromModuleSuccess(address)');

/** An operation's terms are its `nonce`, which is its place in the queue, and the module that it is queued `by`. */
export function delayScheduler(address: string): OneByOne {
  const nonceOf = ({ terms }: Scheduled) => Number(terms.nonce);
  const blocker = async (view: ChainView, operation: Scheduled) =>
    (await liveBefore(view, address, { nonce: nonceOf(operation), most: 1 }))[0];
  /** The place after those that this round has given out, which a Safe may yet have to queue. */
  let given = 0;

  const scheduler: OneByOne = {
    batches: delayBatches,
    address,
    topics: [ADDED],
    eventsIn: (logs) => logs.flatMap(eventIn),
    async standing(view, operation) {
      const [head = 0n, isQueued, times] = await Promise.all([
        delayModule.head.read(view, address),
        wasQueued(view, address, operation),
        timesAt(view, address, nonceOf(operation)),
      ]);
      // The owner can give an expired call more time, so that has not ended until it has been skipped.
      return isQueued && head <= nonceOf(operation) ? { kind: 'pending', ...times } : { kind: 'gone' };
    },
    end: (chain, operation, sought) => endOnDelay(chain, { address, operation, ...sought }),
    delayOf: async (view) => Number(await delayModule.cooldown.read(view, address)),
    async call(view, verb, operation) {
      const { to, value, data } = operation.calls[0]!;
      const nonce = nonceOf(operation);
      const skip = { to: address, data: delayModule.skipExpired.encode(), open: true };
      if (verb === 'schedule')
        return {
          to: address,
          data: delayModule.schedule.encode(to, value, data, CALL),
          from: String(operation.terms.by),
        };
      if (verb === 'cancel')
        return (await timesAt(view, address, nonce)).lapsed
          ? skip
          : { to: address, data: delayModule.skipTo.encode(nonce + 1) };
      const isNext = nonce === Number(await delayModule.head.read(view, address));
      if (!isNext && !(await blocker(view, operation))) return { ...skip, clears: 'skip what has expired before' };
      return {
        to: address,
        data: operation.terms.delegates ? data : delayModule.execute.encode(to, value, data, CALL),
        open: true,
      };
    },
    async open(rehearsal, calls, { cancellers }) {
      given = 0;
      await scheduleEach(rehearsal, scheduler, { calls, cancellers });
      return [];
    },
    makes: ({ calls: [own] }, call) => isSameCall(own!, call),
    blocker,
    cancelledWith: (view, operation) => liveBefore(view, address, { nonce: nonceOf(operation), most: Infinity }),
    async operationFor(rehearsal, { call, actor: sender }, earlier) {
      const nonce = Math.max(given, Number(await delayModule.tail.read(rehearsal.world.view, address)));
      given = nonce + 1;
      const terms = { nonce, by: await queuerOf(rehearsal, address, earlier ? [String(earlier.terms.by)] : []) };
      return { id: delayOperationId(address, nonce, transactionHash(call)), calls: [call], sender, terms };
    },
  };
  return scheduler;
}

/** The place that was foreseen for a call may have gone to another. */
async function wasQueued(view: ChainView, address: string, operation: Scheduled): Promise<boolean> {
  const nonce = Number(operation.terms.nonce);
  const hash = await delayModule.hashAt.read(view, address, nonce);
  return hash !== undefined && delayOperationId(address, nonce, hash) === operation.id;
}

/** The one of the Delay's own modules that is to queue a call. */
async function queuerOf(rehearsal: Rehearsal, address: string, asked: string[]): Promise<string> {
  const { world } = rehearsal;
  const [queuer] = await rankMembers(rehearsal, (await readModules(world.view, address)) ?? [], asked);
  if (queuer !== undefined) return queuer;
  const hint = 'its owner gives an account that right with enableModule';
  throw refused([error('role-missing', `nobody may queue a call on ${nameOf(world, address)}`, { hint })]);
}

/**
 * The queue moves past a call that is skipped just as past one that is executed, and the Delay logs neither. The Safe logs
 * that the module has acted, but not for which call: that is in the transaction.
 */
async function endOnDelay(
  chain: Chain,
  { address, operation, since, sinceAll = since, ledger }: Sought & { address: string; operation: Scheduled },
): Promise<End | undefined> {
  if (!(await wasQueued(chain.view, address, operation))) return undefined;
  const call = operation.calls[0]!;
  const from = (fromBlock: number) => executionsOn(chain, { address, safe: operation.sender, fromBlock });
  const all = await from(sinceAll);
  const { byCall, isServed, lastUnread } = all.isServed ? all : await from(since);
  const alike = (byCall.get(bytesOf(call)) ?? []).filter(({ log }) => log.block >= since);
  for (const [hash, made] of groupBy(alike, ({ log }) => log.transaction))
    if (made.length > claimsIn(chain, ledger, hash)(call))
      return { status: 'executed', origin: await originOf(chain, made[0]!.log) };
  return isServed && lastUnread < since ? { status: 'cancelled' } : undefined;
}

/** The calls that a Delay has had its Safe make. `lastUnread` is the last block with one that the node does not show. */
function executionsOn(
  chain: Chain,
  { address, safe, fromBlock }: { address: string; safe: string; fromBlock: number },
) {
  const filter = { address: safe, topics: [EXECUTED_BY_MODULE, zeroPadValue(address, 32)], fromBlock };
  return chain.once(['executions', filter], async () => {
    const served = await logsIfServed(chain, filter);
    const logs = served ?? (await findLogs(chain, filter, (view) => delayModule.head.read(view, address)));
    let lastUnread = -1;
    const found = [...groupBy(logs, ({ transaction }) => transaction)].map(async ([hash, [log]]) => {
      const sent = await transactionOf(chain, hash, log!.block);
      const made = sent?.to === address ? [sent] : await traceOf(chain, hash);
      if (!made) lastUnread = Math.max(lastUnread, log!.block);
      const carried = (made ?? []).map(({ to, data }) => to === address && decodeDelayCall({ to, value: '0', data }));
      return carried.flatMap((it) => (it && it.verb === 'execute' ? { log: log!, call: it.calls[0]! } : []));
    });
    const byCall = groupBy((await Promise.all(found)).flat(), ({ call }) => bytesOf(call));
    return { byCall, isServed: served !== undefined, lastUnread };
  });
}

function eventIn(log: MinedLog): SchedulerEvent[] {
  const { address } = log;
  const [, place, hash] = log.topics;
  const fields = decodeValues(delayModule.execute.fragment.inputs, log.data);
  const [call] = (fields && zipCalls(fields)) ?? [];
  if (!fields || !call || hash === undefined) return [];
  const nonce = Number(place);
  const id = delayOperationId(address, nonce, hash);
  // A delegatecall must not pass for a call of its target, so it is shown as the call that executes it.
  const delegates = Number(fields[3]);
  const calls = [delegates ? { to: address, value: '0', data: delayModule.execute.encode(...fields) } : call];
  return [{ kind: 'scheduled', id, operation: { id, calls, sender: address, terms: { nonce, delegates } }, log }];
}
