import { failure, SlipwayError } from '../../base/errors.js';
import { blockOf, readHeader } from '../../chain/rpc/info.js';
import { getBlock } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import type { Fate } from '../types.js';
import { drive, inFlight, isRefused } from './drive.js';
import type { Flight } from './flight.js';
import { askAboutGas, refuseOversized } from './gas.js';
import { readMarket } from './prices.js';
import { observe } from './receipts.js';
import { isBehind, notice, startRun, type Run, type Session } from './run.js';
import { entriesOf, fateOf, judge, type Verdicts } from './settle.js';

const OVER_CAP =
  "at today's price of gas no `fees.maxFee` fits under the node's cap: wait for a lower price, or use a node with a higher cap (geth's --rpc.txfeecap)";

/** Takes transactions, new or signed by an earlier run, to their fates, and journals those. Returns them by id. */
export async function fly(session: Session, flights: Flight[]): Promise<Map<string, Fate>> {
  if (flights.length === 0) return new Map();
  const run = startRun(session, flights);
  try {
    await survey(run);
    await drive(run);
    const verdicts = await conclude(run);
    const fates = [...verdicts].map(
      async ([flight, kind]) => [flight.id, await fateOf(session.rpc, flight, kind)] as const,
    );
    return new Map(await Promise.all(fates));
  } catch (cause) {
    // What cannot be recorded now is found again by the next run.
    await salvage(run, cause).catch(() => {});
    throw session.signal?.aborted ? interrupted(inFlight(run)) : cause;
  }
}

export function interrupted(details: string[]): SlipwayError {
  const count = details.length === 1 ? '1 transaction is' : `${details.length} transactions are`;
  const message = `interrupted: ${details.length === 0 ? 'nothing is' : count} in flight`;
  return failure('interrupted', message, { details, hint: 'the same command resumes' });
}

/** All that is needed before the first signature, in one round trip. */
async function survey(run: Run): Promise<void> {
  const { session } = run;
  const { rpc, info } = session;
  session.signal?.throwIfAborted();
  const first = run.flights.find(({ outgoing }) => outgoing && !outgoing.presigned)?.outgoing;
  const header = readHeader(rpc);
  // The first block's time says nothing about the rhythm of the rest.
  const older = session.block === 0 && !info.onDemand && info.head.number > 1 ? Math.max(1, info.head.number - 8) : 0;
  const [past] = await Promise.all([
    older > 0 ? getBlock(rpc, older).catch(unanswered) : undefined,
    observe(run, header),
    first && readMarket(session, header.then(blockOf)),
    first && askAboutGas(run),
  ]);
  if (past) session.pace.recall(past);
  // A node that lags has run the wave on a state that is not the one it will meet.
  if ([...run.lanes.values()].some(isBehind))
    for (const flight of run.flights) flight.simulated = flight.estimate = undefined;
  await refuseOversized(run);
}

async function conclude(run: Run): Promise<Verdicts> {
  const refusal = [...run.lanes.values()].find((lane) => isRefused(run, lane))?.refusal;
  // The same bytes will do once the account has been paid, so they stay unsettled.
  if (refusal?.kind === 'funds') {
    const { label, from } = refusal.flight;
    throw failure('insufficient-funds', `${from} cannot pay for "${label}": ${refusal.message}`, {
      hint: 'send ether to it; the same command resumes',
      details: inFlight(run),
    });
  }
  const verdicts = judge(run.flights, run.session.records, { abandonRest: true });
  await record(run, verdicts);
  if (!refusal) return verdicts;

  const message = `the node refuses "${refusal.flight.label}": ${refusal.message}`;
  // What an earlier run signed is planned afresh, which may be all that it needs.
  if (!refusal.flight.outgoing) notice(run, 'transaction-refused', message);
  else
    throw failure('transaction-refused', message, {
      hint: `${refusal.kind === 'over-cap' ? OVER_CAP : 'mend the cause, or use another node'}; the same command resumes`,
    });
  return verdicts;
}

/** Records the successes of a run that has stopped early. Failures are left for the run that winds the rest down. */
async function salvage(run: Run, cause: unknown): Promise<void> {
  const open = run.flights.filter(({ signed }) => signed?.status === 'unsettled');
  const judged = [...judge(open, run.session.records, { abandonRest: false })];
  const verdicts: Verdicts = new Map(judged.filter(([, kind]) => kind === 'confirmed'));
  // Behind a gap that does not close, these would hold up every later run.
  if (cause instanceof SlipwayError && cause.code === 'node-behind') {
    const stuck = [...run.lanes.values()].filter(isBehind).flatMap(({ flights }) => flights);
    for (const flight of stuck) if (!flight.landing) verdicts.set(flight, 'abandoned');
  }
  await record(run, verdicts);
}

async function record({ session }: Run, verdicts: Verdicts): Promise<void> {
  const entries = entriesOf(verdicts, session.info);
  if (entries.length === 0) return;
  await session.beforeRecord?.();
  session.records.append(entries, Math.max(session.block, session.head.number));
}
