import { weakly } from '../base/memo.js';
import { blockOf, chainAtNewBlock, type RawBlock } from '../chain/rpc/info.js';
import { onKeptBlock } from '../chain/rpc/kept-block.js';
import { readChainFrom } from '../chain/rpc/wait.js';
import type { ChainInfo } from '../chain/types.js';
import { readDeployed } from '../monitor/system.js';
import { surveyFor } from '../plan/plan.js';
import { isReorged, orphanReplaced } from '../records/orphans.js';
import { worldAt, type Deployment, type Survey } from '../rehearsal/survey.js';
import type { Progress } from './events.js';
import type { Sender } from './sender/sender.js';

/** Reads the chain no earlier than our last transaction. */
export interface ReadBack {
  /** And no earlier than the block `from`. */
  latest(from?: number): Promise<ChainInfo>;
  /**
   * How every step stands there. Nothing, if a reorg has undone some of our transactions. `isLast`: the apply ends with
   * it, so what the monitor reads then is asked for as well.
   */
  readBack(options?: { isLast: boolean }): Promise<Survey | undefined>;
  /** Reads something else from there, on the same terms. */
  unlessReorged<T>(read: (chain: Promise<ChainInfo>) => Promise<T>): Promise<T | undefined>;
}

export function readerAfter(deployment: Deployment, sender: Sender, emit: (event: Progress) => void): ReadBack {
  const { records, rpc } = deployment;
  /** All who ask at one head get the same `ChainInfo`, and so share what has been read there. */
  const atHead = weakly((header: RawBlock) => chainAtNewBlock(rpc, header));
  let isHeadGone = false;

  async function latest(from = 0, { isForPlan = true } = {}): Promise<ChainInfo> {
    const least = Math.max(from, sender.block, records.lastBlock?.number ?? 0);
    const header = isHeadGone ? undefined : sender.freshHead();
    const info = header && blockOf(header).number >= least ? await atHead(header) : undefined;
    // On demand, the next block's time runs on without the head, and a plan is made for that block.
    return info && !(isForPlan && info.onDemand) ? info : readChainFrom(rpc, least);
  }

  async function unlessReorged<T>(read: (chain: Promise<ChainInfo>) => Promise<T>, first = latest()) {
    // The reading and the check for a reorg share a round trip. After a reorg the reading is dropped.
    const reading = read(first);
    reading.catch(() => undefined);
    if (!(await isReorged(records, rpc))) return reading;
    isHeadGone = true;
    await Promise.allSettled([reading]);
    const info = latest();
    const lost = await orphanReplaced(records, rpc, (await info).head.number);
    if (lost.length === 0) return read(info);
    emit({ type: 'notice', code: 'reorg', message: `a reorg removed ${lost.length} that had been confirmed` });
    return undefined;
  }

  function readBack({ isLast } = { isLast: false }): Promise<Survey | undefined> {
    async function survey(chain: Promise<ChainInfo>): Promise<Survey> {
      const info = await chain;
      if (isLast && !deployment.project.part && !deployment.afresh) readDeployed(worldAt(deployment, info));
      return surveyFor(deployment, info);
    }
    return unlessReorged((chain) => onKeptBlock(rpc, chain, survey), latest(0, { isForPlan: false }));
  }

  return { latest, readBack, unlessReorged };
}
