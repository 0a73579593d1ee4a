import { error, warning } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import { isContractCode } from '../../model/access.js';
import { refused, STRANGER } from '../../model/attempt.js';
import { keysOf, labelsOf, manifestCalls } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { keysHere } from '../../model/reads.js';
import type { Waiting } from '../../model/types.js';
import { callsIn, givesUpRight } from '../../queue/calls.js';
import type { Fact } from '../../records/facts.js';
import { applyFacts } from '../../records/ledger.js';
import { addDiagnostics, updateBook, type Book, type KeptEntry } from '../book.js';
import { countedCalls } from '../counted.js';
import type { Queued, Rehearsal } from '../route.js';
import { safe as safeContract, type Safe } from './contract.js';
import { approveOnFork, mayChangeIn, watchDelegatecall } from './delegatecall.js';
import { draftsFor, redraft, urgentDraft, type Draft, type SafeEntry } from './drafts.js';
import { describeExecutors, executorsOf } from './executors.js';
import { serviceQueue } from './first.js';
import { signable } from './planned.js';
import { proposalPath, readProposal } from './proposal.js';
import {
  holdsOnlyCalls,
  nameOfSafeProposal,
  nonceOf,
  openProposals,
  type Proposal,
  type ProposalFact,
} from './record.js';
import { consenting, stillToSign } from './signatures.js';
import { standingOf } from './standing.js';
import { describeProposal } from './waiting.js';

/** Brings a Safe's proposals in line with the calls that it is wanted to make. Returns those that have to wait. */
export function updateSafe(rehearsal: Rehearsal, safe: Safe, calls: Queued[]): Promise<Waiting[]> {
  const { ledger } = rehearsal.world;
  // At one nonce, a proposal that displaces others is reviewed first, so that it keeps its calls.
  const open = openProposals(ledger, safe.address)
    .filter((it) => nonceOf(it) >= safe.nonce)
    .sort((a, b) => nonceOf(a) - nonceOf(b) || Number(!a.displaces) - Number(!b.displaces));
  const areRivals = ({ batch: a, calls }: KeptEntry<SafeEntry>, b: Proposal) =>
    (a.status === 'waiting' || calls.length === a.calls.length) &&
    nonceOf(a) === nonceOf(b) &&
    !a.displaces?.includes(b.id) &&
    !b.displaces?.includes(a.id);
  const book: Book<SafeEntry> = {
    entries: () =>
      Promise.all(
        open.map(async (batch) => ({
          batch,
          state: 'live',
          draft: await redraft(rehearsal, safe, batch.calls, batch),
        })),
      ),
    holds: ({ batch, draft }, kept) => draft !== undefined && !kept.some((it) => areRivals(it, batch)),
    open: async (rest, others) =>
      proposeAll(rehearsal, safe, await draftsFor(rehearsal, safe, { calls: rest, ...others })),
  };
  // A Safe gives up a right, or changes its owners, after it has used them.
  const isLast = ({ action }: Queued) =>
    Number((action.to === safe.address && !action.mayChange) || givesUpRight(action, safe.address));
  return updateBook(
    rehearsal,
    book,
    calls.toSorted((a, b) => isLast(a) - isLast(b)),
  );
}

async function proposeAll(rehearsal: Rehearsal, safe: Safe, drafts: Draft[]): Promise<Waiting[]> {
  const waiting: Waiting[] = [];
  const isPlain = (draft: Draft | undefined) => draft !== undefined && holdsOnlyCalls(draft.fact);
  let { nonce } = safe;
  for (const [index, draft] of countedCalls(
    rehearsal,
    [...drafts.entries()],
    ([, it]) => manifestCalls(it.fact.calls).length,
  )) {
    const left = await propose(rehearsal, { ...safe, nonce }, draft);
    if (left) waiting.push(left);
    // Once one is executed the Safe may have other owners, and a setting another value. The next round looks again.
    else if (isPlain(draft) && isPlain(drafts[index + 1])) nonce = nonceOf(draft.fact) + 1;
    else break;
  }
  return waiting;
}

/** A proposal that goes first, for a cancellation that a person has asked for; or the one that does so already. */
export async function addProposal(rehearsal: Rehearsal, safe: Safe, queued: Queued[]): Promise<Waiting[]> {
  const calls = callsIn(queued);
  const known = openProposals(rehearsal.world.ledger, safe.address).find(
    (it) => it.status === 'waiting' && keysOf(it.calls) === keysOf(calls) && it.displaces,
  );
  const draft =
    (known && (await redraft(rehearsal, safe, calls, known))) ?? (await urgentDraft(rehearsal, safe, calls));
  const waiting = await propose(rehearsal, safe, draft);
  return waiting ? [waiting] : [];
}

/** Owners whose keys are at hand sign. If that meets the threshold and its nonce has come, it is executed too. */
async function propose(rehearsal: Rehearsal, safe: Safe, draft: Draft): Promise<Waiting | undefined> {
  const { world, chain } = rehearsal;
  const { fact, after } = draft;
  if (!world.ledger.batches.has(fact.id)) applyFacts(world.ledger, [fact, { kind: 'order', id: fact.id, after }]);
  const payers = await rehearsal.payers();
  const { ours, admitted } = await executorsOf(world, { safe, ...draft }, payers.length > 0 ? payers : [STRANGER]);
  if (mayChangeIn(fact) && !rehearsal.forked)
    throw refused([error('delegatecall-refused', 'a delegatecall is made only where it can be rehearsed on a fork')]);
  const delayed = await delayedOwners(rehearsal, safe, fact.id);
  await askForApprovals(rehearsal, { safe, fact, owners: delayed });
  if (rehearsal.future && delayed.length > 0)
    return describeProposal(world, { proposal: fact, folder: chain.records.folder, safe, consenting: [] });
  if (rehearsal.future) return void (await execute(rehearsal, safe, draft, ours[0] ?? admitted![0]!));

  const { toApprove, ...proposal } = await planProposal(rehearsal, safe, draft);
  rehearsal.record({ kind: 'proposal', id: fact.id, proposal: signable(draft, proposal) });
  const owners = consenting(proposal.file, [...proposal.file.signatures, ...proposal.signatories], proposal.approvals);
  // Under a guard, an account that it admits is of use only if it can send here and now.
  const payer = admitted ? await firstToPay(rehearsal, ours) : payers[0];
  if (owners.length >= safe.threshold && nonceOf(fact) === safe.nonce && payer !== undefined)
    return void (await execute(rehearsal, safe, draft, payer));

  if (owners.length < safe.threshold)
    await askForApprovals(rehearsal, { safe, fact, owners: toApprove.map(({ address }) => address) });
  if (admitted && payer === undefined) {
    const hint = 'once a proposal is signed, one of them runs `deploy safe execute`, with ether for gas';
    addDiagnostics(rehearsal, [warning('guard-refuses', describeExecutors(world, safe, admitted), { hint })]);
  }
  return describeProposal(world, { proposal: fact, folder: chain.records.folder, safe, consenting: owners });
}

async function firstToPay({ world, chain }: Rehearsal, addresses: string[]): Promise<string | undefined> {
  const atHand = addresses.filter((address) => keysHere(world.keyring).includes(address));
  const [payer] = await thoseThat(atHand, async (address) => (await chain.view.balance(address)) > 0n);
  return payer;
}

/** The owners that are timelocks, governors or the like, and whose consent is missing: only as many as cannot be done without. */
async function delayedOwners(
  rehearsal: Rehearsal,
  { address, owners, threshold }: Safe,
  id: string,
): Promise<string[]> {
  const { view } = rehearsal.world;
  const driven = await thoseThat(owners, async (owner) => {
    const holder = isContractCode(await view.code(owner)) && (await rehearsal.holderAt(owner));
    return holder && !holder.printsCalls && holder.kind !== 'safe';
  });
  const silent = await thoseThat(
    driven,
    async (owner) => !(await safeContract.approved.read(view, address, owner, id)),
  );
  return silent.slice(0, Math.max(0, threshold - (owners.length - silent.length)));
}

/** An owner that cannot sign is given `approveHash` to make, on its own route. */
async function askForApprovals(
  rehearsal: Rehearsal,
  { safe, fact, owners }: { safe: Safe; fact: ProposalFact; owners: string[] },
): Promise<void> {
  const { id, calls } = fact;
  const subject = nameOfSafeProposal(rehearsal.world, fact);
  const data = safeContract.approveHash.encode(id);
  const call = { verb: 'call' as const, subject, after: `approve ${subject}`, to: safe.address, data, value: 0n };
  for (const from of owners) {
    await rehearsal.dispatch({
      step: undefined,
      id: `approve ${id} ${from}`,
      action: { ...call, from, effects: [] },
      calls,
    });
  }
}

async function planProposal(rehearsal: Rehearsal, safe: Safe, draft: Draft) {
  const { world, chain } = rehearsal;
  const { fact, transaction } = draft;
  const { signatures = [] } = (await readProposal(proposalPath(chain.records.folder, fact), fact.id)) ?? {};
  const { file, approvals, toApprove, warnings } = await standingOf(
    { format: 1, chainId: world.chainId, transaction, safeTxHash: fact.id, signatures },
    {
      view: world.view,
      safe,
      queue: (await serviceQueue(chain, safe.address)) ?? [],
      nameOf: (address) => nameOf(world, address),
    },
  );
  addDiagnostics(rehearsal, warnings);
  const signatories = stillToSign(file, approvals, keysHere(world.keyring));
  return { file, approvals, signatories, toApprove };
}

/** On the fork, owners consent by a mark in the Safe's storage: no key ever signs for a rehearsal. */
async function execute(rehearsal: Rehearsal, safe: Safe, { fact, transaction }: Draft, payer: string): Promise<void> {
  const { fork, world } = rehearsal;
  const approved = await approveOnFork(fork, safe, { id: fact.id, transaction });
  const mayChange = mayChangeIn(fact);
  if (mayChange) {
    const seen = await watchDelegatecall(world, fork, {
      message: { ...approved, from: payer },
      transaction,
      mayChange,
    });
    const placed = { ...seen, place: world.project.step(fact.calls[0]!.step)?.place };
    if (seen.severity === 'error') throw refused([placed]);
    addDiagnostics(rehearsal, [placed]);
  }

  const rivals = openProposals(world.ledger, fact.address).filter(
    (it) => nonceOf(it) === nonceOf(fact) && it.id !== fact.id,
  );
  const effects: Fact[] = [
    { kind: 'outcome', id: fact.id, status: 'executed' },
    ...rivals.map(({ id }): Fact => ({ kind: 'outcome', id, status: 'superseded' })),
  ];
  const action = {
    verb: 'execute' as const,
    subject: nameOfSafeProposal(world, fact),
    after: labelsOf(fact.calls).join('; '),
    ...approved,
    value: 0n,
    effects,
  };
  const tried = await rehearsal.attempt({ step: undefined, id: `execute ${fact.id}`, action }, payer);
  if (!tried.trace.ok && rehearsal.forked)
    return rehearsal.refuse(tried, world.project.step(fact.calls[0]?.step ?? ''));
  // Without a fork the marks cannot be set. Its calls have been tried one by one, and the node's estimate follows.
  return rehearsal.send({ ...tried, trace: { ...tried.trace, ok: true } }, { executes: fact.id });
}
