import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { badInput, failure, interrupted, type SlipwayError } from '../../base/errors.js';
import type { Provider, RequestOptions, Rpc } from '../types.js';
import { httpChannel, isBroadcast, providerChannel, type RpcCall } from './channel.js';
import { ask, batchesFor, endpointOf, rpcCall, type Endpoint, type Identity } from './endpoint.js';
import type { Setback } from './exchange.js';
import { givenUp, isFinal } from './give-up.js';
import { atMostAtOnce } from './limit.js';
import { RpcError } from './rpc-error.js';

export interface ConnectOptions {
  signal?: AbortSignal | undefined;
  /** Seconds that one HTTP request may take. */
  timeout?: number | undefined;
  /** Seconds for which a call is tried again while nothing is answered. */
  patience?: number | undefined;
  /** No endpoint on another chain is used. */
  chainId?: number | undefined;
  onNotice?: ((code: string, message: string) => void) | undefined;
}

interface Call extends RpcCall, RequestOptions {
  resolve(result: unknown): void;
  reject(cause: unknown): void;
}

/** What all the endpoints of one network have in common. */
interface Network {
  identity: Identity;
  options: ConnectOptions;
  /** Ends all calls, with its reason. */
  signal: AbortSignal;
  inTurn: ReturnType<typeof atMostAtOnce>;
}

const PARALLEL = 8;
const NOTICE_MS = 60_000;
/** A call that is refused for this long while others are answered has a limit of its own. */
const MOST_RACING_MS = 10 * 60_000;
/** Seconds. What is asked of one node alone can be asked of the next, or done without. */
const SINGLE_PATIENCE = 15;

export function connect(target: { urls: string[] } | { provider: Provider }, options: ConnectOptions = {}): Rpc {
  const channels = 'urls' in target ? target.urls.map(httpChannel) : [providerChannel(target.provider)];
  if (channels.length === 0) throw badInput('invalid-url', 'the network has no URL', { hint: 'give it a `url`' });
  const endpoints = channels.map(endpointOf);
  const identity = { chainId: options.chainId, required: options.chainId !== undefined || channels.length > 1 };
  const ended = new AbortController();
  setMaxListeners(0, ended.signal);
  const network = { identity, options, signal: ended.signal, inTurn: atMostAtOnce(PARALLEL) };
  const single = { ...network, options: { ...options, patience: options.patience ?? SINGLE_PATIENCE } };

  function end(reason: SlipwayError): void {
    options.signal?.removeEventListener('abort', interrupt);
    ended.abort(reason);
    for (const channel of channels) channel.close();
  }

  const interrupt = () => end(interrupted());
  if (options.signal?.aborted) interrupt();
  else options.signal?.addEventListener('abort', interrupt);

  return {
    request: requestsTo(endpoints, network),
    nodes: endpoints.map((each) => ({
      name: each.channel.name,
      request: requestsTo([each], single),
      batchSize: () => each.maxCalls,
      close() {},
    })),
    calls: () => endpoints.reduce((sum, { calls }) => sum + calls, 0),
    close: () => end(failure('rpc-closed', 'the connection to the node was closed')),
  };
}

/** Batches the calls of one turn, and takes them to whichever of the endpoints will answer. */
function requestsTo(endpoints: Endpoint[], { identity, options, signal, inTurn }: Network): Rpc['request'] {
  const open = new Set<Call>();
  let current = endpoints[0]!;
  let turn: Call[] = [];
  let broadcasts = Promise.resolve();
  let lastId = 0;

  function flush(): void {
    const calls = turn;
    turn = [];
    const ordered = calls.some(isBroadcast);
    const run = () => deliver(calls, { ordered, maxCalls: Infinity }).catch((cause: unknown) => reject(calls, cause));
    if (ordered) broadcasts = broadcasts.then(run);
    else void run();
  }

  function reject(calls: Iterable<Call>, cause: unknown): void {
    for (const call of calls) if (open.delete(call)) call.reject(cause);
  }

  async function deliver(calls: Call[], way: { ordered: boolean; maxCalls: number; since?: number }): Promise<void> {
    const setbacks = new Map<Endpoint, Setback>();
    let { maxCalls, since = Date.now() } = way;
    for (let round = 0; (calls = calls.filter((call) => open.has(call))).length > 0;) {
      const endpoint = current;
      const batches = batchesFor(endpoint, calls, maxCalls);
      if (batches.length > 1) {
        const part = (batch: Call[]) => deliver(batch, { ...way, maxCalls, since });
        if (!way.ordered) return void (await Promise.all(batches.map(part)));
        for (const batch of batches) since = await part(batch).then(Date.now);
        return;
      }

      if (endpoint.notBefore > Date.now()) await sleep(endpoint.notBefore - Date.now(), undefined, { signal });
      const { setback, progress } = await inTurn(() => attempt(endpoint, calls));
      if (progress) [since, round] = [Date.now(), 0];
      if (!setback || setback.kind === 'too-many' || setback.kind === 'too-large') continue;

      const optional = setback.limited ? [] : calls.filter((call) => call.optional && open.has(call));
      reject(optional, givenUp(new Map([[endpoint, setback]])));
      if (!calls.some((call) => open.has(call))) return;

      setbacks.set(endpoint, setback);
      const untried = endpoints.find((other) => !setbacks.has(other));
      if (untried) {
        moveTo(untried, endpoint, setback);
        continue;
      }
      // A refusal may be of these calls alone. Any other failure ends all that were asked with them.
      if (!way.ordered && [...setbacks.values()].every(isFinal)) return reject(calls, givenUp(setbacks));
      // Under a rate limit other calls may be getting through, so the timeout counts from the last answer to any call.
      const won = setback.limited ? Math.min(endpoint.lastAnswer, since + MOST_RACING_MS) : 0;
      await backOff(setbacks, { since: Math.max(since, won), round: round++ });
      // A batch that keeps failing may be more than a rate limit or a gateway will ever let through at once.
      if (round > 2 && endpoints.some(({ reached }) => reached)) maxCalls = Math.ceil(calls.length / 2);
      for (const [other, last] of setbacks) if (!isFinal(last)) setbacks.delete(other);
    }
  }

  async function attempt(endpoint: Endpoint, calls: Call[]): Promise<{ setback?: Setback; progress: boolean }> {
    // While this batch waited for its turn, another may have failed for good or met the endpoint's limits.
    const obsolete = () => !calls.every((it) => open.has(it)) || batchesFor(endpoint, calls, Infinity).length > 1;
    const paced = obsolete() ? undefined : await endpoint.pace.turn(signal);
    if (!paced || obsolete()) return { progress: false };
    const timeout = options.timeout ?? (endpoint.reached ? 30 : 10);
    const { answers, ...rest } = await ask(endpoint, calls, { identity, timeout, signal });
    signal.throwIfAborted();
    paced({ asked: calls.length, answered: answers.size, limited: rest.setback?.limited });
    for (const call of calls) {
      const answer = answers.get(call.id);
      if (!answer || !open.delete(call)) continue;
      if (answer instanceof RpcError) call.reject(answer);
      else call.resolve(answer.result);
    }
    return { ...rest, progress: answers.size > 0 };
  }

  function moveTo(next: Endpoint, failed: Endpoint, { reason }: Setback): void {
    if (current === next) return;
    current = next;
    options.onNotice?.('rpc-failover', `${failed.channel.name}: ${reason}; trying ${next.channel.name}`);
  }

  /** Waits before the next round of all the endpoints, or gives up. */
  async function backOff(setbacks: Map<Endpoint, Setback>, { since, round }: { since: number; round: number }) {
    const hopeful = [...setbacks].filter(([, setback]) => !isFinal(setback));
    const [next, setback] = hopeful.toSorted(([a], [b]) => a.notBefore - b.notBefore)[0] ?? [];
    if (!next || !setback) throw givenUp(setbacks);

    let patience = options.patience ?? 60;
    // What has never answered is more likely a wrong URL than an outage.
    if (!endpoints.some(({ reached }) => reached)) {
      const closed = hopeful.every(([, { kind }]) => kind === 'unreachable');
      patience = Math.min(options.patience ?? 20, closed ? 1.5 : Infinity);
    }
    const left = since + patience * 1000 - Date.now();
    if (left <= 0 || next.notBefore - Date.now() > left) throw givenUp(setbacks);
    if (round === 2 && Date.now() - next.lastNotice > NOTICE_MS) {
      next.lastNotice = Date.now();
      const remedy = setback.limited ? 'slowing down' : 'trying again';
      options.onNotice?.('rpc-retry', `${next.channel.name}: ${setback.reason}; ${remedy}`);
    }
    // Under a rate limit the endpoint's pace does the waiting, for all callers at once.
    const pause = setback.limited ? 0 : 100 * 2 ** round * (0.75 + Math.random() / 2);
    await sleep(Math.min(pause, 5000, left), undefined, { signal });
    current = next;
  }

  signal.addEventListener('abort', () => reject(open, signal.reason));

  return (method, params = [], how) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const call = { ...rpcCall(++lastId, method, params), ...how, resolve, reject };
      open.add(call);
      // Views gather their reads at the end of the turn, and those should travel in this batch too.
      if (turn.push(call) === 1) setImmediate(() => setImmediate(flush));
    });
}
