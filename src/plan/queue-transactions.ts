import { id as hashOf } from 'ethers';
import type { NodeTransaction } from '../chain/rpc/replies.js';
import type { ChainView, Log } from '../chain/types.js';
import type { Batch } from '../records/ledger.js';
import type { Survey } from '../rehearsal/survey.js';
import { blocksWhereChanged, receiptOf, transactionOf, transactionsIn } from '../routes/search.js';

// `safe execute`, `timelock execute` and `governor vote` change no record, so their transactions leave gaps in the
// journal's nonces. The chain shows what they were.

/** The most nonces that are searched for in old state. A key with more is in use elsewhere, and is warned of anyway. */
const MOST_SOUGHT = 16;

/** These act on a governor's proposal without making any of its calls. */
const VOTE_OR_QUEUE = [
  'castVote(uint256,uint8)',
  'castVote(uint256,bool)',
  'queue(uint256)',
  'queue(address[],uint256[],bytes[],bytes32)',
];

/** A sender's nonces that the records lack: from `first` to before `next`. */
interface Gap {
  sender: string;
  first: number;
  next: number;
  /** The calldata that the plan would send. An entry of `calls` may itself be a vote. */
  planned: string[];
  /** The hashes of what wallets have sent in ways of their own. Those are recorded, but not under their real nonces. */
  diverted: string[];
}

/** How many of them are not known to be a queue command's. */
export async function countUnexplained(
  survey: Survey,
  { sender, first, next, planned, diverted }: Gap,
): Promise<number> {
  const { world, chain } = survey;
  const batches = [world.ledger, ...chain.siblings().map(({ ledger }) => ledger)].flatMap((it) => [
    ...it.batches.values(),
  ]);
  const explained = new Set<number>();
  const isOpen = (sent: NodeTransaction | undefined): sent is NodeTransaction =>
    sent?.from === sender && sent.nonce >= first && sent.nonce < next && !explained.has(sent.nonce);
  const left = () => next - first - explained.size;

  // The survey has found the executions, on any node. The newest are the likeliest.
  const executions = batches.flatMap(({ status, closed }) =>
    status === 'executed' && closed?.transaction ? closed : [],
  );
  const newest = executions.sort((a, b) => (b.block ?? 0) - (a.block ?? 0)).slice(0, next - first + MOST_SOUGHT);
  const known = [
    ...newest.map(({ transaction, block }) => transactionOf(chain, transaction!, block)),
    ...diverted.slice(-MOST_SOUGHT).map((hash) => transactionOf(chain, hash)),
  ];
  for (const sent of await Promise.all(known)) if (isOpen(sent)) explained.add(sent.nonce);

  const since = chain.records.identity?.since.number;
  if (since === undefined || left() === 0 || left() > MOST_SOUGHT) return left();
  const sought = Array.from({ length: next - first }, (_, index) => first + index).filter((it) => !explained.has(it));
  const usedBy = async (view: ChainView) =>
    view.nonce(sender).then((nonce) => sought.filter((it) => it < nonce).length);
  const found = (await transactionsIn(chain, (await blocksWhereChanged(chain, usedBy, since)) ?? [])).filter(isOpen);
  const harmless = await Promise.all(
    found.map(async (sent) => !planned.includes(sent.data) && (await isQueueWork(survey, sent, batches))),
  );
  return left() - harmless.filter(Boolean).length;
}

async function isQueueWork(
  { chain }: Survey,
  { hash, block, to, data }: NodeTransaction,
  batches: Batch[],
): Promise<boolean> {
  if (VOTE_OR_QUEUE.some((signature) => data.startsWith(hashOf(signature).slice(0, 10)))) return true;
  const held = batches.filter((batch) => batch.address === to);
  const receipt = held.length > 0 ? await receiptOf(chain, hash, block) : undefined;
  if (!receipt) return false;
  // The slower of two executors pays for a transaction that reverts.
  if (!receipt.ok) return true;
  // Another manifest's records do not have its executions until its next apply.
  const names = (log: Log, { id }: Batch) => log.address === to && (log.topics.includes(id) || log.data.startsWith(id));
  return receipt.logs.some((log) => held.some((batch) => names(log, batch)));
}
