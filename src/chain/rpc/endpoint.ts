import { printable } from '../../base/text.js';
import { isBroadcast, type Channel, type RpcCall } from './channel.js';
import { exchange, type Exchanged, type Setback } from './exchange.js';
import { startPace, type Pace } from './pace.js';
import { RpcError, wordsOf } from './rpc-error.js';

/** One node, and what has been learned about it. */
export interface Endpoint {
  channel: Channel;
  maxCalls: number;
  maxBytes: number;
  /** It has answered at least once. */
  reached: boolean;
  /** It has shown the right chain id. */
  verified: boolean;
  /** It asked not to be called before this time. */
  notBefore: number;
  /** When it last answered any call. */
  lastAnswer: number;
  /** When the user was last told that it is being tried again. */
  lastNotice: number;
  /** The calls that it has been sent, which is what providers bill. */
  calls: number;
  pace: Pace;
}

/** The chain that all endpoints must be on. Unless it is given, the first to answer decides. */
export interface Identity {
  chainId: number | undefined;
  /** No endpoint may be used before it has shown its chain id. */
  required: boolean;
}

const BATCH = 100;
const CHAIN_ID = rpcCall(0, 'eth_chainId', []);

export function rpcCall(id: number, method: string, params: unknown[]): RpcCall {
  return { id, method, params, text: JSON.stringify({ jsonrpc: '2.0', id, method, params }) };
}

export function endpointOf(channel: Channel): Endpoint {
  const unknown = { reached: false, verified: false, notBefore: 0, lastAnswer: 0, lastNotice: 0 };
  return { channel, maxCalls: BATCH, maxBytes: 1_000_000, ...unknown, calls: 0, pace: startPace() };
}

/** Cuts calls into batches that the endpoint is thought to take. */
export function batchesFor<T extends RpcCall>(endpoint: Endpoint, calls: T[], maxCalls: number): T[][] {
  const batches: T[][] = [];
  let bytes = 0;
  for (const call of calls) {
    const last = batches.at(-1);
    bytes += call.text.length;
    if (
      last &&
      last.length < Math.min(maxCalls, endpoint.maxCalls, endpoint.pace.size()) &&
      bytes <= endpoint.maxBytes
    ) {
      last.push(call);
    } else {
      batches.push([call]);
      bytes = call.text.length;
    }
  }
  return batches;
}

/** One exchange, in which no transaction goes to another chain and no answer is taken from one. */
export async function ask(
  endpoint: Endpoint,
  calls: RpcCall[],
  options: { identity: Identity; timeout: number; signal: AbortSignal },
): Promise<Exchanged> {
  const { identity } = options;
  const unproven = () => identity.required && !endpoint.verified;
  const check = calls.find((call) => call.method === CHAIN_ID.method);
  if (unproven() && (!check || calls.some(isBroadcast))) {
    const { setback } = await ask(endpoint, [CHAIN_ID], options);
    if (setback) return { answers: new Map(), setback };
  }

  const outcome = await exchange(endpoint.channel, calls, options);
  endpoint.calls += calls.length;
  if (outcome.answers.size > 0) Object.assign(endpoint, { reached: true, lastAnswer: Date.now() });
  if (outcome.setback?.ifGeneral) {
    // A plan that lacks one method, or one answer that is too long, must not be taken for a node that is of no use.
    const simplest = calls.length === 1 && check ? outcome : await exchange(endpoint.channel, [CHAIN_ID], options);
    if (simplest.setback?.ifGeneral) outcome.setback.kind = outcome.setback.ifGeneral;
  }
  if (outcome.setback) learn(endpoint, calls, outcome.setback, outcome.answers.size);
  const answer = check && outcome.answers.get(check.id);
  // Every node knows its chain id, so an error in its place is the provider's reason for refusing the key.
  if (!unproven() && !(answer instanceof RpcError)) return outcome;
  const found = answer && !(answer instanceof RpcError) ? Number(answer.result) : NaN;
  if (Number.isNaN(found)) {
    const reason = answer instanceof RpcError ? printable(wordsOf(answer).slice(0, 300)) : 'it gives no chain id';
    return { answers: new Map(), setback: outcome.setback ?? { kind: 'refused', reason } };
  }
  identity.chainId ??= found;
  endpoint.verified = found === identity.chainId;
  if (endpoint.verified) return outcome;
  const reason = `it is on chain ${found}, not ${identity.chainId}`;
  return { answers: new Map(), setback: { kind: 'wrong-chain', reason } };
}

function learn(endpoint: Endpoint, calls: RpcCall[], { kind, reason, retryAfter }: Setback, answered: number): void {
  if (retryAfter) endpoint.notBefore = Date.now() + retryAfter;
  // A gateway that bars one method refuses every batch that holds it: their size was not the trouble.
  if (kind === 'refused' && calls.length === 1) endpoint.maxCalls = BATCH;
  if (kind === 'too-large') {
    const bytes = calls.reduce((sum, call) => sum + call.text.length, 0);
    endpoint.maxBytes = Math.min(endpoint.maxBytes, bytes / 2);
  }
  if (kind === 'too-many') {
    const numbers = reason.replace(/^HTTP \d+/, '').match(/\d+/g) ?? [];
    const stated = numbers.map(Number).find((count) => count > 0 && count < calls.length);
    const banned = /not (supported|allowed|enabled)|unsupported|disabled/i.test(reason);
    const guess = banned ? 1 : Math.max(answered, Math.floor(calls.length / 2));
    endpoint.maxCalls = Math.min(endpoint.maxCalls, stated ?? guess);
  }
}
