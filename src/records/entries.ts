import * as z from 'zod';
import { address, count, fact, hash, hex, log } from './facts.js';

// The lines of a journal. Journals are committed and must open for ever: a field may be added if older readers can
// ignore it; any other change, here or in the facts, needs the next version. No line is ever rewritten, so the schemas
// have to read every format: `earlier-batches.ts` reads the two facts that format 3 has replaced.

export const VERSION = 3;

/** The first line. It comes again where the version changes, and where two journals were joined. */
export const header = z.object({
  kind: z.literal('journal'),
  version: count.min(1),
  chainId: count,
  genesis: hash.optional(),
  /** The chain's head when the journal was begun. */
  since: z.object({ number: count, hash, timestamp: count }),
});

/** One signing of a transaction. `raw` is absent where an outside signer broadcast it without showing the bytes. */
const attempt = z.object({ hash, raw: hex.optional() });

/** It follows from sender, nonce, recipient, value and data, so it is the same at any fee and on any machine. */
const id = z.string().min(1);

const learned = z.object({ kind: z.literal('learned'), facts: z.array(fact) });

/** Written before the node, or a signer that broadcasts, sees the transaction. */
const signed = z.object({
  kind: z.literal('signed'),
  id,
  step: z.string(),
  label: z.string(),
  from: address,
  nonce: count,
  needs: z.array(id),
  effects: z.array(fact),
  attempt: attempt.optional(),
  presigned: z.literal(true).optional(),
});

/** A higher fee, or the hash that a signer gave for its broadcast. */
const attempted = z.object({ kind: z.literal('attempted'), id, attempt });

/** A wallet has not sent it as it was asked to. Its nonce may still be free, so the same id may be signed again. */
const diverted = z.literal(true).optional();

const mined = z.object({
  kind: z.literal('mined'),
  id,
  result: z.enum(['confirmed', 'reverted', 'unsound']),
  hash,
  block: count,
  blockHash: hash,
  /** Only where the effects have a use for them. */
  logs: z.array(log).optional(),
  /** The block is a development node's. */
  onDemand: z.literal(true).optional(),
  diverted,
});

const dropped = z.object({ kind: z.literal('dropped'), id, result: z.enum(['displaced', 'abandoned']), diverted });

/** A reorg has removed this block: what earlier entries say was mined in it is in flight again. */
const orphaned = z.object({ kind: z.literal('orphaned'), blockHash: hash });

export const entry = z.discriminatedUnion('kind', [learned, signed, attempted, mined, dropped, orphaned]);

/**
 * `at` is the highest block that the writer knew of: it puts two machines' lines in order. `seq` counts the entries
 * before this one, so that two lines are equal only where one is a copy of the other.
 */
export const stamp = z.object({ at: count, seq: count });

export type Header = z.infer<typeof header>;
export type Signing = z.infer<typeof attempt>;
export type SignedEntry = z.infer<typeof signed>;
export type MinedEntry = z.infer<typeof mined>;
export type Entry = z.infer<typeof entry>;
export type Stamped = Entry & z.infer<typeof stamp>;
