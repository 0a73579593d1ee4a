import type { ChainView } from '../../chain/types.js';
import { labelsOf, manifestCalls, shortId, staleReason } from '../../model/batches.js';
import { method } from '../../model/method.js';
import { nameOf } from '../../model/names.js';
import type { Vote, Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import type { BatchFact } from '../../records/facts.js';
import type { Batch } from '../../records/ledger.js';
import { alphaAndBravo, clockOf, executorOf, openZeppelin, proposeData, type Governor, type Made } from './contract.js';
import { locate } from './history.js';
import { proposedCalls, type Details } from './record.js';
import { hasPassed, stateOf } from './state.js';

/** How a proposal stands. Nothing, if the governor does not know it. */
export async function voteOn(view: ChainView, governor: Governor, number: bigint): Promise<Vote | undefined> {
  const { address, dialect, clock } = governor;
  const [state, now, stored] = await Promise.all([
    stateOf(view, governor, number),
    clockOf(view, governor),
    // OpenZeppelin 4's module for compatibility with Bravo keeps its count here too.
    alphaAndBravo.proposal.read(view, address, number),
  ]);
  if (state === undefined) return undefined;
  const [, , ...fields] = stored ?? [];
  const [eta, start, deadline, pro, contra, abstain] = fields;
  const counted = stored && [contra, pro, dialect === 'alpha' ? 0n : abstain];
  const figures =
    dialect === 'openzeppelin'
      ? await figuresOf(view, address, { number, now })
      : {
          eta,
          start,
          deadline,
          tally: counted,
          quorum:
            (await alphaAndBravo.quorum.read(view, address)) ??
            (await alphaAndBravo.quorumOf.read(view, address, number)),
        };
  const tally = (figures.tally ?? counted)?.map(String);
  return {
    number: String(number),
    state,
    clock,
    now,
    start: Number(figures.start ?? 0),
    deadline: Number(figures.deadline ?? 0),
    votes: tally && { for: tally[1]!, against: tally[0]!, abstain: tally[2]! },
    quorum: figures.quorum?.toString(),
    eta: state === 'queued' ? Number(figures.eta ?? 0) : undefined,
  };
}

async function figuresOf(view: ChainView, address: string, { number, now }: { number: bigint; now: number }) {
  const [eta, start, deadline, tally] = await Promise.all([
    openZeppelin.eta.read(view, address, number),
    openZeppelin.snapshot.read(view, address, number),
    openZeppelin.deadline.read(view, address, number),
    openZeppelin.tally.read(view, address, number),
  ]);
  // The quorum can be read only for the past. Until voting opens, the latest one stands in for it.
  const point = Math.max(0, Math.min(Number(start ?? 0), now - 1));
  // Some governors take a proposal's id there. Asked in the other way, either kind reverts or gives less.
  const [byTime, byId] = await Promise.all([point, number].map((it) => openZeppelin.quorum.read(view, address, it)));
  const quorum = byTime === undefined || byTime === 0n ? (byId ?? byTime) : byTime;
  return { eta, start, deadline, tally, quorum };
}

/** What anybody can do for a proposal now. */
export async function nextStepOf(
  view: ChainView,
  governor: Governor,
  vote: Vote,
): Promise<'queue' | 'execute' | undefined> {
  if (vote.state === 'queued') return vote.eta! <= view.now().time ? 'execute' : undefined;
  if (vote.state !== 'succeeded') return undefined;
  const queues = await openZeppelin.needsQueuing.read(view, governor.address, vote.number);
  return (queues ?? governor.timelock !== undefined) ? 'queue' : 'execute';
}

/** When its state changes next, with nobody's help. */
export function nextChangeOf({ state, clock, now, start, deadline, eta }: Vote): {
  until?: number;
  untilBlock?: number;
} {
  if (eta !== undefined) return { until: eta };
  const opens = state === 'pending' || (state === 'unknown' && now <= start);
  if (!opens && state !== 'active') return {};
  const point = (opens ? start : deadline) + 1;
  return clock === 'seconds' ? { until: point } : { untilBlock: point };
}

/** One of our proposals, as the chain has it. */
export interface ProposalStanding {
  batch: Batch<Details>;
  made: Made;
  vote: Vote;
}

export async function proposalStanding(
  view: ChainView,
  governor: Governor,
  batch: Batch<Details>,
): Promise<ProposalStanding | undefined> {
  const made = await locate(view, governor, batch);
  const vote = made && (await voteOn(view, governor, made.number));
  return vote && { batch, made, vote };
}

/**
 * Whether a stale proposal is no longer worth waiting for. One that has passed never ends by itself. If its first call
 * would revert, nobody can end it by executing it either; and if that ever changes, its settings show as drift.
 */
export async function isDormant(
  { view }: World,
  governor: Governor,
  { batch, made, vote }: ProposalStanding,
): Promise<boolean> {
  const [first] = made.calls;
  if (batch.status !== 'stale' || !hasPassed(vote.state) || manifestCalls(batch.calls).length > 0) return false;
  // A governor takes a call to itself only while it executes the proposal.
  if (!first || first.to === governor.address) return false;
  return !(await view.call({ from: executorOf(governor), to: first.to, data: first.data, value: BigInt(first.value) }))
    .ok;
}

export function describeStanding(world: World, { batch, vote }: ProposalStanding): Waiting {
  const stale = staleReason(world.ledger, batch) !== undefined;
  const shown = { id: batch.id, governor: nameOf(world, batch.address), calls: labelsOf(batch.calls) };
  return { kind: 'vote', ...shown, ...vote, ...nextChangeOf(vote), stale };
}

/** What is waited for of a proposal that is recorded as made. Nothing, if it is dormant. */
export async function describeMade(
  world: World,
  governor: Governor,
  { batch, standing }: { batch: Batch<Details>; standing: ProposalStanding | undefined },
): Promise<Waiting[]> {
  if (!standing) return [describeMissing(world, batch)];
  // A rehearsal may have changed the batch's status since its standing was read.
  const present = { ...standing, batch: world.ledger.batches.get(batch.id) as Batch<Details> };
  return (await isDormant(world, governor, present)) ? [] : [describeStanding(world, present)];
}

function describeMissing(world: World, { id, address, calls }: Batch<Details>): Waiting {
  const reason = `${nameOf(world, address)} does not show proposal ${shortId(id)}, which was made on it`;
  const hint = `if it can never be executed: \`deploy apply --replace ${shortId(id)}\``;
  return { kind: 'unproven', label: labelsOf(calls).join('; '), reason, hint };
}

export function describeDraft(world: World, governor: Governor, batch: BatchFact<Details>): Waiting {
  const { draft: reason = '', description } = batch.details;
  const { id, address: to } = batch;
  const data = proposeData(governor, proposedCalls(batch), description);
  return { kind: 'draft', id, governor: nameOf(world, to), calls: labelsOf(batch.calls), reason, to, data };
}

export async function hasVoted(
  view: ChainView,
  { address, dialect }: Governor,
  { number, voter }: { number: string; voter: string },
): Promise<boolean> {
  const question = dialect === 'openzeppelin' ? openZeppelin.hasVoted : alphaAndBravo.hasVoted;
  return (await question.read(view, address, number, voter)) ?? false;
}

const PRIOR_VOTES = method<bigint>('function getPriorVotes(address account, uint256 block) view returns (uint256)');
/** What Alpha and Bravo, and their best-known forks, call their token. */
const TOKENS = ['comp', 'uni', 'token'].map((name) => method<string>(`function ${name}() view returns (address)`));

/** The votes that an account can cast on a proposal. Nothing, where the governor does not show them. */
export async function weightOf(
  view: ChainView,
  { address, dialect }: Governor,
  { vote, voter }: { vote: Vote; voter: string },
): Promise<bigint | undefined> {
  const at = Math.min(vote.start, vote.now - 1);
  if (dialect === 'openzeppelin') return openZeppelin.votesOf.read(view, address, voter, at);
  const token = (await Promise.all(TOKENS.map((getter) => getter.read(view, address)))).find((it) => it !== undefined);
  return token === undefined ? undefined : PRIOR_VOTES.read(view, token, voter, at);
}
