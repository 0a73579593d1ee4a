import type { Rpc } from '../types.js';
import type { Cache } from './memory.js';
import { sourcesOf, type LogSource } from './source.js';

export interface LogOptions {
  /** Keeps the searched blocks and their logs for later commands. Default: they are not kept. */
  cache?: Cache | undefined;
  /** The most eth_getLogs queries for one command. Default: `QUERIES`, and no more than fit in `SECONDS`. */
  queries?: number | undefined;
  onProgress?: ((message: string) => void) | undefined;
}

/** What all the searches over one connection share. */
export interface LogContext {
  sources: LogSource[];
  /** With one URL: a way for a search's first query to travel in one batch with other reads, and be tried once. */
  shared: Rpc | undefined;
  cache: Cache;
  /** `whole` is for searches that must be complete, such as proofs. One for unknown role holders cannot use it up. */
  budgets: { whole: Budget; partial: Budget };
  onProgress: LogOptions['onProgress'];
}

export interface Budget {
  /** The queries that may still be made, for a search that needs `needed` to finish. */
  left(needed?: number): number;
  spend(queries: number, milliseconds: number): void;
}

const QUERIES = 500;
/** A search that the budget can finish is worth a longer wait than one that will be left incomplete anyway. */
const SECONDS = { toFinish: 60, toAdvance: 10 };
/** A command that keeps running, as `--wait` and `--watch` do, gets a new budget this often. */
const RENEWAL_MS = 24 * 3600_000;

const contexts = new WeakMap<Rpc, LogContext>();

/** Sets how logs are searched over a connection, before its first search. */
export function configureLogs(rpc: Rpc, { cache, queries, onProgress }: LogOptions): LogContext {
  const sources = sourcesOf(rpc);
  const once: Rpc = { ...rpc, request: (method, params) => rpc.request(method, params, { optional: true }) };
  const context = {
    sources,
    shared: sources.length === 1 ? once : undefined,
    cache: heldInMemory(cache),
    budgets: { whole: budgetOf(queries), partial: budgetOf(queries) },
    onProgress,
  };
  contexts.set(rpc, context);
  return context;
}

export function logContext(rpc: Rpc): LogContext {
  return contexts.get(rpc) ?? configureLogs(rpc, {});
}

function budgetOf(limit: number | undefined): Budget {
  let spent = { queries: 0, milliseconds: 0, since: Date.now() };
  return {
    left(needed = 0) {
      if (Date.now() - spent.since > RENEWAL_MS) spent = { queries: 0, milliseconds: 0, since: Date.now() };
      const left = Math.max(0, (limit ?? QUERIES) - spent.queries);
      const seconds = needed <= left ? SECONDS.toFinish : SECONDS.toAdvance;
      return limit === undefined && spent.milliseconds > seconds * 1000 ? 0 : left;
    },
    spend(queries, milliseconds) {
      spent.queries += queries;
      spent.milliseconds += milliseconds;
    },
  };
}

/** Within one command, what has been searched is remembered even where the cache cannot be written. */
function heldInMemory(cache: Cache | undefined): Cache {
  const held = new Map<unknown, unknown>();
  return {
    read: <T>(key: unknown) => (held.get(key) as T | undefined) ?? cache?.read<T>(key),
    write(key, value) {
      held.set(key, value);
      cache?.write(key, value);
    },
  };
}
