import fs from 'node:fs';
import path from 'node:path';
import * as z from 'zod';
import { conflictSides } from '../../base/conflict.js';
import { failure, messageOf, type SlipwayError } from '../../base/errors.js';
import { displayPath, listFolder, writeAtomically } from '../../base/files.js';
import { uniqueBy } from '../../base/group.js';
import { stableJson } from '../../base/json.js';
import { readText } from '../../base/text.js';
import { address, count, hash, hex } from '../../records/facts.js';
import type { ProposalFact } from './record.js';
import { hashesOf, safeTransaction, typedData } from './transaction.js';

const quorum = z.object({ address, version: z.string(), owners: z.array(address), threshold: count });

/**
 * `via` is the key that signed, where `owner` is itself a Safe. With `contract`, `data` is whatever the owner's
 * `isValidSignature` takes.
 */
const signature = z.object({
  owner: address,
  via: address.optional(),
  contract: z.literal(true).optional(),
  data: hex,
});

const proposalFile = z.object({
  format: z.literal(1),
  chainId: count,
  /** The Safe when the proposal was made, so that it can be signed with no network. The chain has the last word. */
  safe: quorum,
  /** Those of its owners that are Safes. */
  ownerSafes: z.array(quorum),
  transaction: safeTransaction,
  safeTxHash: hash,
  signatures: z.array(signature),
});

export type Quorum = z.infer<typeof quorum>;
export type Signature = z.infer<typeof signature>;

/** A Safe transaction and its signatures so far: the file that goes from owner to owner. */
export type ProposalFile = z.infer<typeof proposalFile>;

export function proposalPath(recordsFolder: string, proposal: Pick<ProposalFact, 'id' | 'details'>): string {
  return path.join(recordsFolder, 'proposals', `${proposal.details.nonce}-${proposal.id.slice(2, 14)}.json`);
}

export function writeProposal(file: string, proposal: ProposalFile): void {
  const order = ({ owner, via = '' }: Signature) => `${owner}${via}`.toLowerCase();
  const signatures = proposal.signatures.toSorted((a, b) => (order(a) < order(b) ? -1 : 1));
  writeAtomically(file, `${stableJson({ ...proposal, signatures }, 2)}\n`, { durable: true });
}

/**
 * Reads a proposal, and refuses it unless its content hashes to what it claims, and to `id` if that is given. Where
 * owners have signed on two branches and git has left a conflict, it has the signatures of both sides.
 */
export async function readProposal(file: string, id?: string): Promise<ProposalFile | undefined> {
  if (!fs.existsSync(file)) return undefined;
  const text = readText(file);
  const sides = conflictSides(text);
  if (!sides) return parseProposal(file, text, id);
  const ours = await parseProposal(file, sides[0], id);
  return withSignaturesOf(ours, await parseProposal(file, sides[1], ours.safeTxHash));
}

/** Rewrites the proposals in the records that hold a git conflict, and returns their paths. */
export async function resolveConflicts(recordsFolder: string): Promise<string[]> {
  const files = proposalFiles(recordsFolder).filter(hasConflict);
  for (const file of files) writeProposal(file, (await readProposal(file))!);
  return files;
}

export function proposalFiles(recordsFolder: string): string[] {
  const folder = path.join(recordsFolder, 'proposals');
  const names = listFolder(folder).filter((name) => name.endsWith('.json'));
  return names.map((name) => path.join(folder, name));
}

export function hasConflict(file: string): boolean {
  return conflictSides(readText(file)) !== undefined;
}

/** Two copies of one proposal as one. */
export function withSignaturesOf(ours: ProposalFile, theirs: ProposalFile): ProposalFile {
  const all = [...ours.signatures, ...theirs.signatures];
  return { ...ours, signatures: uniqueBy(all, (each) => stableJson(each)) };
}

async function parseProposal(file: string, text: string, id: string | undefined): Promise<ProposalFile> {
  let proposal: ProposalFile;
  try {
    proposal = proposalFile.parse(JSON.parse(text));
  } catch (cause) {
    const issue = cause instanceof z.ZodError ? cause.issues[0] : undefined;
    throw altered(file, issue ? `${issue.path.join('.')}: ${issue.message}` : messageOf(cause));
  }
  const { safeHash } = hashesOf(await typedData({ ...proposal.safe, chainId: proposal.chainId }, proposal.transaction));
  for (const claimed of [proposal.safeTxHash, id ?? safeHash]) {
    if (claimed !== safeHash) throw altered(file, `its content hashes to ${safeHash}, not ${claimed}`);
  }
  return proposal;
}

function altered(file: string, reason: string): SlipwayError {
  return failure('proposal-altered', `${displayPath(file)} is not the proposal that was made: ${reason}`, {
    hint: 'do not sign it; restore the file from version control, or delete it and run apply to write it again',
  });
}
