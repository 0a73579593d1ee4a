import type { Block } from '../../chain/types.js';

/** Decides when to look at the chain again: seldom while no block can be due, and often once one is. */
export interface Polling {
  /** Milliseconds between blocks. */
  readonly interval: number;
  /** An older block, for a first idea of the interval. */
  recall(block: Block): void;
  /** The head, as given to a question asked at `askedAt`. */
  saw(head: Block, askedAt: number): void;
  /** Milliseconds to wait, when nothing has happened for `idle`. */
  delay(idle: number): number;
}

/** A longer gap between timestamps is an idle chain or a jump of its clock, not its rhythm. */
const SLOWEST = 12_000;

export function createPolling(first: Block, onDemand: boolean): Polling {
  const bases = [first];
  let head = first;
  let lastAsked = 0;
  /** The head was not there yet at this time, so the next block cannot be due much before an interval after it. */
  let notYetAt = 0;

  const interval = () => {
    const older = bases.filter(({ number }) => number < head.number);
    const means = older.map((base) => ((head.timestamp - base.timestamp) * 1000) / (head.number - base.number));
    return means.length === 0 || onDemand ? 1000 : Math.max(0, Math.min(SLOWEST, ...means));
  };

  return {
    get interval() {
      return interval();
    },
    recall: (block) => void bases.push(block),
    saw(block, askedAt) {
      if (block.number > head.number) {
        if (head === first) bases.push(block);
        [head, notYetAt] = [block, lastAsked];
      }
      lastAsked = askedAt;
    },
    delay(idle) {
      if (onDemand) return Math.min(idle / 4, 1000);
      const step = Math.max(50, interval() / 16, Math.min(idle / 20, 2000));
      const untilDue = notYetAt + interval() * 0.9 - Date.now();
      return Math.max(step, Math.min(untilDue, 4000));
    },
  };
}
