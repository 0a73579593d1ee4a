import { toBeHex } from 'ethers';
import { readSafe, safeSlots, type Safe } from '../../authority/safe/contract.js';
import { findPart } from '../../authority/safe/deployments.js';
import { proposalPath, readProposal } from '../../authority/safe/proposal.js';
import { consenting, packSignatures, stillToSign } from '../../authority/safe/signatures.js';
import { standingOf } from '../../authority/safe/standing.js';
import { bundle, execution, hashesOf, typedData, type SafeTransaction } from '../../authority/safe/transaction.js';
import { error, warning } from '../../base/errors.js';
import type { Fact, ProposalFact } from '../../records/facts.js';
import { applyFacts, openProposals, type Proposal } from '../../records/ledger.js';
import { nameOf } from '../names.js';
import { describeProposal, labelsOf, shortId } from '../queue.js';
import type { Waiting } from '../types.js';
import { coveredBy, mark, markQueued, splitByGas, type Queued, type Queues } from './batch.js';
import { payers } from './errand.js';
import { attempt, perform } from './perform.js';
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
  const proposed = openProposals(ledger).flatMap(({ safe, status }) => (status === 'waiting' ? safe : []));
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
    const draft = covered && (await draftOf(rehearsal, safe, covered, proposal.nonce));
    if (draft?.fact.id !== proposal.id) stale.push(proposal);
    else {
      mark(rehearsal, proposal, 'waiting');
      drafts.set(proposal.nonce, { ...draft, fact: { ...draft.fact, block: proposal.block } });
      wanted = wanted.filter((queued) => !covered!.includes(queued));
    }
  }

  const queue = await rehearsal.serviceQueue(safe.address);
  const foreign = (queue ?? []).filter(({ safeTxHash }) => !ledger.batches.has(safeTxHash.toLowerCase()));
  let nonce = Math.max(safe.nonce - 1, ...drafts.keys());
  for (const batch of splitByGas(rehearsal, wanted)) {
    for (let placed = false; !placed;) {
      const draft = await draftOf(rehearsal, safe, batch, ++nonce);
      const rivals = foreign.filter((each) => each.nonce === nonce);
      placed = rivals.length === 0 || rivals.some(({ safeTxHash }) => safeTxHash.toLowerCase() === draft.fact.id);
      if (placed) drafts.set(nonce, draft);
    }
    markQueued(batch);
  }

  for (const proposal of stale) {
    const unused = !drafts.has(proposal.nonce) && !foreign.some((each) => each.nonce === proposal.nonce);
    // An empty transaction takes its nonce, where that blocks a later one or owners could still sign it in the app.
    const blocks = proposal.nonce < nonce || queue?.some(({ safeTxHash }) => safeTxHash.toLowerCase() === proposal.id);
    if (unused && blocks) drafts.set(proposal.nonce, await draftOf(rehearsal, safe, [], proposal.nonce));
    withdraw(rehearsal, proposal);
  }
  return [...drafts.values()].sort((a, b) => a.fact.nonce - b.fact.nonce);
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

async function draftOf(rehearsal: Rehearsal, safe: Safe, queued: Queued[], nonce: number): Promise<Draft> {
  const { world } = rehearsal;
  const { network } = world.project.manifest;
  const calls = queued.map(({ call }) => call);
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
