import { memoise } from '../../base/memo.js';
import { getBlock } from '../rpc/replies.js';
import type { BlockRange, LogFilter, MinedLog, Rpc } from '../types.js';
import { within } from './ranges.js';

/** Blocks nearer the head than this are never remembered: a reorg may replace them, or a replica may have lacked them. */
export const RECENT_BLOCKS = 64;

/** The blocks that have been searched for one address and one set of topics, with all that was found in them. */
export interface Searched {
  ranges: BlockRange[];
  logs: MinedLog[];
}

interface Entry extends Searched {
  /** A block at or after the last of the ranges. While the chain has this block, it has all that was found. */
  anchor: { number: number; hash: string };
}

/** Where results outlast the command. It only saves time, so none of its failures is an error. */
export interface Cache {
  read<T>(key: unknown): T | undefined;
  write(key: unknown, value: unknown): void;
}

/** What earlier searches have covered, in this command or in one before it. */
export interface LogMemory {
  recall(filter: LogFilter): Promise<Searched>;
  remember(filter: LogFilter, searched: Searched): Promise<void>;
}

/** The memory as a view at block `head` may use it. */
export function logMemory(rpc: Rpc, cache: Cache, head: number): LogMemory {
  const keyOf = ({ address, topics }: LogFilter) => JSON.stringify(['logs', address, topics]).toLowerCase();
  // A block that cannot be read only means that nothing is recalled or remembered.
  const hashOf = memoise((number: number) =>
    getBlock(rpc, number).then(
      (block) => block?.hash,
      () => undefined,
    ),
  );
  return {
    async recall(filter) {
      const entry = cache.read<Entry>(keyOf(filter));
      const valid = entry && (await hashOf(entry.anchor.number)) === entry.anchor.hash;
      return valid ? upTo(entry, head) : { ranges: [], logs: [] };
    },
    async remember(filter, searched) {
      const number = head - RECENT_BLOCKS;
      const old = upTo(searched, number);
      const hash = old.ranges.length > 0 && (await hashOf(number));
      if (hash) cache.write(keyOf(filter), { ...old, anchor: { number, hash } } satisfies Entry);
    },
  };
}

function upTo({ ranges, logs }: Searched, last: number): Searched {
  return { ranges: within(ranges, [0, last]), logs: logs.filter(({ block }) => block <= last) };
}
