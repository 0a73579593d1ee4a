import { toBeHex } from 'ethers';
import { SlipwayError } from '../../base/errors.js';
import type { ChainView } from '../../chain/types.js';
import { isSameCall, namesBatch } from '../../model/batches.js';
import type { Link, Parent } from '../../model/link.js';
import type { Fact, Origin } from '../../records/facts.js';
import type { Ledger } from '../../records/ledger.js';
import type { Chain } from '../chain.js';
import { findLogs } from '../search.js';
import { departureOf, originIn, receiptBy, type Passage } from './bridge.js';
import { bridges, join } from './bridges.js';
import { holdOn, messages, type Message } from './message.js';
import { delayerOf, heldBy, type Held } from './receivers.js';

/**
 * How far a message has come. Only its end is ever recorded. The rest is read anew from both chains each time, since a
 * reorg of the parent gives a message other hashes.
 */
export type Standing =
  | { stage: 'unsent'; hold: ReturnType<typeof holdOn> }
  /** Another form of it has left in its place. */
  | { stage: 'overtaken' }
  | Exclude<Passage, { stage: 'arrived' }>
  | ({ stage: 'queued' } & Held)
  | { stage: 'executed'; origin: Origin };

const OUTAGE = /^(rpc-|read-refused|node-behind)/;

export function isOutage(cause: unknown): cause is SlipwayError {
  return cause instanceof SlipwayError && OUTAGE.test(cause.code);
}

const unknown = (reason: string) => ({ stage: 'unknown', reason }) as const;

export async function standingOf(link: Link | undefined, message: Message): Promise<Standing> {
  if (!link) return unknown('it goes through a bridge, and the network names no `parent`');
  try {
    await link.parent();
  } catch (cause) {
    // What needs no parent, such as a pause, must still be possible.
    if (isOutage(cause)) return unknown(`the parent cannot be read: ${cause.message}`);
    throw cause;
  }
  return link.once(['standing', message.id, link.view.now().block], async () => {
    const passage = await passageOf(link, (await join(link)).parent, message);
    return passage.stage === 'arrived' ? afterArrival(link, message, passage.origin) : passage;
  });
}

async function passageOf(link: Link, parent: Parent, message: Message): Promise<Standing | Passage> {
  const { slot, post, parentBlock } = message.details;
  const bridge = bridges[message.details.bridge];
  async function follow(transaction: string): Promise<Passage | undefined> {
    const departure = await departureOf(parent.rpc, transaction);
    if (departure) return bridge.follow(link, message, departure);
    return unknown(`the node of ${parent.name} does not show the transaction ${transaction}`);
  }

  const sent = parent.ledger.calls.get(slot);
  if (sent && !isSameCall(sent, post)) return { stage: 'overtaken' };
  const followed = sent?.transaction === undefined ? undefined : await follow(sent.transaction);
  if (followed) return followed;
  const hold = parent.signed.has(slot) ? 'queued' : holdOn(parent.ledger, message);
  const doubt = sent ? 'its transaction was not found' : parent.unproven.get(slot);
  if (hold === 'queued' && doubt === undefined) return { stage: 'unsent', hold };

  // The parent's records may have been lost, or somebody may have sent it by hand.
  const { logs, gap } = await parent.view.searchLogs({ ...bridge.departures(message), fromBlock: parentBlock });
  const carried = bridge.decode(post, parent)!.data.slice(2);
  for (const transaction of new Set(logs.filter(({ data }) => data.includes(carried)).map((log) => log.transaction))) {
    const found = await follow(transaction);
    if (found) return found;
  }
  const why = doubt ?? gap?.reason;
  return why === undefined
    ? { stage: 'unsent', hold }
    : unknown(`${parent.name} does not show whether it has left: ${why}`);
}

async function afterArrival(link: Link, { details: { receiver } }: Message, origin: Origin): Promise<Standing> {
  const delayer = delayerOf(receiver);
  if (!delayer) return { stage: 'executed', origin };
  const held = heldBy(receiver, origin.logs ?? []);
  const stateAt = (view: ChainView) => delayer.state.read(view, receiver.address, held?.number);
  const state = held && delayer.states[Number(await stateAt(link.view))];
  if (!held || !state) return unknown('it has arrived, and the node does not show what its receiver did with it');
  if (state === 'queued') return { stage: 'queued', ...held };
  if (state !== 'executed') return { stage: 'lost', status: state };

  const topics = [delayer.executed.topic, toBeHex(held.number, 32)];
  const [log] = await findLogs(link, { address: receiver.address, topics, fromBlock: origin.block! }, stateAt);
  const receipt = log && (await receiptBy(link, log.transaction, log.block));
  return { stage: 'executed', origin: receipt ? originIn(receipt) : {} };
}

/** The ends that the chains show of our messages. */
export async function reconcileMessages(chain: Chain, ledger: Ledger): Promise<Fact[]> {
  const link = chain.link && { ...chain.link, view: chain.view };
  const open = messages.open(ledger);
  const standings = await Promise.all(open.map((message) => standingOf(link, message)));
  const arrived = [
    ...messages.all(ledger).filter(({ status }) => ['executed', 'failed', 'expired'].includes(status)),
    ...open.filter((_, index) => ['failed', 'queued'].includes(standings[index]!.stage)),
  ];
  return open.flatMap(({ id, details }, index): Fact | [] => {
    const standing = standings[index]!;
    if (standing.stage === 'executed') return { kind: 'outcome', id, status: 'executed', origin: standing.origin };
    if (standing.stage === 'lost') return { kind: 'outcome', id, status: standing.status };
    // Until the other form has arrived, a reorg of the parent could still put this one in its place.
    const isReplaced = standing.stage === 'overtaken' && arrived.some((it) => it.details.slot === details.slot);
    const isGivenUp = standing.stage !== 'unsent' && [...chain.replace].some((name) => namesBatch(name, id));
    return isReplaced || isGivenUp ? { kind: 'outcome', id, status: 'superseded' } : [];
  });
}
