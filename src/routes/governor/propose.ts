import { id as hashText } from 'ethers';
import { thoseThat } from '../../base/group.js';
import type { Attempt } from '../../model/attempt.js';
import { isSameCall, keysOf, queuedCalls } from '../../model/batches.js';
import { explainFailure } from '../../model/decode.js';
import { nameOf } from '../../model/names.js';
import { showVotes } from '../../model/vote-wording.js';
import type { World } from '../../model/world.js';
import type { BatchFact } from '../../records/facts.js';
import type { Ledger } from '../../records/ledger.js';
import { isSiblings } from '../chain.js';
import { intoBatches } from '../opening.js';
import type { Queued, Rehearsal } from '../route.js';
import { readSafe } from '../safe/contract.js';
import { declaredSafes } from '../safe/record.js';
import { headOf } from '../search.js';
import type { Wrapper } from '../wrapper.js';
import { alphaAndBravo, common, type Governor } from './contract.js';
import { defaultDescription, repeated, withRestriction } from './description.js';
import { locate } from './history.js';
import { governorBatches, isDraft, proposalFact, recordedCalls, type Details } from './record.js';

/** The record of a new proposal with these calls. One that is drafted, or that a Safe is to make, stays as it is. */
export async function newProposal(
  rehearsal: Rehearsal,
  governor: Governor,
  wanted: { calls: Queued[]; rivalsFrom?: number | undefined },
): Promise<BatchFact<Details>> {
  const { world, chain } = rehearsal;
  const { view, ledger } = world;
  const calls = recordedCalls(governor, wanted.calls);
  const earlier = unmade(ledger, governor).find((it) => keysOf(it.calls) === keysOf(calls))?.details;
  const count = earlier?.count ?? (await alphaAndBravo.count.read(view, governor.address));
  const since = {
    rivalsFrom: earlier?.rivalsFrom ?? wanted.rivalsFrom,
    block: earlier?.block ?? headOf(chain),
    count: count === undefined ? count : Number(count),
  };
  const given = chain.description === undefined ? undefined : withRestriction(chain.description);
  const text = given ?? earlier?.description ?? defaultDescription(world, calls);

  for (let attempt = 1; ; attempt++) {
    const description = repeated(text, attempt);
    const fact = proposalFact(governor, calls, { ...since, description, descriptionHash: hashText(description) });
    const known = ledger.batches.get(fact.id);
    const isTaken = known && !isDraft(known);
    if (!isTaken && !isSiblings(chain, fact.id) && !(await locate(view, governor, fact))) return fact;
  }
}

/** Who makes a proposal: the first of our accounts and of the Safes that we know whom the governor lets. Else, why none. */
export async function findProposer(
  rehearsal: Rehearsal,
  governor: Governor,
  wrapper: Wrapper,
): Promise<{ proposer: string } | { reason: string }> {
  const { world } = rehearsal;
  const pinned = queuedCalls(world.ledger).find(({ call }) => isSameCall(call, wrapper.action));
  const candidates = new Set([
    ...(pinned ? [pinned.actor] : []),
    ...(await rehearsal.payers()),
    ...(await knownSafes(world)),
  ]);
  const failures: Attempt[] = [];
  for (const candidate of candidates) {
    const tried = await rehearsal.attempt(wrapper, candidate);
    if (tried.trace.ok) return { proposer: candidate };
    failures.push(tried);
  }
  const reasons = failures.map(({ actor, trace }) => ({ actor, reason: explainFailure(world, trace) }));
  const telling = reasons.find(({ reason }) => !/threshold|InsufficientProposerVotes/.test(reason));
  if (telling) return { reason: `${nameOf(world, telling.actor)} cannot propose it: ${telling.reason}` };
  const threshold = await common.threshold.read(world.view, governor.address);
  const needed = threshold ? `the ${showVotes(String(threshold))} votes that it takes` : 'the right';
  return { reason: `no account at hand and no Safe of the manifest has ${needed} to propose` };
}

async function knownSafes(world: World): Promise<string[]> {
  const outside = world.keyring.accounts.flatMap(({ address, signs }) => (signs === 'elsewhere' && address) || []);
  return [...declaredSafes(world), ...(await thoseThat(outside, (address) => readSafe(world.view, address)))];
}

/** The proposals that are drafted, or that a Safe is to make. */
function unmade(ledger: Ledger, { address }: Governor): BatchFact<Details>[] {
  const all = [...governorBatches.open(ledger).filter(isDraft), ...governorBatches.pending(ledger)];
  return all.filter((it) => it.address === address);
}

/** As few proposals as the governor allows. Compound's Timelock cannot queue the same call twice for one time. */
export function splitIntoProposals(rehearsal: Rehearsal, governor: Governor, calls: Queued[]): Queued[][] {
  return intoBatches(rehearsal, calls, {
    calls: governor.mostCalls,
    distinct: governor.timelock?.isCompound,
    // Its row in the description.
    extraBytes: ({ call }) => 2 * call.label.length + 150,
    proposed: unmade(rehearsal.world.ledger, governor),
  });
}
