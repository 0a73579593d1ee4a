import path from 'node:path';
import { readSafe, type Safe } from '../authority/safe/contract.js';
import { proposalPath, readProposal } from '../authority/safe/proposal.js';
import type { Queued, SafeService } from '../authority/safe/service.js';
import { standingOf, type Standing } from '../authority/safe/standing.js';
import { operationState } from '../authority/timelock/contract.js';
import { SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import type { ChainView } from '../chain/types.js';
import type { BatchCall, Fact } from '../records/facts.js';
import { openOperations, openProposals, type Batch, type Ledger, type Proposal } from '../records/ledger.js';
import { nameOf, type Directory } from './names.js';
import type { Waiting } from './types.js';

type Place = Directory & { view: ChainView };

/** Our operations that have been scheduled and not executed. */
export async function waitingOperations(world: Place): Promise<Waiting[]> {
  const found = openOperations(world.ledger).map(async (operation): Promise<Waiting[]> => {
    const { id, timelock, calls } = operation;
    const state = await operationState(world.view, timelock, id);
    if (!state || !('readyAt' in state)) return [];
    const shown = { timelock: nameOf(world, timelock), calls: labelsOf(calls) };
    return [
      {
        kind: 'operation',
        id,
        ...shown,
        readyAt: state.readyAt,
        stale: staleReason(world.ledger, operation) !== undefined,
      },
    ];
  });
  return (await Promise.all(found)).flat();
}

/** Our proposals that still need signatures or an execution. */
export async function waitingProposals(
  world: Place,
  folder: string,
  service: SafeService | undefined,
): Promise<Waiting[]> {
  const wanted = openProposals(world.ledger).filter(({ status }) => status === 'waiting');
  const found = wanted.map(async (proposal) => {
    const safe = await readSafe(world.view, proposal.safe);
    if (!safe) return [];
    const file = await readProposal(proposalPath(folder, proposal), proposal.id);
    const context = { view: world.view, safe, nameOf: (address: string) => nameOf(world, address) };
    const standing = file && (await standingOf(file, { ...context, queue: await queueIfAny(service, safe) }));
    return [describeProposal(world, { proposal, folder, safe, consenting: standing?.consenting ?? [] })];
  });
  return (await Promise.all(found)).flat();
}

/** Withdrawn proposals that could still be completed and executed. */
export function withdrawnProposals(directory: Directory): Diagnostic[] {
  return openProposals(directory.ledger)
    .filter(({ status }) => status === 'stale')
    .map(({ id, safe, nonce, calls }) =>
      warning(
        'stale-proposal',
        `proposal ${shortId(id)} of ${nameOf(directory, safe)} is withdrawn, but its signatures are still valid`,
        {
          details: labelsOf(calls),
          hint: `any transaction of the Safe at nonce ${nonce} ends that, as its next proposal will`,
        },
      ),
    );
}

/** For those who only count signatures: without the service there are fewer, and nothing worse. */
export async function queueIfAny(
  service: SafeService | undefined,
  safe: Safe,
  warnings: Diagnostic[] = [],
): Promise<Queued[]> {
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
  of: {
    proposal: Pick<Proposal, 'id' | 'nonce' | 'calls'>;
    folder: string;
    safe: Standing['file']['safe'];
    consenting: string[];
  },
): Waiting {
  const { proposal, safe, consenting } = of;
  const names = (addresses: string[]) => addresses.map((address) => nameOf(directory, address));
  return {
    kind: 'proposal',
    id: proposal.id,
    safe: nameOf(directory, safe.address),
    calls:
      proposal.calls.length > 0 ? labelsOf(proposal.calls) : ['nothing: it takes the place of a withdrawn proposal'],
    nonce: proposal.nonce,
    threshold: safe.threshold,
    signed: names(consenting),
    unsigned: names(safe.owners.filter((owner) => !consenting.includes(owner))),
    file: displayPath(proposalPath(of.folder, proposal)).replaceAll(path.sep, '/'),
  };
}

/**
 * The calls that are on their way, each with the address that will make it. A withdrawn proposal can be executed until
 * its nonce is used, so the manifest's calls in it must not take another way before then.
 */
export function queuedCalls(ledger: Ledger): { call: BatchCall; actor: string }[] {
  const within = (actor: string, calls: BatchCall[]): ReturnType<typeof queuedCalls> =>
    calls.flatMap((call) => [
      { call, actor },
      ...scheduledBy(call.effects).flatMap((it) => within(it.timelock, it.calls)),
    ]);
  const proposed = (status: string) =>
    openProposals(ledger).flatMap((each) => (each.status === status ? within(each.safe, each.calls) : []));
  return [
    ...proposed('stale').filter(({ call }) => isManifestCall(call)),
    ...openOperations(ledger).flatMap(({ timelock, calls }) => within(timelock, calls)),
    ...proposed('waiting'),
  ];
}

/** Those of a batch's calls, and of the operations that it schedules, that are entries of the manifest's `calls`. */
export function manifestCalls(calls: BatchCall[]): BatchCall[] {
  return calls.flatMap((call) =>
    isManifestCall(call) ? [call] : scheduledBy(call.effects).flatMap((operation) => manifestCalls(operation.calls)),
  );
}

function isManifestCall({ effects }: BatchCall): boolean {
  return effects.some(({ kind }) => kind === 'call');
}

/** Why an open batch of ours must not be signed or executed, if it must not. */
export function staleReason(ledger: Ledger, batch: Batch): string | undefined {
  if (ledger.cancellations.has(batch.id)) return 'its cancellation has been asked for';
  if (batch.status === 'stale') return 'the manifest no longer wants it';
  const since = batch.kind === 'proposal' ? batch.block : (batch.opened.block ?? Infinity);
  const ran = manifestCalls(batch.calls).find(({ step }) => (ledger.calls.get(step)?.block ?? 0) > since);
  return ran && `${ran.step} has run since, by another way`;
}

export function scheduledBy(effects: Fact[]) {
  return effects.filter((fact) => fact.kind === 'operation');
}

/** A batch's calls; for one that schedules an operation, what that will do. */
export function labelsOf(calls: BatchCall[]): string[] {
  return calls.flatMap(({ label, effects }) => {
    const inner = scheduledBy(effects).flatMap((operation) => labelsOf(operation.calls));
    return inner.length > 0 ? inner.map((each) => `schedule: ${each}`) : [label];
  });
}

export function shortId(id: string): string {
  return id.slice(0, 10);
}
