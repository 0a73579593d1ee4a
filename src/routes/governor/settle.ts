import { warning } from '../../base/errors.js';
import type { Action } from '../../model/action.js';
import { batchesHolding } from '../../model/batches.js';
import { explainFailure } from '../../model/decode.js';
import { nameOf } from '../../model/names.js';
import { roleSourceAt } from '../../model/reads.js';
import type { Waiting } from '../../model/types.js';
import type { BatchFact, Fact } from '../../records/facts.js';
import type { Batch } from '../../records/ledger.js';
import { addDiagnostics, callsIn, learn, mustFollow } from '../batching.js';
import { foreignCancellations, openBatch, pendingOf, recallExpiry, succeedAlone } from '../opening.js';
import type { Queued, Rehearsing } from '../route.js';
import type { Governor, Logged } from './contract.js';
import { searchProposals } from './history.js';
import { adopt, heldByRival, rivalsOf } from './others.js';
import { findProposer, newProposal, splitIntoProposals } from './propose.js';
import { isDraft, ROUTE, unsettledProposals } from './record.js';
import { cancelStale, reviewProposals, warnOfDefeat, wayToCancel } from './review.js';
import { prepareFor, proposeOnStage, winOnStage } from './stage.js';
import { describeDraft, describeStanding, isDormant, nextStepOf } from './standing.js';
import { advancing, proposing } from './wrappers.js';

/** Brings a governor's proposals in line with the calls that it is wanted to make. Returns what is left waiting. */
export async function settleGovernor(rehearsal: Rehearsing, governor: Governor, wanted: Queued[]): Promise<Waiting[]> {
  const { world, future } = rehearsal;
  const { kept, stale, defeated, rest } = await reviewProposals(rehearsal, governor, wanted);
  for (const standing of stale) if ((await cancelStale(rehearsal, governor, standing))?.immediate) return [];
  if (!future && (await cancelForeign(rehearsal, governor))) return [];
  for (const standing of kept) {
    const { vote, made, batch } = standing;
    const calls = wanted.filter(({ call }) => batch.calls.some(({ step }) => step === call.step));
    if (future && vote.state === 'active' && !(await winOnStage(rehearsal, governor, vote))) {
      return skipVote(rehearsal, governor, { calls, id: batch.id, why: 'it does not take a plain vote' });
    }
    const step = await nextStepOf(world.view, governor, vote);
    if (step === 'queue') rehearsal.record({ kind: 'queued', calls });
    if (step && (await rehearsal.dispatch(advancing(world, governor, made, step)))?.immediate) return [];
  }

  const rivals = await rivalsOf(rehearsal, governor, rest);
  if (adopt(rehearsal, governor, { rivals, wanted: rest })) return [];
  for (const standing of defeated) warnOfDefeat(rehearsal, standing);
  const barred = defeated.flatMap(({ calls }) => calls);
  const ahead = [...kept.flatMap(({ batch }) => batch.calls), ...callsIn(barred)].map(({ step }) => step);
  const calls = await nextProposal(rehearsal, governor, { free: rest.filter((it) => !barred.includes(it)), ahead });
  rehearsal.record({ kind: 'postponed', calls: rest.filter((it) => !calls.includes(it)) });
  const dormant = await Promise.all(stale.map((standing) => isDormant(world, governor, standing)));
  const draft = await propose(rehearsal, governor, { calls, rivals });
  return [
    ...[...stale.filter((_, index) => !dormant[index]), ...kept, ...defeated].map((standing) =>
      describeStanding(world, standing),
    ),
    ...(draft ? [describeDraft(world, governor, draft)] : []),
  ];
}

/** Opens one more proposal, and leaves the others as they are. */
export async function addGovernorProposal(
  rehearsal: Rehearsing,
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
  rehearsal: Rehearsing,
  governor: Governor,
  { free, ahead }: { free: Queued[]; ahead: string[] },
): Promise<Queued[]> {
  const isLive = (batch: Batch) => batch.kind === 'batch' && batch.address === governor.address && !isDraft(batch);
  const waitedFor = [...ahead];
  const ready: Queued[] = [];
  for (const queued of free) {
    const isHeld = batchesHolding(rehearsal.world.ledger, [queued.call]).some(isLive);
    if (isHeld || mustFollow(rehearsal, [queued], waitedFor)) waitedFor.push(queued.id);
    else ready.push(queued);
  }
  const [calls = []] = splitIntoProposals(rehearsal, governor, ready);
  if (waitedFor.length === 0 || calls.length === 0) return calls;
  const prepare = (action: Action) => prepareFor(rehearsal.stage, governor, action);
  return (await succeedAlone(rehearsal, calls, prepare)) ? calls : [];
}

/** Returns the draft, if it is left to others to propose. */
async function propose(
  rehearsal: Rehearsing,
  governor: Governor,
  { calls, rivals }: { calls: Queued[]; rivals: Logged[] },
): Promise<BatchFact | undefined> {
  const { world, future } = rehearsal;
  const fact =
    calls.length > 0 ? await newProposal(rehearsal, governor, { calls, rivalsFrom: rivals[0]?.block }) : undefined;
  const drafts = unsettledProposals(world.ledger).filter((it) => it.address === governor.address && isDraft(it));
  const withdrawn = drafts.flatMap(({ id }): Fact[] =>
    id === fact?.id ? [] : [{ kind: 'outcome', id, status: 'superseded' }],
  );
  // A draft keeps its calls on this route. Without it, the next round may find them another.
  if (withdrawn.length > 0) return void learn(rehearsal, withdrawn, { moved: true });
  if (!fact) return undefined;
  recallExpiry(rehearsal, { route: ROUTE, address: governor.address }, fact.calls);
  if (!future) return makeOrDraft(rehearsal, governor, { calls, fact, held: heldByRival(governor, rivals, calls) });

  // A Safe that is about to propose it has its turn first.
  if (pendingOf(world.ledger, ROUTE).some(({ id }) => id === fact.id))
    return makeOrDraft(rehearsal, governor, { calls, fact });
  const { trace } = await proposeOnStage(rehearsal, governor, proposing(world, governor, fact));
  if (!trace.ok) await skipVote(rehearsal, governor, { calls, id: fact.id, why: explainFailure(world, trace) });
  return undefined;
}

async function makeOrDraft(
  rehearsal: Rehearsing,
  governor: Governor,
  { calls, fact, held }: { calls: Queued[]; fact: BatchFact; held?: string | undefined },
): Promise<BatchFact | undefined> {
  const { world } = rehearsal;
  const wrapper = proposing(world, governor, fact);
  const found = held === undefined ? await findProposer(rehearsal, governor, wrapper) : { reason: held };
  const drafted = unsettledProposals(world.ledger).find(({ id }) => id === fact.id);
  if ('reason' in found) {
    const draft = { ...fact, details: { ...fact.details, draft: found.reason } };
    if (drafted?.details.draft !== found.reason) rehearsal.record({ kind: 'requested', facts: [draft] });
    return draft;
  }
  if (drafted) learn(rehearsal, [{ kind: 'outcome', id: fact.id, status: 'superseded' }]);
  await openBatch(rehearsal, { calls, wrapper: { ...wrapper, action: { ...wrapper.action, from: found.proposer } } });
  return undefined;
}

/** Goes on with the cancellations that were asked for proposals of others. True, if one has just been sent. */
async function cancelForeign(rehearsal: Rehearsing, governor: Governor): Promise<boolean> {
  const { world, chain } = rehearsal;
  const asked = foreignCancellations(world.ledger, governor.address);
  if (asked.length === 0) return false;
  const { proposals } = await searchProposals(chain.view, roleSourceAt(world, governor.address));
  for (const made of proposals.filter(({ id }) => asked.includes(id))) {
    const way = await wayToCancel(rehearsal, governor, { made, outsiders: true });
    if (way && (await rehearsal.dispatch(way))?.immediate) return true;
  }
  return false;
}

/** Where a governor has rules of its own, the rehearsal makes the calls without it, and says so. */
async function skipVote(
  rehearsal: Rehearsing,
  governor: Governor,
  { calls, id, why }: { calls: Queued[]; id: string; why: string },
): Promise<Waiting[]> {
  const message = `the way through ${nameOf(rehearsal.world, governor.address)} could not be rehearsed: ${why}`;
  const hint = 'the calls of the proposal were rehearsed, but not its vote, queue and execute';
  addDiagnostics(rehearsal, [warning('vote-not-rehearsed', message, { hint })]);
  learn(rehearsal, [{ kind: 'outcome', id, status: 'superseded' }]);
  for (const queued of calls) {
    await prepareFor(rehearsal.stage, governor, queued.action);
    const tried = await rehearsal.attempt(queued, queued.actor, { funded: false });
    await (tried.trace.ok ? rehearsal.send(tried) : rehearsal.refuse(tried, queued.step));
  }
  return [];
}
