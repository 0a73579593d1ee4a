import { ZeroAddress } from 'ethers';
import { failure } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import { isSameCall } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { signingAccounts } from '../../model/reads.js';
import type { Vote } from '../../model/types.js';
import { nameOfProposal } from '../../model/vote-wording.js';
import type { World } from '../../model/world.js';
import type { Batch } from '../../records/ledger.js';
import { loggedSince } from '../logged.js';
import { recordedWith } from '../opening.js';
import { isPending, type FoundOperation, type Operation, type OperationSearch } from '../operation.js';
import type { Wrapper } from '../wrapper.js';
import { executorOf, readGovernor, type Governor, type Made } from './contract.js';
import { locate, searchProposals } from './history.js';
import { governorBatches, isDraft, type Details } from './record.js';
import { nextStepOf, voteOn } from './standing.js';
import { stateOf } from './state.js';
import { advancing, cancellations, scheduledAs } from './wrappers.js';

/** A proposal on one of the deployment's governors. */
export interface Listed {
  id: string;
  governor: Governor;
  made: Made;
  vote: Vote;
  /** Absent for one that is not in the records. */
  batch: Batch<Details> | undefined;
}

export function discoverGovernors(world: World, others: string[]): Promise<string[]> {
  const used = governorBatches.all(world.ledger).map(({ address }) => address);
  return thoseThat([...recordedWith(world, 'castVote'), ...used, ...others], (address) =>
    readGovernor(world.view, address),
  );
}

/** Every proposal on a governor, ours or not, oldest first. */
export async function proposalsOn(world: World, address: string, search: OperationSearch): Promise<Listed[]> {
  const governor = (await readGovernor(world.view, address))!;
  const logged = await loggedSince(world, { address, search }, async (since) => {
    const { proposals, gap } = await searchProposals(world.view, since);
    return { found: proposals.map((made) => [String(made.number), made] as const), gap };
  });
  const recorded = governorBatches.all(world.ledger).filter((it) => it.address === address && !isDraft(it));
  const located = await Promise.all(recorded.map((batch) => locate(world.view, governor, batch)));
  const batchOf = (made: Made) => recorded[located.findIndex((it) => it?.number === made.number)];
  const unlogged = located.filter((it) => !!it).filter((made) => !logged.some((it) => it.number === made.number));
  const listed = [...unlogged, ...logged].map(async (made) => {
    const vote = await voteOn(world.view, governor, made.number);
    return vote ? [{ id: made.id, governor, made, vote, batch: batchOf(made) }] : [];
  });
  return (await Promise.all(listed)).flat();
}

export async function operationOfProposal(
  world: World,
  { governor, made, vote, batch }: Listed,
): Promise<Operation<FoundOperation>> {
  const { view } = world;
  const { address } = governor;
  const { state } = vote;
  const [step, scheduled] = await Promise.all([
    nextStepOf(view, governor, vote),
    state === 'pending' || state === 'active' ? undefined : scheduledAs(view, governor, made),
  ]);
  const ended = state === 'executed' || state === 'cancelled' || state === 'defeated' || state === 'expired';
  const report: FoundOperation = {
    id: made.id,
    timelock: nameOf(world, address),
    address,
    state: ended ? state : step ? 'ready' : 'waiting',
    readyAt: vote.eta,
    delay: governor.timelock?.delay ?? 0,
    calls: made.calls,
    batch,
    vote,
    description: made.description,
  };
  // Compound's Timelock holds each call of a proposal by itself.
  const isQueuedFor = (other: FoundOperation) =>
    governor.timelock?.isCompound === true &&
    other.address === executorOf(governor) &&
    !other.batch &&
    (isPending(other) ? other.readyAt === vote.eta : ended) &&
    other.calls.every((call) => made.calls.some((it) => isSameCall(it, call)));
  return {
    report,
    queues: step === 'queue',
    covers: (other) => other.id === scheduled || isQueuedFor(other),
    execution(_, senders) {
      const { data } = advancing(world, governor, made, step ?? 'execute').action;
      return Promise.resolve({ to: address, data, senders });
    },
    async isDone(later) {
      const now = await stateOf(later, governor, made.number);
      return now === 'executed' || (step === 'queue' && now === 'queued');
    },
    cancellation: () => cancellationOf(world, governor, made),
  };
}

/** Only a way that works now will do: a vote on cancelling a proposal would end after that proposal's own. */
async function cancellationOf(world: World, governor: Governor, made: Made): Promise<Wrapper> {
  for (const way of await cancellations(world, governor, made)) {
    const senders = [...signingAccounts(world), ...(way.candidates ?? [])].filter((it) => it !== ZeroAddress);
    const { to, data } = way.action;
    const [from] = await thoseThat(senders, async (it) => (await world.view.call({ from: it, to, data })).ok);
    if (from !== undefined) return { ...way, action: { ...way.action, from } };
  }
  const name = nameOfProposal({ id: made.id, governor: nameOf(world, governor.address) });
  throw failure('role-missing', `nobody whom Slipway knows may cancel ${name} now`, {
    hint: 'have it voted down; if it is ours, take its changes out of the manifest and apply, so that Slipway never executes it',
  });
}
