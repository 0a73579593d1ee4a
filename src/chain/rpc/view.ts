import { error, failure, SlipwayError } from '../../base/errors.js';
import { memo } from '../../base/memo.js';
import { printable } from '../../base/text.js';
import { logsUnavailable } from '../logs/filter.js';
import { logSearcher } from '../logs/search.js';
import { noting } from '../reads/answers.js';
import { gatherer, type Gatherer } from '../reads/gather.js';
import type { ChainInfo, ChainView, Message, Rpc } from '../types.js';
import { failedCall, getNonce } from './replies.js';
import { isPruned, RpcError, wordsOf } from './rpc-error.js';
import { amount, blockTag, callOf, hex, quantity, read, word } from './wire.js';

/** The node no longer has the state of a view's block. The same reads may well succeed at a newer one. */
export class BlockPruned extends SlipwayError {
  constructor(message: string) {
    const hint = 'run the command again; if this keeps happening, use a node that is quicker or keeps more blocks';
    super('failed', [error('read-refused', message, { hint })]);
  }
}

/** The chain at one block. Each question goes to the node once. */
export function viewAt(rpc: Rpc, { block, time }: { block: number; time: number }): ChainView {
  const state = stateAt(rpc, block);
  const search = logSearcher(rpc, block);
  const gathered = gatherer(rpc, block);
  const once = memo();
  const gatheredCode = (address: string) => once(['account', address], () => gathered.code(address));
  const gatheredSlot = (address: string, slot: string) =>
    once(['slot', address, quantity(BigInt(slot))], () => gathered.storage(address, slot));
  async function slotAlone(address: string, slot: string): Promise<string> {
    const value = await state.storage(address, slot);
    if (BigInt(value) !== 0n) gathered.witness(address, slot);
    return value;
  }
  const gatheredCall = ({ from, to, data, value }: Message) =>
    to && !from && !value ? gathered.call(to, data) : undefined;
  return noting(rpc, {
    now: () => ({ block, time }),
    call: (message) =>
      once(['call', callOf(message)], async () => (await gatheredCall(message)) ?? state.call(message)),
    code: (address) => once(['code', address], async () => (await gatheredCode(address))?.code ?? state.code(address)),
    storage: (address, slot) =>
      once(
        ['storage', address, quantity(BigInt(slot))],
        async () => (await gatheredSlot(address, slot)) ?? slotAlone(address, slot),
      ),
    isEmpty: async (address) => (await once.recall<ReturnType<Gatherer['code']>>(['account', address]))?.empty ?? false,
    prefetchSlots: (address, slots) => Promise.all(slots.map((slot) => gatheredSlot(address, slot))),
    balance: (address) => once(['balance', address], () => state.balance(address)),
    nonce: (address) => once(['nonce', address], () => state.nonce(address)),
    async logs(filter) {
      const { logs, gap } = await once(['logs', filter], () => search(filter, { whole: true }));
      if (gap) throw logsUnavailable(filter, gap);
      return [...logs];
    },
    searchLogs: (filter) => once(['search', filter], () => search(filter, { whole: false })),
  });
}

export function stateAt(rpc: Rpc, block: number | 'latest'): Omit<ChainView, 'now' | 'logs' | 'searchLogs'> {
  const tag = blockTag(block);
  const refused = (cause: unknown): never => {
    if (!(cause instanceof RpcError)) throw cause;
    const message = `the node will not read the chain at block ${block}: ${printable(wordsOf(cause))}`;
    if (block !== 'latest' && isPruned(cause)) throw new BlockPruned(message);
    throw failure('read-refused', message, { hint: 'run the command again, or use another RPC URL' });
  };
  return {
    call: (message) =>
      read(rpc, hex, 'eth_call', callOf(message), tag)
        .then((data) => ({ ok: true, data }), failedCall)
        .catch(refused),
    code: (address) => read(rpc, hex, 'eth_getCode', address, tag).catch(refused),
    storage: (address, slot) =>
      read(rpc, word, 'eth_getStorageAt', address, quantity(BigInt(slot)), tag).catch(refused),
    balance: (address) => read(rpc, amount, 'eth_getBalance', address, tag).catch(refused),
    nonce: (address) => getNonce(rpc, address, block).catch(refused),
  };
}

const headViews = new WeakMap<ChainInfo, ChainView>();

/** The chain at `info`'s head. All who hold the same `info` share what has been read, the planner and its fork too. */
export function viewOfHead(rpc: Rpc, info: ChainInfo): ChainView {
  const view = headViews.get(info) ?? viewAt(rpc, { block: info.head.number, time: info.time });
  headViews.set(info, view);
  return view;
}

/** All that a fork needs of an account. One that is already known to be empty costs no call. */
export async function accountAt(view: ChainView, address: string) {
  if (await view.isEmpty?.(address)) return { balance: 0n, nonce: 0, code: '0x' };
  const [balance, nonce, code] = await Promise.all([view.balance(address), view.nonce(address), view.code(address)]);
  return { balance, nonce, code };
}

/**
 * Reads accounts in one batch, in the background, before a fork asks for them one by one. A failure is met again, and
 * reported, if the fork does come to need the account.
 */
export function prefetch(view: ChainView, addresses: string[]): void {
  for (const address of addresses) accountAt(view, address).catch(() => {});
}

/** The same for addresses at which there is probably nothing, which one call can confirm for all. */
export function prefetchUnused(view: ChainView, addresses: string[]): void {
  for (const address of addresses)
    view.code(address).then(
      () => prefetch(view, [address]),
      () => {},
    );
}
