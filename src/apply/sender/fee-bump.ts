import { SlipwayError } from '../../base/errors.js';
import { least, thriftyPrice, type Fees, type FeeSuggestion } from '../../chain/rpc/fees.js';
import { amount, read } from '../../chain/rpc/wire.js';
import type { Entry } from '../../records/entries.js';
import type { UnsignedTransaction } from '../../signers/signer.js';
import { broadcast } from './broadcast.js';
import { isHeld, isHidden } from './pool.js';
import { atMost, BUMP_PERCENT, gwei, mostForGas, outbid, readMarket, topPrice, withinNodeCap } from './prices.js';
import { attemptOf } from './sign.js';
import {
  mayHidePool,
  notice,
  noticeOnce,
  unmined,
  type Lane,
  type SenderState,
  type Submission,
} from './submission.js';
import type { Tracked } from './tracked.js';

/** Milliseconds after which a transaction that the pool has, but does not count, is taken for parked. */
const PARKED = 400;

/** Milliseconds at the front of a lane after which a transaction counts as stuck. */
export function bumpAfter({ network }: SenderState): number {
  return (network.fees.bumpAfter ?? 45) * 1000;
}

/** A stranger may have replaced a stuck transaction since the node took it, and a bump would overwrite theirs. */
export async function recheckStuck(submission: Submission, lane: Lane): Promise<void> {
  const stuck = stuckIn(submission, lane).filter(({ transaction }) => transaction);
  await Promise.all(stuck.map(async (tx) => (tx.pooled = await isHeld(submission.state.rpc, [tx.signed]))));
}

/** Signs again at another fee what the node finds too dear or too cheap, or holds and does not mine. */
export async function bump(submission: Submission, lane: Lane): Promise<void> {
  const dear = unmined(lane).filter(({ answer }) => answer === 'over-cap');
  if (dear.length > 0) return lower(submission, lane, dear);
  const { refusal } = lane;
  // A first strike means that nothing else is in flight, so no transaction of ours will top the account up.
  if (refusal?.kind === 'funds' && refusal.strikes === 1 && refusal.tx.answer === 'funds')
    return economise(submission, lane, refusal.tx);
  const cheap = unmined(lane).filter(({ answer }) => answer === 'underpriced');
  if (cheap.length > 0) return raise(submission, lane, { txs: cheap, percent: 100n });
  const stuck = stuckIn(submission, lane).filter((tx) => tx.pooled || isHidden(submission, tx) || isKeptOut(lane, tx));
  if (!stuck[0] || stuck[0] !== unmined(lane)[0]) return;
  await raise(submission, lane, { txs: stuck, percent: BUMP_PERCENT });
  lane.movedAt = Date.now();
}

/** geth answers with the hash even where its pool is full and the fee too low to get in. Only a higher fee helps then. */
function isKeptOut({ pending }: Lane, { answer, nonce }: Tracked): boolean {
  return (answer === 'taken' || answer === 'known') && nonce >= pending;
}

/** Measured at the last poll, not now, so that `recheckStuck` and `bump` agree on which are stuck. */
function stuckIn(submission: Submission, lane: Lane): Tracked[] {
  const taken = unmined(lane).filter(({ announced }) => announced !== undefined);
  const waited = submission.observedAt - lane.movedAt;
  if (waited >= bumpAfter(submission.state)) return taken;
  // A pool may park a transaction as if it were behind a gap, if it arrives just as the one before it is mined; anvil
  // does. The same bytes are then "already known", so only new ones free it. That is tried once, and only where the
  // pool's count means something: many nodes give the mined count for it.
  const [first] = taken;
  const parked = first?.signed?.attempts.length === 1 && lane.pending === first.nonce && !mayHidePool(submission.state);
  return parked && waited >= PARKED ? [first] : [];
}

async function raise(submission: Submission, lane: Lane, { txs, percent }: { txs: Tracked[]; percent: bigint }) {
  const { state } = submission;
  const first = txs[0]!;
  const raised = await signAgain(submission, lane, txs, ({ fees, gas }, market) =>
    outbid(fees, market.fees, { maxFee: mostForGas(state, market, gas), percent }),
  );
  if (!raised) return;
  const price = gwei(topPrice(first.transaction!.fees));
  const limit = state.feeCap === undefined ? '`fees.maxFee`' : "`fees.maxFee` and the node's cap";
  if (raised[0] !== first) cannot(submission, first, `its fee of ${price} leaves no room for a bump within ${limit}`);
  else notice(submission, 'bumped', `"${first.label}" was not being mined: its fee is now up to ${price}`);
  await broadcast(submission, raised);
}

async function lower(submission: Submission, lane: Lane, txs: Tracked[]): Promise<void> {
  const lowered = await signAgain(submission, lane, txs, ({ fees, gas }, market) => {
    const within = withinNodeCap(submission.state, { fees, gas }, market);
    return topPrice(within) < topPrice(fees) ? within : undefined;
  });
  const [first] = lowered ?? [];
  if (!lowered || !first) return;
  const price = gwei(topPrice(first.transaction!.fees));
  notice(submission, 'fee-capped', `the node caps a transaction's fee: "${first.label}" now offers up to ${price}`);
  await broadcast(submission, lowered);
}

/** An account that cannot cover the highest fee may still afford today's. */
async function economise(submission: Submission, lane: Lane, tx: Tracked): Promise<void> {
  if (!tx.transaction || tx.signed!.presigned) return;
  const { gas, value, fees } = tx.transaction;
  const [market, balance] = await Promise.all([
    readMarket(submission.state),
    read(submission.state.rpc, amount, 'eth_getBalance', lane.from, 'latest'),
  ]);
  const price = least(thriftyPrice(market), (balance - value) / BigInt(gas));
  if (price < market.expected || price >= topPrice(fees)) return;
  const lowered = await signAgain(submission, lane, [tx], () => atMost(fees, price));
  if (!lowered?.length) return;
  notice(submission, 'fee-capped', `to fit its sender's balance, "${tx.label}" now offers up to ${gwei(price)}`);
  await broadcast(submission, lowered);
}

/** Signs and journals those for which `feesFor` gives new fees. Nothing where their sender cannot sign again. */
async function signAgain(
  submission: Submission,
  lane: Lane,
  txs: Tracked[],
  feesFor: (old: UnsignedTransaction, market: FeeSuggestion) => Fees | undefined,
): Promise<Tracked[] | undefined> {
  const { state } = submission;
  const first = txs[0]!;
  for (const tx of txs) if (!tx.pooled && !isHidden(submission, tx)) tx.answer = undefined;
  if (first.signed!.presigned) return cannot(submission, first, 'its fee is fixed');
  if (!first.transaction) return cannot(submission, first, 'only its signer can speed it up');
  const signer = await state.keyring.signer(lane.from).catch((cause: unknown) => {
    if (!(cause instanceof SlipwayError)) throw cause;
    return cannot(submission, first, `its fee cannot be raised: ${cause.message}`);
  });
  if (!signer) return undefined;

  const market = await readMarket(state);
  const entries: Entry[] = [];
  const signed: Tracked[] = [];
  for (const tx of txs) {
    const old = tx.transaction;
    const fees = old && feesFor(old, market);
    const raw = fees && (await signer.signTransaction({ ...old, fees }));
    if (!raw) continue;
    tx.transaction = { ...old, fees };
    entries.push({ kind: 'attempted', id: tx.id, attempt: attemptOf(raw) });
    signed.push(tx);
  }
  if (signed.length > 0) {
    state.records.append(entries, state.head.number);
    lane.refusal = undefined;
  }
  return signed;
}

function cannot(submission: Submission, { label }: Tracked, why: string): undefined {
  noticeOnce(submission, 'stuck', `"${label}" is not being mined, and ${why}`);
  return undefined;
}
