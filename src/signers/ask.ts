import { failure, interrupted, type Place } from '../base/errors.js';
import { httpRequest } from '../base/http.js';
import { jsonIn } from '../base/json.js';
import { hideUrl } from '../base/secrets.js';
import { field, RpcError } from '../chain/rpc/rpc-error.js';
import { APPROVAL_MINUTES } from './requests.js';

export type Ask = (method: string, params: unknown[]) => Promise<unknown>;

/** JSON-RPC to a signer. Unlike the node's transport it never asks twice, as each request may be a prompt. */
export function askerFor(url: string, { place, signal }: { place: Place; signal: AbortSignal | undefined }): Ask {
  const name = hideUrl(url);

  async function post(body: string): Promise<unknown> {
    const timeout = AbortSignal.timeout(APPROVAL_MINUTES * 60_000);
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
    const stop = signal ? AbortSignal.any([signal, timeout]) : timeout;
    const { status, text } = await httpRequest(url, { ...request, signal: stop }).catch((cause: unknown) => {
      throw timeout.aborted ? new Error(`no answer in ${APPROVAL_MINUTES} minutes`) : cause;
    });
    // Web3Signer and Frame send their errors with a status other than 200.
    const reply = jsonIn(text);
    if ((field(reply, 'result') ?? field(reply, 'error')) === undefined) throw new Error(`HTTP ${status}`);
    return reply;
  }

  return async (method, params) => {
    const reply = await post(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params })).catch((cause: Error) => {
      if (signal?.aborted) throw interrupted();
      const reason = (cause as NodeJS.ErrnoException).code ?? cause.message;
      throw failure('signer-unreachable', `the signer at ${name} did not answer: ${reason}`, {
        place,
        hint: 'check that it is running; the same command resumes',
      });
    });
    const error = field(reply, 'error');
    if (!error) return field(reply, 'result');
    const words = field(error, 'message') ?? error;
    throw new RpcError(Number(field(error, 'code')), typeof words === 'string' ? words : JSON.stringify(words));
  };
}
