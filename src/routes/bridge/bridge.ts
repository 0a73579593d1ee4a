import { Interface } from 'ethers';
import * as z from 'zod';
import { failure, type SlipwayError } from '../../base/errors.js';
import { getReceipt, logReply } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import { count, hex, maybe, read } from '../../chain/rpc/wire.js';
import type { Fork, Log, LogFilter, Receipt, Rpc } from '../../chain/types.js';
import type { AbiValue } from '../../manifest/convert.js';
import type { Call } from '../../model/batches.js';
import type { Link, Parent } from '../../model/link.js';
import { plain } from '../../model/method.js';
import type { Directory } from '../../model/names.js';
import type { Origin } from '../../records/facts.js';
import type { Message, Receiver } from './message.js';

/** What a message makes happen when it arrives. */
export interface Delivery {
  to: string;
  data: string;
}

/** One kind of canonical bridge. */
export interface Bridge {
  /** Whether it aliases a plain key as well as a contract. */
  aliasesKeys: boolean;
  /** Checks that it joins these two chains. Returns the contract on the parent that takes a receiver's messages. */
  connect(link: Link, parent: Parent): Promise<(receiver: Receiver) => string>;
  /** The call on the parent that sends a delivery, with this much gas for it. */
  post(
    on: { link: Link; parent: Parent; entry: string },
    receiver: Receiver,
    sent: Delivery & { gas: number },
  ): Promise<Call>;
  /** What such a call delivers, and what else in it a signer should know. */
  decode(call: Call, directory: Directory): (Delivery & { notes: string[] }) | undefined;
  /** Whether the fees in such a call leave less than this many times what the parent takes today. */
  isUnderpriced?(post: Call, parent: Parent, times: bigint): boolean;
  /** Runs `deliver` on a fork, with the address from which a receiver gets its controller's messages. */
  impersonate<T>(fork: Fork, receiver: Receiver, deliver: (from: string) => Promise<T>): Promise<T>;
  /** The logs on the parent among which a message's own is. */
  departures(message: Message): Omit<LogFilter, 'fromBlock'>;
  /** What has become of a message. Nothing, if this transaction on the parent did not send it. */
  follow(link: Link, message: Message, departure: Departure): Promise<Passage | undefined>;
}

export type Passage =
  | { stage: 'crossing' }
  /** It has arrived and failed, and anybody can try it again. */
  | { stage: 'failed'; expiresAt?: number; retry(): Promise<Retry> }
  | { stage: 'arrived'; origin: Origin }
  /** It has not had its effect, and never can. */
  | { stage: 'lost'; status: 'failed' | 'expired' }
  | { stage: 'unknown'; reason: string };

/** The transaction that tries a message again; or what it would revert with. */
export type Retry = (Delivery & { gas: number }) | { reverts: { data: string; error?: string | undefined } };

const departureReply = maybe(z.object({ blockHash: hex, logs: z.array(logReply.extend({ logIndex: count })) }));

/** A receipt on the parent, with each log's place in its block. */
export type Departure = NonNullable<z.infer<typeof departureReply>>;

export function departureOf(rpc: Rpc, hash: string): Promise<Departure | undefined> {
  return read(rpc, departureReply, 'eth_getTransactionReceipt', hash).catch(unanswered);
}

/** A receipt, if the block at which the chain is read has it. */
export async function receiptBy({ rpc, view }: Link, hash: string, block?: number): Promise<Receipt | undefined> {
  const receipt = await getReceipt(rpc, hash, block);
  return receipt && receipt.block <= view.now().block ? receipt : undefined;
}

export function originIn({ hash: transaction, block, logs }: Receipt): Origin {
  return { transaction, block, logs };
}

export interface EventType<T> {
  readonly topic: string;
  /** Its arguments, if a log is such an event. */
  parse(log: Log | undefined): T | undefined;
}

export function event<T extends AbiValue[]>(signature: string): EventType<T> {
  let abi: Interface | undefined;
  const parsed = () => (abi ??= new Interface([`event ${signature}`]));
  return {
    get topic() {
      return parsed().getEvent(signature.split('(')[0]!)!.topicHash;
    },
    parse(log) {
      try {
        const found = log && parsed().parseLog(log);
        return found ? (plain(found.args) as T) : undefined;
      } catch {
        return undefined;
      }
    },
  };
}

export function wrongParent({ network }: Link, why: string, hint: string): SlipwayError {
  const { network: name, place } = network.parent!;
  return failure('wrong-parent', `${name} is not the parent of ${network.name}: ${why}`, { place, hint });
}
