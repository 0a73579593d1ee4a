import type { ChainView, LogFilter, MinedLog, Rpc } from '../types.js';
import type { ReaderEntry } from './multicall.js';
import { CALL_GAS, WANTS_CODE } from './reader-code.js';

/** Something that was read of the chain's state, in a form in which it can be asked again. */
export interface Read {
  ask(view: ChainView): Promise<string>;
  answer: string;
  /** The same question for the reader, where that can put it. */
  entry?: ReaderEntry | undefined;
}

/** All that the views of one block have answered. */
export interface Answers {
  reads: Map<string, Read>;
  searches: { filter: LogFilter; logs: MinedLog[] }[];
}

const notebooks = new WeakMap<Rpc, Map<number, Answers>>();

/** Runs `work`, and returns with its result what it has read through views, by block. */
export async function withAnswers<T>(rpc: Rpc, work: () => Promise<T>): Promise<[T, Map<number, Answers>]> {
  const notebook = new Map<number, Answers>();
  notebooks.set(rpc, notebook);
  try {
    return [await work(), notebook];
  } finally {
    notebooks.delete(rpc);
  }
}

export function answerOfCall({ ok, data }: { ok: boolean; data: string }): string {
  return ok ? data : `reverts ${data}`;
}

/** The view, made to note its answers if `withAnswers` is running. */
export function noting(rpc: Rpc, view: ChainView): ChainView {
  const notebook = notebooks.get(rpc);
  if (!notebook) return view;
  const { block } = view.now();
  const answers: Answers = notebook.get(block) ?? { reads: new Map(), searches: [] };
  notebook.set(block, answers);

  async function note<T>(
    key: unknown[],
    ask: (view: ChainView) => Promise<T>,
    { text = String, entry }: { text?: (answer: T) => string; entry?: ReaderEntry | undefined } = {},
  ): Promise<T> {
    const answer = await ask(view);
    answers.reads.set(key.join(), { ask: (later) => ask(later).then(text), answer: text(answer), entry });
    return answer;
  }

  return {
    ...view,
    call(message) {
      const { from, to, data, value } = message;
      const entry = to && !from && !value ? { address: to, gas: CALL_GAS, data } : undefined;
      return note([from, to, data, value], (at) => at.call(message), { text: answerOfCall, entry });
    },
    code: (address) =>
      note(['code', address], (at) => at.code(address), { entry: { address, gas: WANTS_CODE, data: '0x' } }),
    storage: (address, slot) => note(['storage', address, slot], (at) => at.storage(address, slot)),
    balance: (address) => note(['balance', address], (at) => at.balance(address)),
    nonce: (address) => note(['nonce', address], (at) => at.nonce(address)),
    async logs(filter) {
      const logs = await view.logs(filter);
      answers.searches.push({ filter, logs });
      return logs;
    },
    async searchLogs(filter) {
      const found = await view.searchLogs(filter);
      answers.searches.push({ filter, logs: found.logs });
      return found;
    },
  };
}
