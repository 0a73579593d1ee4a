import { createHash } from 'node:crypto';
import { Transaction } from 'ethers';
import type { Simulated } from '../../chain/gas/simulate.js';
import type { estimateGas, NodeTransaction } from '../../chain/rpc/replies.js';
import type { CallResult, Receipt } from '../../chain/types.js';
import type { Signed } from '../../records/fold.js';
import type { UnsignedTransaction } from '../../signers/signer.js';
import type { Outgoing } from '../types.js';
import type { Answer } from './answers.js';

/** What used a nonce. There is no receipt where a stranger's transaction is known of, but could not be found. */
export type Inclusion = { ours: true; receipt: Receipt } | { ours: false; receipt: Receipt | undefined };

/** One transaction, from before it is signed until it is final. */
export interface Tracked extends Pick<Signed, 'id' | 'step' | 'label' | 'from' | 'nonce' | 'needs'> {
  /** Absent for one that an earlier run signed. */
  outgoing?: Outgoing;
  signed?: Signed;
  /** As last signed. Absent where a signer broadcast it and kept the bytes. */
  transaction?: UnsignedTransaction | undefined;
  /** Abandoned transactions of ours with the same nonce, which the pool holds and this one is to replace. */
  rivals: Signed[];
  /** The node has taken it, as far as is known. */
  pooled: boolean;
  /** The hash under which it was last reported as sent. */
  announced?: string;
  /** What the node said when it was last offered. It is forgotten once it has been acted on. */
  answer?: Answer['kind'] | undefined;
  /** How it went when the node ran the wave. */
  simulated?: Simulated | undefined;
  /** The node's estimate at the first look at the chain. It is dropped once anything has been signed or waited for. */
  estimate?: Awaited<ReturnType<typeof estimateGas>> | undefined;
  /** The head and the time at which the node first failed to estimate it, with nothing left before it. */
  firstFailed?: { block: number; at: number };
  /** The node shows that it would fail, so it is not signed. */
  wouldRevert?: CallResult;
  /** The head at which its nonce was first seen used, with nothing to show by what. */
  usedBy?: number;
  /** The mined transaction that has its nonce, while its receipt is awaited. */
  sighting?: { hash: string; block: number; ours: boolean } | undefined;
  /** The node has shown that its wallet sent it just as it was asked to. */
  sentAsAsked?: boolean;
  /** What its wallet has sent in its place. */
  substitute?: NodeTransaction | undefined;
  /** Why it may have had its effect, although it is given up. */
  doubt?: string | undefined;
  inclusion?: Inclusion | undefined;
  /** Its inclusion has its confirmations. */
  final: boolean;
  /** When it became final, one that it needs had failed, or was unsound itself. */
  unsound?: boolean;
}

type Content = Pick<Outgoing, 'from' | 'nonce' | 'to' | 'value' | 'data'>;

/** The same at any fee. Whatever is mined under this id has the same effect, whoever sent it. */
export function transactionId({ from, nonce, to = '', value, data }: Content): string {
  const content = [from, nonce, to, value, data].join(' ').toLowerCase();
  return createHash('sha256').update(content).digest('hex').slice(0, 32);
}

export function trackNew(wave: Outgoing[]): Tracked[] {
  const key = ({ from, nonce }: { from: string; nonce: number }) => `${from} ${nonce}`;
  const ids = new Map(wave.map((outgoing) => [key(outgoing), transactionId(outgoing)]));
  return wave.map((outgoing) => {
    const { step, label, from, nonce } = outgoing;
    const needs = outgoing.needs.flatMap((need) => ids.get(key(need)) ?? []);
    return { id: ids.get(key(outgoing))!, step, label, from, nonce, needs, outgoing, ...unsent() };
  });
}

export function trackSigned(signed: Signed): Tracked {
  const { id, step, label, from, nonce, needs } = signed;
  return { id, step, label, from, nonce, needs, signed, transaction: lastSigned(signed), ...unsent() };
}

function unsent() {
  return { rivals: [], pooled: false, final: false };
}

export function lastSigned({ attempts }: Signed): UnsignedTransaction | undefined {
  const raw = attempts.at(-1)?.raw;
  return raw === undefined ? undefined : decodeTransaction(raw);
}

export function decodeTransaction(raw: string): UnsignedTransaction {
  const { chainId, nonce, to, data, value, gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas } =
    Transaction.from(raw);
  const fees: UnsignedTransaction['fees'] =
    maxFeePerGas === null
      ? { kind: 'legacy', gasPrice: gasPrice ?? 0n }
      : { kind: 'eip1559', maxFee: maxFeePerGas, tip: maxPriorityFeePerGas ?? 0n };
  return { chainId: Number(chainId), nonce, to: to ?? undefined, data, value, gas: Number(gasLimit), fees };
}

export function isAnnounced({ announced, signed }: Tracked): boolean {
  return announced === signed!.hashes.at(-1);
}

export function hasFailed({ inclusion }: Tracked): boolean {
  return inclusion !== undefined && !(inclusion.ours && inclusion.receipt.ok);
}
