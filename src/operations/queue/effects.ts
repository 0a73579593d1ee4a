import path from 'node:path';
import type { Catalog } from '../../artifacts/types.js';
import { SlipwayError } from '../../base/errors.js';
import { readChain } from '../../chain/rpc/info.js';
import { viewOfHead } from '../../chain/rpc/view.js';
import type { BatchEffects } from '../../model/effects.js';
import { rehearseQueued, type QueuedBatch } from '../../plan/effects/queued.js';
import { isPending, type OperationReport } from '../../routes/operation.js';
import { readSafe } from '../../routes/safe/contract.js';
import { openConnection, type Connection } from '../connection.js';
import type { Options } from '../options.js';
import { chooseProposals, reportOf, type ProposalContext, type ProposalReport } from '../safe/proposals.js';
import type { Session } from '../session.js';
import type { QueueSurvey } from './survey.js';

// The effects of what is queued, for the commands that list and sign it.

/** Seconds. A machine that signs may be kept off the network on purpose, and should not wait long to be told so. */
const BRIEFLY = { timeout: 8, patience: 2 };

/** The operations that are still open, each after its predecessor. */
export function operationBatches(operations: OperationReport[]): QueuedBatch[] {
  const open = operations.filter(isPending);
  const batches = open.map(({ id, address, calls, readyAt }): QueuedBatch => ({ id, address, calls, readyAt }));
  for (const [index, { address, predecessor }] of open.entries())
    batches[index]!.after = batches.find((other) => other.id === predecessor && other.address === address);
  return batches;
}

type Proposed = Pick<ProposalReport, 'id' | 'address' | 'nonce' | 'calls'>;

/** Our proposals that are still wanted, which others may have to follow. None, if a file of theirs is bad. */
export async function wantedProposals(context: ProposalContext): Promise<Proposed[]> {
  try {
    return await Promise.all(
      (await chooseProposals(context, undefined)).map((checked) => reportOf(context, checked, [])),
    );
  } catch (cause) {
    if (cause instanceof SlipwayError) return [];
    throw cause;
  }
}

/** Each proposal after the one with the nonce before it. Of several with that nonce, the first counts. */
export function proposalBatches(all: Proposed[]): QueuedBatch[] {
  const proposals = all.filter(({ id }, index) => all.findIndex((other) => other.id === id) === index);
  const batches = proposals.map(({ id, address, calls }): QueuedBatch => ({ id, address, calls }));
  for (const [index, { address, nonce }] of proposals.entries())
    batches[index]!.after = batches[proposals.findIndex((it) => it.address === address && it.nonce === nonce - 1)];
  return batches;
}

/** Gives each of `reports` that is among `batches` its effects. */
export async function withEffects<T extends { id: string }>(
  { session, surveyed }: { session: Session; surveyed: QueueSurvey },
  reports: T[],
  batches: QueuedBatch[],
): Promise<(T & { effects?: BatchEffects | undefined })[]> {
  const wanted = batches.filter(({ id }) => reports.some((report) => report.id === id));
  if (wanted.length === 0) return reports;
  const { network } = session.manifest;
  const setting = {
    ...surveyed.deployment,
    info: surveyed.info,
    network,
    directory: surveyed.world,
    world: surveyed.world,
  };
  const effects = await rehearseQueued({ ...setting, catalog: await catalogOf(session) }, wanted);
  return reports.map((report) => ({ ...report, effects: effects.get(report.id) }));
}

/** The sources name the storage that the records' artifacts cannot. A project that does not build is no obstacle. */
async function catalogOf(session: Session): Promise<Catalog | undefined> {
  try {
    return (await session.project()).catalog;
  } catch (cause) {
    if (cause instanceof SlipwayError) return undefined;
    throw cause;
  }
}

/** For a signer, who needs no node: the effects of a proposal if there is one, and else why there is none. */
export async function effectsForSigning(
  {
    session,
    context,
    options,
  }: { session: Session; context: ProposalContext; options: Options & { offline?: boolean | undefined } },
  proposal: ProposalReport,
): Promise<BatchEffects> {
  if (options.offline) return { unavailable: 'with --offline, no node is asked' };
  const { chainId, address, nonce } = proposal;
  const { network, root } = session.manifest;
  const { signal } = session;
  let connection: Connection | undefined;
  try {
    const deployments = path.resolve(session.folder, '../..');
    const brief = { ...network, chainId, rpc: { ...network.rpc, ...BRIEFLY } };
    connection = await openConnection(brief, { ...options, root, deployments, emit: () => undefined });
    const { rpc } = connection;
    const info = await readChain(rpc);
    const safe = await readSafe(viewOfHead(rpc, info), address);
    if (!safe) return { unavailable: 'the node knows no such Safe' };
    if (safe.nonce > nonce) return { unavailable: `it can no longer run, since the Safe has used nonce ${nonce}` };
    // The records may not know yet that an earlier one has been executed.
    const earlier = (await wantedProposals(context)).filter((it) => it.nonce >= safe.nonce);
    const batch = proposalBatches([proposal, ...earlier])[0]!;
    const setting = { rpc, info, network, directory: context, signal, catalog: await catalogOf(session) };
    return (await rehearseQueued(setting, [batch])).get(batch.id)!;
  } catch (cause) {
    if (!(cause instanceof SlipwayError) || signal?.aborted) throw cause;
    return { unavailable: `there is no node to rehearse it on (${cause.message})` };
  } finally {
    await connection?.close();
  }
}
