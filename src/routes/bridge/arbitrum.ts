import { concat, dataLength, dataSlice, encodeRlp, getAddress, id, keccak256, toBeArray, toBeHex } from 'ethers';
import { failure } from '../../base/errors.js';
import { greatest } from '../../chain/rpc/fees.js';
import { estimateGas, getBlock } from '../../chain/rpc/replies.js';
import type { Log, Receipt } from '../../chain/types.js';
import { aliasOf } from '../../model/alias.js';
import { argumentsOf } from '../../model/calldata.js';
import type { Link, Parent } from '../../model/link.js';
import { method } from '../../model/method.js';
import { nameOf, showEther } from '../../model/names.js';
import { event, originIn, receiptBy, wrongParent, type Bridge, type Departure, type Passage } from './bridge.js';
import type { Message } from './message.js';

// Arbitrum. A message is a retryable ticket, whose fees are part of the call on the parent.

const RETRYABLES = getAddress(toBeHex(0x6e, 20));
const RETRYABLE_KIND = 9n;
const LIFETIME = 7 * 86_400;
const GWEI = 10n ** 9n;

/** A ticket is signed for this many times today's base fees. What it does not use is refunded on the far chain. */
const FEE_ROOM = 20n;
/** A chain may be at its cheapest when a ticket is signed, so no lower fees than these are reckoned with. */
const LEAST_FEES = { parent: GWEI, own: GWEI / 100n };
/** What the precompile's own work adds to the gas of a ticket that is redeemed by hand. */
const REDEEM_GAS = 100_000;

const create = method(
  'function createRetryableTicket(address, uint256, uint256, address, address, uint256, uint256, bytes)',
);
type Ticket = [
  to: string,
  value: bigint,
  submission: bigint,
  refund: string,
  beneficiary: string,
  gas: bigint,
  price: bigint,
  data: string,
];
const ticketIn = (data: string) => argumentsOf(create, data) as Ticket | undefined;

const getters = {
  bridge: method<string>('function bridge() view returns (address)'),
  allows: method<boolean>('function allowedDelayedInboxes(address) view returns (bool)'),
  rollup: method<string>('function rollup() view returns (address)'),
  nativeToken: method<string>('function nativeToken() view returns (address)'),
  chainId: method<bigint>('function chainId() view returns (uint256)'),
};
const retryables = {
  lifetime: method<bigint>('function getLifetime() view returns (uint256)'),
  timeout: method<bigint>('function getTimeout(bytes32) view returns (uint256)'),
  redeem: method('function redeem(bytes32)'),
};

const DELIVERED = event<[bigint, string, string, bigint, string, string, bigint, bigint]>(
  'MessageDelivered(uint256 indexed, bytes32 indexed, address, uint8, address, bytes32, uint256, uint64)',
);
const BODY = event<[bigint, string]>('InboxMessageDelivered(uint256 indexed, bytes)');
const SCHEDULED = event<[string, string]>(
  'RedeemScheduled(bytes32 indexed, bytes32 indexed, uint64 indexed, uint64, address, uint256, uint256)',
);
const CANCELLED = event<[string]>('Canceled(bytes32 indexed)');

export const arbitrum: Bridge = {
  aliasesKeys: true,
  async connect(link, { view }) {
    const { name, parent } = link.network;
    const inbox = parent!.inbox!;
    const [lifetime, bridge] = await Promise.all([
      retryables.lifetime.read(link.view, RETRYABLES),
      getters.bridge.read(view, inbox),
    ]);
    if (lifetime === undefined)
      throw wrongParent(link, `${name} is no Arbitrum chain`, 'for an OP Stack chain, leave `inbox` out');
    const hint = `give the address of the Inbox of ${name}, and check the \`url\` of both networks`;
    if (bridge === undefined || !(await getters.allows.read(view, bridge, inbox)))
      throw wrongParent(link, `there is no inbox at ${inbox}`, hint);
    const [rollup, token] = await Promise.all([
      getters.rollup.read(view, bridge),
      getters.nativeToken.read(view, bridge),
    ]);
    const served = rollup === undefined ? undefined : await getters.chainId.read(view, rollup);
    if (served !== undefined && served !== BigInt(link.chainId))
      throw wrongParent(link, `the inbox at ${inbox} is that of chain ${served}`, hint);
    if (token === undefined) return () => inbox;
    throw failure(
      'cannot-cross',
      `${name} pays for gas in a token of its own, and Slipway prices tickets only in ether`,
      {
        place: parent!.place,
        hint: 'remove `parent`, and send the message by hand',
      },
    );
  },
  async post({ link, parent, entry }, { controller }, { to, data, gas }) {
    const { baseFee = 0n } = await link.once(['head'], () => getBlock(link.rpc, 'latest'));
    const price = FEE_ROOM * greatest(baseFee, LEAST_FEES.own);
    const submission = FEE_ROOM * submissionFee(data, greatest(baseFeeOf(parent), LEAST_FEES.parent));
    // Whoever gets the call's value back may also cancel the ticket. The inbox aliases a contract's address itself.
    const ticket: Ticket = [to, 0n, submission, controller, controller, BigInt(gas), price, data];
    return { to: entry, value: String(submission + BigInt(gas) * price), data: create.encode(...ticket) };
  },
  decode(call, directory) {
    const ticket = ticketIn(call.data);
    if (!ticket) return undefined;
    const [to, value, , refund, beneficiary, , , data] = ticket;
    const notes = [
      ...(value > 0n ? [`with ${showEther(value)}`] : []),
      `unused fees go to ${nameOf(directory, refund)}`,
      `${nameOf(directory, beneficiary)} may cancel it there`,
    ];
    return { to, data, notes };
  },
  isUnderpriced(post, parent, times) {
    const [, , submission, , , , , data] = ticketIn(post.data)!;
    return submission < times * submissionFee(data, baseFeeOf(parent));
  },
  impersonate: (_fork, { controller }, deliver) => deliver(aliasOf(controller)),
  departures: ({ details }) => ({ address: details.post.to, topics: [BODY.topic] }),
  async follow(link, message, departure) {
    const ticket = ticketId(link.chainId, message, departure);
    if (ticket === undefined) return undefined;
    const created = await receiptBy(link, ticket);
    if (!created) return { stage: 'crossing' };
    return created.ok ? fateOf(link, message, created) : { stage: 'lost', status: 'failed' };
  },
};

const baseFeeOf = ({ info }: Parent) => info.head.baseFee ?? 0n;
const submissionFee = (data: string, baseFee: bigint) => BigInt(1400 + 6 * dataLength(data)) * baseFee;

/** A ticket's id is the hash of the transaction that creates it. */
function ticketId(chainId: number, { details: { post, receiver } }: Message, { logs }: Departure): string | undefined {
  const [to, , submission, , , gas, price, data] = ticketIn(post.data)!;
  for (const [index, log] of logs.entries()) {
    const [number, body] = (log.address === post.to && BODY.parse(log)) || [];
    // The bridge logs a message's head, and the inbox then logs its body.
    const [, , , kind, sender, , baseFee = 0n] = DELIVERED.parse(logs[index - 1]) ?? [];
    if (body === undefined || kind !== RETRYABLE_KIND || sender !== aliasOf(receiver.controller)) continue;
    const word = (at: number) => BigInt(dataSlice(body, 32 * at, 32 * at + 32));
    const isOurs = word(0) === BigInt(to) && word(3) === submission && word(6) === gas && dataSlice(body, 288) === data;
    if (!isOurs) continue;
    const [n, address] = [toBeArray, (at: number) => toBeHex(word(at), 20)];
    const head = [n(chainId), toBeHex(number!, 32), sender, n(baseFee), n(word(2)), n(price), n(gas)];
    return keccak256(
      concat(['0x69', encodeRlp([...head, to, n(word(1)), address(5), n(submission), address(4), data])]),
    );
  }
  return undefined;
}

/** The precompile forgets a ticket that was redeemed just as one that was cancelled or has expired. */
async function fateOf(link: Link, { details: { post, receiver } }: Message, created: Receipt): Promise<Passage> {
  const { view, rpc } = link;
  const { hash: ticket, block } = created;
  const triesIn = (logs: Log[]) => {
    const scheduled = logs.flatMap((log) => (log.address === RETRYABLES ? [SCHEDULED.parse(log)] : []));
    return Promise.all(scheduled.filter((it) => it?.[0] === ticket).map((it) => receiptBy(link, it![1])));
  };
  const first = (await triesIn(created.logs)).find((it) => it?.ok);
  if (first) return { stage: 'arrived', origin: originIn(first) };

  const timeout = await view.call({ to: RETRYABLES, data: retryables.timeout.encode(ticket) });
  if (timeout.ok) {
    return {
      stage: 'failed',
      expiresAt: Number(retryables.timeout.decode(timeout.data)),
      async retry() {
        const [to, , , , , , , data] = ticketIn(post.data)!;
        const tried = await estimateGas(rpc, { from: aliasOf(receiver.controller), to, data });
        if (!tried.ok) return { reverts: tried };
        return { to: RETRYABLES, data: retryables.redeem.encode(ticket), gas: tried.gas + REDEEM_GAS };
      },
    };
  }

  const topics = [[SCHEDULED.topic, CANCELLED.topic], ticket];
  const { logs, gap } = await view.searchLogs({ address: RETRYABLES, topics, fromBlock: block });
  const tries = await triesIn(logs);
  const redeemed = tries.find((it) => it?.ok);
  if (redeemed) return { stage: 'arrived', origin: originIn(redeemed) };
  if (logs.some((log) => CANCELLED.parse(log))) return { stage: 'lost', status: 'failed' };
  const isGone = timeout.data === id('NoTicketWithID()').slice(0, 10) && !gap && !tries.includes(undefined);
  if (isGone && ((await getBlock(rpc, block))?.timestamp ?? Infinity) + LIFETIME <= view.now().time)
    return { stage: 'lost', status: 'expired' };
  return {
    stage: 'unknown',
    reason: `its ticket ${ticket} is gone, and the node does not show whether it was redeemed`,
  };
}
