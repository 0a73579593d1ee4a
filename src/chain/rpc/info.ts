import * as z from 'zod';
import type { Block, ChainInfo, Rpc } from '../types.js';
import { probe, type Probed } from './probe.js';
import { blockReply, getBlock } from './replies.js';
import { unanswered } from './rpc-error.js';
import { count, maybe, parse, read } from './wire.js';

export type RawBlock = Record<string, unknown>;

const headerReply = z.record(z.string(), z.unknown());
const l1BlockReply = z.object({ l1BlockNumber: maybe(count).catch(undefined) });

/** Milliseconds for which a node's word about itself is kept. A command that waits for days may outlive a hard fork. */
const KEPT = 600_000;
/** Seconds without a block after which a chain is taken to be idle, not between two blocks. */
const IDLE = 15;
/** Blocks by which two answers in one batch can never be apart. */
const FAR = 1000;

/** What does not change from block to block. */
interface Identity {
  chainId: number;
  genesis: string | undefined;
  client: string | undefined;
  onDemand: boolean;
  probed: Probed | undefined;
  /** The head at the time of the probe. */
  header: RawBlock;
}

const identities = new WeakMap<Rpc, { until: number; identity: Identity }>();
const looks = new WeakMap<Rpc, { block: number; at: number; ahead: number }>();

/** What chain this is and where it stands, in one batch. */
export async function readChain(rpc: Rpc): Promise<ChainInfo> {
  const reading = readHeader(rpc);
  const [latest, pending, identity] = await Promise.all([
    reading,
    getBlock(rpc, 'pending').catch(unanswered),
    identify(rpc, reading),
  ]);
  const head = blockOf(latest);
  return chainOf(
    identity,
    latest,
    presentTime(head, { pending, onDemand: identity.onDemand, clock: clockOf(rpc, head) }),
  );
}

/** The newest block as the node gives it, which is what a fork starts from. */
export function readHeader(rpc: Rpc): Promise<RawBlock> {
  return read(rpc, headerReply, 'eth_getBlockByNumber', 'latest', false);
}

export function blockOf(header: RawBlock): Block {
  return parse(blockReply, 'eth_getBlockByNumber', header);
}

/** The chain at a block that has only just been made, and whose time is therefore the chain's. */
export async function chainAtNewBlock(rpc: Rpc, header: RawBlock): Promise<ChainInfo> {
  return chainOf(await identify(rpc, Promise.resolve(header)), header, blockOf(header).timestamp);
}

function chainOf(identity: Identity, header: RawBlock, time: number): ChainInfo {
  const { chainId, genesis, client, onDemand, probed } = identity;
  return {
    chainId,
    genesis,
    client,
    head: blockOf(header),
    time,
    onDemand,
    hardfork: probed?.hardfork,
    extraGas: probed?.extraGas,
    l1FeeOracle: probed?.l1FeeOracle,
    evmBlock: evmBlockOf(header, identity),
    header: { ...header, transactions: [] },
  };
}

async function identify(rpc: Rpc, reading: Promise<RawBlock>): Promise<Identity> {
  const kept = identities.get(rpc);
  if (kept && Date.now() < kept.until) return kept.identity;
  const london = reading.then(({ baseFeePerGas }) => typeof baseFeePerGas === 'string').catch(() => false);
  const [header, chainId, genesis, automine, client, probed] = await Promise.all([
    reading,
    read(rpc, count, 'eth_chainId'),
    getBlock(rpc, 0).catch(unanswered),
    // anvil answers to Hardhat's name as well.
    rpc.request('hardhat_getAutomine').catch(unanswered),
    read(rpc, z.string(), 'web3_clientVersion').catch(unanswered),
    probe(rpc, london),
  ]);
  // Ganache cannot be asked how it mines. By default it mines on demand.
  const onDemand = automine === true || /ganache|testrpc/i.test(client ?? '');
  const identity = { header, chainId, genesis: genesis?.hash, onDemand, client, probed };
  identities.set(rpc, { until: Date.now() + KEPT, identity });
  return identity;
}

/**
 * Where a block comes only with a transaction, the head's time stands still while the next block's runs on. The node's
 * pending block has that time. Nitro and Ganache give their head as the pending block, so this machine's clock is used.
 */
function presentTime(
  head: Block,
  { pending, onDemand, clock }: { pending: Block | undefined; onDemand: boolean; clock: number },
): number {
  const next = pending && pending.number !== head.number ? pending.timestamp : clock;
  return next - head.timestamp > (onDemand ? 0 : IDLE) ? next : head.timestamp;
}

/** This machine's time, less what it has been seen to be ahead: a new block was made after the last look. */
function clockOf(rpc: Rpc, head: Block): number {
  const now = Math.floor(Date.now() / 1000);
  const last = looks.get(rpc) ?? { block: head.number, at: now, ahead: 0 };
  const ahead = head.number > last.block ? Math.max(0, last.at - head.timestamp) : last.ahead;
  looks.set(rpc, { block: head.number, at: now, ahead });
  return now - ahead;
}

/** On Arbitrum, `block.number` is that of the parent chain, which the header gives as `l1BlockNumber`. */
function evmBlockOf(latest: RawBlock, { probed, header }: Identity): number | undefined {
  const { l1BlockNumber } = l1BlockReply.parse(latest);
  if (!probed) return l1BlockNumber;
  const distance = (from: unknown) => Math.abs(probed.number - Number(from));
  if (l1BlockNumber === undefined) return distance(header.number) > FAR ? probed.number : undefined;
  return distance(header.l1BlockNumber) < distance(header.number) ? l1BlockNumber : undefined;
}
