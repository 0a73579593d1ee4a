import path from 'node:path';
import { SlipwayError } from '../../base/errors.js';
import { memoise } from '../../base/memo.js';
import { readChain } from '../../chain/rpc/info.js';
import { RpcError } from '../../chain/rpc/rpc-error.js';
import { queuedIn } from '../../model/batches.js';
import type { BatchEffects } from '../../model/effects.js';
import type { Project, World } from '../../model/world.js';
import { rehearseQueued, type QueuedBatch } from '../../plan/effects/queued.js';
import type { Deployment, Survey } from '../../rehearsal/survey.js';
import { isPending, type DecodedCall, type OperationReport } from '../../routes/operation.js';
import { findOperations } from '../../routes/operations.js';
import { readSafe } from '../../routes/safe/contract.js';
import { openConnection, type Connection } from '../connection.js';
import type { Options } from '../options.js';
import { othersProposals, type OtherProposal } from '../safe/others.js';
import { chooseProposals, type ProposalContext, type ProposalReport } from '../safe/proposals.js';
import type { Session } from '../session.js';
import { reportsOf } from '../timelock/operations.js';
import { withEffectsAbroad } from './abroad.js';
import { withQueueSurvey } from './survey.js';

// The effects of what is queued, for the commands that list and sign it.

/** Seconds. A machine that signs may be kept off the network on purpose, and should not wait long to be told so. */
const BRIEFLY = { timeout: 8, patience: 2 };

type Proposed = Pick<ProposalReport, 'id' | 'address' | 'nonce' | 'calls'>;

/** What the caller has read already. */
interface Known {
  /** Proposals that are asked about. They need not be wanted, or in the records. */
  proposals?: Proposed[];
  others?: OtherProposal[];
  operations?: OperationReport[];
}

interface Looking {
  session: Session;
  surveyed: Survey & { deployment: Deployment };
}

/** Gives each of `reports` that still waits its effects. */
export async function withEffects<T extends { id: string }>(
  { session, surveyed }: Looking,
  reports: T[],
  known: Known,
): Promise<(T & { effects?: BatchEffects | undefined })[]> {
  if (reports.length === 0) return reports;
  const { deployment, info, world } = surveyed;
  const proposals = await proposalsInLine({ session, surveyed }, known);
  const isAlone = proposals.every(({ calls, after }) => {
    const followsProposals = after.every(({ id }) => proposals.some((it) => it.id === id));
    return followsProposals && calls.every((call) => call.calls.length === 0);
  });
  const operations = known.operations ?? (isAlone && known.proposals ? [] : await operationsBeside(world, proposals));
  const queue = [...operations.flatMap((operation) => operationInLine(surveyed, operation)), ...proposals];
  const ids = reports.map(({ id }) => id);
  if (!queue.some(({ id, executed }) => !executed && ids.includes(id!))) return reports;
  const effects = await rehearseQueued(
    { ...deployment, info, world, project: await checkoutOf(session) },
    { queue, ids },
  );
  for (const { id, calls } of queue) {
    const own = effects.get(id!);
    if (own) effects.set(id!, await withEffectsAbroad(session, { calls, effects: own }, checkoutOf));
  }
  return reports.map((report) => ({ ...report, effects: effects.get(report.id) }));
}

/** Each after the proposal with the nonce before it: ours, another manifest's, or else one from Safe's app. */
async function proposalsInLine({ session, surveyed }: Looking, known: Known): Promise<QueuedBatch[]> {
  if (!known.proposals) return [];
  const { world, chain } = surveyed;
  const context = { ...world, folder: session.folder, network: session.manifest.network };
  const contexts = [context, ...chain.siblings().map(({ folder, ledger }) => ({ ...context, folder, ledger }))];
  const wanted = (await Promise.all(contexts.map(wantedProposals))).flat();
  const nonceOf = memoise(async (address: string) => (await readSafe(world.view, address))?.nonce);
  const before = ({ address, nonce }: Proposed, among: Proposed[]) =>
    among.find((it) => it.address === address && it.nonce === nonce - 1);
  const lacksOne = async (it: Proposed) => it.nonce > ((await nonceOf(it.address)) ?? Infinity) && !before(it, wanted);
  const hasGap = (await Promise.all([...known.proposals, ...wanted].map(lacksOne))).includes(true);
  const others = known.others ?? (hasGap ? await othersProposals(surveyed, []) : []);
  const readable = others.filter(({ alarm, calls }) => !alarm || calls.length > 0);

  const all = new Map([...wanted, ...known.proposals, ...readable].map((it) => [it.id, it]));
  const batches = [...all.values()].map(async (proposal): Promise<QueuedBatch> => {
    const { id, address, nonce, calls } = proposal;
    const next = await nonceOf(address);
    const batch = { id, address, calls, after: recordedAfter(world, id), wanted: wanted.some((it) => it.id === id) };
    if (next === undefined) return { ...batch, unknown: 'the node knows no such Safe' };
    if (next > nonce) return { ...batch, unknown: `it can no longer run, since the Safe has used nonce ${nonce}` };
    if (next === nonce) return batch;
    const earlier = before(proposal, [...wanted, ...readable]);
    if (earlier) return { ...batch, after: [{ id: earlier.id, address }, ...batch.after] };
    return { ...batch, unknown: `the Safe has to use nonce ${nonce - 1} first, and it is not known for what` };
  });
  return Promise.all(batches);
}

/** None, if a file of theirs is bad. */
async function wantedProposals(context: ProposalContext): Promise<Proposed[]> {
  try {
    return (await chooseProposals(context, undefined)).map(({ file, calls }) => ({
      id: file.safeTxHash,
      address: file.safe.address,
      nonce: file.transaction.nonce,
      calls,
    }));
  } catch (cause) {
    if (cause instanceof SlipwayError) return [];
    throw cause;
  }
}

/** The operations of the deployment's holders, and of those on which these proposals open one. */
async function operationsBeside(world: World, proposals: QueuedBatch[]): Promise<OperationReport[]> {
  const holdersIn = (calls: DecodedCall[]): string[] =>
    calls.flatMap((call) => (call.calls.length > 0 ? [call.to, ...holdersIn(call.calls)] : []));
  const holders = holdersIn(proposals.flatMap(({ calls }) => calls));
  return reportsOf((await findOperations(world, { history: new Map(), diagnostics: [] }, holders)) ?? []);
}

function operationInLine({ world, chain }: Survey, operation: OperationReport): QueuedBatch[] {
  const { id, address, calls, readyAt, predecessor, state, ours, stale } = operation;
  if (state === 'executed') return [{ id, address, calls, after: [], executed: true }];
  if (!isPending(operation)) return [];
  const isSiblings = chain.siblings().some(({ ledger }) => {
    const batch = [...ledger.batches.values()].filter(({ status }) => status !== 'stale').flatMap(queuedIn);
    return batch.some((it) => it.batch.id === id && it.holder === address);
  });
  const after = [...(predecessor === undefined ? [] : [{ id: predecessor, address }]), ...recordedAfter(world, id)];
  return [{ id, address, calls, readyAt, after, wanted: ours ? !stale : isSiblings }];
}

/** The order that the records hold, where the chain does not. */
function recordedAfter({ ledger: { batches } }: World, id: string): QueuedBatch['after'] {
  const unmet = (batches.get(id)?.after ?? []).filter((earlier) => batches.get(earlier)?.status !== 'executed');
  return unmet.map((earlier) => ({ id: earlier, address: batches.get(earlier)?.address }));
}

/** The sources name storage, and are what new code is compared with. A project that does not build is no obstacle. */
async function checkoutOf(session: Session): Promise<Project | undefined> {
  try {
    return await session.project();
  } catch (cause) {
    if (cause instanceof SlipwayError) return undefined;
    throw cause;
  }
}

/** For a signer, who needs no node: the effects of each proposal if there is one, and else why there are none. */
export async function effectsForSigning(
  session: Session,
  proposals: ProposalReport[],
  options: Options & { offline?: boolean | undefined },
): Promise<BatchEffects[]> {
  const none = (unavailable: string) => proposals.map(() => ({ unavailable }));
  if (options.offline || !proposals[0]) return none('with --offline, no node is asked');
  const { network, root } = session.manifest;
  let connection: Connection | undefined;
  let isReached = false;
  try {
    const deployments = path.resolve(session.folder, '../..');
    const brief = { ...network, chainId: proposals[0].chainId, rpc: { ...network.rpc, ...BRIEFLY } };
    connection = await openConnection(brief, { ...options, root, deployments, emit: () => undefined });
    await readChain(connection.rpc);
    isReached = true;
    return await withQueueSurvey(session, {}, async (surveyed) => {
      const rehearsed = await withEffects({ session, surveyed }, proposals, { proposals });
      return rehearsed.map(({ effects }) => effects!);
    });
  } catch (cause) {
    if (!(cause instanceof SlipwayError || cause instanceof RpcError) || session.signal?.aborted) throw cause;
    return none(`${isReached ? 'the chain cannot be read' : 'there is no node to rehearse it on'} (${cause.message})`);
  } finally {
    await connection?.close();
  }
}
