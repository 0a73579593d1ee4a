import { ZeroHash } from 'ethers';
import type { ChainView, Log } from '../../chain/types.js';
import { addressIn, hasFunction } from '../../model/access.js';
import type { Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { decodeValues, encodeValues, method, type Method } from '../../model/method.js';
import { joinSignatures, unzipCalls, type Actions } from '../wrapper.js';
import { event, type Delivery, type EventType } from './bridge.js';
import type { Receiver } from './message.js';
import { L2_MESSENGER } from './op.js';

// The contracts that make calls on a rollup for a holder on its parent.

const address = (name: string) => method<string>(`function ${name}() view returns (address)`);
const seconds = (name: string) => method<bigint>(`function ${name}() view returns (uint256)`);

const forwarder = {
  owner: address('l1Owner'),
  messenger: address('messenger'),
  forward: method('function forward(address, bytes)'),
};
const comet = {
  admin: address('admin'),
  controller: address('govTimelock'),
  timelock: address('localTimelock'),
  delay: seconds('delay'),
};
const aave = {
  controller: address('getEthereumGovernanceExecutor'),
  delay: seconds('getDelay'),
  queue: method('function queue(address[], uint256[], string[], bytes[], bool[])'),
};
/** A message to Comet's receiver is these, with no selector. */
const COMET_LISTS = ['address[]', 'uint256[]', 'string[]', 'bytes[]'];

/** One set of calls that a receiver holds back. */
export interface Held {
  number: bigint;
  readyAt: number;
  calls: Call[];
}

/** How a receiver with a delay of its own keeps its sets. */
export interface Delayer {
  queued: EventType<unknown>;
  executed: EventType<unknown>;
  heldIn(log: Log): Held | undefined;
  state: Method<bigint>;
  states: ('queued' | 'executed' | 'failed' | 'expired')[];
  execute: Method;
}

const COMET_QUEUED = event<[string, bigint, string[], bigint[], string[], string[], bigint]>(
  'ProposalCreated(address indexed, uint256, address[], uint256[], string[], bytes[], uint256)',
);
const AAVE_QUEUED = event<[bigint, string[], bigint[], string[], string[], boolean[], bigint]>(
  'ActionsSetQueued(uint256 indexed, address[], uint256[], string[], bytes[], bool[], uint256)',
);

const delayers: Partial<Record<Receiver['kind'], Delayer>> = {
  comet: {
    queued: COMET_QUEUED,
    executed: event('ProposalExecuted(uint256 indexed)'),
    heldIn(log) {
      const args = COMET_QUEUED.parse(log);
      return args && { number: args[1], readyAt: Number(args[6]), calls: joinSignatures(args.slice(2, 6) as Actions) };
    },
    state: method('function state(uint256) view returns (uint8)'),
    states: ['queued', 'expired', 'executed'],
    execute: method('function executeProposal(uint256)'),
  },
  aave: {
    queued: AAVE_QUEUED,
    executed: event('ActionsSetExecuted(uint256 indexed, address indexed, bytes[])'),
    heldIn(log) {
      const args = AAVE_QUEUED.parse(log);
      return args && { number: args[0], readyAt: Number(args[6]), calls: joinSignatures(args.slice(1, 5) as Actions) };
    },
    state: method('function getCurrentState(uint256) view returns (uint8)'),
    states: ['queued', 'executed', 'failed', 'expired'],
    execute: method('function execute(uint256)'),
  },
};

/** Nothing, for a receiver that takes one call in a message and makes it at once. */
export function delayerOf({ kind }: Pick<Receiver, 'kind'>): Delayer | undefined {
  return delayers[kind];
}

/** The set that a delivery with these logs has queued. */
export function heldBy(receiver: Receiver, logs: Log[]): Held | undefined {
  const own = logs.filter((log) => log.address === receiver.address);
  return own.flatMap((log) => delayerOf(receiver)?.heldIn(log) ?? []).at(-1);
}

/** The receiver whose calls come from the contract at `sender`. A forwarder names the `messenger` that it trusts. */
export async function readReceiver(
  view: ChainView,
  sender: string,
): Promise<(Receiver & { messenger?: string }) | undefined> {
  const [code, executes, admin, owner, messenger] = await Promise.all([
    view.code(sender),
    ...[aave.controller, comet.admin, forwarder.owner, forwarder.messenger].map((it) => it.read(view, sender)),
  ]);
  const own = { address: sender, sender, delay: 0 };
  const delay = async (getter: Method<bigint>) => Number((await getter.read(view, sender)) ?? 0);
  if (executes !== undefined) return { ...own, kind: 'aave', controller: executes, delay: await delay(aave.delay) };
  if (owner !== undefined && messenger !== undefined)
    return { ...own, kind: 'forwarder', controller: owner, messenger };
  if (admin !== undefined) {
    const [controller, timelock] = await Promise.all([
      comet.controller.read(view, admin),
      comet.timelock.read(view, admin),
    ]);
    if (controller !== undefined && timelock === sender)
      return { kind: 'comet', address: admin, sender, controller, delay: await delay(comet.delay) };
  }
  if (!hasFunction(code, forwarder.forward)) return undefined;
  // The first forwarders have no getters.
  const slots = await Promise.all([ZeroHash, `${ZeroHash.slice(0, -1)}1`].map((slot) => view.storage(sender, slot)));
  const [trusted, controller] = slots.map(addressIn);
  return trusted === L2_MESSENGER
    ? { ...own, kind: 'forwarder', controller: controller!, messenger: trusted }
    : undefined;
}

export function deliveryOf({ kind, address: to }: Receiver, calls: Call[]): Delivery {
  const first = calls[0]!;
  const [targets, values, calldatas] = unzipCalls(calls);
  // With an empty signature, a payload is the whole calldata.
  const lists = [targets, values, calls.map(() => ''), calldatas];
  const delegates = calls.map(() => false);
  switch (kind) {
    case 'alias':
      return { to: first.to, data: first.data };
    case 'forwarder':
      return { to, data: forwarder.forward.encode(first.to, first.data) };
    case 'comet':
      return { to, data: encodeValues(COMET_LISTS, lists) };
    case 'aave':
      return { to, data: aave.queue.encode(...lists, delegates) };
  }
}

/** The calls that a delivery hands to a receiver, by its bytes alone. Nothing, if it is a call like any other. */
export function callsDelivered({ data }: Delivery): { calls: Call[]; delegates: boolean } | undefined {
  const [to, inner] = argumentsOf(forwarder.forward, data) ?? [];
  if (to !== undefined) return { calls: [{ to: to as string, value: '0', data: inner as string }], delegates: false };
  const bare = data.length % 64 === 2 ? decodeValues(COMET_LISTS, data) : undefined;
  const lists = (argumentsOf(aave.queue, data) ?? bare) as [...Actions, boolean[]?] | undefined;
  if (!lists?.[0].length || lists.some((list) => list!.length !== lists[0].length)) return undefined;
  return { calls: joinSignatures(lists.slice(0, 4) as Actions), delegates: lists[4]?.includes(true) ?? false };
}
