import { SlipwayError } from '../../base/errors.js';
import type { CallResult } from '../types.js';

/** A node's own refusal of one call. */
export class RpcError extends Error {
  override readonly name = 'RpcError';
  readonly code: number;
  readonly data: unknown;

  constructor(code: number, message: string, data?: unknown) {
    super(message);
    this.code = code;
    this.data = data;
  }
}

/** For questions that a node need not be able to answer. An outage is still an outage. */
export function unanswered(cause: unknown): undefined {
  if (cause instanceof RpcError) return undefined;
  if (cause instanceof SlipwayError && ['rpc-refused', 'rpc-bad-reply'].includes(cause.code)) return undefined;
  throw cause;
}

const EVM_FAILURE = new RegExp(
  [
    'revert|vm exception|vm execution error|evm error|out ?of ?(gas|funds)|gas required exceeds',
    'invalid ?(fe)?(opcode|jump|code)|bad (instruction|jump)|stack ?(underflow|overflow|limit)|write protection',
    'return data out of bounds|max (init)?code size|code (size )?is too large|contract address collision',
    'insufficient (funds|balance)|enough funds|exceeds account balance',
  ].join('|'),
  'i',
);

/** How the EVM failed, if it was the EVM and not the node around it. */
export function executionFailure(cause: unknown): (CallResult & { ok: false }) | undefined {
  if (!(cause instanceof RpcError)) return undefined;
  const detail = typeof cause.data === 'string' ? cause.data : field(cause.data, 'message');
  const words = `${cause.message} ${typeof detail === 'string' ? detail : ''}`;
  if (cause.code !== 3 && !EVM_FAILURE.test(words)) return undefined;
  return { ok: false, data: revertData(cause.data) ?? '0x', error: cause.message };
}

/**
 * geth, anvil and Besu give the hex itself, and Nethermind puts `Reverted` before it. Hardhat nests it in `data`,
 * Ganache in `result` or under the transaction's hash, and wallets in `originalError`.
 */
function revertData(data: unknown): string | undefined {
  if (typeof data === 'string') return /^(?:revert(?:ed)?:? )?(0x(?:[0-9a-f]{2})*)$/.exec(data.toLowerCase())?.[1];
  if (typeof data !== 'object' || data === null) return undefined;
  return Object.entries(data)
    .filter(([key]) => /^(data|result|return|originalError|0x[0-9a-f]{64})$/.test(key))
    .map(([, inner]) => revertData(inner))
    .find((found) => found !== undefined);
}

export function field(value: unknown, key: string): unknown {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>)[key] : undefined;
}

const RATE_LIMIT =
  /rate.?limit|too many requests|request (rate|limit|count)|(requests|units) per|per.second|throughput|throttl|quota/i;
const OUTAGE = /unavailable|temporar|try again|time[d ]*out|busy|overload|capacity|no (healthy )?backend|bad gateway/i;
/** anvil has the same words for a block that it has yet to reach and for one whose state it has dropped. */
const ANVIL_RANGE = /block height is (\d+) but requested was (\d+)/;
const LAG =
  /unknown block|(header|block)( \S+| for hash)? not found|could not be found|invalid block (tag|number)|(beyond|after|greater than) (the )?(current |last |latest )|unfinalized/i;

// In turn: geth in its five forms, Erigon and reth, Nethermind, Besu, and providers that sell history.
const PRUNED =
  /missing ?trie ?node|historical state|state histor|layer stale|state \w+ is not available|prun(ed|ing)|no state available|world state (is )?(not |un)available|archiv/i;

export function isRateLimit(error: RpcError): boolean {
  return error.code === 429 || RATE_LIMIT.test(error.message);
}

/** The node has dropped the state or the history that was asked for. */
export function isPruned(error: RpcError): boolean {
  const [, height, wanted] = ANVIL_RANGE.exec(error.message) ?? [];
  if (wanted !== undefined) return Number(wanted) <= Number(height);
  return error.code === 4444 || PRUNED.test(wordsOf(error));
}

/** The node's reason in full. Nethermind and Besu put the telling part in `data`. */
export function wordsOf({ message, data }: RpcError): string {
  const detail = [data, field(data, 'message'), field(data, 'details')].find((each) => typeof each === 'string');
  const [line = ''] = detail?.split('\n') ?? [];
  return /^(0x[0-9a-f]*)?$/i.test(line) || message.includes(line) ? message : `${message}: ${line.slice(0, 200)}`;
}

/** Whether the same call may well be answered in a moment: a rate limit, an outage, or a replica that lags. */
export function isPassing(error: RpcError, method: string, params: unknown[]): boolean {
  if (executionFailure(error)) return false;
  if (isRateLimit(error)) return true;
  if (isPruned(error)) return false;
  // A node that lacks the first or the pending block will never have it.
  if (method === 'eth_getBlockByNumber' && (params[0] === '0x0' || params[0] === 'pending')) return false;
  if (ANVIL_RANGE.test(error.message) || LAG.test(error.message)) return true;
  if (
    isTooWide(error, method) ||
    isUnsupported(error) ||
    /indexing|pool|historical|trie|gas|size|fee/i.test(error.message)
  ) {
    return false;
  }
  return (error.code === -32005 && /limit/i.test(error.message)) || OUTAGE.test(error.message);
}

/** A query for logs that asks too much draws the same codes as an outage. It needs narrowing, not repeating. */
export function isTooWide(error: RpcError, method: string): boolean {
  return method === 'eth_getLogs' && /range|result|size|limit|too (large|big|wide)|time[d ]*out/i.test(error.message);
}

export function isUnsupported(error: RpcError): boolean {
  return error.code === -32601 || /method.*(not (found|supported|allowed|exist)|unavailable)/i.test(error.message);
}
