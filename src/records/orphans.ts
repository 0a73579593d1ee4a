import { getBlock } from '../chain/rpc/replies.js';
import { unanswered } from '../chain/rpc/rpc-error.js';
import type { ChainInfo, Rpc } from '../chain/types.js';
import type { MinedEntry } from './entries.js';
import type { Records } from './open.js';

/** No reorg goes deeper: on Ethereum, a block is final after two epochs of 32. */
export const DEEPEST_REORG = 64;

/** The node's hash for a block; nothing where it has pruned the block, or has yet to reach it. */
export async function hashAt(rpc: Rpc, number: number): Promise<string | undefined> {
  return (await getBlock(rpc, number).catch(unanswered))?.hash;
}

export function minedEntries(records: Records): MinedEntry[] {
  return [...records.transactions.values()].flatMap(({ mined }) => mined ?? []);
}

/** Sorts the recorded transactions that a reorg could reach by whether the node has their block or another there. */
export async function compareBlocks(records: Records, rpc: Rpc, head: number) {
  const oldest = (records.lastBlock?.number ?? 0) - DEEPEST_REORG;
  const recent = minedEntries(records).filter(({ block }) => block >= oldest);
  const numbers = [...new Set(recent.map(({ block }) => block))].filter((number) => number <= head);
  const hashes = new Map(
    await Promise.all(numbers.map(async (number) => [number, await hashAt(rpc, number)] as const)),
  );
  return {
    kept: recent.filter(({ block, blockHash }) => hashes.get(block) === blockHash),
    replaced: recent.filter(({ block, blockHash }) => (hashes.get(block) ?? blockHash) !== blockHash),
    ahead: recent.filter(({ block }) => block > head),
  };
}

/** Takes back what was recorded in these entries' blocks, so that their transactions are in flight again. */
export function orphan(records: Records, lost: MinedEntry[]): void {
  const hashes = new Set(lost.map(({ blockHash }) => blockHash));
  records.append([...hashes].map((blockHash) => ({ kind: 'orphaned', blockHash })));
}

/** Whether a reorg has reached a recorded transaction. The newest recorded block vouches for all before it. */
export async function isReorged({ lastBlock }: Records, rpc: Rpc): Promise<boolean> {
  return lastBlock !== undefined && ((await hashAt(rpc, lastBlock.number)) ?? lastBlock.hash) !== lastBlock.hash;
}

/** Takes back the recorded transactions whose blocks a reorg has replaced. Returns those that are in flight again. */
export async function orphanReplaced(records: Records, rpc: Rpc, head: number): Promise<MinedEntry[]> {
  const { replaced } = await compareBlocks(records, rpc, head);
  // Of several that have shared an id, only the newest comes back.
  const newest = new Map([...records.transactions.values()].map(({ id, mined }) => [id, mined]));
  orphan(records, replaced);
  return replaced.filter((entry) => newest.get(entry.id) === entry);
}

/**
 * Takes back what others were seen to have done, where a reorg has replaced the block that showed it. Returns the newest
 * block that still stands, or that the node has yet to reach.
 */
export async function orphanObserved(records: Records, rpc: Rpc, { head, onDemand }: ChainInfo): Promise<number> {
  // Each block vouches for all before it, and so does that of our own last transaction.
  const newer = [...records.observed].filter(([, number]) => number > (records.lastBlock?.number ?? -1));
  for (const [hash, number] of newer.sort(([, a], [, b]) => b - a)) {
    const found = number === head.number ? head.hash : await hashAt(rpc, number);
    // A development node has no replica that could lag: a block that it lacks is gone.
    const stands = found === undefined ? !(onDemand && number > head.number) : found === hash;
    if (stands) return number;
    records.append([{ kind: 'orphaned', blockHash: hash }]);
  }
  return 0;
}
