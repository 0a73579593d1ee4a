import { id, toBeHex } from 'ethers';
import type { Log, MinedLog } from '../../chain/types.js';
import { addressIn } from '../../model/access.js';
import { decodeValues } from '../../model/method.js';
import type { Waiting } from '../../model/types.js';
import { mustFollow, stepsOf } from '../../queue/calls.js';
import { postpone } from '../book.js';
import { forward } from '../forward.js';
import { isLeftToOthers } from '../opening.js';
import { outsiderHolder } from '../outsider/route.js';
import type { Queued, Rehearsal } from '../route.js';
import { scheduleEach, type OneByOne } from '../scheduler/one-by-one.js';
import { loggedEnd, schedulerBatches, type Scheduled, type SchedulerEvent } from '../scheduler/scheduler.js';
import { accessManager, delayFor, managerOperationId, operationHash } from './contract.js';
import { callersOf } from './members.js';

const SCHEDULED = id('OperationScheduled(bytes32,uint32,uint48,address,address,bytes)');
const EXECUTED = id('OperationExecuted(bytes32,uint32)');
const CANCELLED = id('OperationCanceled(bytes32,uint32)');
const CHANGES_DELAYS = [
  'RoleGranted(uint64,address,uint32,uint48,bool)',
  'TargetFunctionRoleUpdated(address,bytes4,uint64)',
  'TargetAdminDelayUpdated(address,uint32,uint48)',
].map((event) => id(event));

export const managerBatches = schedulerBatches('access-manager');

/**
 * An operation's terms are its `caller`, `nonce` and `delay`. Its sender is that caller, who calls the target itself; or
 * the manager, whose `execute` the caller then calls.
 */
export function managerScheduler(address: string): OneByOne {
  const callerOf = ({ terms }: Scheduled) => String(terms.caller);
  const hashOf = (operation: Scheduled) => operationHash(callerOf(operation), operation.calls[0]!);
  const cancellation = (it: Scheduled) => accessManager.cancel.encode(callerOf(it), it.calls[0]!.to, it.calls[0]!.data);

  const scheduler: OneByOne = {
    batches: managerBatches,
    address,
    topics: [SCHEDULED, EXECUTED, CANCELLED],
    eventsIn: (logs) => logs.flatMap(eventIn),
    async standing(view, operation) {
      const [nonce, readyAt] = await Promise.all([
        accessManager.nonce.read(view, address, hashOf(operation)),
        accessManager.readyAt.read(view, address, hashOf(operation)),
      ]);
      if (Number(nonce) !== operation.terms.nonce) return { kind: 'gone' };
      if (readyAt) return { kind: 'pending', readyAt: Number(readyAt) };
      // `getSchedule` hides one that has expired, but only such a one can still be cancelled.
      const { ok } = await view.call({ from: callerOf(operation), to: address, data: cancellation(operation) });
      return { kind: ok ? 'expired' : 'gone' };
    },
    async end(chain, operation, sought) {
      const { end, searched } = await loggedEnd(chain, { scheduler, operation, ...sought }, [
        [EXECUTED, CANCELLED],
        hashOf(operation),
        toBeHex(operation.terms.nonce!, 32),
      ]);
      // Scheduling the call again writes over one that has expired, and logs no end for that.
      const nonce = await accessManager.nonce.read(chain.view, address, hashOf(operation));
      return end ?? (searched && Number(nonce) > Number(operation.terms.nonce) ? { status: 'expired' } : undefined);
    },
    // `execute` always uses the operation up. A member's own call does so only while that member has a delay.
    async isBypassable(view, { sender, calls }, { since, sinceAll = since }) {
      if (sender === address) return false;
      const [delay, { logs, gap }] = await Promise.all([
        delayFor(view, { ...calls[0]!, manager: address }, sender),
        view.searchLogs({ address, topics: [CHANGES_DELAYS], fromBlock: sinceAll }),
      ]);
      const concernsCaller = ({ topics: [topic, , member] }: Log) =>
        topic !== CHANGES_DELAYS[0] || addressIn(member!) === sender;
      return (
        delay === 0 ||
        gap?.ranges.some(([, last]) => last >= since) === true ||
        logs.some((log) => log.block >= since && concernsCaller(log))
      );
    },
    delayOf: (_, { terms }) => Promise.resolve(Number(terms.delay ?? 0)),
    call(_, verb, operation) {
      const { to, value, data } = operation.calls[0]!;
      const from = callerOf(operation);
      // Others may be allowed to cancel it, but only its caller to schedule or execute it.
      if (verb === 'cancel') return Promise.resolve({ to: address, data: cancellation(operation), candidates: [from] });
      if (verb === 'schedule')
        return Promise.resolve({ to: address, data: accessManager.schedule.encode(to, data, 0), from });
      const made =
        operation.sender === address ? { to: address, data: accessManager.execute.encode(to, data) } : { to, data };
      return Promise.resolve({ ...made, value: BigInt(value), from });
    },
    open: async (rehearsal, calls, { cancellers }) =>
      executeAtOnce(rehearsal, address, await scheduleEach(rehearsal, scheduler, { calls, cancellers })),
    makes: (operation, { to, data, sender }) =>
      operation.calls[0]!.to === to &&
      operation.calls[0]!.data === data &&
      [address, callerOf(operation)].includes(sender),
    async operationFor({ world }, { call: { to, value, data }, actor: sender }, earlier) {
      const call = { manager: address, to, data };
      const callers =
        sender === address
          ? await callersOf(world, call)
          : [{ caller: sender, delay: await delayFor(world.view, call, sender) }];
      const { caller, delay } = callers.find((it) => it.caller === earlier?.terms.caller) ?? callers[0] ?? {};
      if (caller === undefined || !delay) return undefined;
      const hash = operationHash(caller, call);
      const nonce = Number((await accessManager.nonce.read(world.view, address, hash)) ?? 0) + 1;
      return {
        id: managerOperationId(address, hash, nonce),
        calls: [{ to, value, data }],
        sender,
        terms: { caller, nonce, delay },
      };
    },
  };
  return scheduler;
}

/** Has calls that need no delay made through `execute`. With no member whom Slipway can drive, they are printed. */
async function executeAtOnce(rehearsal: Rehearsal, manager: string, calls: Queued[]): Promise<Waiting[]> {
  const { world } = rehearsal;
  const ahead = stepsOf(
    world.project,
    managerBatches.open(world.ledger).flatMap((it) => it.calls),
  );
  const left: Queued[] = [];
  for (const [index, queued] of calls.entries()) {
    if (mustFollow([queued], ahead)) {
      postpone(rehearsal, calls.slice(index));
      break;
    }
    const { to, data } = queued.call;
    const from = queued.actor === manager ? (await callersOf(world, { manager, to, data }))[0]?.caller : undefined;
    if (from === undefined || (await isLeftToOthers(rehearsal, from))) {
      left.push(queued);
      if (queued.step) ahead.add(queued.step);
    } else if (
      (await forward(rehearsal, queued, { from, to: manager, data: accessManager.execute.encode(to, data) }))?.immediate
    )
      return [];
  }
  return outsiderHolder(manager).update(rehearsal, left);
}

function eventIn(log: MinedLog): SchedulerEvent[] {
  const { address } = log;
  const [topic, hash, word] = log.topics;
  if (hash === undefined || word === undefined) return [];
  const id = managerOperationId(address, hash, word);
  if (topic !== SCHEDULED) return [{ kind: topic === EXECUTED ? 'executed' : 'cancelled', id, log }];
  const fields = decodeValues(['uint48', 'address', 'address', 'bytes'], log.data);
  if (!fields) return [];
  const [, caller, to, data] = fields as [bigint, string, string, string];
  // Every target takes a call that comes through `execute`, but not every one a call from the member.
  const operation = { id, calls: [{ to, value: '0', data }], sender: address, terms: { caller, nonce: Number(word) } };
  return [{ kind: 'scheduled', id, operation, log }];
}
