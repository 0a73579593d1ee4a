import { setTimeout as sleep } from 'node:timers/promises';
import { interrupted, messageOf } from '../../base/errors.js';
import { httpRequest, type HttpRequest } from '../../base/http.js';
import { jsonIn } from '../../base/json.js';
import { formatDuration } from '../../base/time.js';
import type { NotYet } from './types.js';

export interface Reply {
  status: number;
  /** Absent where it is not JSON. */
  body: unknown;
}

export interface ClientOptions {
  /** Milliseconds to go on for after the explorer last finished with a contract. */
  patience: number;
  /** The first pause, in milliseconds. Each further one is longer. */
  interval: number;
  signal: AbortSignal | undefined;
  onWait(reason: string): void;
}

/** One explorer's requests. They go one at a time, so that a rate limit holds all of them back. */
export interface Client {
  /** Waits out rate limits and outages. `isThrottled` is for a service that tells of a limit with a 200. */
  send(url: URL, init: HttpRequest, isThrottled?: (reply: Reply) => boolean): Promise<Reply>;
  /** Asks until there is an answer. */
  until<T extends object>(ask: () => Promise<T | NotYet>): Promise<T>;
  /** Waits longer the more `tries` there have been. False, at once, if the time is up. */
  pause(tries: number, reason: string): Promise<boolean>;
  /** Restarts the time limit, once the explorer has finished with a contract. */
  progressed(): void;
  /** For what is wrong whichever contract is sent, such as the key. Nothing more is sent. */
  giveUp(reason: string): never;
}

/** The explorer gave no judgement. */
export class NoVerdict extends Error {}

/** How often a contract is sent to an explorer that fails with an error of its own. Each counts against a daily limit. */
export const SUBMISSIONS = 3;

/** What is waited for between those submissions. */
export const TEMPORARY_WAIT = 'a temporary error to pass';

const REQUEST_MS = 60_000;
const OUTAGE_TRIES = 6;
/** As a multiple of the first pause. */
const LONGEST_PAUSE = 10;

export function openClient(options: ClientOptions): Client {
  const { patience, interval, signal } = options;
  let deadline = Date.now() + patience;
  let turn: Promise<unknown> = Promise.resolve();
  let hopeless: NoVerdict | undefined;

  function giveUp(reason: string): never {
    throw (hopeless = new NoVerdict(reason));
  }

  function checkSignal(): void {
    if (signal?.aborted) throw interrupted({ hint: 'run `deploy verify` to go on' });
  }

  const tooLong = (reason: string) =>
    `gave up after ${formatDuration(Math.ceil(patience / 1000))} of waiting for ${reason}`;

  async function pause(tries: number, reason: string, least = 0): Promise<boolean> {
    const left = deadline - Date.now();
    if (left <= least) return false;
    options.onWait(reason);
    const wanted = Math.max(least, interval * Math.min(1.5 ** tries, LONGEST_PAUSE));
    // Many contracts pause at once, and Node warns of more than ten listeners on one signal.
    await sleep(Math.min(wanted, left), undefined, { signal: signal && AbortSignal.any([signal]) }).catch(checkSignal);
    return true;
  }

  async function insist(url: URL, init: HttpRequest, isThrottled?: (reply: Reply) => boolean): Promise<Reply> {
    for (let tries = 0, outages = 0; ; tries++) {
      if (hopeless) throw hopeless;
      const reply = await request(url, init, signal);
      checkSignal();
      if ('outage' in reply) {
        if (++outages >= OUTAGE_TRIES || !(await pause(tries, 'an answer'))) giveUp(`no answer: ${reply.outage}`);
      } else if (reply.status === 429 || isThrottled?.(reply)) {
        if (!(await pause(tries, 'its rate limit', reply.retryAfter))) giveUp(tooLong('its rate limit'));
      } else if (reply.status >= 300 && reply.status < 400) {
        giveUp('its URL redirects elsewhere, where the API key is not sent: give the final URL');
      } else return reply;
    }
  }

  return {
    send(url, init, isThrottled) {
      const reply = turn.then(() => insist(url, init, isThrottled));
      turn = reply.catch(() => undefined);
      return reply;
    },
    async until(ask) {
      for (let tries = 0; ; tries++) {
        const answer = await ask();
        if (!('waitingFor' in answer)) return answer;
        if (!(await pause(tries, answer.waitingFor))) throw new NoVerdict(tooLong(answer.waitingFor));
      }
    },
    pause,
    progressed: () => void (deadline = Date.now() + patience),
    giveUp,
  };
}

async function request(
  url: URL,
  init: HttpRequest,
  stop: AbortSignal | undefined,
): Promise<(Reply & { retryAfter: number }) | { outage: string }> {
  const timeout = AbortSignal.timeout(REQUEST_MS);
  try {
    const signal = stop ? AbortSignal.any([stop, timeout]) : timeout;
    const { status, headers, text } = await httpRequest(url, { ...init, signal });
    if (status >= 500) return { outage: `HTTP ${status}` };
    return { status, body: jsonIn(text), retryAfter: (Number(headers['retry-after']) || 0) * 1000 };
  } catch (cause) {
    return {
      outage: timeout.aborted ? 'timed out' : messageOf(cause) || String((cause as NodeJS.ErrnoException).code),
    };
  }
}
