import { ZeroAddress } from 'ethers';
import { warning } from '../../base/errors.js';
import { labelsOf, namesBatch, shortId } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { describeTally } from '../../model/vote-wording.js';
import type { Fact } from '../../records/facts.js';
import { isOpen, type RouteBatch } from '../../records/ledger.js';
import { addDiagnostics, coveredBy, learn, setStatus, staleWarning } from '../batching.js';
import { keysOf } from '../opening.js';
import type { Holder, Queued, Rehearsing } from '../route.js';
import { readSafe } from '../safe/contract.js';
import type { Wrapper } from '../wrapper.js';
import type { Governor, Made } from './contract.js';
import { isDraft, unsettledProposals } from './record.js';
import { proposalStanding, type ProposalStanding } from './standing.js';
import { hasPassed, isLive } from './state.js';
import { cancellations } from './wrappers.js';

/** Our proposals on one governor, held against the calls that are wanted. */
export interface Reviewed {
  /** Live, and still what the manifest wants. */
  kept: ProposalStanding[];
  /** Live, and no longer wanted. */
  stale: ProposalStanding[];
  /** Voted down, and still wanted. Their calls are not proposed again unasked. */
  defeated: (ProposalStanding & { calls: Queued[] })[];
  /** The wanted calls that no live proposal of ours holds. */
  rest: Queued[];
}

export async function reviewProposals(rehearsal: Rehearsing, governor: Governor, wanted: Queued[]): Promise<Reviewed> {
  const { world, future } = rehearsal;
  const { ledger, view } = world;
  const ours = unsettledProposals(ledger).filter((it) => it.address === governor.address && !isDraft(it));
  const standings = (await Promise.all(ours.map((it) => proposalStanding(view, governor, it)))).filter((it) => !!it);
  const reviewed: Reviewed = { kept: [], stale: [], defeated: [], rest: wanted };

  for (const standing of standings.filter(({ batch }) => isOpen(batch))) {
    const { batch, vote } = standing;
    const asked = ledger.cancellations.has(batch.id);
    const covered = asked ? undefined : coveredBy(rehearsal, batch, reviewed.rest);
    // The rehearsal takes it that an unwanted proposal comes to nothing, and that one which has ended is made again.
    if (future && (!covered || !isLive(vote.state))) {
      learn(rehearsal, [{ kind: 'outcome', id: batch.id, status: 'superseded' }], { moved: true });
      continue;
    }
    setStatus(rehearsal, batch, covered ? 'waiting' : 'stale');
    reviewed[covered ? 'kept' : 'stale'].push({ ...standing, batch: ledger.batches.get(batch.id) as RouteBatch });
    reviewed.rest = reviewed.rest.filter((queued) => !covered?.includes(queued));
  }

  for (const standing of future ? [] : standings.filter(({ batch }) => !isOpen(batch))) {
    const { id, calls: voted } = standing.batch;
    const calls = reviewed.rest.filter(({ call }) => voted.some((it) => keysOf([it]) === keysOf([call])));
    const names = [...world.replace].filter((name) => namesBatch(name, id) || voted.some(({ step }) => step === name));
    if (calls.length === voted.length && names.length === 0) {
      reviewed.defeated.push({ ...standing, calls });
      continue;
    }
    const byId = names.filter((name) => namesBatch(name, id)).map((name): Fact => ({ kind: 'replaced', name }));
    learn(rehearsal, [{ kind: 'outcome', id, status: 'superseded' }, ...byId]);
  }
  return reviewed;
}

export function warnOfDefeat(rehearsal: Rehearsing, { batch, vote }: ProposalStanding): void {
  const { world } = rehearsal;
  const id = shortId(batch.id);
  const message = `proposal ${id} on ${nameOf(world, batch.address)} was defeated: ${describeTally(vote)}`;
  const hint = `take its changes out of the manifest; or propose them again, with \`deploy apply --replace ${id}\``;
  addDiagnostics(rehearsal, [warning('proposal-defeated', message, { hint, details: labelsOf(batch.calls) })]);
}

/** Has a stale proposal cancelled, if one of our accounts or a contract that Slipway can drive may do that. */
export async function cancelStale(
  rehearsal: Rehearsing,
  governor: Governor,
  { batch, made, vote }: ProposalStanding,
): Promise<Holder | undefined> {
  const { world } = rehearsal;
  const asked = world.ledger.cancellations.has(batch.id);
  const way = await wayToCancel(rehearsal, governor, { made, outsiders: asked });
  const danger = hasPassed(vote.state)
    ? 'it has passed, so anybody can execute it whenever its calls succeed'
    : 'have it voted down, for if it passes anybody can execute it';
  const hint = way ? undefined : `Slipway cannot cancel it: ${danger}`;
  if (!asked || !way) addDiagnostics(rehearsal, [staleWarning(world, batch, { noun: 'proposal', hint })]);
  return way && rehearsal.dispatch(way);
}

export async function wayToCancel(
  rehearsal: Rehearsing,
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
