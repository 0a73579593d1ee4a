import { SlipwayError } from '../../base/errors.js';
import type { BlockRange, LogFilter, MinedLog } from '../types.js';
import type { LogContext } from './context.js';
import { creationBlock } from './creation.js';
import { matches } from './filter.js';
import type { Searched } from './memory.js';
import { blocksIn, newestPages, pagesIn, union, within, without } from './ranges.js';
import { learnFrom, readPage, type LogSource, type Query, type Refused } from './source.js';

/** One filter's search, as it goes. */
export interface FilterSearch extends Searched {
  filter: LogFilter;
  /** A part of the logs is of no use, so nothing is spent on a search that cannot be finished. */
  whole: boolean;
  /** It took more than one query, so the next command should not have to repeat it. */
  costly: boolean;
}

/** Pages that are asked for together. */
const ROUND = 20;
/** Queries that a sweep may make whatever is left of the budget: enough for the newest blocks on any node. */
const ALLOWANCE = 12;
/** Refusals after which a sweep ends, where the budget has run out. It takes about 50 to find a node's limits. */
const MOST_REFUSALS = 100;
/** Finding a contract's creation takes about this many calls. */
const CREATION_CALLS = 40;
const PROGRESS_MS = 3000;
/** A node's refusal is believed for this long. */
const REFUSAL_MS = 60_000;

export function missingFrom({ filter, ranges }: FilterSearch, head: number): BlockRange[] {
  return without([[filter.fromBlock, head]], ranges);
}

/**
 * Searches for several events at several addresses together, from the newest block back, until all is covered, no
 * node serves the rest, or the budget is spent. `save` is called now and then, in case the command is stopped.
 */
export async function sweepLogs(
  searches: FilterSearch[],
  { context, head, save }: { context: LogContext; head: number; save: () => Promise<unknown> },
): Promise<void> {
  const { sources, budgets } = context;
  const whole = searches.every((search) => search.whole);
  const budget = whole ? budgets.whole : budgets.partial;
  for (const source of sources) if (Date.now() - (source.refusal?.at ?? 0) > REFUSAL_MS) source.refusal = undefined;
  const missing = () => union(searches.flatMap((search) => missingFrom(search, head)));
  const checked = new Set<LogSource>();
  let [allowance, refusals, narrow, reported] = [ALLOWANCE, 0, Infinity, Date.now()];
  let [dated, crowded] = [false, false];

  for (let round = 0; refusals < Math.max(MOST_REFUSALS, budget.left()); round++) {
    const started = Date.now();
    const { source, ranges } = bestSource(sources, missing()) ?? {};
    if (round > 0 && source) for (const search of searches) search.costly = true;
    const undated = searches.filter((search) => missingFrom(search, head)[0]?.[0] === 0);
    const far = !source || pagesIn(ranges!, Math.min(source.width, narrow)) > CREATION_CALLS;
    if (undated.length > 0 && far && !dated && (source || sources.some(({ widest }) => widest > 0))) {
      dated = true;
      await Promise.all(undated.map((search) => skipToCreation(search, sources, head)));
      continue;
    }
    if (!source || !ranges) return;

    const affordable = Math.max(budget.left(pagesIn(ranges, source.width)), allowance);
    if (affordable <= 0) return;
    const hopeless = pagesIn(ranges, source.width) > affordable || refusedByAll(sources, missing());
    if (hopeless && whole) return;
    // Until a width has been served, one page is enough to learn that it is not.
    const width = Math.min(source.width, narrow);
    const together = narrow === Infinity && source.widest >= (width < Infinity ? width : 1) ? ROUND : 1;
    const queries = newestPages(ranges, width, Math.min(together, affordable)).flatMap((range) =>
      queriesFor(searches, { source, range, head }),
    );
    const check = ({ range }: Query, index: number) => range[1] === head || (index === 0 && !checked.has(source));
    const shared = round === 0 && queries.length === 1 ? context.shared : undefined;
    const pages = await Promise.all(
      queries.map((query, index) => readPage(source, query, check(query, index), shared)),
    );
    if (shared && 'kind' in pages[0]! && ['outage', 'unsupported'].includes(pages[0].kind)) continue;
    if ('logs' in pages[0]!) checked.add(source);
    // A node that lacks the first page's block may have answered the others for what it has.
    if (checked.has(source)) {
      for (const [index, page] of pages.entries()) if ('logs' in page) take(searches, queries[index]!, page.logs, head);
    }

    const failed = pages.findIndex((page) => !('logs' in page));
    // Pages widen again after a stretch with too many logs. Near the oldest block that a node keeps, they stay narrow.
    if (failed < 0) narrow *= crowded ? 2 : 1;
    else {
      [refusals, crowded] = [refusals + 1, (pages[failed] as Refused).kind === 'crowded'];
      narrow =
        (await learnFrom(source, { query: queries[failed]!, refused: pages[failed] as Refused, head })) ?? Infinity;
    }
    if (narrow >= Math.min(source.width, head) || bestSource(sources, missing())?.source !== source) narrow = Infinity;
    if (failed < 0 || pages.length > 1) allowance -= pages.length;
    // A search that takes one query costs no more than any other read.
    if (round > 0) budget.spend(pages.length, Date.now() - started);

    if (Date.now() - reported > PROGRESS_MS && missing().length > 0) {
      reported = Date.now();
      context.onProgress?.(
        `searching logs on ${source.name}: ${blocksIn(missing()).toLocaleString('en-US')} blocks to go`,
      );
      await save();
    }
  }
}

/** The source that serves the widest pages of what is missing, and the part of it that it serves. */
function bestSource(sources: LogSource[], missing: BlockRange[]) {
  const offers = sources.map((source) => ({ source, ranges: without(missing, source.refusal?.ranges ?? []) }));
  const able = offers.filter(({ ranges }) => ranges.length > 0);
  return able.find(({ source }) => able.every((other) => other.source.width <= source.width));
}

function refusedByAll(sources: LogSource[], missing: BlockRange[]): boolean {
  const served = sources.flatMap(({ refusal }) => without(missing, refusal?.ranges ?? []));
  return without(missing, served).length > 0;
}

function queriesFor(
  searches: FilterSearch[],
  { source, range, head }: { source: LogSource; range: BlockRange; head: number },
): Query[] {
  const wanting = searches.filter((search) => within(missingFrom(search, head), range).length > 0);
  const addresses = [...new Set(wanting.map(({ filter }) => filter.address))];
  const events = [...new Set(wanting.flatMap(({ filter }) => filter.topics[0] ?? []))];
  const given = wanting[0]?.filter.topics ?? [];
  const topics = events.length > 1 ? [events, ...given.slice(1)] : given;
  return Array.from({ length: Math.ceil(addresses.length / source.addresses) }, (_, index) => ({
    addresses: addresses.slice(index * source.addresses, (index + 1) * source.addresses),
    topics,
    range,
  }));
}

function take(searches: FilterSearch[], { addresses, range }: Query, logs: MinedLog[], head: number): void {
  for (const search of searches.filter(({ filter }) => addresses.includes(filter.address))) {
    const fresh = within(missingFrom(search, head), range);
    const isFresh = ({ block }: MinedLog) => fresh.some(([from, to]) => from <= block && block <= to);
    search.logs = search.logs.concat(logs.filter((log) => isFresh(log) && matches(log, search.filter)));
    search.ranges = union([...search.ranges, ...fresh]);
  }
}

/** A contract has logged nothing before it was created, so those blocks count as searched. */
async function skipToCreation(search: FilterSearch, sources: LogSource[], head: number): Promise<void> {
  for (const { rpc } of sources) {
    const block = await creationBlock(rpc, search.filter.address, head).catch((cause: unknown) => {
      if (!(cause instanceof SlipwayError) || ['interrupted', 'rpc-closed'].includes(cause.code)) throw cause;
    });
    if (block === undefined) continue;
    Object.assign(search, { ranges: union([...search.ranges, [0, block - 1]]), costly: true });
    return;
  }
}
