import fs from 'node:fs';
import path from 'node:path';
import { logContext } from '../../chain/logs/context.js';
import { matches } from '../../chain/logs/filter.js';
import { RECENT_BLOCKS } from '../../chain/logs/memory.js';
import { readPage } from '../../chain/logs/source.js';
import { answerOfCall, withAnswers, type Answers } from '../../chain/reads/answers.js';
import { multicall, type ReaderAnswer, type ReaderEntry } from '../../chain/reads/multicall.js';
import { MOST_CALLS, RETURNED, WANTS_CODE } from '../../chain/reads/reader-code.js';
import { getBlock } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import { viewAt } from '../../chain/rpc/view.js';
import type { Block, MinedLog, Rpc } from '../../chain/types.js';
import { JOURNAL } from '../../records/journal.js';
import { sweep, type Executor, type Sweep } from './executor.js';

// What a sweep finds follows from the records, the chain's time, and the answers to its reads and searches. So between
// sweeps a watcher only glances: it reads the head, puts all those reads in one call and all those searches in one
// query, and sweeps again if anything differs. Logs alone would not do, since code and storage can change without one.

/** Seconds after which it sweeps all the same, which also checks that the node is still on the records' chain. */
const LONGEST = 3600;

/** A sweep that had nothing to do, and all that it rests on. */
interface Quiet {
  rpc: Rpc;
  swept: Sweep;
  answers: Answers;
  journal: string;
  /** By this machine's clock, in milliseconds. */
  at: number;
  /** The newest block at which the answers were the same. */
  head: Pick<Block, 'number'> & Partial<Block>;
}

/** Each call sweeps, unless a glance shows that it would find the same as the last time. */
export function sweeperFor(executor: Executor): () => Promise<Sweep> {
  const { session } = executor;
  let quiet: Quiet | undefined;
  return async () => {
    const [last, journal] = [quiet, stampOf(session.folder)];
    quiet = undefined;
    const time = last?.journal === journal ? await glance(last) : undefined;
    if (last && time !== undefined) {
      quiet = last;
      return { ...last.swept, time };
    }
    const rpc = await session.rpc();
    const at = Date.now();
    const [swept, read] = await withAnswers(rpc, () => sweep(executor));
    const answers = read.get(swept.block);
    // What is ready may be tried again or expire, and a message's way lies on another chain.
    const isBusy = swept.diagnostics.length > 0 || swept.operations.some((it) => it.state === 'ready' || it.message);
    if (answers && !isBusy) quiet = { rpc, swept, answers, journal, at, head: { number: swept.block } };
    return swept;
  };
}

function stampOf(folder: string): string {
  const { ino, size, ctimeMs } = fs.statSync(path.join(folder, JOURNAL), { throwIfNoEntry: false }) ?? {};
  return [ino, size, ctimeMs].join();
}

/** The chain's time, if nothing has changed and nothing has fallen due. */
async function glance(quiet: Quiet): Promise<number | undefined> {
  const { rpc, swept, answers, head: before } = quiet;
  const due = Math.min(swept.time + LONGEST, ...swept.operations.flatMap(({ readyAt }) => readyAt ?? []));
  // Where blocks come only with transactions, the head does not tell the time.
  const expected = swept.time + Math.floor((Date.now() - quiet.at) / 1000);
  if (expected >= due) return undefined;
  const head = await getBlock(rpc, 'latest').catch(unanswered);
  if (!head || head.number < before.number) return undefined;

  const isNew = head.hash !== before.hash;
  const [next, isSame, isSilent] = await Promise.all([
    isNew ? undefined : getBlock(rpc, 'pending').catch(unanswered),
    !isNew || readsHold(rpc, answers, head),
    logsHold(rpc, answers, [Math.max(0, before.number - RECENT_BLOCKS), head.number]),
  ]);
  quiet.head = head;
  const time = Math.max(expected, head.timestamp, next?.timestamp ?? 0);
  return isSame && isSilent && time < due ? time : undefined;
}

async function readsHold(rpc: Rpc, answers: Answers, { number: block, timestamp: time }: Block): Promise<boolean> {
  const reads = [...answers.reads.values()];
  const entries = reads.flatMap(({ entry }) => entry ?? []);
  const gathered = new Map<ReaderEntry | undefined, string | undefined>();
  const chunks = Array.from({ length: Math.ceil(entries.length / MOST_CALLS) }, async (_, index) => {
    const some = entries.slice(index * MOST_CALLS, (index + 1) * MOST_CALLS);
    const replies = (await multicall(rpc, some, { block })) ?? [];
    for (const [place, reply] of replies.entries()) gathered.set(some[place], textOf(some[place]!, reply));
  });
  await Promise.all(chunks);
  // What the reader cannot ask, or finds changed, is asked in the usual way.
  const view = viewAt(rpc, { block, time });
  const rest = reads.filter(({ entry, answer }) => gathered.get(entry) !== answer);
  return (await Promise.all(rest.map(async (read) => (await read.ask(view)) === read.answer))).every(Boolean);
}

function textOf({ gas }: ReaderEntry, { status, data }: ReaderAnswer): string | undefined {
  if (gas === WANTS_CODE) return data;
  return status <= RETURNED ? answerOfCall({ ok: status === RETURNED, data }) : undefined;
}

/** Whether these blocks have no log that a search would find, and has not found. */
async function logsHold(rpc: Rpc, { searches }: Answers, range: [number, number]): Promise<boolean> {
  if (searches.length === 0) return true;
  const addresses = [...new Set(searches.map(({ filter }) => filter.address))];
  const events = searches.map(({ filter }) => [filter.topics[0] ?? []].flat());
  const topics = events.every(({ length }) => length > 0) ? [[...new Set(events.flat())]] : [];
  const { sources, shared } = logContext(rpc);
  const page = await readPage(sources[0]!, { addresses, topics, range }, false, shared);
  const keyOf = ({ block, transaction, topics, data }: MinedLog) => [block, transaction, topics, data].join();
  return (
    'logs' in page &&
    searches.every(({ filter, logs }) => {
      const found = new Set(logs.map(keyOf));
      return page.logs.every((log) => !matches(log, filter) || found.has(keyOf(log)));
    })
  );
}
