import { failure, type SlipwayError } from '../../base/errors.js';
import { chargesForData, dataGas } from '../../chain/gas/data-gas.js';
import { canSimulate, simulateCalls } from '../../chain/gas/simulate.js';
import { gasCap } from '../../chain/rpc/fees.js';
import { hasOrdinaryPrices } from '../../chain/rpc/probe.js';
import { estimateGas } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import type { CallResult } from '../../chain/types.js';
import type { Outgoing } from '../types.js';
import type { Flight } from './flight.js';
import type { Run, Session } from './run.js';

// The rehearsal's limit is only a first guess. The node runs the whole wave with `eth_simulateV1` where it can, and
// estimates each transaction where it cannot.

/** A limit with this much room over what the node found is kept. Gas used is net of refunds; an estimate is not. */
const ENOUGH = { call: 1.25, creation: 1.05, estimate: 1.05 };
/** The room that a limit is given where it has too little. */
const MARGIN = { call: 1.35, creation: 1.15, estimate: 1.2 };

/** The most estimates that are asked for before it is known that the pool has room. */
const MOST_AHEAD = 50;

/** Asks the node, in the batch of the first look at the chain. */
export async function askAboutGas(run: Run): Promise<void> {
  const { session } = run;
  const [surcharges] = await Promise.all([
    session.surcharges ?? chargesForData(session.rpc, session.info),
    session.surcharges ? undefined : simulateRest(run, { after: 'latest', time: undefined }),
    estimateAhead(run),
  ]);
  session.surcharges = surcharges;
}

/** Where the node will not simulate the wave, the estimates that are wanted first need no round trip of their own. */
async function estimateAhead({ session, flights }: Run): Promise<void> {
  const { rpc, surcharges } = session;
  const wave = flights.flatMap(({ outgoing }) => outgoing ?? []);
  if (wave.length < flights.length || (!surcharges && canSimulate(rpc, wave))) return;
  const first = flights
    .slice(0, MOST_AHEAD)
    .filter(({ needs, outgoing }) => needs.length === 0 && !isFixed(outgoing!) && !outgoing!.needsLaterBlock);
  await Promise.all(
    first.map(async (flight) => (flight.estimate = await estimateGas(rpc, flight.outgoing!).catch(unanswered))),
  );
}

/** Refuses the whole wave if the node can already tell that a part of it will never fit. */
export async function refuseOversized(run: Run): Promise<void> {
  const cap = gasCap(run.session.head, run.session.network.limits.transactionGas);
  const large = run.flights.filter(({ outgoing }) => outgoing && !outgoing.presigned && outgoing.gas > cap);
  await Promise.all(large.map((flight) => limitFor(run, flight)));
}

/** The limits to sign with. Nothing for a transaction that has to wait, or that the node shows would revert. */
export async function limitsFor(run: Run, flights: Flight[]): Promise<(number | undefined)[]> {
  const { head, block, surcharges } = run.session;
  const isOpen = flights.some(({ simulated, outgoing }) => !simulated?.ok && !isFixed(outgoing!));
  if (isOpen && !surcharges && run.simulatedAt !== undefined && run.simulatedAt !== head.hash) {
    await simulateRest(run, { after: Math.max(head.number, block), time: nextBlockTime(run.session) });
  }
  return Promise.all(flights.map((flight) => limitFor(run, flight)));
}

async function simulateRest(run: Run, at: { after: number | 'latest'; time: number | undefined }): Promise<void> {
  const { rpc, head } = run.session;
  const rest = run.flights.filter(({ landing }) => !landing);
  const calls = rest.flatMap(({ from, outgoing, transaction }) => {
    const message = outgoing ?? transaction;
    // With gas to spare, the node shows what is needed, and not just that the guess was too low.
    return message ? { ...message, from, gas: Math.max(message.gas, Math.min(2 * message.gas, gasCap(head))) } : [];
  });
  const results =
    calls.length === rest.length ? await simulateCalls(rpc, calls, { ...at, gasLimit: head.gasLimit }) : undefined;
  run.simulatedAt = results && (at.after === 'latest' ? 'latest' : head.hash);
  // What follows a failure ran on a state that the chain will not have.
  const failed = results?.findIndex(({ ok }) => !ok) ?? -1;
  for (const [index, flight] of rest.entries())
    flight.simulated = failed < 0 || index <= failed ? results?.[index] : undefined;
}

/** The chain was idle when it was read, and has made no block since. */
function isIdle({ info, head }: Session): boolean {
  return info.time > info.head.timestamp && head.number === info.head.number;
}

function nextBlockTime(session: Session): number {
  const { info, head, startedAt } = session;
  return Math.max(head.timestamp + 1, isIdle(session) ? info.time + Math.floor((Date.now() - startedAt) / 1000) : 0);
}

function isFixed({ presigned, fixedGas }: Outgoing): boolean {
  return presigned !== undefined || fixedGas === true;
}

async function limitFor(run: Run, flight: Flight): Promise<number | undefined> {
  const { session } = run;
  const { simulated } = flight;
  const outgoing = flight.outgoing!;
  const isEarly = run.flights.find(({ landing }) => !landing) !== flight;
  // Some chains make several blocks in one second.
  if (outgoing.needsLaterBlock && (isEarly || Date.now() - run.progressAt < 1000)) return undefined;
  if (isFixed(outgoing)) return outgoing.gas;

  if (simulated?.ok && !session.surcharges && simulated.gasUsed < gasCap(session.head)) {
    return withRoom(session, outgoing, { gas: simulated.gasUsed, kind: outgoing.to ? 'call' : 'creation' });
  }
  if (isEarly && run.simulatedAt !== undefined && !simulated?.ok && !session.surcharges) return undefined;
  // A call to a contract that is not there yet would be estimated as a call to nothing. Where the node has shown that
  // its prices are the fork's, the rehearsal's limit holds.
  if (flight.needs.some((id) => !run.byId.get(id)?.landing)) {
    const holds = hasOrdinaryPrices(session.info) && !session.surcharges && outgoing.gas <= capOf(session, 0);
    return holds ? outgoing.gas : undefined;
  }

  const estimate = flight.estimate ?? (await estimateGas(session.rpc, outgoing).catch(unanswered));
  if (!estimate?.ok) return isEarly ? undefined : despiteFailure(run, flight, estimate);
  if (estimate.gas > outgoing.gas) session.surcharges = true;
  if (!session.surcharges) return withRoom(session, outgoing, { gas: estimate.gas, kind: 'estimate' });
  const gas = await withSurcharge(session, outgoing, { estimate: estimate.gas, isEarly });
  return withRoom(session, { ...outgoing, gas }, { gas: estimate.gas, kind: 'estimate' });
}

/**
 * An estimate may take a cheaper path than the transaction will: it runs in the newest block, and without those that
 * are not mined yet. So the rehearsal's limit counts too, with what the node adds to it.
 */
async function withSurcharge(
  session: Session,
  outgoing: Outgoing,
  { estimate, isEarly }: { estimate: number; isEarly: boolean },
): Promise<number> {
  const { rpc, info } = session;
  const estimated = estimate * MARGIN.estimate;
  if (info.extraGas === undefined) session.dearest = Math.max(session.dearest ?? 1, estimate / outgoing.gas);
  if (outgoing.to === undefined) return Math.ceil(Math.max(estimated, outgoing.gas));
  const forData = !isEarly && (await chargesForData(rpc, info)) ? await dataGas(rpc, info, outgoing) : 0;
  const added = isEarly ? estimated : (forData ?? estimate) * MARGIN.estimate;
  return Math.ceil(Math.max(estimated, outgoing.gas + added, outgoing.gas * (session.dearest ?? 1)));
}

function withRoom(session: Session, outgoing: Outgoing, { gas, kind }: { gas: number; kind: keyof typeof MARGIN }) {
  const cap = capOf(session, gas);
  if (gas > cap) throw tooLarge(outgoing, gas, cap);
  return Math.min(cap, gas * ENOUGH[kind] <= outgoing.gas ? outgoing.gas : Math.ceil(gas * MARGIN[kind]));
}

/**
 * The next transaction fails on the node. An estimate runs in the newest block, and so proves nothing about the next
 * one: it counts once a simulation of that block agrees, or a further block has changed nothing.
 */
async function despiteFailure(run: Run, flight: Flight, result: CallResult | undefined): Promise<number | undefined> {
  const { session } = run;
  const outgoing = flight.outgoing!;
  const cap = capOf(session, 0);
  if (result && isOutOfGas(result) && outgoing.gas > cap) throw tooLarge(outgoing, outgoing.gas, cap);
  const derived = async () => {
    const forData = session.surcharges ? await dataGas(session.rpc, session.info, outgoing) : 0;
    return Math.min(cap, Math.ceil(outgoing.gas * (session.dearest ?? 1) + (forData ?? 0) * MARGIN.estimate));
  };
  // Too little ether is for the pool to say, and it says how much.
  if (!result || (result.data === '0x' && /funds|account balance/i.test(result.error ?? ''))) return derived();

  const { block, at } = (flight.firstFailed ??= { block: session.head.number, at: Date.now() });
  const isSimulated = flight.simulated?.ok === false && run.simulatedAt === session.head.hash;
  if (isSimulated || session.head.number > block) {
    flight.wouldRevert = result;
    run.stranded = true;
    return undefined;
  }
  const isBlockDue = !session.info.onDemand && !isIdle(session) && Date.now() - at < 2 * session.pace.interval;
  return isBlockDue ? undefined : derived();
}

export function isOutOfGas({ error = '' }: CallResult): boolean {
  return /out ?of ?gas|gas required exceeds|gas limit/i.test(error);
}

/** A node that caps a transaction's gas never estimates more than the cap, so a higher estimate shows that it has none. */
function capOf({ head, info, network }: Session, needed: number): number {
  const isUncapped = info.hardfork === 'amsterdam' || needed > gasCap(head);
  return gasCap(head, network.limits.transactionGas ?? (isUncapped ? Infinity : undefined));
}

function tooLarge({ label }: Outgoing, gas: number, cap: number): SlipwayError {
  const [needed, allowed] = [gas, cap].map((amount) => amount.toLocaleString('en-US'));
  return failure('too-much-gas', `"${label}" needs ${needed} gas, but a transaction may have only ${allowed}`, {
    hint: "split the step; or, if this chain allows more, set the network's `limits.transactionGas`",
  });
}
