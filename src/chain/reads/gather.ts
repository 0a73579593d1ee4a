import { ZeroAddress, ZeroHash } from 'ethers';
import type { CallResult, Rpc } from '../types.js';
import { multicall, READER_ADDRESS, supportOf, wordOf, type ReaderAnswer, type ReaderEntry } from './multicall.js';
import { CALL_GAS, HALF_THE_GAS, MOST_CALLS, RETURNED, REVERTED, WANTS_CODE } from './reader-code.js';

/**
 * Gathers the reads of one turn of the event loop into a few `eth_call`s, since providers bill each call of a batch.
 * Each resolves to undefined where it has to be asked by itself after all.
 */
export interface Gatherer {
  /** `empty`: the account has no balance and no nonce either. */
  code(address: string): Promise<{ code: string; empty: boolean } | undefined>;
  /** For a message with no sender and no value. */
  call(to: string, data: string): Promise<CallResult | undefined>;
  storage(address: string, slot: string): Promise<string | undefined>;
  /** Tells of a slot that has been read by itself, and is not zero. It is read along, to show that zeros are real. */
  witness(address: string, slot: string): void;
}

interface Pending extends ReaderEntry {
  resolve(answer: ReaderAnswer | undefined): void;
}

/** The most of each kind in one `eth_call`, which keeps it within about 12 million gas. */
const MOST = { codes: 100, calls: MOST_CALLS, slots: 2000 };
/** Calls are made twice, so fewer than this are cheaper by themselves. */
const FEWEST_CALLS = 3;

export function gatherer(rpc: Rpc, block: number): Gatherer {
  let turn: Record<keyof typeof MOST, Pending[]> | undefined;

  let witness: ReaderEntry | undefined;

  function add(kind: keyof typeof MOST, entry: ReaderEntry): Promise<ReaderAnswer | undefined> {
    // These two have the reader's code while it runs.
    if ([ZeroAddress, READER_ADDRESS].includes(entry.address.toLowerCase())) return Promise.resolve(undefined);
    if (!turn) setImmediate(flush);
    const pending = (turn ??= { codes: [], calls: [], slots: [] })[kind];
    return new Promise((resolve) => pending.push({ ...entry, resolve }));
  }

  function flush(): void {
    const { codes, calls, slots } = turn!;
    turn = undefined;
    if (calls.length < FEWEST_CALLS) deliver(calls.splice(0), Promise.resolve(undefined));
    while (codes.length + calls.length > 0) {
      const [some, more] = [calls.splice(0, MOST.calls), codes.splice(0, MOST.codes)];
      deliver([...some, ...more], readTwice(some, more));
    }
    if (slots.length === 1) deliver(slots.splice(0), Promise.resolve(undefined));
    while (slots.length > 0) {
      const some = slots.splice(0, MOST.slots);
      deliver(some, readSlots(some));
    }
  }

  /**
   * A plain `eth_call` comes from the zero address, which has no code, and has all the gas. The reader cannot have all
   * of that at once, so it runs in two ways: at the zero address with much gas, and at another with little. A result
   * that depends on the sender or on gas differs between them, and is not used.
   */
  async function readTwice(
    calls: ReaderEntry[],
    codes: ReaderEntry[],
  ): Promise<(ReaderAnswer | undefined)[] | undefined> {
    const generous = calls.map((call) => ({ ...call, gas: HALF_THE_GAS }));
    const [first, second] = await Promise.all([
      multicall(rpc, [...calls, ...codes], { block }),
      calls.length > 0 ? multicall(rpc, generous, { block, at: ZeroAddress }) : undefined,
    ]);
    return first?.map((answer, index) => {
      const agreed = answer.status === second?.[index]?.status && answer.data === second[index].data;
      return index >= calls.length || (agreed && answer.status <= RETURNED) ? answer : undefined;
    });
  }

  async function readSlots(asked: ReaderEntry[]): Promise<ReaderAnswer[] | undefined> {
    const slots = witness && !supportOf(rpc).keepsStorage ? [...asked, witness] : asked;
    const replaced = [...new Set(slots.map(({ address }) => address))];
    const groups = replaced.map((address) => slots.filter((slot) => slot.address === address));
    const entries = groups.map((group) => {
      return { address: group[0]!.address, gas: HALF_THE_GAS, data: `0x${group.map(({ data }) => data).join('')}` };
    });
    const answers = await multicall(rpc, entries, { block, replaced });
    if (!answers?.every(({ data }, index) => data.length === entries[index]!.data.length)) return undefined;
    const words = answers.flatMap(({ data }) =>
      data
        .slice(2)
        .match(/.{64}/g)!
        .map((word) => `0x${word}`),
    );
    // A node whose override of code also empties the storage would show nothing but zeros.
    const support = supportOf(rpc);
    support.keepsStorage ||= words.some((word) => word !== ZeroHash);
    if (!support.keepsStorage) return undefined;
    const found = new Map(groups.flat().map((slot, index) => [slot, words[index]!]));
    return asked.map((slot) => ({ status: RETURNED, data: found.get(slot)! }));
  }

  return {
    async code(address) {
      const answer = await add('codes', { address, gas: WANTS_CODE, data: '0x' });
      return answer && { code: answer.data, empty: answer.status === 0n && answer.data === '0x' };
    },
    async call(address, data) {
      const answer = await add('calls', { address, gas: CALL_GAS, data });
      if (answer?.status === REVERTED) return { ok: false, data: answer.data, error: 'execution reverted' };
      return answer && { ok: true, data: answer.data };
    },
    storage: async (address, slot) => (await add('slots', slotEntry(address, slot)))?.data,
    witness: (address, slot) => void (witness ??= slotEntry(address, slot)),
  };
}

function slotEntry(address: string, slot: string): ReaderEntry {
  return { address: address.toLowerCase(), gas: 0, data: wordOf(slot) };
}

function deliver(pending: Pending[], answers: Promise<(ReaderAnswer | undefined)[] | undefined>): void {
  void answers.catch(() => undefined).then((all) => pending.forEach((each, index) => each.resolve(all?.[index])));
}
