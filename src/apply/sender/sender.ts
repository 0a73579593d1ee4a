import { SlipwayError } from '../../base/errors.js';
import type { RawBlock } from '../../chain/rpc/info.js';
import type { Fate, Outgoing } from '../types.js';
import { CANCEL, clearAbandoned } from './abandoned.js';
import { createPolling } from './polling.js';
import { interrupted, sendAndConfirm } from './send-wave.js';
import { notice, type SenderOptions, type SenderState } from './submission.js';
import { trackNew, trackSigned, type Tracked } from './tracked.js';

export interface Sender {
  /** The newest block in which it has seen one of our nonces used, or 0. Read the chain at or after it. */
  readonly block: number;
  /** The chain's head, if it has only just come. It saves asking for it again. */
  freshHead(): RawBlock | undefined;
  /**
   * A fate for each, in the same order; then the new fates of earlier ones that a reorg undid. After any but
   * `confirmed`, nonces may have moved: plan again.
   */
  send(wave: Outgoing[]): Promise<Fate[]>;
  /** Finishes what earlier runs left. It asks the node nothing if they left nothing. */
  resume(): Promise<Fate[]>;
  /** Called once an apply has sent all its waves. Cancels abandoned transactions that are still valid. */
  seal(): Promise<Fate[]>;
}

const FRESH_MS = 1500;

export function createSender(options: SenderOptions): Sender {
  const { info, records, signal } = options;
  const state: SenderState = {
    ...options,
    head: info.head,
    block: 0,
    startedAt: Date.now(),
    polling: createPolling(info.head, info.onDemand),
  };
  let cleared = false;
  records.bind(info);

  async function clearLeftOvers(cancel: 'held' | 'all'): Promise<Map<string, Fate>> {
    cleared = true;
    return clearAbandoned(state, cancel).catch((cause: unknown) => {
      const explained = cause instanceof SlipwayError && cause.diagnostics[0]?.details !== undefined;
      throw signal?.aborted && !explained ? interrupted([]) : cause;
    });
  }

  async function finish(txs: Tracked[]): Promise<Map<string, Fate>> {
    const fates = await sendAndConfirm(state, txs);
    const clean = [...fates.values()].every(({ kind }) => kind === 'confirmed');
    return clean && cleared ? fates : new Map([...fates, ...(await clearLeftOvers('held'))]);
  }

  return {
    get block() {
      return state.block;
    },
    freshHead() {
      const { newBlock } = state;
      return newBlock && Date.now() - newBlock.after < FRESH_MS ? newBlock.header : undefined;
    },
    async send(wave) {
      if (!cleared) await clearLeftOvers('held');
      const txs = trackNew(wave);
      const fates = await finish(txs);
      const own = new Set(txs.map(({ id }) => id));
      return [...new Set([...own, ...fates.keys()])].map((id) => fates.get(id)!);
    },
    async resume() {
      cleared = false;
      const fates = await finish(records.inFlight.map(trackSigned));
      return [...fates.values()].filter(({ step }) => step !== CANCEL);
    },
    async seal() {
      try {
        return [...(await clearLeftOvers('all')).values()].filter(({ step }) => step !== CANCEL);
      } catch (cause) {
        // The work is done, and this machine may well lack the key that signed them.
        if (!(cause instanceof SlipwayError) || cause.kind !== 'input') throw cause;
        notice({ state }, 'not-cancelled', `abandoned transactions are still valid: ${cause.message}`);
        return [];
      }
    },
  };
}
