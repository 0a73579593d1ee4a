import type { Diagnostic } from '../base/errors.js';
import type { ChainView, Rpc } from '../chain/types.js';
import { shortId, type Call } from '../model/batches.js';
import type { Crossing, Vote } from '../model/types.js';
import { nameOfProposal } from '../model/vote-wording.js';
import type { Batch } from '../records/ledger.js';
import type { Wrapper } from './wrapper.js';

/** A batch that waits out a delay, on any route. */
export interface OperationReport {
  id: string;
  /** The name of the contract that holds it. */
  timelock: string;
  address: string;
  state: 'waiting' | 'ready' | 'executed' | 'cancelled' | 'defeated' | 'expired';
  /** By the chain's clock, while it is waiting or ready. */
  readyAt?: number | undefined;
  delay: number;
  predecessor?: string | undefined;
  /** It is in the records. */
  ours: boolean;
  /** It is ours and still open, but must not be executed. */
  stale: boolean;
  staleReason?: string | undefined;
  calls: DecodedCall[];
  /** For a governor's proposal, which is `ready` whenever it can be queued or executed. */
  vote?: Vote | undefined;
  description?: string | undefined;
  /** For a message from the parent chain that no receiver holds yet. A failed one is `ready` to be tried again. */
  message?: Crossing | undefined;
}

/** An operation as its route finds it. `batch` is its record, if it has one. */
export interface FoundOperation extends Omit<OperationReport, 'ours' | 'stale' | 'staleReason' | 'calls'> {
  calls: Call[];
  batch: Batch | undefined;
}

/** A call, and what its bytes say. No stored label has any part in it. */
export interface DecodedCall extends Call {
  text: string;
  /** Where it is a wrapper: what it does with the calls that it carries, and those calls. */
  verb?: 'schedule' | 'propose' | 'execute' | 'cancel' | undefined;
  calls: DecodedCall[];
  /** Where it is a message: the calls that it makes on another network. */
  abroad?: { network: string; sender: string | undefined; calls: DecodedCall[] } | undefined;
}

/** An operation, and what the queue commands can do with it. */
export interface Operation<Report = OperationReport> {
  report: Report;
  /** Its next step only queues it. */
  queues?: boolean;
  /** Whether another holder's operation is this one at a later stage, as a governor's proposal is in its timelock. */
  covers?(other: FoundOperation): boolean;
  /** The id of the operation that its contract makes it wait for, while it does. */
  blocker?(): Promise<string | undefined>;
  /** The transaction that takes it a step further, and those of `payers` who may send that. */
  execution(rpc: Rpc, payers: string[]): Promise<Execution | Diagnostic>;
  /** Whether that step has been taken, by anybody. */
  isDone(view: ChainView): Promise<boolean>;
  cancellation(): Promise<Wrapper>;
}

export interface Execution {
  to: string;
  data: string;
  senders: string[];
  /** The least gas that it needs, where a node's estimate would be too low. */
  gas?: number;
  /** It succeeds even if the calls in it fail. */
  hidesFailure?: boolean;
}

/** What is kept from one look at the operations to the next, and what a look has to say. */
export interface OperationSearch {
  /** By holder: what it has logged, and up to which block. A watcher reads only what is new. */
  history: Map<string, { block: number; logged: Map<string, unknown> }>;
  diagnostics: Diagnostic[];
}

export function nameOfOperation({
  id,
  timelock,
  vote,
  message,
}: Pick<FoundOperation, 'id' | 'timelock' | 'vote' | 'message'>): string {
  if (message) return `message ${shortId(id)}`;
  if (vote) return nameOfProposal({ id, governor: timelock, number: vote.number });
  return `operation ${shortId(id)} on ${timelock}`;
}

export function isPending({ state }: Pick<FoundOperation, 'state'>): boolean {
  return state === 'waiting' || state === 'ready';
}
