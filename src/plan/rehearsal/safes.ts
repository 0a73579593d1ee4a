import { toBeHex } from 'ethers';
import { readSafe, safeSlots, type Safe } from '../../authority/safe/contract.js';
import { findPart } from '../../authority/safe/deployments.js';
import { proposalPath, readProposal } from '../../authority/safe/proposal.js';
import { consenting, packSignatures, stillToSign } from '../../authority/safe/signatures.js';
import { standingOf } from '../../authority/safe/standing.js';
import { bundle, execution, hashesOf, typedData, type SafeTransaction } from '../../authority/safe/transaction.js';
import { error, warning } from '../../base/errors.js';
import type { BatchCall, Fact, ProposalFact } from '../../records/facts.js';
import { applyFacts, openProposals, type Proposal } from '../../records/ledger.js';
import { explainFailedProposal } from '../failed-proposal.js';
import { nameOf } from '../names.js';
import { describeProposal, labelsOf, manifestCalls, shortId } from '../queue.js';
import type { Waiting } from '../types.js';
import { coveredBy, mark, markQueued, splitByGas, type Queued, type Queues } from './batch.js';
import { payers } from './errand.js';
import { attempt, perform } from './perform.js';
import { holdersOf } from './repeats.js';
import { refusalOf, STRANGER } from './route.js';
import { Halt, remark, type PlannedProposal, type Rehearsal } from './state.js';

interface Draft {
  fact: ProposalFact;
  transaction: SafeTransaction;
}

/** Brings each Safe's proposals in line with the calls that it is wanted to make. Returns those that have to wait. */
export async function settleSafes(rehearsal: Rehearsal, queues: Queues): Promise<Waiting[]> {
  const { view, ledger } = rehearsal.world;
  const queued = [...queues.values()].flatMap(({ authority }) => (authority.kind === 'safe' ? authority.address : []));
  const proposed = openProposals(ledger).flatMap((it) =>
    it.status === 'waiting' || holdsBack(rehearsal, it) ? it.safe : [],
  );
  const waiting: Waiting[] = [];
  for (const address of new Set([...queued, ...proposed])) {
    const safe = await readSafe(view, address);
    if (!safe) continue;
    // A Safe gives up a right after it has used it.
    const releases = ({ action }: Queued) =>
      Number(action.to === address || (action.takesFrom === address && action.verb !== 'accept'));
    const wanted = (queues.get(address)?.calls ?? []).toSorted((a, b) => releases(a) - releases(b));
    const progress = rehearsal.progress;
    for (const draft of await draftsFor(rehearsal, safe, wanted)) {
      // Once one is executed the Safe may have other owners, so the rest are left to the next round.
      if (rehearsal.progress === progress) waiting.push(...(await carryOut(rehearsal, safe, draft)));
    }
  }
  return waiting;
}

/** One more proposal, after those that wait; or the one that holds these calls already. */
export async function addProposal(rehearsal: Rehearsal, safe: Safe, calls: Queued[]): Promise<Waiting[]> {
  const waiting = openProposals(rehearsal.world.ledger).filter(
    (it) => it.safe === safe.address && it.status === 'waiting',
  );
  const holder = waiting.find((it) => calls.every(({ id }) => it.calls.some(({ step }) => step === id)));
  if (holder) return carryOut(rehearsal, safe, await draftOf(rehearsal, safe, holder.calls, holder.nonce));
  const after = Math.max(safe.nonce - 1, ...waiting.map(({ nonce }) => nonce));
  return carryOut(rehearsal, safe, await nextDraft(rehearsal, safe, { calls: callsIn(calls), after }));
}

/** The proposals that should be open, by nonce: those that are and still hold, then new ones for the rest. */
async function draftsFor(rehearsal: Rehearsal, safe: Safe, calls: Queued[]): Promise<Draft[]> {
  const { ledger } = rehearsal.world;
  const drafts = new Map<number, Draft>();
  const stale: Proposal[] = [];
  let wanted = calls;
  const open = openProposals(ledger).filter((each) => each.safe === safe.address && each.nonce >= safe.nonce);
  for (const proposal of open.sort((a, b) => a.nonce - b.nonce)) {
    const covered = drafts.has(proposal.nonce) ? undefined : coveredBy(rehearsal, proposal, wanted);
    // It is built anew from the manifest's calls, so that nothing is signed on the word of a file.
    const draft = covered && (await draftOf(rehearsal, safe, callsIn(covered), proposal.nonce));
    if (draft?.fact.id !== proposal.id) stale.push(proposal);
    else {
      mark(rehearsal, proposal, 'waiting');
      drafts.set(proposal.nonce, { ...draft, fact: { ...draft.fact, block: proposal.block } });
      wanted = wanted.filter((queued) => !covered!.includes(queued));
    }
  }

  const queue = await rehearsal.serviceQueue(safe.address);
  const foreign = await foreignQueue(rehearsal, safe);
  let nonce = Math.max(safe.nonce - 1, ...drafts.keys());
  let held = false;
  for (const batch of splitByGas(rehearsal, wanted)) {
    const draft = await nextDraft(rehearsal, safe, { calls: callsIn(batch), after: nonce });
    held ||= !excludesRepeats(rehearsal, draft.fact);
    if (held) {
      for (const { change } of batch) change.when = 'later';
      continue;
    }
    ({ nonce } = draft.fact);
    drafts.set(nonce, draft);
    markQueued(batch);
    await recallFailure(rehearsal, draft.fact);
  }

  for (const proposal of stale) {
    const unused = !drafts.has(proposal.nonce) && !foreign.some((each) => each.nonce === proposal.nonce);
    // An empty transaction takes its nonce, where that blocks a later one or a call, or owners could sign it in the app.
    const blocks = proposal.nonce < nonce || queue?.some(({ safeTxHash }) => safeTxHash.toLowerCase() === proposal.id);
    if ((unused && blocks) || (!drafts.has(proposal.nonce) && holdsBack(rehearsal, proposal)))
      drafts.set(proposal.nonce, await draftOf(rehearsal, safe, [], proposal.nonce));
    withdraw(rehearsal, proposal);
  }
  return [...drafts.values()].sort((a, b) => a.fact.nonce - b.fact.nonce);
}

/** At the first nonce for which nobody else has a transaction in the service's queue. */
async function nextDraft(
  rehearsal: Rehearsal,
  safe: Safe,
  { calls, after }: { calls: BatchCall[]; after: number },
): Promise<Draft> {
  const foreign = await foreignQueue(rehearsal, safe);
  const replaced = holdersOf(rehearsal.world.ledger, calls).flatMap((it) => (it.kind === 'proposal' ? it.nonce : []));
  for (let nonce = after + 1; ; nonce++) {
    const draft = await draftOf(rehearsal, safe, calls, nonce);
    const rivals = foreign.filter((each) => each.nonce === nonce).map(({ safeTxHash }) => safeTxHash.toLowerCase());
    if (rivals.length === 0 || rivals.includes(draft.fact.id) || replaced.includes(nonce)) return draft;
  }
}

async function foreignQueue(rehearsal: Rehearsal, safe: Safe) {
  const queue = (await rehearsal.serviceQueue(safe.address)) ?? [];
  return queue.filter(({ safeTxHash }) => !rehearsal.world.ledger.batches.has(safeTxHash.toLowerCase()));
}

/** Whether it and every other batch that holds one of its calls rule each other out: by nonce, or by a cancellation. */
function excludesRepeats({ world }: Rehearsal, { safe, nonce, calls }: ProposalFact): boolean {
  const outcomes = calls.flatMap(({ effects }) => effects.filter((fact) => fact.kind === 'outcome'));
  return holdersOf(world.ledger, calls).every((other) =>
    other.kind === 'proposal'
      ? other.safe === safe && other.nonce === nonce
      : outcomes.some(({ id }) => id === other.id),
  );
}

/** Whether it holds a call that the manifest still has, and that cannot go another way while it can be executed. */
function holdsBack({ world }: Rehearsal, { calls }: Proposal): boolean {
  return manifestCalls(calls).some(({ step }) => world.project.steps.some(({ id }) => id === step));
}

/** Says why these calls are proposed for a second time, if the first failed. */
async function recallFailure(rehearsal: Rehearsal, { safe, calls }: ProposalFact): Promise<void> {
  const last = [...rehearsal.recorded.batches.values()].findLast(
    (it) =>
      it.kind === 'proposal' &&
      it.safe === safe &&
      it.calls.some(({ step }) => calls.some((call) => call.step === step)),
  );
  if (last?.kind !== 'proposal' || last.status !== 'failed') return;
  remark(rehearsal, [await explainFailedProposal(rehearsal.world, rehearsal.chain.rpc, last)]);
}

function callsIn(queued: Queued[]): BatchCall[] {
  return queued.map(({ call }) => call);
}

function withdraw(rehearsal: Rehearsal, proposal: Proposal): void {
  const { world, proposals } = rehearsal;
  if (rehearsal.future || proposal.status === 'stale') return mark(rehearsal, proposal, 'stale');
  proposals.delete(proposal.id);
  // One that an earlier round of this very plan drafted has never existed.
  if (!rehearsal.recorded.batches.has(proposal.id)) return void world.ledger.batches.delete(proposal.id);
  mark(rehearsal, proposal, 'stale');
  const message = `proposal ${shortId(proposal.id)} of ${nameOf(world, proposal.safe)} is no longer what the manifest wants, and is withdrawn`;
  const hint = `its signatures stay valid until the Safe has used nonce ${proposal.nonce}`;
  remark(rehearsal, [warning('stale-proposal', message, { hint, details: labelsOf(proposal.calls) })]);
}

async function draftOf(rehearsal: Rehearsal, safe: Safe, calls: BatchCall[], nonce: number): Promise<Draft> {
  const { world } = rehearsal;
  const { network } = world.project.manifest;
  async function multiSend(): Promise<string> {
    const found = await findPart('multiSend', { ...world, network });
    if (found) return found;
    const message = `${nameOf(world, safe.address)} has ${calls.length} calls to make, but no MultiSend is known on this chain`;
    const hint = `set safe.multiSend in the network ${network.name} to the address of a MultiSendCallOnly`;
    remark(rehearsal, [error('safe-contract-missing', message, { place: network.place, hint })]);
    throw new Halt();
  }
  const transaction = await bundle(calls, { safe: safe.address, nonce, multiSend });
  const { safeHash: id } = hashesOf(await typedData({ ...safe, chainId: world.chainId }, transaction));
  const { block } = rehearsal.chain.view.now();
  return { transaction, fact: { kind: 'proposal', id, safe: safe.address, calls, nonce, block } };
}

/** Has the owners at hand sign, and executes it if that is enough and its turn has come. */
async function carryOut(rehearsal: Rehearsal, safe: Safe, draft: Draft): Promise<Waiting[]> {
  const { world, folder } = rehearsal;
  const { fact } = draft;
  if (!world.ledger.batches.has(fact.id)) applyFacts(world.ledger, [fact]);
  const [payer] = await payers(rehearsal);
  if (rehearsal.future) {
    await rehearsal.stage.setStorage(safe.address, safeSlots.nonce, toBeHex(fact.nonce, 32));
    await execute(rehearsal, safe, draft, payer ?? STRANGER);
    return [];
  }
  const planned = await planProposal(rehearsal, safe, draft);
  rehearsal.proposals.set(fact.id, planned);
  const owners = consenting(planned.file, [...planned.file.signatures, ...planned.signatories], planned.approvals);
  if (owners.length < safe.threshold || fact.nonce !== safe.nonce || payer === undefined) {
    return [describeProposal(world, { proposal: fact, folder, safe, consenting: owners })];
  }
  await execute(rehearsal, safe, draft, payer);
  return [];
}

async function planProposal(rehearsal: Rehearsal, safe: Safe, { fact, transaction }: Draft): Promise<PlannedProposal> {
  const { world } = rehearsal;
  const { signatures = [] } = (await readProposal(proposalPath(rehearsal.folder, fact), fact.id)) ?? {};
  const { file, approvals, warnings } = await standingOf(
    { format: 1, chainId: world.chainId, transaction, safeTxHash: fact.id, signatures },
    {
      view: world.view,
      safe,
      queue: (await rehearsal.serviceQueue(safe.address)) ?? [],
      nameOf: (address) => nameOf(world, address),
    },
  );
  remark(rehearsal, warnings);
  const keys = world.keyring.accounts.flatMap(({ address, signs }) => (signs === 'here' && address) || []);
  return { fact, file, approvals, signatories: stillToSign(file, approvals, keys) };
}

/** On the stage, owners consent by a mark in the Safe's storage: no key ever signs for a rehearsal. */
async function execute(rehearsal: Rehearsal, safe: Safe, { fact, transaction }: Draft, payer: string): Promise<void> {
  const { stage, world } = rehearsal;
  const owners = safe.owners.slice(0, safe.threshold);
  for (const owner of owners) await stage.setStorage(safe.address, safeSlots.approval(owner, fact.id), toBeHex(1, 32));
  const rivals = openProposals(world.ledger).filter(
    (it) => it.safe === fact.safe && it.nonce === fact.nonce && it.id !== fact.id,
  );
  const effects: Fact[] = [
    { kind: 'outcome', id: fact.id, status: 'executed' },
    ...rivals.map(({ id }): Fact => ({ kind: 'outcome', id, status: 'superseded' })),
  ];
  const action = {
    verb: 'execute' as const,
    subject: `proposal ${shortId(fact.id)} of ${nameOf(world, safe.address)}`,
    after: labelsOf(fact.calls).join('; '),
    to: safe.address,
    data: execution(transaction, await packSignatures([], owners, owners)),
    value: 0n,
    effects,
  };
  const step = world.project.steps.find(({ id }) => id === fact.calls[0]?.step);
  const task = { step: undefined, id: `execute ${fact.id}`, action };
  const tried = await attempt(rehearsal, task, payer);
  if (tried.trace.ok) return perform(rehearsal, tried, { executes: fact.id });
  // Without a fork the marks cannot be set. Its calls have been tried one by one, and the node's estimate follows.
  if (!rehearsal.forked)
    return perform(rehearsal, { ...tried, trace: { ...tried.trace, ok: true } }, { executes: fact.id });
  remark(rehearsal, (await refusalOf(rehearsal, { ...task, step }, [tried])).diagnostics);
  rehearsal.evidence.push({ ...tried, step });
  throw new Halt();
}
