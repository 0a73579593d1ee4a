import { once } from 'node:events';
import http from 'node:http';
import { json } from 'node:stream/consumers';

/** Nothing listens here. A port that a test has freed would not do: another test's node may be given it at once. */
export const CLOSED_URL = 'http://127.0.0.1:1';

/**
 * A loopback JSON-RPC proxy that misbehaves on demand. Assign `proxy.onRequest` or `proxy.onCall` to swap a hook.
 * Hooks may be async, and return nothing to let things pass.
 *
 * `onRequest({ calls, batch, index, path, headers, bytes }, forward)` sees each HTTP request, and may return:
 * - `'reset'` or `'hang'`: nothing is forwarded, and the connection is broken or left open;
 * - `'lose'`: it is forwarded, then the connection is broken;
 * - `'reorder'`: the replies come back reversed;
 * - `'refuse-batch'`: one error for a whole batch (a single call passes);
 * - `{ status?, headers?, body? }`: that response. A body other than a string or a Buffer is sent as JSON.
 *   `await forward()` gives the body that would have been sent.
 *
 * `onCall({ id, method, params }, forward)` sees each call, in order, and may return:
 * - `{ result }` or `{ error: { code, message, data? } }`: that reply. `await forward()` gives the node's own;
 * - `'lose'`: it is forwarded, as is the rest of its batch, then the connection is broken;
 * - `'omit'`: it is not forwarded, and its reply is left out of the batch.
 *
 * `requests` and `calls` list all that arrived.
 */
export async function startProxy(upstreamUrl, { onRequest, onCall } = {}) {
  const agent = new http.Agent({ keepAlive: true });

  const ask = (call) =>
    new Promise((resolve, reject) => {
      const options = { method: 'POST', agent, headers: { 'content-type': 'application/json' } };
      const request = http.request(upstreamUrl, options, (response) => resolve(json(response)));
      request.on('error', reject).end(JSON.stringify(call));
    });

  async function answer({ calls, batch }) {
    const replies = [];
    let lost = false;
    for (const call of calls) {
      const forward = onlyOnce(() => ask(call));
      const action = await proxy.onCall?.(call, forward);
      if (action === 'omit') continue;
      lost ||= action === 'lose';
      replies.push({ jsonrpc: '2.0', ...(typeof action === 'object' ? action : await forward()), id: call.id });
    }
    if (lost) throw new Error('The reply is lost.');
    return batch ? replies : replies[0];
  }

  async function serve(incoming, response) {
    const body = await json(incoming);
    const request = {
      calls: [body].flat(),
      batch: Array.isArray(body),
      index: proxy.requests.length,
      path: incoming.url,
      headers: incoming.headers,
      bytes: Number(incoming.headers['content-length']),
    };
    proxy.requests.push(request);
    proxy.calls.push(...request.calls);
    const forward = onlyOnce(() => answer(request));
    const action = await proxy.onRequest?.(request, forward);

    if (action === 'hang') return;
    if (action === 'lose') await forward();
    if (action === 'lose' || action === 'reset') return response.destroy();
    if (typeof action === 'object') return respond(response, action);
    if (action === 'refuse-batch' && request.batch) {
      const error = { code: -32600, message: 'batch requests are not supported' };
      return respond(response, { body: { jsonrpc: '2.0', id: null, error } });
    }
    const replies = await forward();
    respond(response, { body: action === 'reorder' && request.batch ? replies.toReversed() : replies });
  }

  const serving = new Set();
  const server = http.createServer((request, response) => {
    const served = serve(request, response).catch(() => response.destroy());
    serving.add(served);
    void served.then(() => serving.delete(served));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const proxy = {
    url: `http://127.0.0.1:${server.address().port}`,
    requests: [],
    calls: [],
    onRequest,
    onCall,
    /** Resolves once what has arrived has been dealt with, even if its sender is gone. */
    idle: () => Promise.all(serving),
    async stop() {
      agent.destroy();
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
  return proxy;
}

function respond(response, { status = 200, headers = {}, body = '' }) {
  const raw = typeof body === 'string' || Buffer.isBuffer(body);
  response.writeHead(status, { 'content-type': raw ? 'text/html' : 'application/json', ...headers });
  response.end(raw ? body : JSON.stringify(body));
}

function onlyOnce(start) {
  let started;
  return () => (started ??= start());
}
