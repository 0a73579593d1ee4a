import { error, warning } from '../../base/errors.js';
import type { Action } from '../../model/action.js';
import { refused } from '../../model/attempt.js';
import { batchesHolding, labelsOf } from '../../model/batches.js';
import { explainFailure } from '../../model/decode.js';
import { nameOf } from '../../model/names.js';
import { shareIn } from '../../model/one-offs.js';
import type { Waiting } from '../../model/types.js';
import { callsIn, holdBack, stepsOf } from '../../queue/calls.js';
import type { BatchCall, BatchFact, Fact } from '../../records/facts.js';
import type { Batch } from '../../records/ledger.js';
import {
  addDiagnostics,
  learn,
  postpone,
  setStatus,
  updateBook,
  type Book,
  type BookEntry,
  type Others,
} from '../book.js';
import { lastHolding, openBatch, recallExpiry, succeedAlone } from '../opening.js';
import type { Queued, Rehearsal } from '../route.js';
import { headOf } from '../search.js';
import type { Governor, Logged } from './contract.js';
import { cancelStale, foreignWays, stillDefeated } from './ending.js';
import { adopt, heldByRival, rivalsOf } from './others.js';
import { findProposer, newProposal, splitIntoProposals } from './propose.js';
import { governorBatches, isDraft, unfinishedProposals, type Details } from './record.js';
import {
  describeDraft,
  describeMade,
  describeStanding,
  nextStepOf,
  proposalStanding,
  type ProposalStanding,
} from './standing.js';
import { isLive, stateOf } from './state.js';
import { prepareFor, proposeOnFork, winOnFork } from './voters.js';
import { advancing, proposing } from './wrappers.js';

/** Without `standing`, the governor does not show it. */
type GovernorEntry = BookEntry<Details> & { standing: ProposalStanding | undefined };

/** Brings a governor's proposals in line with the calls that it is wanted to make. Returns what is left waiting. */
export function updateGovernor(rehearsal: Rehearsal, governor: Governor, wanted: Queued[]): Promise<Waiting[]> {
  const { world, future } = rehearsal;
  const made = governorBatches.open(world.ledger, governor.address).filter((it) => !isDraft(it));
  const book: Book<GovernorEntry> = {
    entries: () => Promise.all(made.map((batch) => entryOf(rehearsal, governor, batch))),
    async cancel({ batch, standing }) {
      // The rehearsal takes it that an unwanted proposal comes to nothing.
      setStatus(rehearsal, batch, future ? 'superseded' : 'stale', { moved: future });
      return future ? undefined : cancelStale(rehearsal, governor, standing!);
    },
    cancelForeign: async () => (future ? [] : foreignWays(rehearsal, governor)),
    async next({ standing, calls }) {
      const { vote, made: proposal } = standing!;
      if (future && !(await passVote(rehearsal, governor, { ...standing!, calls }))) return undefined;
      const step = await nextStepOf(world.view, governor, vote);
      if (step === 'queue') rehearsal.record({ kind: 'queued', calls });
      return step && advancing(world, governor, proposal, step);
    },
    open: (calls, others) => openProposal(rehearsal, governor, { calls, ...others }),
  };
  return updateBook(rehearsal, book, wanted);
}

async function entryOf({ world, chain }: Rehearsal, governor: Governor, batch: Batch<Details>): Promise<GovernorEntry> {
  const standing = await proposalStanding(world.view, governor, batch);
  if (!standing && !chain.records.ledger.batches.has(batch.id) && batch.opened.block! > headOf(chain)) {
    const message = `${nameOf(world, governor.address)} takes a proposal, but then does not show it under the id that it gives for it`;
    const hint = "Slipway could not tell what has become of it, so make the change in the governor's own app";
    throw refused([error('no-route', message, { hint, details: labelsOf(batch.calls) })]);
  }
  const isUnknown =
    standing?.vote.state === 'unknown' && (await stateOf(chain.view, governor, standing.made.number)) === 'unknown';
  return { batch, standing, state: !standing || isUnknown ? 'unproven' : 'live' };
}

/** In the rehearsal's future, does what voters would. False, if the proposal is of no further use. */
async function passVote(
  rehearsal: Rehearsal,
  governor: Governor,
  { batch, vote, calls }: ProposalStanding & { calls: Queued[] },
): Promise<boolean> {
  const { state, now, start } = vote;
  const skip = (why: string) => skipVote(rehearsal, governor, { calls, id: batch.id, why });
  if (state === 'expired') setStatus(rehearsal, batch, 'superseded', { moved: true });
  else if (state === 'active' && !(await winOnFork(rehearsal, governor, vote)))
    await skip('it does not take a plain vote');
  else if (state === 'unknown' && now > start) await skip('its proposals reach a state that Slipway does not know');
  else if (!isLive(state)) await skip('it does not count votes in a way that a rehearsal can imitate');
  else return true;
  return false;
}

async function openProposal(
  rehearsal: Rehearsal,
  governor: Governor,
  { calls: rest, keep, cancel, unproven }: Others<GovernorEntry> & { calls: Queued[] },
): Promise<Waiting[]> {
  const { world } = rehearsal;
  const defeated = await stillDefeated(rehearsal, governor, rest);
  const rivals = await rivalsOf(rehearsal, governor, rest);
  if (adopt(rehearsal, governor, { rivals, wanted: rest })) return [];

  const barred = new Set(defeated.flatMap(({ calls }) => calls));
  const ahead = callsIn([...keep.flatMap(({ calls }) => calls), ...barred]);
  const calls = await nextProposal(rehearsal, governor, { free: rest.filter((it) => !barred.has(it)), ahead });
  const chosen = new Set(calls);
  postpone(
    rehearsal,
    rest.filter((it) => !chosen.has(it)),
  );

  const made = [...cancel, ...keep, ...unproven];
  const waiting = (await Promise.all(made.map((entry) => describeMade(world, governor, entry)))).flat();
  const draft = await propose(rehearsal, governor, { calls, rivals });
  return [
    ...waiting,
    ...defeated.map((it) => describeStanding(world, it)),
    ...(draft ? [describeDraft(world, governor, draft)] : []),
  ];
}

/** Opens one more proposal, and leaves the others as they are. */
export async function addGovernorProposal(
  rehearsal: Rehearsal,
  governor: Governor,
  calls: Queued[],
): Promise<Waiting[]> {
  const draft = await makeOrDraft(rehearsal, governor, {
    calls,
    fact: await newProposal(rehearsal, governor, { calls }),
  });
  return draft ? [describeDraft(rehearsal.world, governor, draft)] : [];
}

/**
 * The calls of the next proposal. A governor executes its proposals in any order, and may pass one and not another. So
 * a call that needs one from an open proposal is left until that has been executed, as is a call that runs once while
 * a stale proposal holds it.
 */
async function nextProposal(
  rehearsal: Rehearsal,
  governor: Governor,
  { free, ahead }: { free: Queued[]; ahead: BatchCall[] },
): Promise<Queued[]> {
  const { ledger, project } = rehearsal.world;
  const isMade = (batch: Batch) => governorBatches.is(batch) && batch.address === governor.address && !isDraft(batch);
  const { free: ready, behind } = holdBack(free, stepsOf(project, ahead), ({ call }) =>
    batchesHolding(ledger, [call]).some(isMade),
  );
  const [calls = []] = splitIntoProposals(rehearsal, governor, ready);
  if (ahead.length + behind.length === 0 || calls.length === 0) return calls;
  const prepare = (action: Action) => prepareFor(rehearsal.fork, governor, action);
  return (await succeedAlone(rehearsal, calls, prepare)) ? calls : [];
}

/** Returns the draft, if it is left to others to propose. */
async function propose(
  rehearsal: Rehearsal,
  governor: Governor,
  { calls, rivals }: { calls: Queued[]; rivals: Logged[] },
): Promise<BatchFact<Details> | undefined> {
  const { world, future } = rehearsal;
  const fact =
    calls.length > 0 ? await newProposal(rehearsal, governor, { calls, rivalsFrom: rivals[0]?.block }) : undefined;
  const drafts = unfinishedProposals(world.ledger).filter(
    (it) => it.address === governor.address && isDraft(it) && shareIn(world, it) === 'all',
  );
  const withdrawn = drafts.flatMap(({ id }): Fact[] =>
    id === fact?.id ? [] : [{ kind: 'outcome', id, status: 'superseded' }],
  );
  // A draft ties its calls to this route. Once it is withdrawn, the next round may find them another route.
  if (withdrawn.length > 0) return void learn(rehearsal, withdrawn, { moved: true });
  if (!fact) return undefined;
  recallExpiry(rehearsal, lastHolding(governorBatches.all(world.ledger), fact.calls));
  if (!future) return makeOrDraft(rehearsal, governor, { calls, fact, held: heldByRival(governor, rivals, calls) });

  // A Safe that is about to propose it has its turn first.
  if (governorBatches.pending(world.ledger).some(({ id }) => id === fact.id))
    return makeOrDraft(rehearsal, governor, { calls, fact });
  const { trace } = await proposeOnFork(rehearsal, governor, proposing(world, governor, fact));
  if (!trace.ok) await skipVote(rehearsal, governor, { calls, id: fact.id, why: explainFailure(world, trace) });
  return undefined;
}

async function makeOrDraft(
  rehearsal: Rehearsal,
  governor: Governor,
  { calls, fact, held }: { calls: Queued[]; fact: BatchFact<Details>; held?: string | undefined },
): Promise<BatchFact<Details> | undefined> {
  const { world } = rehearsal;
  const wrapper = proposing(world, governor, fact);
  const found = held === undefined ? await findProposer(rehearsal, governor, wrapper) : { reason: held };
  const drafted = unfinishedProposals(world.ledger).find(({ id }) => id === fact.id);
  if ('reason' in found) {
    const draft = { ...fact, details: { ...fact.details, draft: found.reason } };
    if (drafted?.details.draft !== found.reason) rehearsal.record({ kind: 'requested', facts: [draft] });
    return draft;
  }
  if (drafted) learn(rehearsal, [{ kind: 'outcome', id: fact.id, status: 'superseded' }]);
  await openBatch(rehearsal, { calls, wrapper: { ...wrapper, action: { ...wrapper.action, from: found.proposer } } });
  return undefined;
}

/** Where a governor has rules of its own, the rehearsal makes the calls without it, and says so. */
async function skipVote(
  rehearsal: Rehearsal,
  governor: Governor,
  { calls, id, why }: { calls: Queued[]; id: string; why: string },
): Promise<void> {
  const message = `the way through ${nameOf(rehearsal.world, governor.address)} could not be rehearsed: ${why}`;
  const hint = 'the calls of the proposal were rehearsed, but not its vote, queue and execute';
  addDiagnostics(rehearsal, [warning('vote-not-rehearsed', message, { hint })]);
  learn(rehearsal, [{ kind: 'outcome', id, status: 'superseded' }]);
  for (const queued of calls) {
    await prepareFor(rehearsal.fork, governor, queued.action);
    const tried = await rehearsal.attempt(queued, queued.actor, { funded: false });
    await (tried.trace.ok ? rehearsal.send(tried) : rehearsal.refuse(tried, queued.step));
  }
}
