import * as z from 'zod';
import { getReceipt, receiptReply } from '../../chain/rpc/replies.js';
import { field } from '../../chain/rpc/rpc-error.js';
import { quantity } from '../../chain/rpc/wire.js';
import type { Receipt } from '../../chain/types.js';
import type { Tracked } from './tracked.js';
import type { Submission } from './submission.js';

// Quicker ways to the receipts of a wave. Whatever they miss is asked for by its hash.

/** A busy block's receipts are a megabyte, and some providers bill them as a dozen calls. */
const FEWEST_PER_BLOCK = 12;
/** The most that are asked for before it is known that they exist. */
const MOST_EARLY = { onDemand: 20, quick: 4 };
/** The longest time between blocks that counts as quick. */
const QUICK_MS = 2000;

const receiptsReply = z.array(z.unknown()).nullable();

const askedEarly = new WeakSet<Tracked>();

/**
 * Asks for receipts along with the nonce, where they are likely to exist: a node that mines on demand has mined what it
 * was sent, and where blocks are quick, a few calls more save a round trip that is a good part of a block.
 */
export async function earlyReceipts({ state, txs, progressAt }: Submission): Promise<Receipt[]> {
  const { rpc, info, polling } = state;
  // Only at first: if that does not find them mined, asking on would only add to every poll's bill.
  const fresh = txs.filter((tx) => tx.pooled && !tx.inclusion && !askedEarly.has(tx));
  if (info.onDemand) for (const tx of fresh) askedEarly.add(tx);
  else if (polling.interval > QUICK_MS || Date.now() - progressAt > 1.5 * polling.interval) return [];
  const sent = fresh.flatMap(({ signed }) => signed?.hashes.at(-1) ?? []);
  if (sent.length > MOST_EARLY[info.onDemand ? 'onDemand' : 'quick']) return [];
  return (await Promise.all(sent.map((hash) => getReceipt(rpc, hash)))).filter((each) => each !== undefined);
}

/** Ours among the receipts of the blocks since `after`, if `count` transactions make that worth it. */
export async function receiptsOfBlocks(
  { state: { rpc, head }, txs }: Submission,
  { after, count }: { after: number; count: number },
): Promise<Receipt[]> {
  const length = head.number - after;
  if (length < 1 || count < FEWEST_PER_BLOCK * length) return [];
  const replies = await Promise.all(
    Array.from({ length }, (_, index) =>
      rpc.request('eth_getBlockReceipts', [quantity(after + 1 + index)], { optional: true }).catch(() => null),
    ),
  );
  const ours = new Set<unknown>(txs.flatMap(({ signed }) => signed?.hashes ?? []));
  return replies
    .flatMap((reply) => receiptsReply.safeParse(reply).data ?? [])
    .flatMap((each) => (ours.has(field(each, 'transactionHash')) && receiptReply.safeParse(each).data) || []);
}
