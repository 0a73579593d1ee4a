import * as z from 'zod';
import { executionFailure, field, RpcError, unanswered } from './rpc-error.js';
import type { Block, CallResult, Message, Receipt, Rpc } from '../types.js';
import { address, amount, blockTag, callOf, count, hex, maybe, parse, quantity, read } from './wire.js';

export interface NodeTransaction {
  hash: string;
  from: string;
  to: string | undefined;
  nonce: number;
  data: string;
  value: bigint;
  /** Absent while it is in the pool. */
  block: number | undefined;
  /** EIP-7702: each uses a nonce of whoever signed it. */
  authorizations: z.infer<typeof authorizationReply>[];
}

const headerReply = z.object({
  // A pending block has neither on some nodes.
  number: maybe(count),
  hash: maybe(hex),
  timestamp: count,
  gasLimit: count,
  baseFeePerGas: maybe(amount),
});

export const blockReply = headerReply.transform(({ number = -1, hash = '0x', baseFeePerGas, ...rest }): Block => ({
  number,
  hash,
  ...rest,
  baseFee: baseFeePerGas,
}));

export const logReply = z.object({ address, topics: z.array(hex), data: hex });

export const receiptReply = z
  .object({
    transactionHash: hex,
    status: count,
    blockNumber: maybe(count),
    blockHash: maybe(hex),
    gasUsed: count,
    effectiveGasPrice: maybe(amount),
    l1Fee: maybe(amount).catch(undefined),
    contractAddress: maybe(address),
    logs: z.array(logReply),
  })
  .transform(({ transactionHash, status, blockNumber, blockHash, effectiveGasPrice, ...rest }): Receipt | undefined => {
    // Some nodes give a receipt for a transaction that is only promised a place in the next block.
    if (blockNumber === undefined || blockHash === undefined || /^0x0*$/.test(blockHash)) return undefined;
    const gasPrice = effectiveGasPrice ?? 0n;
    return { hash: transactionHash, ok: status === 1, block: blockNumber, blockHash, gasPrice, ...rest };
  });

const authorizationReply = z.object({ chainId: amount, address, nonce: amount, yParity: count, r: amount, s: amount });

const transactionReply = z
  .object({
    hash: hex,
    from: address,
    to: maybe(address),
    // A rollup's system transactions may lack these.
    nonce: maybe(count),
    input: maybe(hex),
    value: maybe(amount),
    blockNumber: maybe(count),
    authorizationList: z.array(authorizationReply).catch([]),
  })
  .transform(({ nonce = 0, input = '0x', value = 0n, blockNumber, authorizationList, ...rest }): NodeTransaction => {
    return { ...rest, nonce, data: input, value, block: blockNumber, authorizations: authorizationList };
  });

const someBlock = maybe(blockReply);
const someReceipt = maybe(receiptReply);
const someTransaction = maybe(transactionReply);
const someFullBlock = maybe(z.object({ transactions: z.array(transactionReply) }));

/** Undefined for a block that the node does not have. */
export function getBlock(rpc: Rpc, block: 'latest'): Promise<Block>;
export function getBlock(rpc: Rpc, block: number | 'latest' | 'pending'): Promise<Block | undefined>;
export function getBlock(rpc: Rpc, block: number | 'latest' | 'pending'): Promise<Block | undefined> {
  return read(rpc, block === 'latest' ? blockReply : someBlock, 'eth_getBlockByNumber', blockTag(block), false);
}

/** Undefined for a block that the node does not have, which is not the same as an empty one. */
export async function getBlockTransactions(rpc: Rpc, block: number): Promise<NodeTransaction[] | undefined> {
  return (await read(rpc, someFullBlock, 'eth_getBlockByNumber', quantity(block), true))?.transactions;
}

// A node finds a hash only in the blocks that it has indexed: geth drops the index of old ones, and builds it anew after
// a sync. It still has the blocks, so whoever knows which one holds the transaction should say so.

export async function getReceipt(rpc: Rpc, hash: string, block?: number): Promise<Receipt | undefined> {
  const indexed = await read(rpc, someReceipt, 'eth_getTransactionReceipt', hash).catch(notIndexed);
  if (indexed || block === undefined) return indexed;
  return receiptAmong(await getBlockReceipts(rpc, block), hash);
}

export async function getTransaction(rpc: Rpc, hash: string, block?: number): Promise<NodeTransaction | undefined> {
  const indexed = await read(rpc, someTransaction, 'eth_getTransactionByHash', hash).catch(notIndexed);
  if (indexed || block === undefined) return indexed;
  return (await getBlockTransactions(rpc, block).catch(unanswered))?.find((each) => each.hash === hash);
}

/** Unparsed, since few are wanted, and a rollup's own transactions have receipts of other shapes. */
export function getBlockReceipts(rpc: Rpc, block: number): Promise<unknown[] | undefined> {
  return read(rpc, maybe(z.array(z.unknown())), 'eth_getBlockReceipts', quantity(block)).catch(unanswered);
}

export function receiptAmong(replies: unknown[] | undefined, hash: string): Receipt | undefined {
  const reply = replies?.find((each) => field(each, 'transactionHash') === hash);
  return reply === undefined ? undefined : parse(receiptReply, 'eth_getBlockReceipts', reply);
}

function notIndexed(cause: unknown): undefined {
  if (cause instanceof RpcError && /indexing/i.test(cause.message)) return undefined;
  throw cause;
}

export function getNonce(rpc: Rpc, account: string, block: number | 'latest' | 'pending'): Promise<number> {
  return read(rpc, count, 'eth_getTransactionCount', account, blockTag(block));
}

export function estimateGas(
  rpc: Rpc,
  message: Message,
): Promise<{ ok: true; gas: number } | (CallResult & { ok: false })> {
  return read(rpc, count, 'eth_estimateGas', callOf(message)).then((gas) => ({ ok: true, gas }), failedCall);
}

/** The result of a call that failed in the EVM. Any other failure is thrown on. */
export function failedCall(cause: unknown): CallResult & { ok: false } {
  const result = executionFailure(cause);
  if (!result) throw cause;
  return result;
}
