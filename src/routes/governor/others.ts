import { isSameCall, manifestCalls, shortId } from '../../model/batches.js';
import { operationsUnseen } from '../../model/log-search.js';
import { roleSourceAt } from '../../model/reads.js';
import { review } from '../../queue/review.js';
import { addDiagnostics, learn } from '../book.js';
import type { Queued, Rehearsal } from '../route.js';
import type { Governor, Logged, Made } from './contract.js';
import { isSpokenFor, searchProposals } from './history.js';
import { adoptedFact, governorBatches, isDraft, proposedCall, recordedCalls } from './record.js';
import { isLive, stateOf } from './state.js';

// Proposals that others have made with calls that the manifest wants.

/** The live proposals that no records have, and that hold any of these calls. */
export async function rivalsOf(rehearsal: Rehearsal, governor: Governor, wanted: Queued[]): Promise<Logged[]> {
  const { world, chain, future } = rehearsal;
  const { address } = governor;
  if (wanted.length === 0 || future || (await chain.view.code(address)) === '0x') return [];
  const { proposals, gap } = await searchProposals(chain.view, roleSourceAt(world, address));
  if (gap) addDiagnostics(rehearsal, [operationsUnseen(world, { address, gap })]);
  const overlapping = proposals
    .filter((made) => wanted.some((queued) => holds(governor, made, queued)))
    .filter((made) => !isSpokenFor(chain, world.ledger, made));
  const states = await Promise.all(overlapping.map(({ number }) => stateOf(world.view, governor, number)));
  // One that we made, and that is live, is in the records as superseded only because a person has given it up.
  function isGivenUp({ id }: Logged): boolean {
    const ours = world.ledger.batches.get(id);
    return governorBatches.is(ours) && ours.status === 'superseded' && !isDraft(ours);
  }
  return overlapping.filter((made, index) => isLive(states[index]) && !isGivenUp(made));
}

/** Takes a proposal for ours, if the manifest wants every call in it, in an order that will do. */
export function adopt(rehearsal: Rehearsal, governor: Governor, of: { rivals: Logged[]; wanted: Queued[] }): boolean {
  for (const made of of.rivals) {
    const left = new Set(of.wanted);
    const matched = made.calls.flatMap((call) => {
      const queued = [...left].find((it) => holds(governor, { calls: [call] }, it));
      return queued && left.delete(queued) ? [queued] : [];
    });
    if (matched.length < made.calls.length) continue;
    const fact = adoptedFact(governor, recordedCalls(governor, matched), made);
    const open = [{ batch: { ...fact, status: 'waiting' }, state: 'live', isBehind: () => false } as const];
    if (review(rehearsal.world.project, { wanted: of.wanted, open }).keep.length === 0) continue;
    learn(rehearsal, [fact], { moved: true });
    return true;
  }
  return false;
}

/** Why calls that run once cannot be proposed now: another proposal may still make one of them. */
export function heldByRival(governor: Governor, rivals: Logged[], calls: Queued[]): string | undefined {
  for (const queued of calls.filter(({ call }) => manifestCalls([call]).length > 0)) {
    const rival = rivals.find((made) => holds(governor, made, queued));
    if (rival) return `proposal ${shortId(rival.id)} holds ${queued.call.label} among other calls; wait for its end`;
  }
  return undefined;
}

function holds(governor: Governor, { calls }: Pick<Made, 'calls'>, queued: Queued): boolean {
  const proposed = proposedCall(governor.address, recordedCalls(governor, [queued])[0]!);
  return calls.some((call) => isSameCall(call, proposed));
}
