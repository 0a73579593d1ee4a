import { error, warning } from '../../base/errors.js';
import { refused } from '../../model/attempt.js';
import { batchesHolding, labelsOf, manifestCalls, unmetPredecessor } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { callsBehind } from '../../model/one-offs.js';
import type { StepSet, World } from '../../model/world.js';
import { callsIn, holdBack, mustFollow, stepsOf } from '../../queue/calls.js';
import { firstPlace, goingFirst } from '../../queue/first.js';
import type { BatchCall } from '../../records/facts.js';
import { forgetBatch, type Batch } from '../../records/ledger.js';
import { addDiagnostics, learn, postpone, setOrder, setStatus, type BookEntry, type Others } from '../book.js';
import { isSiblings } from '../chain.js';
import { lastHolding } from '../opening.js';
import type { Queued, Rehearsal } from '../route.js';
import { headOf } from '../search.js';
import type { Safe } from './contract.js';
import { explainFailedProposal } from './failure.js';
import { displacing, foreignQueue, hasteOf, inRow, serviceQueue } from './first.js';
import { nextBatch, usableMultiSends } from './multi-send.js';
import {
  entriesIn,
  nameOfSafeProposal,
  nonceOf,
  openProposals,
  safeBatches,
  type Proposal,
  type ProposalFact,
} from './record.js';
import { bundle, hashesOf, typedData, type SafeTransaction } from './transaction.js';

export interface Draft {
  fact: ProposalFact;
  transaction: SafeTransaction;
  /** The proposals that have to be executed first. A nonce alone does not say so: any transaction can use it. */
  after: string[];
}

/** An open proposal. Without `draft`, its calls no longer make it. */
export type SafeEntry = BookEntry<Proposal['details']> & { draft: Draft | undefined };

/** The proposals that should be open, by nonce: those that are kept, new ones for the rest, and empty ones for gaps. */
export async function draftsFor(
  rehearsal: Rehearsal,
  safe: Safe,
  { calls, keep, cancel, left }: Others<SafeEntry> & { calls: Queued[] },
): Promise<Draft[]> {
  const { world, chain } = rehearsal;
  const open = [...keep, ...cancel].map(({ batch }) => batch);
  const drafts = new Map<number, Draft & { steps: StepSet }>();
  function add({ fact, transaction }: Draft, holding: Queued[]): void {
    const after = [...drafts.values()].filter(({ steps }) => mustFollow(holding, steps)).map((it) => it.fact.id);
    const known = open.find(({ id }) => id === fact.id);
    const calls = callsIn(holding);
    const steps = stepsOf(world.project, calls);
    drafts.set(nonceOf(fact), {
      transaction,
      after,
      steps,
      fact: { ...fact, calls, block: known?.block ?? fact.block, displaces: known?.displaces ?? fact.displaces },
    });
    if (!known) return;
    // The same bytes at the same nonce are the same proposal, so it passes to the entries that want them now.
    const { fact: wanted } = drafts.get(nonceOf(fact))!;
    if (entriesIn(known) !== entriesIn(wanted) || known.displaces !== wanted.displaces) learn(rehearsal, [wanted]);
    setStatus(rehearsal, known, 'waiting');
    setOrder(rehearsal, known, after);
  }
  const useUp = async (nonce: number) => add(await draftOf(rehearsal, safe, [], nonce), []);
  const standing = left.map(({ batch }) => batch).filter(({ status }) => status === 'waiting');
  const first = await firstDrafts(rehearsal, safe, { calls, keep, standing });
  const isDisplaced = ({ batch }: SafeEntry) =>
    first.some(({ draft }) => draft.fact.displaces!.includes(batch.id)) ||
    keep.some((it) => it.batch.displaces?.includes(batch.id)) ||
    standing.some((it) => it.displaces?.includes(batch.id));
  // A displaced proposal can run until its nonce is used. So it stays as it is, and so does whatever follows it.
  const displaced: typeof keep = [];
  const lostSteps = world.project.set();
  for (const kept of keep) {
    if (isDisplaced(kept) || mustFollow(kept.calls, lostSteps)) {
      displaced.push(kept);
      for (const { step } of kept.calls) if (step) lostSteps.add(step);
    } else add(kept.draft!, kept.calls);
  }
  standing.push(...displaced.map(({ batch }) => batch));
  for (const { draft, holding } of first) {
    if (!open.some(({ id }) => id === draft.fact.id)) rehearsal.record({ kind: 'queued', calls: holding });
    add(draft, holding);
  }

  const lost = displaced.flatMap((it) => it.calls);
  const gone = new Set(first.flatMap(({ holding }) => holding));
  const rest = calls.filter((it) => !gone.has(it));
  const { free: following, behind } = holdBack(rest, lostSteps);
  postpone(rehearsal, [...lost, ...behind], 'displaced');

  let wanted = following;
  let nonce = Math.max(safe.nonce - 1, ...drafts.keys(), ...(wanted.length > 0 ? standing.map(nonceOf) : []));
  while (wanted.length > 0) {
    const batch = await nextBatch(rehearsal, safe, wanted);
    let draft = await nextDraft(rehearsal, safe, { calls: callsIn(batch), after: nonce });
    const free = withoutRepeats(world, draft.fact, batch);
    // A call that a stale proposal holds can take only that proposal's nonce, or wait until it is used.
    const heldLater = batchesHolding(world.ledger, callsIn(batch.slice(free.length, free.length + 1)))
      .filter(safeBatches.is)
      .some((it) => it.address === safe.address && nonceOf(it) > nonceOf(draft.fact));
    if (free.length < batch.length && !heldLater) break;
    nonce = nonceOf(draft.fact);
    if (free.length < batch.length) draft = await draftOf(rehearsal, safe, callsIn(free), nonce);
    if (!open.some(({ id }) => id === draft.fact.id)) rehearsal.record({ kind: 'queued', calls: free });
    add(draft, free);
    wanted = wanted.slice(free.length);
    await recallFailure(rehearsal, draft.fact);
  }
  postpone(rehearsal, wanted);

  const stale = open.filter(
    (it) => drafts.get(nonceOf(it))?.fact.id !== it.id && !displaced.some(({ batch }) => batch.id === it.id),
  );
  const [queue, foreign] = await Promise.all([serviceQueue(chain, safe.address), foreignQueue(rehearsal, safe)]);
  const isOurs = (at: number) => drafts.has(at) || standing.some((it) => nonceOf(it) === at);
  const isFree = (at: number) => !isOurs(at) && !foreign.some(({ place }) => place === at);
  const last = Math.max(nonce, ...stale.filter((it) => holdsBack(world, it)).map(nonceOf));
  for (const proposal of stale) {
    const at = nonceOf(proposal);
    // An empty transaction uses up its nonce if a later proposal or a call waits for that, or if Safe's app still shows it.
    const blocks = at < last || queue?.some(({ safeTxHash }) => safeTxHash.toLowerCase() === proposal.id);
    if ((isFree(at) && blocks) || (!isOurs(at) && holdsBack(world, proposal))) await useUp(at);
    withdraw(rehearsal, proposal);
  }
  // A reorg, or a transaction that others have withdrawn, can leave a nonce before ours that nobody is going to use.
  for (let gap = safe.nonce; gap < last; gap++) if (isFree(gap)) await useUp(gap);
  return [...drafts.values()].sort((a, b) => nonceOf(a.fact) - nonceOf(b.fact));
}

/** The proposals that go ahead of those that wait, each with the calls that it holds. */
async function firstDrafts(
  rehearsal: Rehearsal,
  safe: Safe,
  { calls, keep, standing }: { calls: Queued[]; keep: Others<SafeEntry>['keep']; standing: Proposal[] },
): Promise<{ draft: Draft; holding: Queued[] }[]> {
  const { world, future } = rehearsal;
  const { project } = world;
  const row = [
    ...[...standing, ...keep.map(({ batch }) => batch)].map(inRow),
    ...(await foreignQueue(rehearsal, safe)),
  ];
  const found: { draft: Draft; holding: Queued[] }[] = [];
  async function take(holding: Queued[], { place, displaces }: { place: number; displaces: string[] }) {
    const draft = await draftOf(rehearsal, safe, callsIn(holding), place);
    const isRepeat = withoutRepeats(world, draft.fact, holding).length < holding.length;
    if (isRepeat || isSiblings(rehearsal.chain, draft.fact.id)) return false;
    const fact = displacing(rehearsal, draft.fact, displaces);
    row.push(inRow(fact));
    return found.push({ draft: { ...draft, fact }, holding }) > 0;
  }

  const others = keep.filter(({ batch }) => !batch.displaces);
  const ahead = stepsOf(project, callsIn(others.flatMap((it) => it.calls)));
  const going = goingFirst(calls, { ahead, hasteOf: ({ call }) => hasteOf(world, call) });
  for (let rest = going?.calls ?? []; going && rest.length > 0; rest = rest.slice(found.at(-1)!.holding.length)) {
    const turn = firstPlace(row, { next: safe.nonce, haste: going.haste });
    if (!turn || !(await take(await nextBatch(rehearsal, safe, rest), turn))) break;
  }

  // A call that was proposed before it became urgent must not get a second nonce. Empty proposals clear its way.
  const isUrgent = ({ call }: Queued) => callsBehind(world.ledger, call).some((it) => project.step(it.step)?.urgent);
  const late = project.part && !future ? others.find((it) => it.calls.some(isUrgent)) : undefined;
  if (!late || unmetPredecessor(world.ledger, late.batch)) return found;
  for (;;) {
    const turn = firstPlace(row, { next: safe.nonce, haste: 'urgent' })!;
    if (turn.place >= nonceOf(late.batch) || !(await take([], turn))) return found;
  }
}

/** A proposal of these calls alone that goes first. */
export async function urgentDraft(rehearsal: Rehearsal, safe: Safe, calls: BatchCall[]): Promise<Draft> {
  const ours = openProposals(rehearsal.world.ledger, safe.address).filter(({ status }) => status === 'waiting');
  const row = [...ours.map(inRow), ...(await foreignQueue(rehearsal, safe))];
  const { place, displaces } = firstPlace(row, { next: safe.nonce, haste: 'urgent' })!;
  const draft = await draftOf(rehearsal, safe, calls, place);
  return { ...draft, fact: displacing(rehearsal, draft.fact, displaces) };
}

/** At the first nonce for which nobody else has a transaction waiting. */
async function nextDraft(
  rehearsal: Rehearsal,
  safe: Safe,
  { calls, after }: { calls: BatchCall[]; after: number },
): Promise<Draft> {
  const foreign = await foreignQueue(rehearsal, safe);
  const replaced = batchesHolding(rehearsal.world.ledger, calls).filter(safeBatches.is).map(nonceOf);
  for (let nonce = after + 1; ; nonce++) {
    const draft = await draftOf(rehearsal, safe, calls, nonce);
    const rivals = foreign.filter(({ place }) => place === nonce).map(({ id }) => id);
    // The very same transaction in the service's queue is ours, from another checkout; unless another manifest has it.
    if (isSiblings(rehearsal.chain, draft.fact.id)) continue;
    if (rivals.length === 0 || rivals.includes(draft.fact.id) || replaced.includes(nonce)) return draft;
  }
}

/**
 * A batch, cut before the first call that another open batch could make as well. Another cannot if it has the same nonce,
 * or if this batch cancels it.
 */
function withoutRepeats({ ledger }: World, fact: ProposalFact, batch: Queued[]): Queued[] {
  const ends = batch.flatMap(({ call }) => call.effects.filter((fact) => fact.kind === 'outcome'));
  const isRuledOut = (other: Batch) =>
    safeBatches.is(other)
      ? other.address === fact.address && nonceOf(other) === nonceOf(fact)
      : ends.some(({ id }) => id === other.id);
  const first = batch.findIndex(({ call }) => !batchesHolding(ledger, [call]).every(isRuledOut));
  return first < 0 ? batch : batch.slice(0, first);
}

/** Whether it holds a call that the manifest still has, and that cannot go another way while it can be executed. */
export function holdsBack({ project }: World, { calls }: Proposal): boolean {
  return manifestCalls(calls).some(({ step }) => project.step(step));
}

/** Says why these calls are proposed for a second time, if the first failed. */
async function recallFailure(rehearsal: Rehearsal, { address, calls }: ProposalFact): Promise<void> {
  const { world, chain } = rehearsal;
  const last = lastHolding(
    safeBatches.all(world.ledger).filter((it) => it.address === address),
    calls,
  );
  if (last?.status !== 'failed') return;
  addDiagnostics(rehearsal, [await explainFailedProposal(world, chain.rpc, last)]);
}

function withdraw(rehearsal: Rehearsal, proposal: Proposal): void {
  const { world, chain } = rehearsal;
  const { id, calls } = proposal;
  if (rehearsal.future || proposal.status === 'stale') return setStatus(rehearsal, proposal, 'stale');
  rehearsal.record({ kind: 'proposal', id, proposal: undefined });
  // One that an earlier round of this very plan drafted has never existed.
  if (!chain.records.ledger.batches.has(id)) return forgetBatch(world.ledger, id);
  setStatus(rehearsal, proposal, 'stale');
  const message = `${nameOfSafeProposal(world, proposal)} is no longer what the manifest wants, so apply withdraws it`;
  const hint = `its signatures stay valid until the Safe has used nonce ${nonceOf(proposal)}`;
  addDiagnostics(rehearsal, [warning('stale-proposal', message, { hint, details: labelsOf(calls) })]);
}

/**
 * An open proposal, built anew from the manifest's calls so that nothing is signed on the word of a file. Nothing, if
 * they no longer make it. It may go through any MultiSend that still serves: a better one is not worth its signatures.
 */
export async function redraft(
  rehearsal: Rehearsal,
  safe: Safe,
  calls: BatchCall[],
  { id, details: { nonce } }: Proposal,
): Promise<Draft | undefined> {
  for (const multiSend of await multiSendsOf(rehearsal, safe, calls)) {
    const draft = await draftThrough(rehearsal, safe, { calls, nonce, multiSend });
    if (draft.fact.id === id) return draft;
  }
  return undefined;
}

async function draftOf(rehearsal: Rehearsal, safe: Safe, calls: BatchCall[], nonce: number): Promise<Draft> {
  const choices = await multiSendsOf(rehearsal, safe, calls);
  if (choices.length > 0) return draftThrough(rehearsal, safe, { calls, nonce, multiSend: choices[0] });
  const message = `the guard of ${nameOf(rehearsal.world, safe.address)} refuses these calls in one transaction`;
  throw refused([error('guard-refuses', message, { details: labelsOf(calls) })]);
}

async function multiSendsOf(rehearsal: Rehearsal, safe: Safe, calls: BatchCall[]): Promise<(string | undefined)[]> {
  return calls.length > 1 ? usableMultiSends(rehearsal, safe, calls) : [undefined];
}

async function draftThrough(
  { world, chain }: Rehearsal,
  safe: Safe,
  { calls, nonce, multiSend }: { calls: BatchCall[]; nonce: number; multiSend: string | undefined },
): Promise<Draft> {
  const transaction = await bundle(calls, { safe: safe.address, nonce, multiSend });
  const { safeHash: id } = hashesOf(await typedData({ ...safe, chainId: world.chainId }, transaction));
  return {
    transaction,
    after: [],
    fact: {
      kind: 'batch',
      route: safeBatches.route,
      id,
      address: safe.address,
      sender: safe.address,
      calls,
      details: { nonce },
      block: headOf(chain),
      offChain: true,
    },
  };
}
