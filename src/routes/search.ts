import { SlipwayError } from '../base/errors.js';
import { matches } from '../chain/logs/filter.js';
import { madeCalls, type MadeCall } from '../chain/rpc/mined-trace.js';
import {
  getBlockTransactions,
  getReceipt,
  getTransaction,
  type NodeTransaction as Mined,
} from '../chain/rpc/replies.js';
import { unanswered } from '../chain/rpc/rpc-error.js';
import { viewAt } from '../chain/rpc/view.js';
import type { ChainView, LogFilter, MinedLog, Receipt } from '../chain/types.js';
import type { Origin } from '../records/facts.js';
import type { Chain } from './chain.js';

// Ways to find an old transaction. Nodes differ in what they keep, so each has another to fall back on: logs, then the
// state at past blocks, then the blocks themselves.

/** Reads something that changes whenever the transaction that is sought is mined. */
export type Probe = (view: ChainView) => Promise<unknown>;

type Searched = Pick<Chain, 'rpc' | 'view' | 'once'>;

const MOST_PROBES = 600;
export const MOST_SCANNED_BLOCKS = 2000;
const BLOCKS_AT_ONCE = 50;

/** Nothing, where the node will not give them. */
export function logsIfServed({ view }: Searched, filter: LogFilter): Promise<MinedLog[] | undefined> {
  return view.logs(filter).catch(unlessRefused);
}

/**
 * The logs of a filter, each of which goes with a change in `probe`. A node that serves no logs still has receipts.
 * Where it has no old state either, these are only the newest of them.
 */
export async function findLogs(chain: Searched, filter: LogFilter, probe: Probe): Promise<MinedLog[]> {
  const after = Math.max(0, filter.fromBlock - 1);
  const [before, now] = await Promise.all([probeAt(chain, probe, after), probeAt(chain, probe, headOf(chain))]);
  if (before !== undefined && before === now) return [];
  const served = await logsIfServed(chain, filter);
  if (served) return served;

  const changed = await blocksWhereChanged(chain, probe, after);
  const mentions = (sent: Mined) => involves(sent, filter.address);
  const first = Math.max(after, headOf(chain) - MOST_SCANNED_BLOCKS);
  const blocks = changed ?? Array.from({ length: headOf(chain) - first }, (_, index) => first + index + 1);
  const all = await transactionsIn(chain, blocks);
  // In a block that is known to hold one, a relay may have made the call without naming its target.
  const found = await logsOf(chain, all.filter(mentions), filter);
  const missing = changed?.filter((block) => !found.some((log) => log.block === block)) ?? [];
  const relayed = all.filter((sent) => missing.includes(sent.block!) && !mentions(sent));
  return [...found, ...(await logsOf(chain, relayed, filter))].sort((a, b) => a.block - b.block);
}

async function logsOf(chain: Searched, transactions: Mined[], filter: LogFilter): Promise<MinedLog[]> {
  return (await logsInReceipts(chain, transactions)).filter((log) => matches(log, filter));
}

export async function logsInReceipts(
  chain: Searched,
  transactions: Pick<Mined, 'hash' | 'block'>[],
): Promise<MinedLog[]> {
  const receipts = await Promise.all(transactions.map(({ hash, block }) => receiptOf(chain, hash, block)));
  return receipts.flatMap((it) => it?.logs.map((log) => ({ ...log, block: it.block, transaction: it.hash })) ?? []);
}

/** The blocks after `after` in which a probe changed, by bisection. Nothing, without old state, or if they are many. */
export async function blocksWhereChanged(chain: Searched, probe: Probe, after: number): Promise<number[] | undefined> {
  let probes = 0;
  async function within(low: number, high: number): Promise<number[] | undefined> {
    if (++probes > MOST_PROBES) return undefined;
    const [first, last] = await Promise.all([probeAt(chain, probe, low), probeAt(chain, probe, high)]);
    if (first === undefined || last === undefined) return undefined;
    if (first === last) return [];
    if (high === low + 1) return [high];
    const middle = Math.floor((low + high) / 2);
    const [left, right] = await Promise.all([within(low, middle), within(middle, high)]);
    return left && right && [...left, ...right];
  }
  return after >= headOf(chain) ? [] : within(after, headOf(chain));
}

/** A probe's answer at a block, as text. Nothing, if the node has not kept that state. */
export async function probeAt(chain: Searched, probe: Probe, block: number): Promise<string | undefined> {
  const { rpc, view } = chain;
  const past = () => Promise.resolve(viewAt(rpc, { ...view.now(), block }));
  const at = block === headOf(chain) ? view : await chain.once(['view', block], past);
  return probe(at).then(String, unlessRefused);
}

export async function transactionsIn(chain: Searched, blocks: number[]): Promise<Mined[]> {
  const all: Mined[] = [];
  for (let start = 0; start < blocks.length; start += BLOCKS_AT_ONCE) {
    const some = blocks.slice(start, start + BLOCKS_AT_ONCE).map((block) => {
      return chain.once(['block', block], () => getBlockTransactions(chain.rpc, block).catch(unanswered));
    });
    all.push(...(await Promise.all(some)).flatMap((transactions) => transactions ?? []));
  }
  return all;
}

export function transactionOf(chain: Searched, hash: string, block?: number): Promise<Mined | undefined> {
  return chain.once(['transaction', hash, block], () => getTransaction(chain.rpc, hash, block));
}

export function receiptOf(chain: Searched, hash: string, block: number | undefined): Promise<Receipt | undefined> {
  return chain.once(['receipt', hash, block], () => getReceipt(chain.rpc, hash, block));
}

/** The calls that a transaction made. Nothing, if the node does not trace. */
export function traceOf(chain: Searched, hash: string): Promise<MadeCall[] | undefined> {
  return chain.once(['trace', hash], () => madeCalls(chain.rpc, hash));
}

export async function originOf(chain: Searched, { transaction, block }: MinedLog): Promise<Origin> {
  return { transaction, block, logs: (await receiptOf(chain, transaction, block))?.logs };
}

/** Whether a call goes to an address, or has that in its data. */
export function involves({ to, data }: Pick<Mined, 'to' | 'data'>, address: string): boolean {
  return to === address || mentionsAddress(data, address);
}

export function mentionsAddress(data: string, address: string): boolean {
  return data.includes(address.slice(2).toLowerCase());
}

export function headOf({ view }: Searched): number {
  return view.now().block;
}

function unlessRefused(cause: unknown): undefined {
  if (cause instanceof SlipwayError && ['logs-unavailable', 'read-refused'].includes(cause.code)) return undefined;
  throw cause;
}
