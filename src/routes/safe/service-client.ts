import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { failure, messageOf } from '../../base/errors.js';
import { httpRequest, type HttpReply } from '../../base/http.js';
import { jsonIn } from '../../base/json.js';
import { need } from '../../manifest/setting.js';
import type { Network } from '../../manifest/types.js';

/** The requests that Slipway makes to the Safe Transaction Service. Each is idempotent there, and so may be repeated. */
export interface ServiceClient {
  /** Every page of a list. */
  list: <T>(path: string, filter: Record<string, string | number>, item: z.ZodType<T>) => Promise<T[]>;
  post: (path: string, body: object) => Promise<void>;
}

const TIMEOUT_MS = 30_000;
const PAGE = 100;

/**
 * The pauses before each further try, in milliseconds. Safe counts requests by the second, for a whole account. A 429
 * that outlasts all of these is its monthly quota, which is not worth waiting for.
 */
const RATE_LIMIT_PAUSES = [1000, 1000, 2000, 4000, 8000];
const OUTAGE_PAUSES = [250, 750];
const LONGEST_PAUSE_MS = 60_000;

const ELSE = 'try again, check safe.service in the network, or remove it and pass proposal files around';

export function openServiceClient(network: Network, chainId: number): ServiceClient {
  const { url, apiKey } = network.safe.service ?? {};
  const failed = (reason: string, hint = ELSE) =>
    failure('safe-service', `the Safe Transaction Service failed: ${reason}`, { place: network.place, hint });

  async function baseUrl(): Promise<string> {
    if (url) return need(url, "the Safe service's URL").replace(/\/+$/, '');
    if (!apiKey) throw failed("Safe's own needs an API key", 'give safe.service.apiKey in the network, or a url');
    const hosted = await hostedUrl(chainId);
    if (hosted === undefined)
      throw failed(`Safe has none for chain ${chainId}`, 'give safe.service.url in the network');
    return hosted;
  }

  async function send(path: string, body?: object): Promise<unknown> {
    const address = (await baseUrl()) + path;
    const headers = {
      accept: 'application/json',
      ...(body && { 'content-type': 'application/json' }),
      ...(apiKey && { authorization: `Bearer ${need(apiKey, "the Safe service's API key")}` }),
    };
    const request = body ? { method: 'POST', headers, body: JSON.stringify(body) } : { headers };
    const [rateLimit, outage] = [[...RATE_LIMIT_PAUSES], [...OUTAGE_PAUSES]];
    for (;;) {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const reply = await httpRequest(address, { ...request, signal }).catch((cause: unknown) => {
        if (signal.aborted) throw failed('no answer');
        if (outage.length === 0) throw failed(messageOf(cause) || String((cause as NodeJS.ErrnoException).code));
        return undefined;
      });
      if (reply && reply.status < 300) return jsonIn(reply.text);
      const pauses = !reply || reply.status >= 500 ? outage : reply.status === 429 ? rateLimit : [];
      const pause = Math.max(pauses.shift() ?? Infinity, 1000 * Number(reply?.headers['retry-after']) || 0);
      if (reply && pause > LONGEST_PAUSE_MS) throw failed(reasonIn(reply), hintFor(reply.status));
      await sleep(pause);
    }
  }

  return {
    async list(path, filter, item) {
      const page = z.object({ next: z.string().nullish(), results: z.array(item) });
      const all = [];
      for (;;) {
        const query = Object.entries({ ...filter, limit: PAGE, offset: all.length }).map((pair) => pair.join('='));
        const { data } = page.safeParse(await send(`${path}?${query.join('&')}`));
        if (!data) throw failed('its answer is not a list of the expected form', hintFor(404));
        all.push(...data.results);
        if (!data.next || data.results.length === 0) return all;
      }
    },
    post: async (path, body) => void (await send(path, body)),
  };
}

/** The chains that Safe's own service knows by another name than their EIP-3770 prefix. */
const HOSTED_NAMES: Record<number, string> = {
  137: 'pol',
  143: 'monad',
  999: 'hyper',
  1001: 'kairos',
  3338: 'peaq',
  4326: 'mega',
  4663: 'robinhood',
  8217: 'kaia',
  10143: 'monad-testnet',
  46630: 'robinhood-testnet',
  80069: 'bep',
};

/** Where Safe's own service for a chain is, if it has one. */
export async function hostedUrl(chainId: number): Promise<string | undefined> {
  const { getEip3770NetworkPrefixFromChainId: prefixOf } = await import('./kit.js');
  try {
    return `https://api.safe.global/tx-service/${HOSTED_NAMES[chainId] ?? prefixOf(BigInt(chainId))}/api`;
  } catch {
    return undefined;
  }
}

/** The service puts its reasons under a field's name, `nonFieldErrors`, `detail` or `message`. */
function reasonIn({ status, text }: HttpReply): string {
  const body = jsonIn(text);
  const reasons = typeof body === 'object' && body ? Object.values(body).flat() : [];
  const said = reasons.filter((each) => typeof each === 'string').join('; ');
  return said === '' ? `HTTP ${status}` : `${said.slice(0, 400)} (HTTP ${status})`;
}

function hintFor(status: number): string {
  if (status === 429) return "its rate limit did not lift: check your API key's monthly quota, or try again later";
  if (status === 401 || status === 403) return 'check safe.service.apiKey in the network';
  if (status < 400) return 'set safe.service.url to the URL that it redirects to';
  return status === 404 ? 'check safe.service.url in the network: it usually ends in /api' : ELSE;
}
