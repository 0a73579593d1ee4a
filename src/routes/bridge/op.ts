import {
  concat,
  dataSlice,
  encodeRlp,
  keccak256,
  solidityPacked,
  toBeArray,
  toBeHex,
  ZeroHash,
  zeroPadValue,
} from 'ethers';
import { error } from '../../base/errors.js';
import { estimateGas } from '../../chain/rpc/replies.js';
import type { ChainView } from '../../chain/types.js';
import { aliasOf } from '../../model/alias.js';
import { refused } from '../../model/attempt.js';
import { argumentsOf } from '../../model/calldata.js';
import type { Link, Parent } from '../../model/link.js';
import { method } from '../../model/method.js';
import { hashAt } from '../../records/orphans.js';
import { findLogs } from '../search.js';
import { event, originIn, receiptBy, wrongParent, type Bridge, type Departure, type Passage } from './bridge.js';
import type { Message } from './message.js';

// The OP Stack. A receiver gets its messages through the two messengers; only the portal can act as a bare alias.

export const L2_MESSENGER = '0x4200000000000000000000000000000000000007';
const L1_BLOCK = '0x4200000000000000000000000000000000000015';
/** Where the messenger keeps the sender of the message that it is relaying. */
const SENDER_SLOT = toBeHex(204, 32);
/** For any other caller the messenger catches a failure, so that an estimate would be content with too little gas. */
const ESTIMATOR = toBeHex(1, 20);

const messenger = {
  other: method<string>('function OTHER_MESSENGER() view returns (address)'),
  portal: method<string>('function PORTAL() view returns (address)'),
  sender: method<string>('function xDomainMessageSender() view returns (address)'),
  send: method('function sendMessage(address, bytes, uint32)'),
  relay: method('function relayMessage(uint256, address, address, uint256, uint256, bytes)'),
  succeeded: method<boolean>('function successfulMessages(bytes32) view returns (bool)'),
  failed: method<boolean>('function failedMessages(bytes32) view returns (bool)'),
};
const deposit = method('function depositTransaction(address, uint256, uint64, bool, bytes)');
const l1Block = {
  number: method<bigint>('function number() view returns (uint64)'),
  hash: method<string>('function hash() view returns (bytes32)'),
};

const SENT = event<[string, string, string, bigint, bigint]>(
  'SentMessage(address indexed, address, bytes, uint256, uint256)',
);
const DEPOSITED = event<[string, string, bigint, string]>(
  'TransactionDeposited(address indexed, address indexed, uint256 indexed, bytes)',
);
const RELAYED = event<[string]>('RelayedMessage(bytes32 indexed)');

export const op: Bridge = {
  aliasesKeys: false,
  async connect(link, parent) {
    const other = await messenger.other.read(link.view, L2_MESSENGER);
    if (other === undefined) {
      const hint = `for an Arbitrum chain, write parent: { network: ${parent.name}, inbox: 0x… }`;
      throw wrongParent(link, `${link.network.name} has no OP Stack messenger`, hint);
    }
    const [back, portal, follows] = await Promise.all([
      messenger.other.read(parent.view, other),
      messenger.portal.read(parent.view, other),
      followsParent(link, parent),
    ]);
    const hint = 'check `parent`, and the `url` of both networks';
    if (back !== L2_MESSENGER || portal === undefined)
      throw wrongParent(link, `its messenger listens to ${other}, which is no messenger there`, hint);
    if (!follows) throw wrongParent(link, 'it is built on the blocks of another chain', hint);
    return ({ kind }) => (kind === 'alias' ? portal : other);
  },
  // No fee is signed: whoever executes the call on the parent pays in gas.
  post: ({ entry }, { kind }, { to, data, gas }) =>
    Promise.resolve({
      to: entry,
      value: '0',
      data: kind === 'alias' ? deposit.encode(to, 0, gas, false, data) : messenger.send.encode(to, data, gas),
    }),
  decode(call) {
    const [target, message] = argumentsOf(messenger.send, call.data) ?? [];
    if (target !== undefined) return { to: String(target), data: String(message), notes: [] };
    const [to, value, , creates, data] = argumentsOf(deposit, call.data) ?? [];
    return value === 0n && creates === false ? { to: String(to), data: data as string, notes: [] } : undefined;
  },
  async impersonate(fork, { kind, controller }, deliver) {
    if (kind === 'alias') return deliver(aliasOf(controller));
    const before = await fork.storage(L2_MESSENGER, SENDER_SLOT);
    await fork.setStorage(L2_MESSENGER, SENDER_SLOT, zeroPadValue(controller, 32));
    if ((await messenger.sender.read(fork, L2_MESSENGER)) !== controller) {
      const message = "this chain's messenger is of a kind that Slipway cannot rehearse a message through";
      throw refused([error('cannot-cross', message, { hint: 'remove `parent`, and send the message by hand' })]);
    }
    const result = await deliver(L2_MESSENGER);
    await fork.setStorage(L2_MESSENGER, SENDER_SLOT, before);
    return result;
  },
  departures({ details: { post, receiver } }) {
    const { topic } = receiver.kind === 'alias' ? DEPOSITED : SENT;
    return { address: post.to, topics: [topic, zeroPadValue(receiver.address, 32)] };
  },
  follow: (link, message, departure) =>
    (message.details.receiver.kind === 'alias' ? followDeposit : followMessage)(link, message, departure),
};

/** The rollup keeps the hash of a recent block of its parent. True as well where either chain does not tell. */
async function followsParent({ view }: Link, parent: Parent): Promise<boolean> {
  const [number, hash] = await Promise.all([l1Block.number.read(view, L1_BLOCK), l1Block.hash.read(view, L1_BLOCK)]);
  return !number || ((await hashAt(parent.rpc, Number(number))) ?? hash) === hash;
}

/** The hash of the transaction that a portal's log becomes. It changes if the parent reorganises. */
function depositHash({ blockHash }: Departure, log: Departure['logs'][number]): string {
  const [from, to, , packed] = DEPOSITED.parse(log)!;
  const number = (start: number, end: number) => toBeArray(BigInt(dataSlice(packed, start, end)));
  const source = keccak256(concat([ZeroHash, keccak256(concat([blockHash, toBeHex(log.logIndex, 32)]))]));
  const fields = [source, from, to, number(0, 32), number(32, 64), number(64, 72), '0x', dataSlice(packed, 73)];
  return keccak256(concat(['0x7e', encodeRlp(fields)]));
}

async function followDeposit(link: Link, { details }: Message, departure: Departure): Promise<Passage | undefined> {
  const { post, receiver } = details;
  const [to, , gas, , data] = argumentsOf(deposit, post.data)!;
  const packed = solidityPacked(['uint256', 'uint256', 'uint64', 'bool', 'bytes'], [0, 0, gas, false, data]);
  const expected = [receiver.address, to, 0n, packed].join();
  const log = departure.logs.find((it) => it.address === post.to && DEPOSITED.parse(it)?.join() === expected);
  if (!log) return undefined;
  const receipt = await receiptBy(link, depositHash(departure, log));
  if (!receipt) return { stage: 'crossing' };
  return receipt.ok ? { stage: 'arrived', origin: originIn(receipt) } : { stage: 'lost', status: 'failed' };
}

async function followMessage(link: Link, { details }: Message, departure: Departure): Promise<Passage | undefined> {
  const { post, receiver, block } = details;
  const [target, payload, gas] = argumentsOf(messenger.send, post.data)!;
  const expected = [target, receiver.controller, payload, gas].join();
  const at = departure.logs.findIndex(
    (log) => log.address === post.to && SENT.parse(log)?.toSpliced(3, 1).join() === expected,
  );
  if (at < 0) return undefined;
  const nonce = SENT.parse(departure.logs[at])![3];
  const data = messenger.relay.encode(nonce, receiver.controller, target, 0, gas, payload);
  const hash = keccak256(data);
  const hasSucceeded = (view: ChainView) => messenger.succeeded.read(view, L2_MESSENGER, hash);
  // The messenger has the portal log its deposit just before it logs the message.
  const deposited = departure.logs.slice(0, at).findLast((log) => DEPOSITED.parse(log));
  const [succeeded, failed, first] = await Promise.all([
    hasSucceeded(link.view),
    messenger.failed.read(link.view, L2_MESSENGER, hash),
    deposited && receiptBy(link, depositHash(departure, deposited)),
  ]);

  // A message that has been replayed is marked as both, and its receipt has status 1 either way.
  if (succeeded) {
    const filter = { address: L2_MESSENGER, topics: [RELAYED.topic, hash], fromBlock: first?.block ?? block };
    const [log] = first && !failed ? [] : await findLogs(link, filter, hasSucceeded);
    const receipt = log ? await receiptBy(link, log.transaction, log.block) : failed ? undefined : first;
    if (!receipt) return { stage: 'arrived', origin: {} };
    // One transaction may replay several messages.
    const end = receipt.logs.findIndex((it) => it.address === L2_MESSENGER && RELAYED.parse(it)?.[0] === hash);
    const start = receipt.logs.slice(0, end).findLastIndex((it) => it.address === L2_MESSENGER && RELAYED.parse(it));
    return { stage: 'arrived', origin: { ...originIn(receipt), logs: receipt.logs.slice(start + 1, end) } };
  }
  if (!failed) return first && !first.ok ? { stage: 'lost', status: 'failed' } : { stage: 'crossing' };
  return {
    stage: 'failed',
    async retry() {
      const estimate = await estimateGas(link.rpc, { from: ESTIMATOR, to: L2_MESSENGER, data });
      return estimate.ok ? { to: L2_MESSENGER, data, gas: estimate.gas } : { reverts: estimate };
    },
  };
}
