import { getTransaction } from '../../chain/rpc/replies.js';
import type { Rpc } from '../../chain/types.js';
import type { Signed } from '../../records/fold.js';
import { announce } from './broadcast.js';
import { laneOf, mayHidePool, noticeOnce, REST, unmined, type Submission } from './submission.js';
import type { Tracked } from './tracked.js';

/** Milliseconds between offers to a pool that never shows whether it still has a transaction. */
const HIDDEN_REST = 10_000;

/**
 * Whether it is likely to be in a pool that cannot be seen, as a rollup's sequencer has: the node took it, and has never
 * shown a pending transaction.
 */
export function isHidden({ state }: Submission, { answer }: Tracked): boolean {
  return (answer === 'taken' || answer === 'known') && mayHidePool(state);
}

/** Whether the node has any of these transactions, at any of the fees at which it was signed. */
export async function isHeld(rpc: Rpc, signed: (Signed | undefined)[]): Promise<boolean> {
  const hashes = signed.flatMap((one) => one?.hashes ?? []);
  return (await Promise.all(hashes.map((hash) => getTransaction(rpc, hash)))).some(Boolean);
}

/** The pending nonce is the first that the pool lacks. All from there on is offered again, which can do no harm. */
export function markLost(submission: Submission): void {
  for (const lane of submission.lanes.values()) {
    const { time, head } = lane.offered;
    if (head === submission.state.head.hash && Date.now() - time < REST) continue;
    if (submission.state.hidesPool && Date.now() - time < HIDDEN_REST) continue;
    for (const tx of unmined(lane)) if (tx.nonce >= lane.pending && tx.transaction) tx.pooled = false;
  }
}

/** The first of ours whose nonce has a stranger's transaction in the pool. Offering ours could replace that. */
export async function findContested(submission: Submission): Promise<Tracked | undefined> {
  const { rpc } = submission.state;
  const doubtful = [...submission.lanes.values()].flatMap((lane) =>
    unmined(lane).filter(({ nonce, pooled }) => !pooled && nonce < lane.pending),
  );
  const held = await Promise.all(
    doubtful.map(async (tx) => {
      const [own, rival] = await Promise.all([isHeld(rpc, [tx.signed]), isHeld(rpc, tx.rivals)]);
      tx.pooled = own;
      if (own && !tx.announced) announce(submission, tx);
      return own || rival;
    }),
  );
  const contested = doubtful.find((_, index) => !held[index]);
  if (contested) {
    const message = `another transaction of ${contested.from} is pending at nonce ${contested.nonce}: waiting for it`;
    noticeOnce(submission, 'nonce-in-use', message);
  }
  return contested;
}

/**
 * What the pool has room for next, of the signed transactions or of the unsigned ones, in order and with no gap in a lane.
 *
 * Limits overstate the gas that is used, so it takes more than a block of them to fill one. A node that mines on
 * demand gets no more than fits, because nothing would make it mine the rest.
 */
export function nextInLine(submission: Submission, { signed }: { signed: boolean }): Tracked[] {
  const { head, info } = submission.state;
  const whole = head.gasLimit * (info.onDemand ? 1 : 2);
  const waiting = submission.txs.filter(({ inclusion }) => !inclusion);
  let room = waiting.reduce((left, tx) => left - (tx.pooled ? gasOf(tx) : 0), whole);

  const queues = new Map([...submission.lanes.values()].map((lane) => [lane, unmined(lane).slice(0, lane.window)]));
  const chosen: Tracked[] = [];
  // Lanes take turns, so that a long one does not keep the others waiting.
  for (let place = 0; queues.size > 0; place++) {
    for (const [lane, queue] of queues) {
      const tx = queue[place];
      if (tx?.pooled) continue;
      const fits = tx && (gasOf(tx) <= room || room === whole || (place === 0 && !info.onDemand));
      if (
        fits &&
        (tx.signed !== undefined) === signed &&
        lane.restUntil <= Date.now() &&
        !waitsAcross(submission, tx)
      ) {
        chosen.push(tx);
        room -= gasOf(tx);
      } else {
        queues.delete(lane);
      }
    }
  }
  const picked = new Set(chosen);
  return submission.txs.filter((tx) => picked.has(tx));
}

/** Nonces order a lane, but nothing orders two: what needs another sender's transaction waits until that is mined. */
function waitsAcross(submission: Submission, tx: Tracked): boolean {
  const needed = tx.needs.flatMap((id) => submission.byId.get(id) ?? []);
  return needed.some((need) => laneOf(submission, need) !== laneOf(submission, tx) && !need.inclusion);
}

function gasOf({ transaction, outgoing }: Tracked): number {
  return transaction?.gas ?? outgoing?.gas ?? 0;
}
