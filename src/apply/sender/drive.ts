import { setTimeout as sleep } from 'node:timers/promises';
import type { Code } from '../../base/codes.js';
import { failure, type SlipwayError } from '../../base/errors.js';
import { formatDuration } from '../../base/time.js';
import { offer } from './broadcast.js';
import { bump, bumpAfter, doubtStuck } from './fee-bump.js';
import { hasFailed, type Flight } from './flight.js';
import { findContested, isHeld, isHidden, markLost, nextInLine } from './pool.js';
import { observe } from './receipts.js';
import { isBehind, laneOf, unmined, type Lane, type Run } from './run.js';
import { sign } from './sign.js';

/** Refusals of one transaction, with nothing else on its way, after which the node is taken at its word. */
const STRIKES = 3;
/** Milliseconds after which what was read of the pool is too old to broadcast on: a person has been signing. */
const STALE = 5000;
/** Milliseconds for which a node may lack nonces that were used before the run began. */
const LAG = 60_000;

/** Works on a run that has just been observed, until all is final or what is left will not be mined. */
export async function drive(run: Run): Promise<void> {
  const { session } = run;
  while (!run.flights.every(({ final }) => final)) {
    let busy = false;
    if (!isHalted(run)) busy = await advance(run);
    else if (await hasDrained(run)) return;

    const idle = Date.now() - run.progressAt;
    if (idle > patienceOf(run)) throw timedOut(run, idle);
    if (!busy) await sleep(session.pace.delay(idle), undefined, { signal: session.signal });
    for (const flight of run.flights) flight.estimate = undefined;
    await observe(run);
  }
}

function isHalted(run: Run): boolean {
  const { transactions } = run.session.records;
  const isVoid = (id: string) => !run.byId.has(id) && transactions.get(id)?.status !== 'confirmed';
  const mustNotGo = ({ landing, signed, needs }: Flight) =>
    !landing && (signed?.status === 'abandoned' || needs.some(isVoid));
  return run.stranded || run.flights.some((flight) => hasFailed(flight) || mustNotGo(flight));
}

/** Returns whether there is more to do at once. */
async function advance(run: Run): Promise<boolean> {
  const lanes = [...run.lanes.values()];
  // Until it is known what used each nonce, nobody knows whether the addresses that hang on them are good.
  if (lanes.some((lane) => isBehind(lane) || unmined(lane).some(({ nonce }) => nonce < lane.next))) return false;
  markLost(run);
  await Promise.all(lanes.map((lane) => doubtStuck(run, lane)));
  if (await findContested(run)) return false;
  for (const lane of lanes) await bump(run, lane);

  const again = nextInLine(run, { signed: true });
  // The bytes of what a signer broadcast are not ours to send again.
  run.stranded = again.some(({ transaction }) => !transaction) || lanes.some((lane) => isRefused(run, lane));
  if (run.stranded) return true;
  await offer(run, again);

  // The barrier behind an earlier wave stands again once a reorg has undone that wave.
  if (run.flights.some(({ outgoing, final }) => !outgoing && !final)) return false;

  const began = Date.now();
  const fresh = nextInLine(run, { signed: false });
  const ready = await sign(run, fresh);
  if (ready.length > 0) run.progressAt = Date.now();
  if (Date.now() - began > STALE) return true;
  await offer(run, ready);
  return run.stranded || fresh.some(({ pooled, transaction }) => pooled && !transaction);
}

export function isRefused({ session }: Run, { refusal }: Lane): boolean {
  if (!refusal || refusal.flight.landing || refusal.flight.pooled) return false;
  // Words that are not understood may have come with a transaction that was passed on, and is in the next blocks.
  if (refusal.kind === 'unknown' && Date.now() - refusal.since < 2 * session.pace.interval) return false;
  // A pool that is full of other people's transactions, or holds a stranger's at this nonce, is waited for.
  return refusal.strikes >= STRIKES && refusal.kind !== 'contested' && refusal.kind !== 'full';
}

/** Once something has gone wrong, nothing more is sent. What the pool can still mine is seen to its end. */
async function hasDrained(run: Run): Promise<boolean> {
  const { session } = run;
  if (run.flights.some(({ landing, final }) => landing && !final)) return false;
  const moving = [...run.lanes.values()].map(async (lane) => {
    const [first] = unmined(lane);
    if (!first?.signed) return false;
    if (first.nonce < lane.next) return true;
    if (Date.now() - lane.movedAt > Math.max(bumpAfter(session), 5 * session.pace.interval)) return false;
    return first.nonce < lane.pending || isHidden(run, first) || isHeld(session.rpc, [first.signed]);
  });
  return !(await Promise.all(moving)).includes(true);
}

function patienceOf(run: Run): number {
  const { network, pace } = run.session;
  const given = (network.rpc.patience ?? 600) * 1000;
  const patience = Math.max(given, 3000 * (network.fees.bumpAfter ?? 0), 5 * pace.interval);
  return [...run.lanes.values()].some(isBehind) ? Math.min(patience, LAG) : patience;
}

function timedOut(run: Run, idle: number): SlipwayError {
  const waited = formatDuration(Math.round(idle / 1000));
  const stop = (code: Code, message: string, advice: string) =>
    failure(code, message, { hint: `${advice}; the same command resumes`, details: inFlight(run) });
  const behind = [...run.lanes.values()].find(isBehind);
  if (behind) {
    const message = `after ${waited}, the node still gives ${behind.from} the nonce ${behind.next}, not ${behind.flights[0]!.nonce}`;
    return stop('node-behind', message, 'let it catch up, or use another node');
  }
  const flight = run.flights.find(({ final }) => !final)!;
  const lane = laneOf(run, flight);
  if (!flight.landing && !flight.pooled && flight.nonce >= lane.next && flight.nonce < lane.pending) {
    const message = `another transaction of ${flight.from} has been pending at nonce ${flight.nonce} for ${waited}`;
    return stop('nonce-in-use', message, 'let it be mined, or cancel it where it was sent');
  }
  if (flight.landing) {
    const message = `"${flight.label}" is mined, but no further block has come in ${waited} to confirm it`;
    return stop('not-confirmed', message, 'if this chain makes no empty blocks, set `confirmations: 1` in the network');
  }
  const words = lane.refusal ? `; the node says: ${lane.refusal.message}` : '';
  const message = `"${flight.label}" has not been confirmed after ${waited}${words}`;
  return stop('not-confirmed', message, 'check that the chain is making blocks, and that `fees.maxFee` is enough');
}

/** A line for each transaction that is signed and has no recorded fate. */
export function inFlight({ flights }: Run): string[] {
  const describe = ({ label, from, nonce, signed }: Flight) =>
    `${label}: ${signed!.hashes.at(-1) ?? 'handed to its signer'} (nonce ${nonce} of ${from})`;
  return flights.filter(({ signed, final }) => signed?.status === 'unsettled' && !final).map(describe);
}
