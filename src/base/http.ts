import { setMaxListeners } from 'node:events';
import http from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import type { PeerCertificate } from 'node:tls';
import { proxyFor, type Proxy } from './proxy.js';

// Every request that leaves the machine goes through here, so that all honour the proxy variables and the size limit.

/** The most that one reply may hold, once it is unpacked. */
const MAX_REPLY_BYTES = 50_000_000;

export interface HttpRequest {
  /** Default: GET. */
  method?: string | undefined;
  headers?: Record<string, string> | undefined;
  body?: string | undefined;
  signal?: AbortSignal | undefined;
}

export interface HttpReply {
  status: number;
  /** By lower-case name. */
  headers: http.IncomingHttpHeaders;
  text: string;
}

/** Requests to one origin, over connections that are kept open. */
export interface HttpClient {
  send(url: URL, request: HttpRequest): Promise<HttpReply>;
  close(): void;
}

export class ReplyTooLarge extends Error {
  constructor() {
    super(`its reply is larger than ${MAX_REPLY_BYTES / 1e6} MB`);
  }
}

/**
 * One request, made once. Redirects are not followed, and a reply of any status resolves. It rejects with the system's
 * error, whose `code` is ECONNREFUSED or the like, and whose message never holds the URL's path or query.
 */
export async function httpRequest(address: string | URL, request: HttpRequest = {}): Promise<HttpReply> {
  const url = new URL(address);
  const client = httpClient(url);
  try {
    return await client.send(url, request);
  } finally {
    client.close();
  }
}

export function httpClient(origin: URL): HttpClient {
  const proxy = proxyFor(origin);
  // A socket that is still waiting for the proxy's answer is known to no agent, so it is ended by a signal.
  const closed = new AbortController();
  let opened: ReturnType<typeof open> | undefined;

  async function send(url: URL, { method = 'GET', headers, body, signal }: HttpRequest): Promise<HttpReply> {
    const { request, agent, tls } = await (opened ??= open(origin, proxy, closed.signal));
    signal?.throwIfAborted();
    const all = { 'accept-encoding': 'gzip', 'user-agent': 'slipway', ...headers };
    let abort = () => {};
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      signal?.addEventListener('abort', (abort = () => reject(new Error('aborted'))));
      const sent = request(url, { method, agent, headers: all, signal, ...tls }, resolve).on('error', reject);
      sent.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
        if (statusCode !== 200) reject(refusedByProxy(statusCode));
      });
      sent.end(body);
    }).finally(() => signal?.removeEventListener('abort', abort));
    return { status: response.statusCode ?? 0, headers: response.headers, text: await readBody(response) };
  }

  return {
    send: (url, request) =>
      send(url, request).catch((cause: unknown) => {
        if (!proxy || !(cause instanceof Error) || cause instanceof ReplyTooLarge) throw cause;
        const { code } = cause as NodeJS.ErrnoException;
        throw Object.assign(new Error(`${cause.message || code}, through ${proxy.name}`), { code });
      }),
    close() {
      closed.abort();
      void opened?.then(({ agent }) => agent.destroy());
    },
  };
}

function refusedByProxy(status: number): Error {
  const code = status >= 500 ? 'EPROXYBUSY' : 'EPROXYREFUSED';
  return Object.assign(new Error(`the proxy answered HTTP ${status}`), { code });
}

async function open({ protocol, hostname }: URL, proxy: Proxy | undefined, signal: AbortSignal) {
  const { request, Agent } = protocol === 'https:' ? await import('node:https') : http;
  if (!proxy) return { request, agent: new Agent({ keepAlive: true }) };
  setMaxListeners(0, signal);
  const ProxyAgent =
    protocol === 'https:'
      ? (await import('https-proxy-agent')).default.HttpsProxyAgent
      : (await import('http-proxy-agent')).default.HttpProxyAgent;
  // In a tunnel to an IP address, the certificate would be compared with the name of the proxy, or with localhost.
  const { checkServerIdentity } = await import('node:tls');
  const host = hostname.replace(/^\[|\]$/g, '');
  const tls = {
    checkServerIdentity: (_: string, certificate: PeerCertificate) => checkServerIdentity(host, certificate),
  };
  return { request, agent: new ProxyAgent<string>(proxy.url, { keepAlive: true, signal }), tls };
}

/** The body of a message, unpacked. It stops reading as soon as there is more than `MAX_REPLY_BYTES`. */
async function readBody(message: http.IncomingMessage): Promise<string> {
  const packed = message.headers['content-encoding'] === 'gzip' && message.headers['content-length'] !== '0';
  const body: Readable = packed ? pipeline(message, (await import('node:zlib')).createGunzip(), () => {}) : message;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    body.on('error', reject).on('end', () => resolve(Buffer.concat(chunks).toString()));
    if (Number(message.headers['content-length']) > MAX_REPLY_BYTES) body.destroy(new ReplyTooLarge());
    body.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) > MAX_REPLY_BYTES) body.destroy(new ReplyTooLarge());
      else chunks.push(chunk);
    });
  });
}
