import * as z from 'zod';
import { batchKind, namesBatch, type Call } from '../../model/batches.js';
import type { BatchCall, BatchFact, Fact } from '../../records/facts.js';
import { isOpen, type Batch, type Ledger } from '../../records/ledger.js';
import type { Queued } from '../route.js';
import { executorOf, hashOf, openZeppelin, type Governor, type Logged } from './contract.js';

// How the records hold a governor's proposal: as a batch whose id is the hash of its content.

const details = z.object({
  description: z.string(),
  descriptionHash: z.string(),
  /** It was made no earlier than this block, and after so many other proposals on Alpha and Bravo. */
  block: z.number(),
  count: z.number().optional(),
  /** The block of the oldest proposal of somebody else's that was live then, and shared a call with it. */
  rivalsFrom: z.number().optional(),
  /** The governor's own id, for one that somebody else made. */
  number: z.string().optional(),
  /** Why Slipway could not propose it. It is then only a draft, for others to propose. */
  draft: z.string().optional(),
});

export type Details = z.infer<typeof details>;

export const governorBatches = batchKind('governor', details);

export function isDraft(batch: BatchFact): boolean {
  return governorBatches.is(batch) && batch.details.draft !== undefined;
}

export function proposalFact(governor: Governor, calls: BatchCall[], known: Details): BatchFact<Details> {
  const { address } = governor;
  const batch = { kind: 'batch', route: governorBatches.route, address, sender: executorOf(governor), calls } as const;
  return {
    ...batch,
    id: hashOf({ calls: proposedCalls(batch), descriptionHash: known.descriptionHash }),
    details: known,
  };
}

/** The record of a proposal that somebody else has made with these calls. */
export function adoptedFact(governor: Governor, calls: BatchCall[], made: Logged): BatchFact<Details> {
  const { description, descriptionHash, block, number } = made;
  return proposalFact(governor, calls, { description, descriptionHash, block, number: String(number) });
}

/** A call as a proposal on `governor` has it. One that must come from the governor, not its timelock, goes through `relay`. */
export function proposedCall(governor: string, { to, value, data, from }: BatchCall): Call {
  return from === governor
    ? { to: governor, value: '0', data: openZeppelin.relay.encode(to, value, data) }
    : { to, value, data };
}

export function proposedCalls({ address, calls }: Pick<BatchFact, 'address' | 'calls'>): Call[] {
  return calls.map((call) => proposedCall(address, call));
}

/** The recorded proposals that are open, or that were defeated and have not been given up. */
export function unfinishedProposals(ledger: Ledger): Batch<Details>[] {
  return governorBatches.all(ledger).filter((batch) => isOpen(batch) || batch.status === 'defeated');
}

export function recordedCalls(governor: Governor, queued: Queued[]): BatchCall[] {
  return queued.map(({ call, actor }) => (actor === executorOf(governor) ? call : { ...call, from: actor }));
}

/** The facts by which `--replace` gives up the proposal with this id, if it names it. */
export function replacementsOf(id: string, replace: ReadonlySet<string>): Fact[] {
  return [...replace].filter((name) => namesBatch(name, id)).map((name) => ({ kind: 'replaced', name }));
}
