import type { FeeSuggestion } from '../../chain/rpc/fees.js';
import type { RawBlock } from '../../chain/rpc/info.js';
import type { Block, ChainInfo, Rpc } from '../../chain/types.js';
import type { Network } from '../../manifest/types.js';
import type { Records } from '../../records/open.js';
import type { Keyring } from '../../signers/signer.js';
import type { SendEvent } from '../types.js';
import type { Answer } from './answers.js';
import type { Polling } from './polling.js';
import type { Tracked } from './tracked.js';

export interface SenderOptions {
  rpc: Rpc;
  info: ChainInfo;
  records: Records;
  keyring: Keyring;
  network: Pick<Network, 'confirmations' | 'fees' | 'rpc' | 'limits'>;
  signal?: AbortSignal | undefined;
  onEvent: (event: SendEvent) => void;
  /** Awaited before fates are journalled: the moment to make the chain itself durable. */
  beforeRecord?: (() => Promise<void>) | undefined;
  /** Awaited before these cancellations are signed. It rejects to forbid them. */
  beforeCancel?: ((labels: string[]) => Promise<void>) | undefined;
}

/** What a sender keeps from one wave to the next. */
export interface SenderState extends SenderOptions {
  head: Block;
  /** The head, if it arrived while we were polling. It did not exist yet at the time `after`. */
  newBlock?: { header: RawBlock; after: number } | undefined;
  /** The newest block in which one of our nonces was seen to be used. */
  block: number;
  polling: Polling;
  startedAt: number;
  /** The node asks for more gas than the rehearsal or a simulation shows. Absent until it has been asked. */
  surcharges?: boolean;
  /** Where the node's gas prices are not known: the highest ratio so far of its estimate to the rehearsal's limit. */
  dearest?: number;
  /** The most that the node lets a transaction's gas cost, once it has refused one for that. */
  feeCap?: bigint;
  /** The chain has been seen to make a block only for a transaction. */
  noEmptyBlocks?: boolean;
  /** The node has been seen to hold a transaction that it does not show. */
  hidesPool?: boolean;
  /** The node has been seen to count its pool's transactions in the pending nonce. */
  countsPool?: boolean;
  market?: { block: number; suggestion: FeeSuggestion };
}

/** One account's transactions. */
export interface Lane {
  from: string;
  /** In nonce order. */
  txs: Tracked[];
  /** The account's next nonce in the chain, and in the pool, as last read. */
  next: number;
  pending: number;
  /** How many the pool is trusted to hold for this account. */
  window: number;
  /** When its first unmined transaction last came to the front, or was offered there. */
  movedAt: number;
  /** Nothing is offered again before this time, unless a block comes. */
  restUntil: number;
  /** How often the pool has lost what it took. */
  losses: number;
  /** The last offer: the first unmined nonce, the time and the head's hash. */
  offered: { nonce: number; time: number; head: string };
  /** The node's last refusal, and how often in a row it has refused that transaction. */
  refusal?: { tx: Tracked; kind: Answer['kind']; message: string; since: number; strikes: number } | undefined;
}

/** Some transactions, from the first look at the chain until each has a fate. */
export interface Submission {
  state: SenderState;
  /** In the order in which their effects apply. */
  txs: Tracked[];
  byId: Map<string, Tracked>;
  lanes: Map<string, Lane>;
  observedAt: number;
  /** When a transaction was last signed or mined, or got a confirmation. The timeout counts from here. */
  progressAt: number;
  /** A transaction cannot be got into the pool, so nothing further is sent. */
  stranded: boolean;
  noticed: Set<string>;
  /** The hash of the head after which the node last ran the wave. Absent where it cannot. */
  simulatedAt?: string | undefined;
  /** The hash of the last head whose transactions were read. */
  inspected?: string;
}

/** Milliseconds between two offers to the pool, unless a block comes first. */
export const REST = 1000;

export function startSubmission(state: SenderState, txs: Tracked[]): Submission {
  const empty = { txs: [], byId: new Map(), lanes: new Map(), noticed: new Set<string>() };
  const submission: Submission = { state, ...empty, observedAt: 0, progressAt: Date.now(), stranded: false };
  admit(submission, txs);
  return submission;
}

/** Puts transactions in front of those that the submission has. */
export function admit(submission: Submission, txs: Tracked[]): void {
  submission.txs = [...txs, ...submission.txs];
  for (const tx of txs) {
    const { id, from } = tx;
    const fresh = {
      next: 0,
      pending: 0,
      window: Infinity,
      restUntil: 0,
      losses: 0,
      offered: { nonce: 0, time: 0, head: '' },
    };
    if (!submission.lanes.has(from)) submission.lanes.set(from, { from, txs: [], movedAt: Date.now(), ...fresh });
    submission.lanes.get(from)!.txs.push(tx);
    submission.byId.set(id, tx);
  }
  for (const lane of submission.lanes.values()) lane.txs.sort((a, b) => a.nonce - b.nonce);
}

export function laneOf(submission: Submission, { from }: Tracked): Lane {
  return submission.lanes.get(from)!;
}

export function unmined(lane: Lane): Tracked[] {
  return lane.txs.filter(({ inclusion }) => !inclusion);
}

/** The node has not seen the nonces before ours used: it lags, or a reorg has undone them. */
export function isBehind(lane: Lane): boolean {
  return lane.next < lane.txs[0]!.nonce;
}

/** The node has never shown a pending transaction, so its pool may be one that cannot be seen. */
export function mayHidePool({ countsPool, info }: SenderState): boolean {
  return !countsPool && !info.onDemand;
}

export function notice({ state }: Pick<Submission, 'state'>, code: string, message: string): void {
  state.onEvent({ type: 'notice', code, message });
}

export function noticeOnce(submission: Submission, code: string, message: string): void {
  if (!submission.noticed.has(message)) notice(submission, code, message);
  submission.noticed.add(message);
}
