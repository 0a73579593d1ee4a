import { confirmationsOn } from '../../chain/confirmations.js';
import { getBlockTransactions } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import { notice, type Submission, type SenderState } from './submission.js';

/** Milliseconds without a block after which none is expected: at least, and at most. */
const QUIET = { least: 3000, most: 15_000 };
/** Nitro begins each block with a transaction from this address. */
const ARBOS = '0x00000000000000000000000000000000000A4B05';

export function confirmationsWanted({ info, network, noEmptyBlocks }: SenderState): number {
  return confirmationsOn(info, network.confirmations, { noEmptyBlocks });
}

/**
 * geth --dev, Nitro and Avalanche make no empty blocks, and cannot be asked about it. It shows when a block that holds
 * nothing but our transactions is not followed by another.
 */
export async function detectNoEmptyBlocks(submission: Submission): Promise<void> {
  const { state } = submission;
  const { rpc, head, info, network, polling } = state;
  if (head.number > state.block) state.noEmptyBlocks = false;
  if (network.confirmations !== undefined || confirmationsWanted(state) === 1) return;
  const isWaiting = submission.txs.some(({ inclusion, final }) => !final && inclusion?.receipt?.block === head.number);
  const wasIdle = info.time > info.head.timestamp;
  const quiet = wasIdle ? QUIET.least : Math.min(QUIET.most, Math.max(QUIET.least, 3 * polling.interval));
  if (!isWaiting || Date.now() - submission.progressAt < quiet || submission.inspected === head.hash) return;

  submission.inspected = head.hash;
  const transactions = await getBlockTransactions(rpc, head.number).catch(unanswered);
  if (!transactions?.every(({ from }) => submission.lanes.has(from) || from === ARBOS)) return;
  state.noEmptyBlocks = true;
  notice(
    submission,
    'no-empty-blocks',
    'this chain makes no block without a transaction, so one confirmation is enough',
  );
}
