import { confirmationsOn } from '../../chain/confirmations.js';
import { getBlockTransactions } from '../../chain/rpc/replies.js';
import { unanswered } from '../../chain/rpc/rpc-error.js';
import { notice, type Run, type Session } from './run.js';

/** Milliseconds without a block after which none is expected: at least, and at most. */
const QUIET = { least: 3000, most: 15_000 };
/** Nitro begins each block with a transaction from this address. */
const ARBOS = '0x00000000000000000000000000000000000A4B05';

export function confirmationsWanted({ info, network, noEmptyBlocks }: Session): number {
  return confirmationsOn(info, network.confirmations, { noEmptyBlocks });
}

/**
 * geth --dev, Nitro and Avalanche make no empty blocks, and cannot be asked about it. It shows when a block that holds
 * nothing but our transactions is not followed by another.
 */
export async function detectNoEmptyBlocks(run: Run): Promise<void> {
  const { session } = run;
  const { rpc, head, info, network, pace } = session;
  if (head.number > session.block) session.noEmptyBlocks = false;
  if (network.confirmations !== undefined || confirmationsWanted(session) === 1) return;
  const isWaiting = run.flights.some(({ landing, final }) => !final && landing?.receipt?.block === head.number);
  const wasIdle = info.time > info.head.timestamp;
  const quiet = wasIdle ? QUIET.least : Math.min(QUIET.most, Math.max(QUIET.least, 3 * pace.interval));
  if (!isWaiting || Date.now() - run.progressAt < quiet || run.inspected === head.hash) return;

  run.inspected = head.hash;
  const transactions = await getBlockTransactions(rpc, head.number).catch(unanswered);
  if (!transactions?.every(({ from }) => run.lanes.has(from) || from === ARBOS)) return;
  session.noEmptyBlocks = true;
  notice(run, 'no-empty-blocks', 'this chain makes no block without a transaction, so one confirmation is enough');
}
