import { badInput, messageOf } from '../../base/errors.js';
import { httpClient } from '../../base/http.js';
import { jsonIn } from '../../base/json.js';
import { hide, hideUrl, redact } from '../../base/secrets.js';
import type { Provider } from '../types.js';
import { field } from './rpc-error.js';

export interface RpcCall {
  id: number;
  method: string;
  params: unknown[];
  /** The whole JSON-RPC request. */
  text: string;
}

export interface Response {
  status: number;
  /** Absent if it was not JSON. */
  body: unknown;
  /** The start of a body that was not JSON. */
  text?: string | undefined;
  /** In milliseconds. */
  retryAfter?: number | undefined;
}

/** A way to reach one node. It makes a single attempt, and judges nothing. */
export interface Channel {
  /** Safe to show. */
  name: string;
  post(questions: RpcCall[], signal: AbortSignal): Promise<Response>;
  /** Takes the channel's own secrets out of what the node said. */
  scrub(text: string): string;
  close(): void;
}

/** Transactions must reach a node in the order of their nonces. */
export function isBroadcast({ method }: RpcCall): boolean {
  return method === 'eth_sendRawTransaction';
}

export function httpChannel(address: string): Channel {
  const name = hideUrl(address);
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw badInput('invalid-url', `${name} is not an HTTP URL`, { hint: 'an RPC URL starts with https:// or http://' });
  }
  const [user, password] = [decoded(url.username), decoded(url.password)];
  const credentials = user || password ? Buffer.from(`${user}:${password}`).toString('base64') : '';
  hide(credentials);
  const secrets = [credentials, user, password, ...url.pathname.split('/'), ...url.searchParams.values()]
    .flatMap((part) => [part, decoded(part), encodeURIComponent(part)])
    .filter((part) => part.length >= 6);
  url.username = url.password = '';
  const headers = {
    'content-type': 'application/json',
    ...(credentials && { authorization: `Basic ${credentials}` }),
  };
  const client = httpClient(url);

  return {
    name,
    async post(questions, signal) {
      const joined = questions.map((question) => question.text).join(',');
      const body = questions.length > 1 ? `[${joined}]` : joined;
      const reply = await client.send(url, { method: 'POST', headers, body, signal });
      const json = jsonIn(reply.text);
      const text = json === undefined ? reply.text.slice(0, 20_000) : undefined;
      return { status: reply.status, body: json, text, retryAfter: delayOf(reply.headers['retry-after']) };
    },
    scrub: (text) => secrets.reduce((shown, secret) => shown.replaceAll(secret, '[hidden]'), redact(text)),
    close: () => client.close(),
  };
}

/** Retry-After is a number of seconds or a date. */
function delayOf(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const delay = Number.isNaN(Number(header)) ? Date.parse(header) - Date.now() : Number(header) * 1000;
  return delay > 0 ? delay : undefined;
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function providerChannel(provider: Provider): Channel {
  async function ask({ id, method, params }: RpcCall) {
    try {
      return { id, result: (await provider.request({ method, params })) ?? null };
    } catch (cause) {
      const [code, message] = [field(cause, 'code'), field(cause, 'message') ?? messageOf(cause)];
      // EIP-1193's "disconnected", and the system's errors, are not the node's answer.
      if (code === 4900 || code === 4901 || /^E[A-Z_]+$/.test(String(code)) || message === 'fetch failed') throw cause;
      return { id, error: { code, message, data: field(cause, 'data') } };
    }
  }

  async function askAll(questions: RpcCall[]): Promise<Response> {
    if (!questions.some(isBroadcast)) return { status: 200, body: await Promise.all(questions.map(ask)) };
    const body = [];
    for (const question of questions) body.push(await ask(question));
    return { status: 200, body };
  }

  return {
    name: 'the provider',
    post: (questions, signal) =>
      new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(new Error('aborted')));
        askAll(questions).then(resolve, reject);
      }),
    scrub: redact,
    close() {},
  };
}
