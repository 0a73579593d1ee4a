import { id, keccak256 } from 'ethers';
import type { ChainView, MinedLog } from '../../chain/types.js';
import { addressIn } from '../../model/access.js';
import { isSameCall, type Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { decodeValues, encodeValues, method } from '../../model/method.js';
import { isSiblings } from '../chain.js';
import type { Carried } from '../route.js';
import { scheduleEach, type OneByOne } from '../scheduler/one-by-one.js';
import { loggedEnd, schedulerBatches, type Scheduled, type SchedulerEvent } from '../scheduler/scheduler.js';
import { withSelector } from '../wrapper.js';

// Compound's Timelock. Its admin alone queues, executes and cancels, one call at a time.

export const compoundBatches = schedulerBatches('compound-timelock');

const TRANSACTION = 'address target, uint256 value, string signature, bytes data, uint256 eta';

export const compoundTimelock = {
  admin: method<string>('function admin() view returns (address)'),
  delay: method<bigint>('function delay() view returns (uint256)'),
  gracePeriod: method<bigint>('function GRACE_PERIOD() view returns (uint256)'),
  isQueued: method<boolean>('function queuedTransactions(bytes32 hash) view returns (bool)'),
  acceptAdmin: method('function acceptAdmin()'),
  schedule: method(`function queueTransaction(${TRANSACTION})`),
  execute: method(`function executeTransaction(${TRANSACTION}) payable`),
  cancel: method(`function cancelTransaction(${TRANSACTION})`),
};

const [QUEUED, EXECUTED, CANCELLED] = ['Queue', 'Execute', 'Cancel'].map((verb) =>
  id(`${verb}Transaction(bytes32,address,uint256,string,bytes,uint256)`),
) as [string, string, string];

/**
 * The `eta` is a part of the call that queues, and has to be a whole delay away when that call is mined. These are the
 * seconds that it leaves for that: to be mined, or for people to sign.
 */
const LEEWAY = { account: 15 * 60, people: 3 * 86_400 };
const HOUR = 3600;

export async function readCompoundTimelock(view: ChainView, address: string) {
  const grace = await compoundTimelock.gracePeriod.read(view, address);
  if (grace === undefined) return undefined;
  const [admin, delay, answers] = await Promise.all([
    compoundTimelock.admin.read(view, address),
    compoundTimelock.delay.read(view, address),
    compoundTimelock.isQueued.read(view, address, QUEUED),
  ]);
  return admin === undefined || delay === undefined || answers === undefined
    ? undefined
    : { admin, delay: Number(delay) };
}

/** An operation's terms are its `eta`, and the `signature` of its function where that is given apart from the data. */
export function compoundScheduler(address: string): OneByOne {
  const scheduler: OneByOne = {
    batches: compoundBatches,
    address,
    topics: [QUEUED, EXECUTED, CANCELLED],
    eventsIn: (logs) => logs.flatMap(eventIn),
    async standing(view, operation) {
      const [isQueued, grace] = await Promise.all([
        compoundTimelock.isQueued.read(view, address, operation.id),
        compoundTimelock.gracePeriod.read(view, address),
      ]);
      if (!isQueued) return { kind: 'gone' };
      const readyAt = etaOf(operation);
      return view.now().time > readyAt + Number(grace) ? { kind: 'expired' } : { kind: 'pending', readyAt };
    },
    async end(chain, operation, sought) {
      const { end } = await loggedEnd(chain, { scheduler, operation, ...sought }, [
        [EXECUTED, CANCELLED],
        operation.id,
      ]);
      return end ?? (chain.view.now().time < etaOf(operation) ? { status: 'cancelled' } : undefined);
    },
    delayOf: async (view) => Number(await compoundTimelock.delay.read(view, address)),
    call: async (view, verb, operation) => ({
      to: address,
      data: compoundTimelock[verb].encode(...argumentsFor(operation)),
      from: await compoundTimelock.admin.read(view, address),
    }),
    async open(rehearsal, calls, { cancellers }) {
      await scheduleEach(rehearsal, scheduler, { calls, cancellers });
      return [];
    },
    makes: ({ calls: [own] }, call) => isSameCall(own!, call),
    async operationFor(rehearsal, { call }, earlier) {
      const { world, chain, future } = rehearsal;
      const { admin, delay } = (await readCompoundTimelock(world.view, address))!;
      const earliest = world.view.now().time + delay;
      // Signatures that have been collected for it stay good for as long as its eta does.
      if (earlier && etaOf(earlier) > earliest) return earlier;

      const isAtHand = (await rehearsal.payers()).includes(admin);
      const first = isAtHand ? earliest + LEEWAY.account : Math.ceil((earliest + LEEWAY.people) / HOUR) * HOUR;
      for (let eta = first; ; eta++) {
        const operation = { calls: [call], sender: address, terms: { eta, signature: '' } };
        const hash = keccak256(encodeValues(compoundTimelock.schedule.fragment.inputs, argumentsFor(operation)));
        if (!world.ledger.batches.has(hash) && (future || !isSiblings(chain, hash))) return { ...operation, id: hash };
      }
    },
  };
  return scheduler;
}

function etaOf({ terms }: Scheduled): number {
  return Number(terms.eta);
}

function argumentsFor({ calls, terms: { signature, eta } }: Pick<Scheduled, 'calls' | 'terms'>): unknown[] {
  const { to, value, data } = calls[0]!;
  return [to, value, signature, signature ? `0x${data.slice(10)}` : data, eta];
}

function eventIn(log: MinedLog): SchedulerEvent[] {
  const [topic, hash, target] = log.topics;
  const fields = decodeValues(['uint256', 'string', 'bytes', 'uint256'], log.data);
  if (hash === undefined || target === undefined || !fields) return [];
  const [value, signature, payload, eta] = fields as [bigint, string, string, bigint];
  const call = { to: addressIn(target), value: String(value), data: withSelector(signature, payload) };
  if (topic !== QUEUED)
    return [topic === EXECUTED ? { kind: 'executed', id: hash, call, log } : { kind: 'cancelled', id: hash, log }];
  const operation = { id: hash, calls: [call], sender: log.address, terms: { signature, eta: String(eta) } };
  return [{ kind: 'scheduled', id: hash, operation, log }];
}

export function decodeCompoundCall({ data }: Call): Carried | undefined {
  for (const verb of ['schedule', 'execute', 'cancel'] as const) {
    const args = argumentsOf(compoundTimelock[verb], data) as [string, bigint, string, string, bigint] | undefined;
    if (!args) continue;
    const [to, value, signature, payload, eta] = args;
    const calls = [{ to, value: String(value), data: withSelector(signature, payload) }];
    return { verb, calls, ...(verb === 'schedule' && { readyAt: Number(eta) }) };
  }
  return undefined;
}
