import { messageOf } from '../../base/errors.js';
import { ReplyTooLarge } from '../../base/http.js';
import { printable } from '../../base/text.js';
import type { Channel, RpcCall, Response } from './channel.js';
import {
  executionFailure,
  field,
  isPassing,
  isPruned,
  isRateLimit,
  isTooWide,
  isUnsupported,
  RpcError,
  wordsOf,
} from './rpc-error.js';

/** Why an exchange left some calls unanswered. */
export interface Setback {
  /**
   * `refused`, `wrong-chain` and `unpaid` will not pass, and `too-many` and `too-large` pass with a smaller batch. The
   * others may pass with time.
   */
  kind: 'unreachable' | 'timeout' | 'unavailable' | 'refused' | 'wrong-chain' | 'unpaid' | 'too-many' | 'too-large';
  /** It is a rate limit. */
  limited?: boolean | undefined;
  /** If the node does the same with the simplest of calls, this is what the setback really is. */
  ifGeneral?: 'unpaid' | 'refused' | undefined;
  reason: string;
  /** In milliseconds. */
  retryAfter?: number | undefined;
}

export interface Exchanged {
  /** The node's real answers, by id. */
  answers: Map<number, { result: unknown } | RpcError>;
  setback?: Setback;
}

const NO_ROUTE =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|EPROTO|EPROXYREFUSED)$|CERT|ERR_(SSL|TLS)|UNABLE_TO_VERIFY/;
/** Some nodes answer these with null at a block that they have yet to reach. */
const NEVER_NULL = /^eth_(call|get(Code|Balance|StorageAt|TransactionCount|Logs))$/;
const BATCH_LIMIT = /batch|response (is )?too (large|big)/i;

/** Puts one batch to a node once, and sorts what comes back. `timeout` is in seconds. */
export async function exchange(
  channel: Channel,
  questions: RpcCall[],
  { timeout, signal }: { timeout: number; signal: AbortSignal },
): Promise<Exchanged> {
  const attempt = new AbortController();
  const abort = () => attempt.abort();
  const timer = setTimeout(abort, Math.min(timeout * 1000, 2 ** 31 - 1));
  signal.addEventListener('abort', abort);
  try {
    return sort(channel, questions, await channel.post(questions, attempt.signal));
  } catch (cause) {
    if (cause instanceof ReplyTooLarge) {
      const kind = questions.length > 1 ? 'too-large' : 'refused';
      return { answers: new Map(), setback: { kind, reason: cause.message, ifGeneral: 'refused' } };
    }
    const code = String(field(cause, 'code'));
    const setback: Setback = attempt.signal.aborted
      ? { kind: 'timeout', reason: `no answer in ${timeout} s` }
      : { kind: NO_ROUTE.test(code) ? 'unreachable' : 'unavailable', reason: channel.scrub(messageOf(cause) || code) };
    return { answers: new Map(), setback };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

function sort(channel: Channel, questions: RpcCall[], response: Response): Exchanged {
  const { status, body, retryAfter } = response;
  const replies = new Map([body].flat().map((reply) => [field(reply, 'id'), reply]));
  const batch = questions.length > 1;
  const answers: Exchanged['answers'] = new Map();
  let complaint: RpcError | undefined;
  for (const { id, method, params } of questions) {
    const reply = replies.get(id) ?? replies.get(String(id));
    const [result, error] = [field(reply, 'result'), errorOf(channel, reply)];
    if (error && isAnswer(error, { method, status, batch }) && !isPassing(error, method, params))
      answers.set(id, error);
    else if (error) complaint ??= error;
    else if (result === null && NEVER_NULL.test(method)) complaint ??= new RpcError(-32000, 'unknown block');
    else if (result !== undefined) answers.set(id, { result });
  }
  if (answers.size === questions.length) return { answers };

  complaint ??= errorOf(channel, replies.get(null) ?? body);
  const words = printable((complaint ? wordsOf(complaint) : gatewayWords(channel, response)).slice(0, 300));
  const fallback =
    body === undefined ? `the reply is not JSON${words && `: ${words}`}` : words || 'the reply is incomplete';
  const reason = status === 200 ? fallback : `HTTP ${status}${words && `: ${words}`}`;
  const setback = (kind: Setback['kind'], more?: Partial<Setback>) => ({
    answers,
    setback: { kind, reason, retryAfter, ...more },
  });

  if (status === 402 || complaint?.code === 402)
    return setback(batch ? 'too-many' : 'refused', { ifGeneral: 'unpaid' });
  if (batch && status === 413) return setback('too-large');
  if (batch && BATCH_LIMIT.test(reason) && !retryAfter) return setback('too-many');
  if (status === 429 || (complaint && isRateLimit(complaint))) return setback('unavailable', { limited: true });
  if (status === 408 || status >= 500) return setback('unavailable');
  if (complaint && questions.some(({ method, params }) => isPassing(complaint, method, params))) {
    return setback('unavailable');
  }
  if (status === 200 && body === undefined) return setback('unavailable');
  if (batch && (status === 200 || (status >= 400 && status !== 401 && status !== 404))) return setback('too-many');
  if (status !== 200) return setback('refused');
  // A lone call's error is its own, whatever id it came with.
  return complaint ? { answers: new Map([[questions[0]!.id, complaint]]) } : setback('unavailable');
}

/** Whether an error is about its call, rather than about the batch, the key or the server. */
function isAnswer(error: RpcError, { method, status, batch }: { method: string; status: number; batch: boolean }) {
  if (executionFailure(error)) return true;
  if ([401, 402, 429].includes(status) || error.code === 402) return false;
  if (batch && BATCH_LIMIT.test(error.message)) return false;
  return status < 500 || isUnsupported(error) || isTooWide(error, method) || isPruned(error);
}

/** What a gateway says in place of JSON-RPC: plain text, a page of HTML, or JSON of its own. */
function gatewayWords(channel: Channel, { body, text = '' }: Response): string {
  const said = [field(body, 'message'), field(body, 'detail'), body].find((each) => typeof each === 'string') ?? text;
  const page = /<(title|h1)[^>]*>([^<]+)/i.exec(said)?.[2] ?? said.replace(/<[^<>]*>/g, ' ');
  return channel.scrub(page).replace(/\s+/g, ' ').trim();
}

function errorOf(channel: Channel, reply: unknown): RpcError | undefined {
  const raw = field(reply, 'error');
  if (raw === undefined || raw === null) return undefined;
  const clean = (_key: string, item: unknown) => {
    if (typeof item === 'bigint') return item.toString();
    return typeof item === 'string' && !/^0x[0-9a-f]*$/i.test(item) ? channel.scrub(item) : item;
  };
  const error: unknown = JSON.parse(JSON.stringify(raw, clean));
  const [code, message] = [field(error, 'code'), field(error, 'message') ?? error];
  const text = typeof message === 'string' ? message : JSON.stringify(message);
  return new RpcError(typeof code === 'number' ? code : -32603, text, field(error, 'data'));
}
