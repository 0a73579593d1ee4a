import { getCreate2Address, getCreateAddress, keccak256 } from 'ethers';
import { memo } from '../../base/memo.js';
import { creationBlock } from '../../chain/logs/creation.js';
import { getBlockTransactions, getReceipt, getTransaction, type NodeTransaction } from '../../chain/rpc/replies.js';
import type { Receipt, Rpc } from '../../chain/types.js';

/** A transaction that the chain shows to have succeeded. */
export interface Confirmed extends NodeTransaction {
  receipt: Receipt;
}

/** How a contract came to be. Of one that another contract created, only the block is known. */
interface Birth {
  block: number;
  transaction?: string;
  /** The creation code, with the constructor's arguments. */
  code?: string;
}

/** What the chain confirms of the past. */
export interface History {
  /** Those that the records name, oldest first. */
  transactions: Confirmed[];
  birthOf(address: string): Promise<Birth | undefined>;
}

export async function readConfirmed(rpc: Rpc, hash: string): Promise<Confirmed | undefined> {
  const [sent, receipt] = await Promise.all([getTransaction(rpc, hash), getReceipt(rpc, hash)]);
  return sent && receipt?.ok ? { ...sent, receipt } : undefined;
}

export async function readHistory(rpc: Rpc, hashes: string[], head: number): Promise<History> {
  const transactions = (await Promise.all([...new Set(hashes)].map((hash) => readConfirmed(rpc, hash))))
    .filter((each) => each !== undefined)
    .sort((a, b) => a.receipt.block - b.receipt.block || a.nonce - b.nonce);
  const births = new Map(transactions.flatMap(birthsIn));

  async function search(address: string): Promise<Birth | undefined> {
    const block = await creationBlock(rpc, address, head);
    if (block === undefined) return undefined;
    const creator = (await getBlockTransactions(rpc, block))?.find((sent) => creationBy(sent)?.address === address);
    const confirmed = creator && (await readConfirmed(rpc, creator.hash));
    return confirmed ? birthsIn(confirmed)[0]?.[1] : { block };
  }

  const once = memo();
  return { transactions, birthOf: async (address) => births.get(address) ?? once([address], () => search(address)) };
}

function birthsIn(sent: Confirmed): [string, Birth][] {
  const made = creationBy(sent);
  return made ? [[made.address, { block: sent.receipt.block, transaction: sent.hash, code: made.code }]] : [];
}

/** What a transaction creates by itself, or would through a CREATE2 factory that takes a salt and then the code. */
function creationBy({ from, to, nonce, data }: NodeTransaction): { address: string; code: string } | undefined {
  if (to === undefined) return { address: getCreateAddress({ from, nonce }), code: data };
  if (data.length <= 66) return undefined;
  const code = `0x${data.slice(66)}`;
  return { address: getCreate2Address(to, data.slice(0, 66), keccak256(code)), code };
}
