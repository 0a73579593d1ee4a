import type { FeeSuggestion } from '../../chain/rpc/fees.js';
import type { RawBlock } from '../../chain/rpc/info.js';
import type { Block, ChainInfo, Rpc } from '../../chain/types.js';
import type { Network } from '../../manifest/types.js';
import type { Records } from '../../records/open.js';
import type { Keyring } from '../../signers/signer.js';
import type { SendEvent } from '../types.js';
import type { Answer } from './answers.js';
import type { Flight } from './flight.js';
import type { Pace } from './pace.js';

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
export interface Session extends SenderOptions {
  head: Block;
  /** The head, where it was seen to come: it was not there yet at the time `after`. */
  newBlock?: { header: RawBlock; after: number } | undefined;
  /** The newest block in which one of our nonces was seen to be used. */
  block: number;
  pace: Pace;
  startedAt: number;
  /** The node asks for more gas than the rehearsal or a simulation shows. Absent until it has been asked. */
  surcharges?: boolean;
  /** Where the node's prices are not known: the most times that its estimate has been the rehearsal's limit. */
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
  flights: Flight[];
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
  /** The node's last word on a transaction that it would not take. */
  refusal?: { flight: Flight; kind: Answer['kind']; message: string; since: number; strikes: number } | undefined;
}

/** Some transactions, from the first look at the chain until each has a fate. */
export interface Run {
  session: Session;
  /** In the order in which their effects apply. */
  flights: Flight[];
  byId: Map<string, Flight>;
  lanes: Map<string, Lane>;
  observedAt: number;
  /** When something last came nearer to its end. */
  progressAt: number;
  /** A transaction cannot be got into the pool, so the run winds down. */
  stranded: boolean;
  noticed: Set<string>;
  /** The hash of the head after which the node last ran the wave. Absent where it cannot. */
  simulatedAt?: string | undefined;
  /** The hash of the last head whose transactions were read. */
  inspected?: string;
}

/** Milliseconds for which a pool is left to itself after an offer, unless a block comes. */
export const REST = 1000;

export function startRun(session: Session, flights: Flight[]): Run {
  const empty = { flights: [], byId: new Map(), lanes: new Map(), noticed: new Set<string>() };
  const run: Run = { session, ...empty, observedAt: 0, progressAt: Date.now(), stranded: false };
  admit(run, flights);
  return run;
}

/** Puts flights in front of those that the run has. */
export function admit(run: Run, flights: Flight[]): void {
  run.flights = [...flights, ...run.flights];
  for (const flight of flights) {
    const { id, from } = flight;
    const fresh = {
      next: 0,
      pending: 0,
      window: Infinity,
      restUntil: 0,
      losses: 0,
      offered: { nonce: 0, time: 0, head: '' },
    };
    if (!run.lanes.has(from)) run.lanes.set(from, { from, flights: [], movedAt: Date.now(), ...fresh });
    run.lanes.get(from)!.flights.push(flight);
    run.byId.set(id, flight);
  }
  for (const lane of run.lanes.values()) lane.flights.sort((a, b) => a.nonce - b.nonce);
}

export function laneOf(run: Run, { from }: Flight): Lane {
  return run.lanes.get(from)!;
}

export function unmined(lane: Lane): Flight[] {
  return lane.flights.filter(({ landing }) => !landing);
}

/** The node has not seen the nonces before ours used: it lags, or a reorg has undone them. */
export function isBehind(lane: Lane): boolean {
  return lane.next < lane.flights[0]!.nonce;
}

export function notice({ session }: Pick<Run, 'session'>, code: string, message: string): void {
  session.onEvent({ type: 'notice', code, message });
}

export function noticeOnce(run: Run, code: string, message: string): void {
  if (!run.noticed.has(message)) notice(run, code, message);
  run.noticed.add(message);
}
