import type { Diagnostic } from '../base/errors.js';
import type { Action } from '../model/action.js';
import { keyOf, type Attempt, type Transaction } from '../model/attempt.js';
import type { Hop } from '../model/types.js';
import type { Step } from '../model/world.js';
import type { Wait } from '../queue/wait.js';
import type { BatchCall, Fact } from '../records/facts.js';
import type { Rehearsal, RouteEvent } from '../routes/route.js';

/** One round of a rehearsal, while it is played. It knows what earlier ones did, and adds only to its own events. */
export interface Round extends Pick<
  Rehearsal,
  'world' | 'fork' | 'forked' | 'future' | 'chain' | 'limits' | 'onCount'
> {
  /** The most gas that a transaction may use. */
  gasCap: number;
  /** The accounts that send for us, in the order in which they are tried. A creation may name one more. */
  senders: Set<string>;
  /** The next nonce of each account that has sent on the fork. */
  nonces: Map<string, number>;
  /** The addresses that `$predicted` has been given. */
  assumed: Map<string, string>;
  /** The steps whose calls had no effect in an earlier playing. Each sender now has to show that theirs has one. */
  doubted: ReadonlySet<Step>;
  earlier: History;
  events: readonly RoundEvent[];
  record: (event: RoundEvent) => void;
}

export type RoundEvent =
  | RouteEvent
  /** A holder has been found for a call. */
  | { kind: 'routed'; attempt: Attempt; hops: Hop[] }
  /** `completed` are the calls of the batches that it executes. */
  | { kind: 'sent'; transaction: Transaction; completed: BatchCall[] }
  /** A step found these to be true of the fork. */
  | { kind: 'found'; facts: Fact[] }
  /** A step is left to a later round. */
  | { kind: 'waits'; step: string; reason: Wait }
  /** After its action, the step still asked for `again`. */
  | { kind: 'ineffective'; step: Step; again: Action }
  /** A batch has turned out to take more gas than a transaction may. */
  | { kind: 'overfull' }
  /** It failed for good. */
  | { kind: 'failed'; attempt: Attempt };

/** What a round did. */
export interface Played {
  future: boolean;
  events: readonly RoundEvent[];
}

export interface History {
  /** How often each action has taken effect, by its key. */
  performed: ReadonlyMap<string, number>;
  ineffective: ReadonlySet<Step>;
}

/** Why a step was not taken in a round. With no failure, it only waits for others. */
export interface HeldBack {
  reason: Wait;
  failure?: Failure | undefined;
  /** The action that it was about to take. */
  action?: Action | undefined;
}

export interface Failure {
  diagnostics: Diagnostic[];
  attempt?: Attempt | undefined;
  /** It failed for another reason than a stranger would, so it is more than a lack of rights. */
  telling?: boolean;
}

export function nextRound(first: Round, played: Played[], future: boolean): Round {
  const performed = new Map<string, number>();
  const ineffective = new Set<Step>();
  for (const event of played.flatMap(({ events }) => events)) {
    if (event.kind === 'ineffective') ineffective.add(event.step);
    if (event.kind === 'sent') for (const key of keysSent(event)) performed.set(key, (performed.get(key) ?? 0) + 1);
  }
  return { ...first, future, earlier: { performed, ineffective }, ...newEvents() };
}

/** An empty list of events, and the way to add to it. */
export function newEvents(): Pick<Round, 'events' | 'record'> {
  const events: RoundEvent[] = [];
  return { events, record: (event) => void events.push(event) };
}

/** The keys of all the calls that take effect with a transaction. */
export function keysSent({ transaction: { id, action }, completed }: RoundEvent & { kind: 'sent' }): string[] {
  return [keyOf(id, action), ...completed.map((call) => keyOf(call.step, call))];
}

/** Whether the fork or the ledger has changed, so that every step has to be looked at again. */
export function hasMoved({ events }: Pick<Played, 'events'>): boolean {
  return events.some((it) => it.kind === 'sent' || it.kind === 'found' || (it.kind === 'learned' && it.moved));
}
