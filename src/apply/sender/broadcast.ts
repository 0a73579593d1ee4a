import { getTransaction } from '../../chain/rpc/replies.js';
import { RpcError } from '../../chain/rpc/rpc-error.js';
import { amount, read } from '../../chain/rpc/wire.js';
import { answerOf, feeCapIn, type Answer } from './answers.js';
import { readMarket, topPrice } from './prices.js';
import { mayHidePool, noticeOnce, REST, unmined, type Lane, type Submission } from './submission.js';
import { isAnnounced, type Tracked } from './tracked.js';

/** Gives the node the newest bytes of each, in one batch, and notes what it says. */
export async function broadcast(submission: Submission, txs: Tracked[]): Promise<void> {
  // Abandoned transactions may sit in the pool behind a nonce gap. Replace the last first, or filling the gap would mine them.
  const ordered = txs.some(({ rivals }) => rivals.length > 0) ? txs.toReversed() : txs;
  const answers = new Map(await Promise.all(ordered.map(async (tx) => [tx, await sendRaw(submission, tx)] as const)));
  for (const lane of submission.lanes.values()) {
    const offered = lane.txs.filter((tx) => answers.has(tx));
    if (offered.length > 0) takeAnswers(submission, lane, new Map(offered.map((tx) => [tx, answers.get(tx)!])));
  }
}

async function sendRaw(submission: Submission, tx: Tracked): Promise<Answer> {
  try {
    await submission.state.rpc.request('eth_sendRawTransaction', [tx.signed!.attempts.at(-1)!.raw]);
    return { kind: 'taken', message: '' };
  } catch (cause) {
    if (!(cause instanceof RpcError)) throw cause;
    const answer = answerOf(cause.message);
    return answer.kind === 'unknown' ? judgeByChain(submission, tx, answer) : answer;
  }
}

/** For an error that we do not recognise: works out its cause from the pool, the balance and the price of gas. */
async function judgeByChain(submission: Submission, tx: Tracked, answer: Answer): Promise<Answer> {
  const { state } = submission;
  const { gas, fees, value } = tx.transaction!;
  const [held, balance, market] = await Promise.all([
    getTransaction(state.rpc, tx.signed!.hashes.at(-1)!),
    read(state.rpc, amount, 'eth_getBalance', tx.from, 'latest'),
    readMarket(state),
  ]);
  // A private pool shows nothing. If it took these bytes before, its error most likely means that it has them.
  const wasTaken = isAnnounced(tx) && mayHidePool(state);
  if (held || wasTaken) return { ...answer, kind: 'known' };
  if (balance < BigInt(gas) * topPrice(fees) + value) return { ...answer, kind: 'funds' };
  return topPrice(fees) < market.floor ? { ...answer, kind: 'underpriced' } : answer;
}

function takeAnswers(submission: Submission, lane: Lane, answers: Map<Tracked, Answer>): void {
  const txs = [...answers.keys()];
  const resent = txs.filter((tx) => answers.get(tx)!.kind === 'taken' && isAnnounced(tx));
  for (const [tx, answer] of answers) {
    const { kind } = answer;
    // For a used nonce, the next look at the chain shows whether it was ours.
    tx.pooled = kind === 'taken' || kind === 'known' || kind === 'used';
    tx.answer = kind;
    if (kind === 'over-cap') submission.state.feeCap = feeCapIn(answer);
    // It has the transaction, though it does not count it.
    if (kind === 'known' && tx.nonce >= lane.pending && isAnnounced(tx))
      submission.state.hidesPool = mayHidePool(submission.state);
    if (tx.pooled) announce(submission, tx);
  }
  // Once is enough: geth keeps out all but the first of an account that delegates, block after block.
  if (resent.length > 0 && lane.losses === 0) {
    const others = resent.length > 1 ? ` and ${resent.length - 1} more` : '';
    noticeOnce(submission, 'resent', `the node had lost "${resent[0]!.label}"${others}: sent again`);
  }

  const refused = txs.find(({ pooled }) => !pooled);
  const waiting = unmined(lane);
  if (refused) {
    const { kind, message } = answers.get(refused)!;
    // While anything else is on its way, the pool may only be full, or the account about to be paid.
    const alone = !submission.txs.some(
      (other) => other.pooled && !other.inclusion && (other.from !== lane.from || other.nonce < refused.nonce),
    );
    const { strikes, since } = lane.refusal?.tx === refused ? lane.refusal : { strikes: 0, since: Date.now() };
    lane.refusal = { tx: refused, kind, message, since, strikes: alone ? strikes + 1 : 0 };
    lane.restUntil = Date.now() + REST;
    if (['full', 'funds', 'invalid', 'unknown'].includes(kind)) lane.window = Math.max(1, waiting.indexOf(refused));
  } else {
    lane.refusal = undefined;
    // Some pools silently drop what exceeds their limit for one account. What was kept of the last offer shows that limit.
    const kept = (resent[0]?.nonce ?? 0) - lane.offered.nonce;
    if (resent.length > 0) lane.losses++;
    if (lane.losses > 1 && kept > 0) lane.window = 2 * kept;
    else if (txs.length >= lane.window) lane.window *= 2;
  }
  lane.offered = { nonce: waiting[0]!.nonce, time: Date.now(), head: submission.state.head.hash };
}

export function announce(submission: Submission, tx: Tracked): void {
  if (isAnnounced(tx)) return;
  const { label, from, nonce } = tx;
  const lane = submission.lanes.get(from)!;
  if (lane.next === nonce) lane.movedAt = Date.now();
  tx.announced = tx.signed!.hashes.at(-1)!;
  submission.state.onEvent({ type: 'sent', label, hash: tx.announced, from, nonce });
}
