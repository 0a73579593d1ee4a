import { groupBy } from '../../base/group.js';
import { bytesOf, isSameCall, madeAtOnce, type Call } from '../../model/batches.js';
import type { BatchCall, Fact, OutcomeFact } from '../../records/facts.js';
import { isOpen, type Ledger } from '../../records/ledger.js';
import { claimsIn, isSiblings, type Chain, type News } from '../chain.js';
import { madeCallFacts } from '../events.js';
import { safe } from './contract.js';
import { callsExecuted, executionsSince, originOfExecution, type SafeExecution } from './executions.js';
import { entriesIn, nonceOf, openProposals, type Proposal } from './record.js';

/** What has become of our proposals. It gives the facts of one at a time, so that no execution counts for two. */
export async function reconcileProposals(chain: Chain, ledger: Ledger): Promise<News[]> {
  const open = openProposals(ledger);
  const news = await Promise.all(open.map((proposal) => newsOf(chain, ledger, proposal)));
  const isFact = ({ kind }: News) => kind !== 'unproven';
  // What has run is entered before anything is given up as superseded.
  const hasRun = (it: News) => it.kind === 'call' || (it.kind === 'outcome' && it.status === 'executed');
  return news.find((some) => some.some(hasRun)) ?? news.find((some) => some.some(isFact)) ?? news.flat();
}

async function newsOf(chain: Chain, ledger: Ledger, proposal: Proposal): Promise<News[]> {
  const { id, address, block = 0 } = proposal;
  const nonce = nonceOf(proposal);
  if (isTakenBySibling(chain, proposal)) return ended(ledger, proposal, { status: 'superseded' });
  const [next = 0n, executions] = await Promise.all([
    safe.nonce.read(chain.view, address),
    executionsSince(chain, address, block),
  ]);
  const executed = async (by: SafeExecution): Promise<News[]> => [
    { kind: 'outcome', id, status: 'executed', origin: await originOfExecution(chain, by) },
  ];
  const own = executions.find((it) => it.id === id);
  if (own?.ok) return executed(own);

  // A batch that went through Safe's own app has another hash, and perhaps another nonce, but is ours all the same.
  let failed = own;
  let isClear = executions.some((it) => it.nonce === nonce);
  for (const other of executions) {
    if (other.log.block <= block || ledger.batches.has(other.id) || isSiblings(chain, other.id)) continue;
    const calls = await callsExecuted(chain, ledger, other);
    if (!calls && other.ok && other.nonce === nonce) isClear = false;
    const made = madeOf({ chain, ledger, proposal }, calls ?? [], other);
    const whole = made.length === proposal.calls.length && holdsInOrder(calls ?? [], proposal.calls);
    if (whole && other.ok) return executed(other);
    if (whole) failed ??= other;
    const parts = other.ok ? made.filter((call) => madeAtOnce(call).length > 0) : [];
    // The owners made these without the rest of their batch. Settings show on the chain anyway.
    if (parts.length > 0)
      return madeCallFacts(chain, { calls: parts, actor: address }, await originOfExecution(chain, other));
  }

  if (next <= nonce) return [];
  if (failed) {
    const origin = { transaction: failed.log.transaction, block: failed.log.block };
    return ended(ledger, proposal, { status: 'failed', origin });
  }
  const unsure = proposal.calls.flatMap(madeAtOnce).filter((it) => !hasRunSince(ledger, proposal, it));
  const doubted = isClear ? [] : unsure.filter(({ step }) => !chain.replace.has(step));
  if (doubted.length === 0) return ended(ledger, proposal, { status: 'superseded' });
  const reason = `the Safe ${address} has used nonce ${nonce}, and the node does not show for what`;
  return doubted.map(({ step }) => ({ kind: 'unproven', name: step, reason }));
}

/** Those of a proposal's calls that are among `calls`, and that no other entry has taken for its own. */
function madeOf(
  { chain, ledger, proposal }: { chain: Chain; ledger: Ledger; proposal: Proposal },
  calls: Call[],
  { log: { transaction } }: SafeExecution,
): BatchCall[] {
  const undone = proposal.calls.filter((call) => !hasRunSince(ledger, proposal, call));
  const claims = claimsIn(chain, ledger, transaction);
  const left = new Map([...groupBy(calls, bytesOf)].map(([bytes, alike]) => [bytes, alike.length]));
  return undone.filter((call) => {
    const count = left.get(bytesOf(call)) ?? 0;
    left.set(bytesOf(call), count - 1);
    return count > claims(call);
  });
}

function hasRunSince({ calls }: Ledger, proposal: Proposal, call: BatchCall): boolean {
  const ran = madeAtOnce(call).flatMap(({ step }) => calls.get(step) ?? []);
  // `import --done` may record a call with no block.
  return ran.some(({ block = Infinity }) => block > (proposal.block ?? 0));
}

function holdsInOrder(made: Call[], wanted: BatchCall[]): boolean {
  let found = 0;
  for (const call of made) if (found < wanted.length && isSameCall(call, wanted[found]!)) found++;
  return found > 0 && found === wanted.length;
}

/** Format 1 did not record what a proposal follows. So it follows each earlier one, until an apply has looked. */
function ended(ledger: Ledger, proposal: Proposal, outcome: Pick<OutcomeFact, 'status' | 'origin'>): Fact[] {
  const { id, address, status, calls } = proposal;
  const unordered = openProposals(ledger, address).filter((it) => nonceOf(it) > nonceOf(proposal) && !it.after);
  const followers = status === 'waiting' && calls.length > 0 ? unordered : [];
  return [
    { kind: 'outcome', id, ...outcome },
    ...followers.map((it): Fact => ({ kind: 'order', id: it.id, after: [id] })),
  ];
}

/** Two manifests can have drafted the very same transaction, on two branches. It can stand for only one of them. */
function isTakenBySibling(chain: Chain, proposal: Proposal): boolean {
  const entries = entriesIn(proposal);
  if (entries === '') return false;
  return chain.siblings().some(({ folder, ledger }) => {
    const theirs = ledger.batches.get(proposal.id);
    if (!theirs || entriesIn(theirs) === entries) return false;
    return theirs.status === 'executed' || (isOpen(theirs) && folder < chain.records.folder);
  });
}
