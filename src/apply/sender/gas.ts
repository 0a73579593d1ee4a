import { failure, type SlipwayError } from '../../base/errors.js';
import { chargesForData, dataGas } from '../../chain/gas/data-gas.js';
import { triesWithLess } from '../../chain/gas/estimate.js';
import { canSimulate, simulateCalls } from '../../chain/gas/simulate.js';
import { gasCap } from '../../chain/rpc/fees.js';
import { hasOrdinaryPrices } from '../../chain/rpc/probe.js';
import { estimateGas } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import type { CallResult } from '../../chain/types.js';
import { grouped } from '../../model/wording.js';
import type { Outgoing } from '../types.js';
import type { SenderState, Submission } from './submission.js';
import type { Tracked } from './tracked.js';

// The rehearsal's limit is only a first guess. The node runs the whole wave with `eth_simulateV1` where it can, and
// estimates each transaction where it cannot.

/** A limit with this much room over what the node found is kept. Gas used is net of refunds; an estimate is not. */
const ENOUGH = { call: 1.25, creation: 1.05, estimate: 1.05 };
/** The room that a limit is given where it has too little. */
const MARGIN = { call: 1.35, creation: 1.15, estimate: 1.2 };

/** The most estimates that are asked for before it is known that the pool has room. */
const MOST_AHEAD = 50;

/** Asks the node, in the batch of the first look at the chain. */
export async function askAboutGas(submission: Submission): Promise<void> {
  const { state } = submission;
  const [surcharges] = await Promise.all([
    state.surcharges ?? chargesForData(state.rpc, state.info),
    state.surcharges ? undefined : simulateRest(submission, { after: 'latest', time: undefined }),
    estimateAhead(submission),
  ]);
  state.surcharges = surcharges;
}

/** Where the node will not simulate the wave, the estimates that are wanted first need no round trip of their own. */
async function estimateAhead({ state, txs }: Submission): Promise<void> {
  const { rpc, surcharges } = state;
  const wave = txs.flatMap(({ outgoing }) => outgoing ?? []);
  if (wave.length < txs.length || (!surcharges && canSimulate(rpc, wave))) return;
  const first = txs
    .slice(0, MOST_AHEAD)
    .filter(({ needs, outgoing }) => needs.length === 0 && !isFixed(outgoing!) && !outgoing!.needsLaterBlock);
  await Promise.all(first.map(async (tx) => (tx.estimate = await estimateGas(rpc, tx.outgoing!).catch(unanswered))));
}

/** Refuses the whole wave if the node can already tell that a part of it will never fit. */
export async function refuseOversized(submission: Submission): Promise<void> {
  const cap = gasCap(submission.state.head, submission.state.network.limits.transactionGas);
  const large = submission.txs.filter(({ outgoing }) => outgoing && !outgoing.presigned && outgoing.gas > cap);
  await Promise.all(large.map((tx) => limitFor(submission, tx)));
}

/** The limits to sign with. Nothing for a transaction that has to wait, or that the node shows would revert. */
export async function limitsFor(submission: Submission, txs: Tracked[]): Promise<(number | undefined)[]> {
  const { head, block, surcharges } = submission.state;
  const isOpen = txs.some(({ simulated, outgoing }) => !simulated?.ok && !isFixed(outgoing!));
  if (isOpen && !surcharges && submission.simulatedAt !== undefined && submission.simulatedAt !== head.hash) {
    await simulateRest(submission, { after: Math.max(head.number, block), time: nextBlockTime(submission.state) });
  }
  return Promise.all(txs.map((tx) => limitFor(submission, tx)));
}

async function simulateRest(
  submission: Submission,
  at: { after: number | 'latest'; time: number | undefined },
): Promise<void> {
  const { rpc, head } = submission.state;
  const rest = submission.txs.filter(({ inclusion }) => !inclusion);
  const calls = rest.flatMap(({ from, outgoing, transaction }) => {
    const message = outgoing ?? transaction;
    // With gas to spare, the node shows what is needed, and not just that the guess was too low.
    return message ? { ...message, from, gas: Math.max(message.gas, Math.min(2 * message.gas, gasCap(head))) } : [];
  });
  const results =
    calls.length === rest.length ? await simulateCalls(rpc, calls, { ...at, gasLimit: head.gasLimit }) : undefined;
  submission.simulatedAt = results && (at.after === 'latest' ? 'latest' : head.hash);
  // What follows a failure ran on a state that the chain will not have.
  const failed = results?.findIndex(({ ok }) => !ok) ?? -1;
  for (const [index, tx] of rest.entries()) tx.simulated = failed < 0 || index <= failed ? results?.[index] : undefined;
}

/** The chain was idle when it was read, and has made no block since. */
function isIdle({ info, head }: SenderState): boolean {
  return info.time > info.head.timestamp && head.number === info.head.number;
}

function nextBlockTime(state: SenderState): number {
  const { info, head, startedAt } = state;
  return Math.max(head.timestamp + 1, isIdle(state) ? info.time + Math.floor((Date.now() - startedAt) / 1000) : 0);
}

function isFixed({ presigned, fixedGas }: Outgoing): boolean {
  return presigned !== undefined || fixedGas === true;
}

async function limitFor(submission: Submission, tx: Tracked): Promise<number | undefined> {
  const { state } = submission;
  const { simulated } = tx;
  const outgoing = tx.outgoing!;
  const isEarly = submission.txs.find(({ inclusion }) => !inclusion) !== tx;
  // Some chains make several blocks in one second.
  if (outgoing.needsLaterBlock && (isEarly || Date.now() - submission.progressAt < 1000)) return undefined;
  if (isFixed(outgoing)) return outgoing.gas;

  if (simulated?.ok && !state.surcharges && simulated.gasUsed < gasCap(state.head)) {
    return withRoom(state, outgoing, { gas: simulated.gasUsed, kind: outgoing.to ? 'call' : 'creation' });
  }
  if (isEarly && submission.simulatedAt !== undefined && !simulated?.ok && !state.surcharges) return undefined;
  // A call to a contract that is not there yet would be estimated as a call to nothing. Where the node has shown that
  // its prices are the fork's, the rehearsal's limit holds.
  if (tx.needs.some((id) => !submission.byId.get(id)?.inclusion)) {
    const holds = hasOrdinaryPrices(state.info) && !state.surcharges && outgoing.gas <= capOf(state, 0);
    return holds ? outgoing.gas : undefined;
  }

  const estimate = tx.estimate ?? (await estimateGas(state.rpc, outgoing).catch(unanswered));
  if (!estimate?.ok) return isEarly ? undefined : despiteFailure(submission, tx, estimate);
  if (estimate.gas > outgoing.gas) state.surcharges = true;
  if (!state.surcharges) return withRoom(state, outgoing, { gas: estimate.gas, kind: 'estimate' });
  const gas = await withSurcharge(state, outgoing, { estimate: estimate.gas, isEarly });
  return withRoom(state, { ...outgoing, gas }, { gas: estimate.gas, kind: 'estimate' });
}

/**
 * An estimate may take a cheaper path than the transaction will: it runs in the newest block, and without those that
 * are not mined yet. So the rehearsal's limit counts too, with what the node adds to it.
 */
async function withSurcharge(
  state: SenderState,
  outgoing: Outgoing,
  { estimate, isEarly }: { estimate: number; isEarly: boolean },
): Promise<number> {
  const { rpc, info } = state;
  const estimated = estimate * MARGIN.estimate;
  if (info.extraGas === undefined) state.dearest = Math.max(state.dearest ?? 1, estimate / outgoing.gas);
  if (outgoing.to === undefined) return Math.ceil(Math.max(estimated, outgoing.gas));
  const forData = !isEarly && (await chargesForData(rpc, info)) ? await dataGas(rpc, info, outgoing) : 0;
  const added = isEarly ? estimated : (forData ?? estimate) * MARGIN.estimate;
  return Math.ceil(Math.max(estimated, outgoing.gas + added, outgoing.gas * (state.dearest ?? 1)));
}

function withRoom(state: SenderState, outgoing: Outgoing, { gas, kind }: { gas: number; kind: keyof typeof MARGIN }) {
  const cap = capOf(state, gas);
  if (gas > cap) throw tooLarge(outgoing, gas, cap);
  return Math.min(cap, gas * ENOUGH[kind] <= outgoing.gas ? outgoing.gas : Math.ceil(gas * MARGIN[kind]));
}

/**
 * The next transaction fails on the node. An estimate runs in the newest block, and so proves nothing about the next
 * one: it counts once a simulation of that block agrees, or a further block has changed nothing.
 */
async function despiteFailure(
  submission: Submission,
  tx: Tracked,
  result: CallResult | undefined,
): Promise<number | undefined> {
  const { state } = submission;
  const outgoing = tx.outgoing!;
  const cap = capOf(state, 0);
  if (result && isOutOfGas(result) && outgoing.gas > cap) throw tooLarge(outgoing, outgoing.gas, cap);
  const derived = async () => {
    const forData = state.surcharges ? await dataGas(state.rpc, state.info, outgoing) : 0;
    return Math.min(cap, Math.ceil(outgoing.gas * (state.dearest ?? 1) + (forData ?? 0) * MARGIN.estimate));
  };
  // A lack of ether is left for the pool to report, since its error gives the amount.
  if (!result || (result.data === '0x' && /funds|account balance/i.test(result.error ?? ''))) return derived();
  if (await triesWithLess(state.rpc, state, outgoing.gas)) return derived();

  const { block, at } = (tx.firstFailed ??= { block: state.head.number, at: Date.now() });
  const isSimulated = tx.simulated?.ok === false && submission.simulatedAt === state.head.hash;
  if (isSimulated || state.head.number > block) {
    tx.wouldRevert = result;
    submission.stranded = true;
    return undefined;
  }
  // Timestamps count whole seconds, so blocks that come faster can seem to take no time at all.
  const interval = Math.max(1000, state.polling.interval);
  const isBlockDue = !state.info.onDemand && !isIdle(state) && Date.now() - at < 2 * interval;
  return isBlockDue ? undefined : derived();
}

export function isOutOfGas({ error = '' }: CallResult): boolean {
  return /out ?of ?gas|gas required exceeds|gas limit/i.test(error);
}

/** A node that caps a transaction's gas never estimates more than the cap, so a higher estimate shows that it has none. */
function capOf({ head, info, network }: SenderState, needed: number): number {
  const isUncapped = info.hardfork === 'amsterdam' || needed > gasCap(head);
  return gasCap(head, network.limits.transactionGas ?? (isUncapped ? Infinity : undefined));
}

function tooLarge({ label }: Outgoing, gas: number, cap: number): SlipwayError {
  const message = `"${label}" needs ${grouped(gas)} gas, but a transaction may have only ${grouped(cap)}`;
  return failure('too-much-gas', message, {
    hint: "split the step; or, if this chain allows more, set the network's `limits.transactionGas`",
  });
}
