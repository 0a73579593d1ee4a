import type { OnCount } from '../base/counted.js';
import type { Diagnostic } from '../base/errors.js';
import type { ChainView, Fork, Log, SearchGap } from '../chain/types.js';
import type { Network } from '../manifest/types.js';
import type { Action } from '../model/action.js';
import type { Attempt, Task } from '../model/attempt.js';
import type { Call } from '../model/batches.js';
import type { Directory } from '../model/names.js';
import type { Hop, PlannedSignature, Waiting } from '../model/types.js';
import type { Declared, Step, World } from '../model/world.js';
import type { Wanted } from '../queue/calls.js';
import type { Wait } from '../queue/wait.js';
import type { BatchFact, Fact } from '../records/facts.js';
import type { Ledger } from '../records/ledger.js';
import type { Records } from '../records/open.js';
import type { Keyring } from '../signers/signer.js';
import type { Chain, News } from './chain.js';
import type { FoundOperation, Operation, OperationSearch } from './operation.js';
import type { Wrapper } from './wrapper.js';

// A route is one way in which a holder of rights makes calls. The rehearsal and the queue commands know routes only
// through these interfaces.

export interface Route {
  /** The holder at an address, if the contract there is of this route. */
  identify?(view: ChainView, address: string): Promise<Holder | undefined>;
  /** The holder of open batches at an address, where only the records show what it is. */
  recall?(world: World, address: string): Holder | undefined;
  /** The holder at an address of which only the manifest can tell that it is one. */
  declared?(world: World, address: string): Holder | undefined;
  /** A holder of this route that acts through another contract, `sender`, and is the way to have that make `action`. */
  behind?(world: World, sender: string, action: Action): Promise<Holder | undefined>;
  /** Who may have the right to make an action, by the books of a contract of this route that guards its target. */
  candidates?(world: World, action: Action): Promise<string[]>;
  /** The rights over a contract that only this route knows how to read. */
  rights?(world: World, declared: Declared, address: string): Promise<RightLists>;
  /** The holders with open batches, which have to be looked after even if no call is wanted of them. */
  busy?(world: World): string[];
  /** What others have done with our batches. It is asked again until it has no more facts. */
  reconcile?(chain: Chain, ledger: Ledger): Promise<News[]>;
  /** Our open batches, as the records and the chain show them with no rehearsal. */
  waiting?(world: World, folder: string): Promise<Waiting[]>;
  /** For the status: our stale batches that nobody waits for, but that the chain may still execute. */
  warnings?(world: World): Promise<Diagnostic[]>;
  /** What a call carries, if it is one by which a contract of this route opens, executes or cancels a batch. */
  decode?(call: Call, directory: Directory): Carried | undefined;
  /** What a call sends to another chain, if it does. */
  abroad?(call: Call, directory: Directory): Abroad | undefined;
  /** For a route with a delay: its holders, among the recorded contracts and the `others` that the chain names. */
  discover?(world: World, others: string[]): Promise<string[]>;
  /** The operations of one of those holders, ours or not. */
  operations?(world: World, address: string, search: OperationSearch): Promise<Operation<FoundOperation>[]>;
  /** Batches that have left a trace in the records' folder, but are not in the journal. They may have run, or may yet. */
  unrecorded?(chain: Chain, ledger: Ledger): Promise<{ id: string; calls: Call[]; trace: string }[]>;
}

/** The calls within a wrapper's calldata. */
export interface Carried {
  verb: 'schedule' | 'propose' | 'execute' | 'cancel';
  calls: Call[];
  /** The seconds that they then wait, or the time until which, where the calldata says. */
  delay?: number;
  readyAt?: number;
  /** The id of the batch that it opens, and of the one that has to run before that, where the calldata gives them. */
  id?: string;
  predecessor?: string;
  /** Whatever else in it a signer should know. */
  notes?: string[];
}

/** The calls that a message makes on another network, with the names that are known there. */
export interface Abroad {
  network: string;
  directory: Directory;
  /** Whom their targets see as the caller. Known only for a message that is in the records. */
  sender: string | undefined;
  calls: Call[];
  notes: string[];
}

/** Rights by name, each with its holders; and the blocks whose logs were not searched for them. */
export interface RightLists {
  lists: [right: string, holders: string[]][];
  gap?: SearchGap | undefined;
}

/** One account or contract that holds rights, as it is at one block. */
export interface Holder {
  kind: Hop['kind'];
  address: string;
  /** Whom the target of its calls sees as `msg.sender`. */
  sender: string;
  /** Its calls are sent at once, and never queued. */
  immediate?: boolean;
  /** It makes calls as a Safe, and may be named in `via`. */
  isModule?: boolean;
  /** Slipway cannot drive it, and only prints its calls. */
  printsCalls?: boolean;
  /** It can make several calls in one transaction. */
  atomic?: boolean;
  /** It can hold a call back until a given time. */
  delays?: boolean;
  /** It is not asked for its balance: finding the ether is up to whoever sends for it. */
  funded?: boolean;
  hops(directory: Directory): Hop[];
  /** The same holder, making its calls from another address. Nothing, if it cannot. */
  as?(sender: string): Holder | undefined;
  /**
   * Whether another holder opens, executes or cancels its batches, and so has to be updated after it. Absent where it
   * hands no call on to others.
   */
  isDrivenBy?(view: ChainView, other: Holder): Promise<boolean>;
  /** Prepares the fork so that `action` can be tried in its name, as if one of its batches were being executed. */
  prepare?(on: Pick<Rehearsal, 'world' | 'fork' | 'forked'>, action: Action): Promise<Prepared>;
  /** Whether `prepare` has anything to do for an action. Absent where it has for all. */
  prepares?(action: Action): boolean;
  /**
   * Brings its batches in line with the calls that it is wanted to make: cancels, executes and opens them. In the
   * rehearsal's future it also gets past whatever people would have to do. Returns what is left waiting.
   */
  update(rehearsal: Rehearsal, calls: Queued[]): Promise<Waiting[]>;
  /** Opens one more batch, and leaves the others as they are. */
  add(rehearsal: Rehearsal, calls: Queued[]): Promise<Waiting[]>;
}

/** `untried`: the holder has the right, but without a fork the call cannot be tried before its batch is due. */
export type Prepared = 'untried' | undefined;

/** What a route may know and do during one round of a rehearsal. */
export interface Rehearsal {
  world: World;
  fork: Fork;
  /** Without a fork nothing that is sent has any effect, so only the next transaction can be tried. */
  forked: boolean;
  /** This apply has done all that it can. From here on, owners sign, outsiders send and time passes. */
  future: boolean;
  /** The real chain. */
  chain: Chain;
  /** What the calls of one batch may take. `areLowered`: an earlier playing has shown that the usual limits are too high. */
  limits: { gas: number; bytes: number; areLowered: boolean };
  onCount: OnCount | undefined;
  /** Whether a transaction or a new fact has changed things, so that the next round has to look again. */
  hasMoved(): boolean;
  /** Our accounts, those that can pay for gas first. */
  payers(): Promise<string[]>;
  /** The holder at an address for which we have no key. */
  holderAt(address: string): Promise<Holder>;
  /** Tries a task as `actor`, keeping nothing. */
  attempt(task: Task, actor: string, options?: { funded?: boolean }): Promise<Attempt>;
  /** Sends what has just been tried with success, as a transaction of its own. */
  send(tried: Attempt, options?: { executes?: string }): Promise<void>;
  /** Routes a wrapper like any other call. Nothing, if `onlyWith` rules out the holder that may make it. */
  dispatch(wrapper: Wrapper): Promise<Holder | undefined>;
  /** Ends the rehearsal with the reason that this attempt failed. */
  refuse(tried: Attempt, step: Step | undefined): Promise<never>;
  record(event: RouteEvent): void;
}

/** A call that a holder is to make, with what it did when it was tried. */
export interface Queued extends Wanted, Attempt {
  logs: Log[];
}

/** A batch that signatures open, with no transaction. This apply writes it, has the keys at hand sign it, and may execute it. */
export interface Signable {
  fact: BatchFact;
  /** The keys that sign here. */
  signers: string[];
  shown(directory: Directory): Promise<PlannedSignature>;
  /** Signs it, and puts it into the records. */
  sign(to: { records: Records; keyring: Keyring }): Promise<{
    /** The calldata that executes it. */
    execution(): Promise<string>;
    /** Shows it to those who have yet to sign. A failure is only a notice. */
    publish(network: Network, emit: (event: { type: 'notice'; code: string; message: string }) => void): Promise<void>;
  }>;
}

export type RouteEvent =
  | { kind: 'diagnostics'; diagnostics: Diagnostic[] }
  /** True with no transaction of ours. With `moved`, the round is played again on what is now known. */
  | { kind: 'learned'; facts: Fact[]; moved?: boolean }
  /** To be recorded once all has been sent. */
  | { kind: 'requested'; facts: Fact[] }
  /** These calls are started on their way by this apply. */
  | { kind: 'queued'; calls: Task[] }
  /** These calls are left to a later apply. */
  | { kind: 'postponed'; calls: Task[]; reason: Wait }
  /** `by` opens the batch of these calls, which then waits for `delay`. */
  | { kind: 'wrapped'; calls: Task[]; by: Task; delay?: number }
  /** A proposal that this apply writes or signs; or with none, one that it no longer does. */
  | { kind: 'proposal'; id: string; proposal: Signable | undefined };
