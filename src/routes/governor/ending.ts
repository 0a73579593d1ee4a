import { ZeroAddress } from 'ethers';
import { warning } from '../../base/errors.js';
import { onSnapshot } from '../../chain/fork/snapshot.js';
import { keysOf, labelsOf, manifestCalls, shortId } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { roleSourceAt } from '../../model/reads.js';
import { describeTally } from '../../model/vote-wording.js';
import type { BatchFact } from '../../records/facts.js';
import { addDiagnostics, learn, staleWarning } from '../book.js';
import { foreignCancellations } from '../opening.js';
import type { Holder, Queued, Rehearsal } from '../route.js';
import { readSafe } from '../safe/contract.js';
import type { Wrapper } from '../wrapper.js';
import { executorOf, type Governor, type Made } from './contract.js';
import { searchProposals } from './history.js';
import { governorBatches, replacementsOf } from './record.js';
import { proposalStanding, type ProposalStanding } from './standing.js';
import { hasPassed } from './state.js';
import { prepareFor } from './voters.js';
import { cancellations } from './wrappers.js';

// Proposals that are not going to be executed: voted down, or to be cancelled.

/** Those that were voted down and whose calls are all still wanted. They are not proposed again unasked. */
export async function stillDefeated(
  rehearsal: Rehearsal,
  governor: Governor,
  wanted: Queued[],
): Promise<(ProposalStanding & { calls: Queued[] })[]> {
  const { world, future } = rehearsal;
  const all = governorBatches
    .all(world.ledger)
    .filter((it) => it.address === governor.address && it.status === 'defeated');
  const standings = await Promise.all(
    (future ? [] : all).map((batch) => proposalStanding(world.view, governor, batch)),
  );
  return standings.flatMap((standing) => {
    if (!standing) return [];
    const { id, calls: voted } = standing.batch;
    const keys = new Set(voted.map((call) => keysOf([call])));
    const calls = wanted.filter(({ call }) => keys.has(keysOf([call])));
    const byId = replacementsOf(id, world.replace);
    if (calls.length < voted.length || byId.length > 0 || voted.some(({ step }) => world.replace.has(step))) {
      learn(rehearsal, [{ kind: 'outcome', id, status: 'superseded' }, ...byId]);
      return [];
    }
    const message = `proposal ${shortId(id)} on ${nameOf(world, governor.address)} was defeated: ${describeTally(standing.vote)}`;
    const hint = `take its changes out of the manifest; or propose them again, with \`deploy apply --replace ${shortId(id)}\``;
    addDiagnostics(rehearsal, [warning('proposal-defeated', message, { hint, details: labelsOf(voted) })]);
    return { ...standing, calls };
  });
}

/** Has a stale proposal cancelled, if one of our accounts or a contract that Slipway can drive may do that. */
export async function cancelStale(
  rehearsal: Rehearsal,
  governor: Governor,
  { batch, made, vote }: ProposalStanding,
): Promise<Holder | undefined> {
  const { world } = rehearsal;
  const asked = world.ledger.cancellations.has(batch.id);
  const way = await wayToCancel(rehearsal, governor, { made, outsiders: asked });
  const once = manifestCalls(batch.calls).map(({ step }) => step);
  if (!way && once.length > 0 && hasPassed(vote.state) && !(await isExecutable(rehearsal, governor, made)))
    return void giveUpIfAsked(rehearsal, batch, once);
  const danger = hasPassed(vote.state)
    ? 'it has passed, so anybody can execute it whenever its calls succeed'
    : 'have it voted down, for if it passes anybody can execute it';
  const hint = way ? undefined : `Slipway cannot cancel it: ${danger}`;
  if (!asked || !way) addDiagnostics(rehearsal, [staleWarning(world, batch, { noun: 'proposal', hint })]);
  return way && rehearsal.dispatch(way);
}

function isExecutable({ fork }: Rehearsal, governor: Governor, { calls }: Made): Promise<boolean> {
  return onSnapshot(fork, async () => {
    for (const { to, data, value } of calls) {
      const message = { from: executorOf(governor), to, data, value: BigInt(value) };
      if ((await prepareFor(fork, governor, message)) === 'untried') continue;
      const trace = await fork.trace(message);
      if (!trace.ok) return false;
      await fork.send(message, trace);
    }
    return true;
  });
}

/** A proposal that has passed and reverts never ends. Only a person can say that it will always revert. */
function giveUpIfAsked(rehearsal: Rehearsal, batch: BatchFact, once: string[]): void {
  const { world } = rehearsal;
  const { id } = batch;
  const asked = replacementsOf(id, world.replace);
  if (asked.length > 0)
    return learn(rehearsal, [{ kind: 'outcome', id, status: 'superseded' }, ...asked], { moved: true });
  const danger = `it has passed and cannot be cancelled; it would revert today, but makes ${once.join(', ')} if that changes`;
  const hint = `${danger}. If it never can be executed: \`deploy apply --replace ${shortId(id)}\``;
  addDiagnostics(rehearsal, [staleWarning(world, batch, { noun: 'proposal', hint })]);
}

/** The calls that cancel the proposals of others for which that was asked, as far as there is a way. */
export async function foreignWays(rehearsal: Rehearsal, governor: Governor): Promise<Wrapper[]> {
  const { world, chain } = rehearsal;
  const asked = foreignCancellations(world.ledger, governor.address);
  if (asked.length === 0) return [];
  const { proposals } = await searchProposals(chain.view, roleSourceAt(world, governor.address));
  const ways: Wrapper[] = [];
  for (const made of proposals.filter(({ id }) => asked.includes(id))) {
    const way = await wayToCancel(rehearsal, governor, { made, outsiders: true });
    if (way) ways.push(way);
  }
  return ways;
}

async function wayToCancel(
  rehearsal: Rehearsal,
  governor: Governor,
  { made, outsiders }: { made: Made; outsiders: boolean },
): Promise<Wrapper | undefined> {
  const payers = await rehearsal.payers();
  const isReachable = async (address: string) =>
    outsiders || payers.includes(address) || (await readSafe(rehearsal.world.view, address)) !== undefined;
  for (const way of await cancellations(rehearsal.world, governor, made)) {
    for (const from of new Set([...payers, ...(way.candidates ?? [])])) {
      if (from !== ZeroAddress && (await isReachable(from)) && (await rehearsal.attempt(way, from)).trace.ok)
        return { ...way, action: { ...way.action, from } };
    }
  }
  return undefined;
}
