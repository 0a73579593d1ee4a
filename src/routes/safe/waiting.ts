import path from 'node:path';
import { SlipwayError, warning, type Diagnostic } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import type { ChainView } from '../../chain/types.js';
import { displacerOf, labelsOf, shortId } from '../../model/batches.js';
import { nameOf, type Directory } from '../../model/names.js';
import type { Waiting } from '../../model/types.js';
import type { BatchFact } from '../../records/facts.js';
import { readSafe, type Safe } from './contract.js';
import { proposalPath, readProposal, type Quorum } from './proposal.js';
import { nameOfSafeProposal, nonceOf, openProposals, type ProposalFact } from './record.js';
import type { SafeService, ServiceEntry } from './service.js';
import { standingOf } from './standing.js';

/** Our proposals that still need signatures or an execution. */
export async function waitingProposals(
  world: Directory & { view: ChainView },
  folder: string,
  service: SafeService | undefined,
): Promise<Waiting[]> {
  const wanted = openProposals(world.ledger).filter((it) => it.status === 'waiting' && !displacerOf(world.ledger, it));
  const found = wanted.map(async (proposal) => {
    const safe = await readSafe(world.view, proposal.address);
    if (!safe || safe.nonce > proposal.details.nonce) return [];
    const file = await readProposal(proposalPath(folder, proposal), proposal.id);
    const context = { view: world.view, safe, nameOf: (address: string) => nameOf(world, address) };
    const standing = file && (await standingOf(file, { ...context, queue: await queueIfAny(service, safe) }));
    return [describeProposal(world, { proposal, folder, safe, consenting: standing?.consenting ?? [] })];
  });
  return (await Promise.all(found)).flat();
}

/** Withdrawn proposals that could still be completed and executed. */
export function withdrawnProposals(directory: Directory): Diagnostic[] {
  const displaced = openProposals(directory.ledger).flatMap((proposal) => {
    const first = proposal.status === 'waiting' && displacerOf(directory.ledger, proposal);
    return first ? displacedWarning(directory, first, { ...proposal, labels: labelsOf(proposal.calls) }) : [];
  });
  const withdrawn = openProposals(directory.ledger)
    .filter(({ status }) => status === 'stale')
    .map((proposal) => {
      const message = `${nameOfSafeProposal(directory, proposal)} is withdrawn, but its signatures are still valid`;
      const hint = `any transaction of the Safe at nonce ${nonceOf(proposal)} ends that, as its next proposal will`;
      return warning('stale-proposal', message, { details: labelsOf(proposal.calls), hint });
    });
  return [...displaced, ...withdrawn];
}

/** `labels` are absent for a proposal that is not ours. */
export function displacedWarning(
  directory: Directory,
  first: BatchFact,
  { id, labels }: { id: string; labels?: string[] | undefined },
): Diagnostic {
  const whose = labels ? `our proposal ${shortId(id)}` : `proposal ${id}, which is not ours`;
  const hint = labels
    ? 'once that nonce is used, apply proposes it again, and it has to be signed again'
    : 'tell its owners not to execute it; whoever made it has to propose it again';
  const message = `${nameOfSafeProposal(directory, first)} goes first, at the nonce of ${whose}`;
  return warning('displaces', message, { details: labels, hint });
}

/** For those who only count signatures: without the service there are fewer, and nothing worse. */
export async function queueIfAny(
  service: SafeService | undefined,
  safe: Safe,
  warnings: Diagnostic[] = [],
): Promise<ServiceEntry[]> {
  try {
    return (await service?.queue(safe)) ?? [];
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
    warnings.push(warning('safe-service', `${cause.message}; the signatures that it holds are not counted`));
    return [];
  }
}

export function describeProposal(
  directory: Directory,
  of: { proposal: ProposalFact; folder: string; safe: Quorum; consenting: string[] },
): Waiting {
  const { proposal, safe, consenting } = of;
  const names = (addresses: string[]) => addresses.map((address) => nameOf(directory, address));
  return {
    kind: 'proposal',
    id: proposal.id,
    safe: nameOf(directory, safe.address),
    calls:
      proposal.calls.length > 0 ? labelsOf(proposal.calls) : ['nothing: it takes the place of a withdrawn proposal'],
    nonce: proposal.details.nonce,
    threshold: safe.threshold,
    signed: names(consenting),
    unsigned: names(safe.owners.filter((owner) => !consenting.includes(owner))),
    file: displayPath(proposalPath(of.folder, proposal)).replaceAll(path.sep, '/'),
  };
}
