import { uniqueBy } from '../../base/group.js';
import type { MadeCall } from '../../chain/rpc/mined-trace.js';
import type { NodeTransaction as Mined } from '../../chain/rpc/replies.js';
import type { LogFilter, Receipt } from '../../chain/types.js';
import { isContractCode } from '../../model/access.js';
import { isSameCall } from '../../model/batches.js';
import type { Origin, RequestFact } from '../../records/facts.js';
import type { Ledger } from '../../records/ledger.js';
import { claimsIn, type Chain } from '../chain.js';
import {
  blocksWhereChanged,
  headOf,
  involves,
  logsIfServed,
  MOST_SCANNED_BLOCKS,
  probeAt,
  receiptOf,
  traceOf,
  transactionOf,
  transactionsIn,
} from '../search.js';

// A call that was asked of an outsider is done when the chain shows that very call: an account's own transaction, or a
// frame in the trace of somebody else's. Calldata that holds the same bytes proves nothing.

/** With neither, the call has not been made. */
export interface Proof {
  found?: Origin & { transaction: string };
  /** Why there is no telling. */
  doubt?: string;
}

interface Options {
  /** Read whole blocks, where nothing cheaper will do. */
  scan: boolean;
  /** So many of the calls that are found are other manifests'. */
  skip?: number;
}

/** The transactions that may have made the call, oldest first, and whether there can be no other. */
interface Candidates {
  transactions: Mined[];
  complete: boolean;
}

const MOST_TRACES = 200;

export async function findCall(chain: Chain, ledger: Ledger, request: RequestFact, options: Options): Promise<Proof> {
  const code = await chain.view.code(request.from);
  const lists = await Promise.all([
    isContractCode(code) ? undefined : sentBy(chain, request, options),
    // An account that delegates under EIP-7702 can make calls as a contract does.
    code === '0x' ? undefined : touching(chain, request, options),
  ]);
  const all = lists.flatMap((list) => list?.transactions ?? []);
  const candidates = uniqueBy(all, ({ hash }) => hash).sort((a, b) => a.block! - b.block!);

  let { skip = 0 } = options;
  let doubt: string | undefined;
  for (const { hash, ...sent } of candidates.slice(0, MOST_TRACES)) {
    const direct = sent.from === request.from && isSameCall(sent, request);
    if (!direct && code === '0x') continue;
    const receipt = await receiptOf(chain, hash, sent.block);
    if (!receipt) doubt ??= `${hash} may have made this call, and the node does not show its receipt`;
    if (!receipt?.ok) continue;
    const made = direct ? [receipt] : await tracedCalls(chain, request, hash);
    if (!made && (await couldHaveMade(chain, request, receipt)))
      doubt ??= `${hash} may have made this call, and the node does not trace it`;
    const free = made?.slice(claimsIn(chain, ledger, hash)(request)) ?? [];
    if (free[skip]) return { found: { transaction: hash, block: receipt.block, logs: free[skip]!.logs } };
    skip -= free.length;
  }
  if (doubt) return { doubt };
  if (candidates.length <= MOST_TRACES && lists.every((list) => list?.complete ?? true)) return {};
  return { doubt: `the node does not show all that ${request.from} has done since block ${request.block}` };
}

async function tracedCalls(chain: Chain, request: RequestFact, hash: string): Promise<MadeCall[] | undefined> {
  const made = await traceOf(chain, hash);
  return made?.filter((call) => call.from === request.from && isSameCall(call, request));
}

/** Without a trace, the call's log or the ether that it sends can still rule a transaction out. */
async function couldHaveMade(chain: Chain, { emits, from, value }: RequestFact, receipt: Receipt): Promise<boolean> {
  if (emits) return receipt.logs.some(({ address, topics }) => address === emits.address && topics[0] === emits.topic);
  if (value === '0') return true;
  const balances = [receipt.block - 1, receipt.block].map((it) => probeAt(chain, (view) => view.balance(from), it));
  const [before, after] = await Promise.all(balances);
  return before === undefined || before !== after;
}

/** An account's own transactions that make the call. Its nonce says how many it has sent in all. */
async function sentBy(chain: Chain, request: RequestFact, { scan }: Options): Promise<Candidates> {
  const { from, block, nonce } = request;
  const count = (await chain.view.nonce(from)) - nonce;
  if (count <= 0) return { transactions: [], complete: true };
  const own = (all: Mined[]) => all.filter((sent) => sent.from === from);
  const making = (all: Mined[]) => own(all).filter((sent) => isSameCall(sent, request));

  const changed = await blocksWhereChanged(chain, (view) => view.nonce(from), block);
  if (changed) return { transactions: making(await transactionsIn(chain, changed)), complete: true };
  const logged = await emitting(chain, request);
  if (logged) return { transactions: making(logged), complete: true };

  // It was most likely sent soon after it was asked for, or just before this command.
  const seen: Mined[] = [];
  const blocks = scan ? bothEnds(block, headOf(chain)) : [];
  while (blocks.length > 0 && seen.length < count)
    seen.push(...own(await transactionsIn(chain, blocks.splice(0, 100))));
  const covered = scan && headOf(chain) - block <= MOST_SCANNED_BLOCKS;
  return { transactions: making(seen), complete: covered || seen.length >= count };
}

/** The transactions in which a contract may have made the call. */
async function touching(chain: Chain, request: RequestFact, { scan }: Options): Promise<Candidates> {
  const { from, block, value } = request;
  const logged = await emitting(chain, request);
  if (logged) return { transactions: logged, complete: true };
  const paid = value === '0' ? undefined : await blocksWhereChanged(chain, (view) => view.balance(from), block);
  const concerns = (sent: Mined) => involves(sent, from);
  if (paid) {
    const all = await transactionsIn(chain, paid);
    const named = new Set(all.filter(concerns).map((sent) => sent.block));
    return { transactions: all.filter((sent) => concerns(sent) || !named.has(sent.block)), complete: true };
  }
  // Wallets log what they do, though nothing obliges them to.
  const own = await loggedBy(chain, { address: from, topics: [], fromBlock: block + 1 });
  const scanned = scan ? (await transactionsIn(chain, bothEnds(block, headOf(chain)))).filter(concerns) : [];
  return { transactions: [...(own ?? []), ...scanned], complete: headOf(chain) - block <= MOST_SCANNED_BLOCKS };
}

/** The transactions with the log that the call emitted in the rehearsal. Nothing, where there is none to be had. */
function emitting(chain: Chain, { emits, block }: RequestFact): Promise<Mined[] | undefined> | undefined {
  return emits && loggedBy(chain, { address: emits.address, topics: [emits.topic], fromBlock: block + 1 });
}

async function loggedBy(chain: Chain, filter: LogFilter): Promise<Mined[] | undefined> {
  const logs = await logsIfServed(chain, filter);
  const blocks = new Map(logs?.map(({ transaction, block }) => [transaction, block]));
  if (!logs || blocks.size > MOST_SCANNED_BLOCKS) return undefined;
  const found = await Promise.all([...blocks].map(([hash, block]) => transactionOf(chain, hash, block)));
  return found.every((sent) => sent !== undefined) ? found : undefined;
}

/** The blocks after `after`, from the oldest and the newest towards the middle, as many as may be read. */
function bothEnds(after: number, head: number): number[] {
  const length = Math.min(head - after, MOST_SCANNED_BLOCKS);
  return Array.from({ length }, (_, index) => (index % 2 === 0 ? after + 1 + index / 2 : head - (index - 1) / 2));
}
