import { blockOf, readHeader } from '../../chain/rpc/info.js';
import { getNonce } from '../../chain/rpc/replies.js';
import type { Receipt } from '../../chain/types.js';
import { hashAt, isReorged, orphanReplaced } from '../../records/orphans.js';
import { confirmationsWanted, detectNoEmptyBlocks } from './confirmations.js';
import { flightOf, hasFailed, type Flight } from './flight.js';
import { createLocator } from './locate.js';
import { admit, isBehind, laneOf, notice, type Run } from './run.js';
import { journal } from './sign.js';
import { receiptsOfBlocks, receiptsOnDemand } from './wave-receipts.js';

/** Brings the run up to date with the chain: in one round trip, and a second where nonces have been used. */
export async function observe(run: Run, latest = readHeader(run.session.rpc)): Promise<void> {
  const { session } = run;
  const { rpc } = session;
  const askedAt = Date.now();
  const lanes = [...run.lanes.values()];
  const previous = session.head.number;
  const [header, nonces, hashes, reorged, early] = await Promise.all([
    latest,
    Promise.all(lanes.map(({ from }) => Promise.all([getNonce(rpc, from, 'latest'), getNonce(rpc, from, 'pending')]))),
    hashesOf(run, watchedBlocks(run)),
    isReorged(session.records, rpc),
    receiptsOnDemand(run),
  ]);
  const head = blockOf(header);
  const isNew = head.hash !== session.head.hash;
  if (isNew) session.newBlock = run.observedAt > 0 ? { header, after: run.observedAt } : undefined;
  session.head = head;
  run.observedAt = askedAt;
  session.pace.saw(head, askedAt);
  for (const [index, lane] of lanes.entries()) {
    const [next, pending] = nonces[index]!;
    Object.assign(lane, { next, pending: Math.max(next, pending) });
    if (pending > next) session.countsPool = true;
    if (isNew) lane.restUntil = 0;
  }

  if (run.flights.some((flight) => standing(flight, hashes) === false)) await undoReorged(run);
  if (reorged || lanes.some(isBehind)) await reopenRecorded(run);
  const fresh = await land(run, { previous, early });
  await detectNoEmptyBlocks(run);
  for (const flight of run.flights) {
    if (!flight.final && (fresh.has(flight) || standing(flight, hashes))) confirm(run, flight);
  }
  // Blocks are progress only for one who waits for nothing else.
  if (isNew && run.flights.every(({ landing }) => landing)) run.progressAt = Date.now();
}

/** The newest block vouches for all before it that have been checked. */
function watchedBlocks(run: Run): number[] {
  const newest = run.flights.reduce((block, { landing }) => Math.max(block, landing?.receipt?.block ?? -1), -1);
  const open = run.flights.flatMap(({ landing, final }) => (final ? [] : (landing?.receipt?.block ?? [])));
  return newest < 0 ? [] : [newest, ...open];
}

async function hashesOf({ session }: Run, blocks: number[]): Promise<Map<number, string | undefined>> {
  const asked = [...new Set(blocks)].map(async (block) => [block, await hashAt(session.rpc, block)] as const);
  return new Map(await Promise.all(asked));
}

/** Whether its block is still the chain's. Nothing where that is not known. */
function standing({ landing }: Flight, hashes: Map<number, string | undefined>): boolean | undefined {
  const hash = landing?.receipt && hashes.get(landing.receipt.block);
  return hash === undefined ? undefined : hash === landing?.receipt?.blockHash;
}

async function undoReorged(run: Run): Promise<void> {
  const blocks = run.flights.flatMap(({ landing }) => landing?.receipt?.block ?? []);
  const hashes = await hashesOf(run, blocks);
  const first = Math.min(...run.flights.filter((flight) => standing(flight, hashes) === false).map(minedIn));
  const lost = run.flights.filter((flight) => minedIn(flight) >= first);
  for (const flight of lost) {
    Object.assign(flight, { landing: undefined, sighting: undefined, final: false, pooled: false });
  }
  announceReorg(run, lost);
}

function minedIn({ landing }: Flight): number {
  return landing?.receipt?.block ?? -1;
}

/** A reorg may reach into an earlier wave, of any sender, and this one was planned on it. */
async function reopenRecorded(run: Run): Promise<void> {
  const { records, rpc, head } = run.session;
  const replaced = await orphanReplaced(records, rpc, head.number);
  const lost = replaced.map(({ id }) => flightOf(records.transactions.get(id)!));
  const known = run.lanes.size;
  admit(run, lost);
  announceReorg(run, lost);
  if (run.lanes.size > known) await observe(run);
}

function announceReorg(run: Run, lost: Flight[]): void {
  if (lost.length === 0) return;
  const others = lost.length > 1 ? ` and ${lost.length - 1} more` : '';
  notice(run, 'reorg', `a reorg removed the block of "${lost[0]!.label}"${others}`);
  run.progressAt = Date.now();
}

async function land(run: Run, { previous, early }: { previous: number; early: Receipt[] }): Promise<Set<Flight>> {
  const { session } = run;
  const used = run.flights.filter((flight) => !flight.landing && flight.nonce < laneOf(run, flight).next);
  const read = early.length > 0 ? early : await receiptsOfBlocks(run, { after: previous, count: used.length });
  const known = new Map(read.map((receipt) => [receipt.hash, receipt]));
  const locate = createLocator(session.rpc, session.head.number, { planned: session.info.head.number, known });
  await Promise.all(
    used.map(async (flight) => {
      flight.landing = await locate(flight);
      if (!flight.landing) return;
      session.block = Math.max(session.block, flight.landing.receipt?.block ?? session.head.number);
      run.progressAt = laneOf(run, flight).movedAt = Date.now();
    }),
  );
  const twins = used.flatMap((flight) =>
    flight.landing?.ours && !flight.signed ? [[flight, { hash: flight.landing.receipt.hash }] as const] : [],
  );
  journal(run, new Map(twins));
  return new Set(used.filter(({ landing }) => landing));
}

function confirm(run: Run, flight: Flight): void {
  const { head, onEvent } = run.session;
  const wanted = confirmationsWanted(run.session);
  const receipt = flight.landing?.receipt;
  if (!flight.landing || (receipt && Math.max(0, head.number - receipt.block) + 1 < wanted)) return;
  flight.final = true;
  const builtOnFailure = flight.needs.some((id) => run.byId.has(id) && hasFailed(run.byId.get(id)!));
  if (!receipt || hasFailed(flight) || builtOnFailure) return;
  const { hash, block, gasUsed } = receipt;
  onEvent({ type: 'confirmed', label: flight.label, hash, block, gasUsed });
}
