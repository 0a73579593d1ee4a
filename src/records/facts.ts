import * as z from 'zod';
import { asBatch } from './earlier-batches.js';

// A fact is something that became true on the chain. A transaction carries the facts that it brings about, and so
// does each call in a batch; they count once that transaction is mined, or that batch executed.

export const address = z.string().regex(/^0x[0-9a-fA-F]{40}$/);
export const hash = z.string().regex(/^0x[0-9a-f]{64}$/);
export const hex = z.string().regex(/^0x[0-9a-f]*$/);
export const amount = z.string().regex(/^\d+$/);
export const count = z.number().int().nonnegative();
export const log = z.object({ address, topics: z.array(hash), data: hex });

/** Names and artifact ids become file names. */
const fileName = z.string().regex(/^[^./\\:\0][^/\\:\0]*$/);

/** Where on the chain a fact became true. */
const origin = z.object({ transaction: hash.optional(), block: count.optional(), logs: z.array(log).optional() });

/** The block at which the chain showed what somebody else had done. A reorg of that block takes the fact back. */
const seen = z.object({ number: count, hash }).optional();

/** What the reads among some arguments returned, by contract and calldata. Absent where that is not known. */
const reads = z.record(z.string(), hex).optional();

export type Reads = Record<string, string>;

const implementation = z.object({ address, artifact: fileName.optional() });

/** A contract that a constructor or a call has created on its way, as the rehearsal showed it. It serves only to verify that. */
const child = z.object({ address, artifact: fileName, argsData: hex, libraries: z.record(z.string(), address) });

export type Child = z.infer<typeof child>;

const contract = z.object({
  kind: z.literal('contract'),
  /** A manifest's name, or that of a supporting contract, which has an `@`: `vault@implementation`. */
  name: fileName,
  address,
  /** The id of the stored artifact of the code at `address`; for a proxy, the proxy's own, where it is known. */
  artifact: fileName.optional(),
  /** `existing` is a contract that the manifest names with `at`. */
  source: z.enum(['created', 'adopted', 'imported', 'existing']),
  /** The constructor's arguments, for people and encoded. Absent where they are not known. */
  args: z.array(z.json()).optional(),
  argsData: hex.optional(),
  reads,
  /** By `source:Name`. */
  libraries: z.record(z.string(), address).optional(),
  salt: z.object({ create: z.enum(['create2', 'create3']), value: hash }).optional(),
  proxy: z
    .object({ kind: z.enum(['uups', 'transparent', 'beacon']), implementation, beacon: address.optional() })
    .optional(),
  /** Its constructor returns other code than its artifact has. `hash` is of what the chain first showed. */
  ownCode: z.object({ hash: hash.optional() }).optional(),
  children: z.array(child).optional(),
  transaction: hash.optional(),
  block: count.optional(),
});

const upgrade = z.object({ kind: z.literal('upgrade'), name: fileName, implementation });

/** A call that runs once has run. */
const call = origin.extend({
  kind: z.literal('call'),
  name: z.string(),
  to: address,
  data: hex,
  value: amount,
  reads,
  children: z.array(child).optional(),
  seen,
});

const requestForm = z.object({
  from: address,
  to: address,
  data: hex,
  value: amount,
  block: count,
  nonce: count,
  emits: z.object({ address, topic: hash }).optional(),
});

/** A call that runs once was handed to an outsider at this block, and would emit these logs. */
const request = requestForm.extend({
  kind: z.literal('request'),
  name: z.string(),
  /** What was asked for under this name before the entry was edited. Any of it may still be sent. */
  former: z.array(requestForm).optional(),
  /** A transaction that had made the same call just before. Whether it was meant for this one, only a person knows. */
  twin: hash.optional(),
});

/** What the manifest wanted of a setting when the chain last matched it. It tells drift from intended change. */
const baseline = z.object({ kind: z.literal('baseline'), step: z.string(), wanted: z.string(), reads, seen });

/** What `$now` is for an entry. */
const now = z.object({ kind: z.literal('now'), name: z.string(), time: count });

const account = z.object({ kind: z.literal('account'), name: z.string(), address });

const rename = z.object({ kind: z.literal('rename'), from: fileName, to: fileName });

/** `--replace` has redone this entry. Until the run is `finished`, the same command does not redo it again. */
const replaced = z.object({ kind: z.literal('replaced'), name: z.string() });

/** `--plan` has begun on the plan with this digest. Until the run is `finished`, a part of it is not stale. */
const started = z.object({ kind: z.literal('started'), plan: hash });

const finished = z.object({ kind: z.literal('finished') });

/** What became of an operation or a proposal. A `stale` one can still be executed, but must not be by us. */
const outcome = z.object({
  kind: z.literal('outcome'),
  id: hash,
  status: z.enum(['executed', 'cancelled', 'superseded', 'failed', 'defeated', 'expired', 'stale', 'waiting']),
  origin: origin.optional(),
  seen,
});

/** A person has asked for this operation, ours or not, to be cancelled. That stands until it has an end. */
const cancellation = z.object({ kind: z.literal('cancellation'), id: hash, timelock: address });

export interface BatchCall {
  step: string;
  label: string;
  to: string;
  value: string;
  data: string;
  effects: Fact[];
  /** The first topics of the logs that it emitted in the rehearsal: how its own are found among the batch's. */
  emits: string[];
  /** The log that its holder emits straight after it, where there is one. `topics` may be only the first few. */
  closedBy?: { address: string; topics: string[] } | undefined;
  notBefore?: number | undefined;
  /** Whom its target sees as the caller, where that is not the batch's sender. */
  from?: string | undefined;
  /** Only on one that goes ahead of earlier work: the steps of its contract that it does not wait for. */
  passes?: string[] | undefined;
  /** It is a delegatecall, which may write to and pay only these. */
  mayChange?: string[] | undefined;
}

const batchCall: z.ZodType<BatchCall> = z.object({
  step: z.string(),
  label: z.string(),
  to: address,
  value: amount,
  data: hex,
  effects: z.array(z.lazy(() => fact)),
  emits: z.array(hash),
  closedBy: z.object({ address, topics: z.array(hash) }).optional(),
  notBefore: count.optional(),
  from: address.optional(),
  passes: z.array(z.string()).optional(),
  mayChange: z.array(address).optional(),
});

/** A batch has been opened with the holder at `address`. Its calls will come from `sender`. */
const batch = z.object({
  kind: z.literal('batch'),
  route: z.string(),
  id: hash,
  address,
  sender: address,
  calls: z.array(batchCall),
  /** Whatever else the route needs to find, execute or cancel it. */
  details: z.custom<object>((it) => typeof it === 'object' && it !== null),
  /** Signatures make it, and no transaction. It cannot be cancelled, only withdrawn. */
  offChain: z.literal(true).optional(),
  /** The chain's head when such a one was made. */
  block: count.optional(),
  /** Only on one that goes first: the batches, ours or not, whose place it takes. */
  displaces: z.array(hash).optional(),
});

/** A batch may be executed only once these others have been. It serves where the chain does not hold that order. */
const order = z.object({ kind: z.literal('order'), id: hash, after: z.array(hash) });

/** By trait, such as `code`, `owner` or `role:0x…`: its values. */
export type Traits = Record<string, string[]>;

/** What the contract at an address was at a block, as far as that is ours or a person has agreed to it. */
const accepted = z.object({
  kind: z.literal('accepted'),
  address,
  block: count,
  traits: z.record(z.string(), z.array(z.string())),
  /** The blocks whose logs hold no role holder and no open operation that the records lack. */
  searched: z.tuple([count, count]).optional(),
  /** The roles that are left out of both. */
  unwatched: z.array(hash).optional(),
  seen,
});

/** A person has agreed to an operation that somebody else has queued, for this time. */
const acceptedOperation = z.object({ kind: z.literal('accepted-operation'), id: hash, readyAt: count.optional() });

/** A key of a map in `state`, by the calldata of its getter. One that is `dropped` is no longer watched. */
const key = z.object({ kind: z.literal('key'), address, data: hex, dropped: z.literal(true).optional() });

/** A call that is not in the manifest has acted on a contract. What it changed there stands. */
const intervention = z.object({ kind: z.literal('intervention'), address, by: z.string() });

/** Nothing that such calls changed on a contract differs from the manifest any more. */
const interventionsOver = z.object({ kind: z.literal('interventions-over'), address });

/** A person wants a step taken although it undoes these things. That holds until the step has its next baseline. */
const override = z.object({ kind: z.literal('override'), step: z.string(), of: z.array(z.string()) });

/** A wallet was asked to make a call that runs once, and the chain does not show whether it has. */
const doubt = z.object({ kind: z.literal('doubt'), name: z.string(), reason: z.string() });

/** These calls and contracts had left the manifest when an apply ended, or were back. Each is a name and a digest. */
const retired = z.object({ kind: z.literal('retired'), add: z.array(z.string()), remove: z.array(z.string()) });

/** A token that the manifest pays in. */
const token = z.object({ kind: z.literal('token'), address, decimals: count.max(77) });

/** A person has asked for a call that is not in the manifest. It is wanted until a `call` fact has its name. */
const oneOff = z.object({
  kind: z.literal('one-off'),
  name: z.string(),
  /** The command, for people; and a digest that is the same for the same command. */
  by: z.string(),
  digest: z.string(),
  label: z.string(),
  subject: z.string().optional(),
  to: address,
  data: hex,
  value: amount,
  from: address.optional(),
  via: address.optional(),
  notBefore: count.optional(),
  gas: count.optional(),
  after: z.array(z.string()),
  allow: z.array(z.string()),
  urgent: z.literal(true).optional(),
  /** Its arguments were read in a rehearsal, so only its runbook can work them out anew. */
  provisional: z.literal(true).optional(),
});

/** Those of these one-offs that have not run are no longer wanted. */
const dropped = z.object({ kind: z.literal('dropped'), names: z.array(z.string()) });

/** An apply has left these `steps` to a later one, and has queued those in `with`. The steps in `over` wait no more. */
const deferred = z.object({
  kind: z.literal('deferred'),
  steps: z.array(z.string()),
  with: z.array(z.string()),
  over: z.array(z.string()),
});

const current = z.discriminatedUnion('kind', [
  contract,
  upgrade,
  call,
  request,
  doubt,
  baseline,
  now,
  account,
  rename,
  replaced,
  started,
  finished,
  outcome,
  cancellation,
  batch,
  order,
  accepted,
  acceptedOperation,
  key,
  intervention,
  interventionsOver,
  override,
  retired,
  token,
  oneOff,
  dropped,
  deferred,
]);

export const fact = z.preprocess(asBatch, current);

export type Origin = z.infer<typeof origin>;
export type ContractFact = z.infer<typeof contract>;
export type CallFact = z.infer<typeof call>;
export type RequestForm = z.infer<typeof requestForm>;
export type RequestFact = z.infer<typeof request>;
export type OutcomeFact = z.infer<typeof outcome>;
/** `D` is the type of its route's details. */
export type BatchFact<D = object> = Omit<z.infer<typeof batch>, 'details'> & { details: D };
export type AcceptedFact = z.infer<typeof accepted>;
export type KeyFact = z.infer<typeof key>;
export type OneOffFact = z.infer<typeof oneOff>;
export type Fact =
  | OneOffFact
  | AcceptedFact
  | KeyFact
  | ContractFact
  | CallFact
  | RequestFact
  | OutcomeFact
  | BatchFact
  | z.infer<
      | typeof upgrade
      | typeof baseline
      | typeof now
      | typeof account
      | typeof rename
      | typeof replaced
      | typeof started
      | typeof doubt
      | typeof finished
      | typeof cancellation
      | typeof order
      | typeof acceptedOperation
      | typeof intervention
      | typeof interventionsOver
      | typeof override
      | typeof retired
      | typeof token
      | typeof dropped
      | typeof deferred
    >;
