import { toBeHex, verifyAuthorization } from 'ethers';
import { failure, SlipwayError } from '../../base/errors.js';
import { memo, memoise } from '../../base/memo.js';
import {
  getBlockReceipts,
  getBlockTransactions,
  getNonce,
  getReceipt,
  getTransaction,
  receiptAmong,
  type NodeTransaction,
} from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import type { Receipt, Rpc } from '../../chain/types.js';
import type { Signing } from '../../records/entries.js';
import type { Signed } from '../../records/fold.js';
import { transactionId, type Tracked, type Inclusion } from './tracked.js';

// A used nonce with no receipt of ours proves nothing: receipts come late, and old ones are pruned. A transaction
// that is wrongly taken for displaced is sent twice, so that takes evidence of what else used the nonce.
// A node's state may run ahead of its blocks, so finding nothing counts only once the nonce has long been used.

/** Blocks that are read whole, where the node has no old state to search by. */
const SCAN = 64;
/** A receipt that is this many blocks late is not late, but gone from the index. */
const LATE = 8;

type Sought = Pick<Signed, 'id' | 'label' | 'from' | 'nonce' | 'since' | 'attempts' | 'hashes'>;

/**
 * Finds what used the nonce of a transaction. Nothing means that the node cannot say yet. Those that are not signed were
 * planned no earlier than the block `planned`. `known` are receipts that have just been read, by hash.
 */
export function createLocator(
  rpc: Rpc,
  head: number,
  { planned = head, known }: { planned?: number; known?: Map<string, Receipt> } = {},
): (tx: Tracked) => Promise<Inclusion | undefined> {
  // Many transactions ask the same questions.
  const once = memo();
  const nonceAt = (from: string, block: number) =>
    once(['nonce', from, block], () => getNonce(rpc, from, block).catch(unanswered));
  const transactionsOf = memoise((block: number) => getBlockTransactions(rpc, block).catch(unanswered));
  const receiptsOf = memoise((block: number) => getBlockReceipts(rpc, block));

  /** A signer that broadcasts may have sent something else under the hash that it gave. */
  async function receiptOf({ id }: Sought, { hash, raw }: Signing): Promise<Receipt | undefined> {
    const [receipt, sent] = await Promise.all([
      known?.get(hash) ?? getReceipt(rpc, hash),
      raw ? undefined : getTransaction(rpc, hash),
    ]);
    return raw || (sent && transactionId(sent) === id) ? receipt : undefined;
  }

  /** The block in which the nonce was used: back from the head in growing strides, then by halves. */
  async function search({ from, nonce }: Sought): Promise<number | undefined> {
    let [low, high] = [-1, head];
    for (let stride = 1; high - low > 1; stride *= 2) {
      const block = low < 0 ? Math.max(0, high - stride) : Math.floor((low + high) / 2);
      const next = await nonceAt(from, block);
      if (next === undefined) return undefined;
      if (next > nonce) high = block;
      else low = block;
    }
    return high;
  }

  async function sight(tx: Tracked, signed: Sought): Promise<NodeTransaction | 'stranger' | undefined> {
    const isIt = ({ from, nonce }: NodeTransaction) => from === signed.from && nonce === signed.nonce;
    if (((await nonceAt(signed.from, head)) ?? Infinity) <= signed.nonce) return undefined;
    const block = await search(signed);
    const there = (block === undefined ? undefined : await transactionsOf(block)) ?? [];
    const found = there.find(isIt) ?? there.find((each) => authorises(each, signed));
    if (found) return found;

    tx.usedBy ??= head;
    const earlier = head < LATE ? undefined : await nonceAt(signed.from, head - LATE);
    const longUsed = head - tx.usedBy >= LATE || (earlier ?? 0) > signed.nonce;
    const start = Math.min(signed.since, head);
    const numbers = Array.from({ length: Math.min(SCAN, head - start + 1) }, (_, index) => start + index);
    const blocks = await Promise.all(numbers.map((number) => transactionsOf(number)));
    const seen = blocks.flatMap((transactions) => transactions ?? []);
    const scanned = seen.find(isIt);
    if (scanned) return scanned;
    if (numbers.at(-1) === head) return longUsed && !blocks.includes(undefined) ? 'stranger' : undefined;
    // If the node has receipts as old as ours would be, and none under any hash that we signed, ours was not mined.
    const allKnown = signed.attempts.length > 0 && signed.attempts.every(({ raw }) => raw);
    if (allKnown && seen[0] && (await getReceipt(rpc, seen[0].hash))) {
      const receipts = await Promise.all(signed.hashes.map((hash) => getReceipt(rpc, hash)));
      return longUsed && !receipts.some(Boolean) ? 'stranger' : undefined;
    }
    const message = `nonce ${signed.nonce} of ${signed.from} is used, but the node cannot say whether by "${signed.label}"`;
    throw failure('unknown-fate', message, {
      hint: `run the same command once with the \`url\` of a node that has the history since block ${signed.since}`,
    });
  }

  async function lateReceipt({ hash, block }: { hash: string; block: number }): Promise<Receipt | undefined> {
    const receipt = await getReceipt(rpc, hash);
    return receipt || head - block < LATE ? receipt : receiptAmong(await receiptsOf(block), hash);
  }

  async function locate(tx: Tracked, signed: Sought): Promise<Inclusion | undefined> {
    const receipts = await Promise.all(signed.attempts.map((attempt) => receiptOf(signed, attempt)));
    const own = receipts.find(Boolean);
    if (own) return { ours: true, receipt: own };

    if (!tx.sighting) {
      const found = await sight(tx, signed);
      if (found === undefined) return undefined;
      if (found === 'stranger') return { ours: false, receipt: undefined };
      const ours = transactionId(found) === signed.id;
      tx.sighting = { hash: found.hash, block: found.block ?? head, ours };
    }
    const receipt = await lateReceipt(tx.sighting);
    return receipt && { ours: tx.sighting.ours, receipt };
  }

  return (tx) => {
    if (tx.signed) return locate(tx, tx.signed);
    // Another machine may have sent the very same transaction. Where that cannot be told, at least we have not.
    return locate(tx, { ...tx, since: planned, attempts: [], hashes: [] }).catch((cause: unknown) => {
      if (cause instanceof SlipwayError && cause.code === 'unknown-fate') return { ours: false, receipt: undefined };
      throw cause;
    });
  };
}

/** An EIP-7702 authorisation uses a nonce with no transaction of the account's. */
function authorises({ authorizations }: NodeTransaction, { from, nonce }: Sought): boolean {
  return authorizations.some(({ r, s, yParity, ...signed }) => {
    if (signed.nonce !== BigInt(nonce)) return false;
    try {
      return verifyAuthorization(signed, { r: toBeHex(r, 32), s: toBeHex(s, 32), v: 27 + yParity }) === from;
    } catch {
      // A transaction may carry an authorisation that is not valid, which the chain skips.
      return false;
    }
  });
}
