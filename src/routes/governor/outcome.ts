import { id as hashOfText, toBeHex } from 'ethers';
import type { ChainView } from '../../chain/types.js';
import { isSameCall, keysOf, madeAtOnce, manifestCalls, shortId } from '../../model/batches.js';
import type { BatchCall, BatchFact, Fact, Origin } from '../../records/facts.js';
import { isOpen, type Ledger } from '../../records/ledger.js';
import { claimsIn, type Chain, type News } from '../chain.js';
import { madeCallFacts } from '../events.js';
import { foreignCancellations } from '../opening.js';
import { firstBlockOf } from '../scheduler/scheduler.js';
import { findLogs, headOf, originOf } from '../search.js';
import { CALL_EXECUTED } from '../timelock/contract.js';
import { executorOf, readGovernor, type Governor, type Logged, type Made } from './contract.js';
import { areSameCalls, isSpokenFor, locate, searchProposals } from './history.js';
import {
  adoptedFact,
  governorBatches,
  isDraft,
  proposalFact,
  proposedCall,
  proposedCalls,
  replacementsOf,
  type Details,
} from './record.js';
import { isLive, stateOf } from './state.js';
import { scheduledAs } from './wrappers.js';

const EXECUTED = hashOfText('ProposalExecuted(uint256)');

/** What has become of our proposals and drafts, and of those whose cancellation was asked for. */
export async function reconcileVotes(chain: Chain, ledger: Ledger): Promise<News[]> {
  const open = governorBatches.open(ledger);
  const unopened = governorBatches
    .pending(ledger, chain.records.ledger)
    .filter(({ id }) => !open.some((it) => it.id === id));
  const found = await Promise.all([
    ...open.map((batch) => newsOf(chain, ledger, batch, { made: !isDraft(batch) })),
    ...unopened.map((batch) => newsOf(chain, ledger, batch, { made: false })),
    ...[...new Set(ledger.cancellations.values())].map((address) => endedForeign(chain, ledger, address)),
  ]);
  // Two drafts may be alike, and one proposal stands for only one of them.
  return found.find((news) => news.some(({ kind }) => kind !== 'unproven')) ?? found.flat();
}

async function newsOf(
  chain: Chain,
  ledger: Ledger,
  batch: BatchFact<Details>,
  { made }: { made: boolean },
): Promise<News[]> {
  const governor = await readGovernor(chain.view, batch.address);
  if (!governor) return [];
  const own = await locate(chain.view, governor, batch);
  if (own && made) {
    const state = await stateOf(chain.view, governor, own.number);
    if (state === 'executed') {
      const origin = await executionOf(chain, governor, { ...own, block: batch.details.block });
      return [{ kind: 'outcome', id: batch.id, status: state, origin }];
    }
    // Another proposal may have made its calls, whatever has become of this one.
    const elsewhere = await madeByOthers(chain, ledger, { governor, batch, adopts: false });
    if (elsewhere.length === 0 && state === 'unknown')
      return inDoubt(chain, batch, 'is in a state that Slipway does not know');
    const ended = state === 'cancelled' || state === 'defeated' || state === 'expired';
    return elsewhere.length > 0 || !ended ? elsewhere : [{ kind: 'outcome', id: batch.id, status: state }];
  }
  if (made) return headOf(chain) < batch.details.block ? [] : inDoubt(chain, batch, 'is not shown by its governor');
  const known = ledger.batches.get(batch.id);
  if (own && (!known || isDraft(known)))
    return [proposalFact(governor, batch.calls, { ...batch.details, draft: undefined })];
  return madeByOthers(chain, ledger, { governor, batch, adopts: true });
}

/** Such a proposal may yet be executed, so its calls are not proposed again until a person asks for that. */
function inDoubt(chain: Chain, { id, calls }: BatchFact, why: string): News[] {
  const once = manifestCalls(calls).map(({ step }) => step);
  const byId = replacementsOf(id, chain.replace);
  if (byId.length > 0) return [{ kind: 'outcome', id, status: 'superseded' }, ...byId];
  const reason = `proposal ${shortId(id)} ${why}, and may yet be executed; if it never can be, pass --replace ${shortId(id)}`;
  return once.map((name) => ({ kind: 'unproven', name, reason }));
}

/**
 * What others have proposed since a batch was drafted. A proposal with just its calls takes the place of a draft. One
 * that has been executed has made each call that it shares with the batch, and a call that runs once is then done.
 */
async function madeByOthers(
  chain: Chain,
  ledger: Ledger,
  { governor, batch, adopts }: { governor: Governor; batch: BatchFact<Details>; adopts: boolean },
): Promise<Fact[]> {
  const once = batch.calls.filter((call) => madeAtOnce(call).length > 0);
  if (!adopts && once.length === 0) return [];
  const { address } = governor;
  const { block, rivalsFrom = block } = batch.details;
  const { proposals } = await searchProposals(chain.view, { address, fromBlock: rivalsFrom });
  const others = proposals.filter((made) => made.id !== batch.id && !isSpokenFor(chain, ledger, made));
  const isRecorded = (made: Made) => ledger.batches.has(made.id);
  const twin = others.find((it) => it.block > block && !isRecorded(it) && areSameCalls(it.calls, proposedCalls(batch)));
  if (adopts && twin && !isReplacedAlready(ledger, batch))
    return [{ kind: 'outcome', id: batch.id, status: 'superseded' }, adoptedFact(governor, batch.calls, twin)];

  for (const made of others) {
    const timesMade = (call: BatchCall) =>
      made.calls.filter((it) => isSameCall(it, proposedCall(address, call))).length;
    const shared = once.filter((call) => timesMade(call) > 0);
    if (shared.length === 0 || (await stateOf(chain.view, governor, made.number)) !== 'executed') continue;
    const origin = await executionOf(chain, governor, made);
    // One that had been executed before the batch was drafted did not make its calls.
    const ranSince = origin ? origin.block! > block : made.block > block;
    if (!ranSince) continue;
    const { transaction } = origin ?? {};
    const isNew = (call: BatchCall) =>
      transaction === undefined
        ? madeAtOnce(call).some(({ step }) => !ledger.calls.has(step))
        : madeAtOnce(call).some(({ step }) => (ledger.calls.get(step)?.block ?? 0) <= block) &&
          claimsIn(chain, ledger, transaction)(call) < timesMade(call);
    const call = shared.find(isNew);
    if (!call) continue;
    const effects = await madeCallFacts(chain, { calls: [call], actor: batch.sender }, origin ?? {});
    return [...effects, { kind: 'outcome', id: batch.id, status: 'stale' }];
  }
  return [];
}

/** Whether a proposal of somebody else's has already been taken for this batch. */
function isReplacedAlready(ledger: Ledger, batch: BatchFact<Details>): boolean {
  const since = batch.details.block;
  const isTwin = (it: BatchFact<Details>) =>
    !isDraft(it) && it.details.block > since && keysOf(it.calls) === keysOf(batch.calls);
  return governorBatches.all(ledger).some((it) => isTwin(it) && (isOpen(it) || it.status === 'executed'));
}

/** A TimelockController that is open to anyone can execute a proposal without its governor. */
async function executionOf(chain: Chain, governor: Governor, made: Logged): Promise<Origin | undefined> {
  const operation = await scheduledAs(chain.view, governor, made);
  const filter = operation
    ? { address: executorOf(governor), topics: [CALL_EXECUTED, operation] }
    : { address: governor.address, topics: [EXECUTED] };
  const isDone = async (view: ChainView) => (await stateOf(view, governor, made.number)) === 'executed';
  const logs = await findLogs(chain, { ...filter, fromBlock: made.block }, isDone);
  const log = logs.find(({ data }) => operation !== undefined || data === toBeHex(made.number, 32));
  return log && originOf(chain, log);
}

async function endedForeign(chain: Chain, ledger: Ledger, address: string): Promise<Fact[]> {
  const asked = foreignCancellations(ledger, address);
  const governor = asked.length > 0 ? await readGovernor(chain.view, address) : undefined;
  if (!governor) return [];
  const { proposals } = await searchProposals(chain.view, { address, fromBlock: firstBlockOf(ledger, address) });
  const named = proposals.filter(({ id }) => asked.includes(id));
  const states = await Promise.all(named.map(({ number }) => stateOf(chain.view, governor, number)));
  return named.flatMap(({ id }, index) => (isLive(states[index]) ? [] : { kind: 'outcome', id, status: 'cancelled' }));
}
