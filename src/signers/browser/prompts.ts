import * as z from 'zod';
import { failure, interrupted, SlipwayError } from '../../base/errors.js';
import { getBlock } from '../../chain/rpc/replies.js';
import type { Rpc } from '../../chain/types.js';
import { APPROVAL_MINUTES } from '../requests.js';
import { NotSent } from '../signer.js';
import type { PageServer } from './server.js';

/** One request to the wallet, as the page shows it and passes it on. */
export interface Prompt {
  title: string;
  rows: [name: string, value: string][];
  account: string;
  chainId: number | undefined;
  /** For a transaction. */
  nonce?: number;
  method: string;
  params: unknown[];
}

export interface Question {
  prompt: Prompt;
  /** Checks the wallet's answer. What it throws is shown on the page, and the request stays open. */
  accept(answer: unknown): string;
  /** Looks for the answer on the chain, in case the page has lost it. */
  recover?: () => Promise<string | undefined>;
}

export interface PromptOptions {
  /** The network's node. */
  connect(): Promise<Rpc>;
  /** Shows the user the link to the page. */
  onLink(link: string): void;
  signal: AbortSignal | undefined;
}

/** The signing page of one command. Its server starts with the first request, and it shows one request at a time. */
export interface Prompts {
  ask(question: Question): Promise<string>;
  connect(): Promise<Rpc>;
  close(): Promise<void>;
}

interface Open extends Question {
  id: number;
  /** The wallet has been given it, and has not been heard to reject it. */
  asked: boolean;
  resolve(answer: string): void;
  reject(cause: Error): void;
}

const RECOVER_MS = 2000;

const message = z.object({ id: z.number().optional(), shown: z.number().optional(), result: z.unknown().optional() });

export function openPrompts(options: PromptOptions): Prompts {
  const { signal } = options;
  const queue: Open[] = [];
  let count = 0;
  let server: Promise<PageServer> | undefined;

  function named(body: unknown): Open {
    const [open] = queue;
    if (!open || open.id !== message.parse(body).id) throw new Error('This request is no longer open.');
    return open;
  }

  const handlers = {
    '/request'(body: unknown) {
      const [open] = queue;
      if (!open) return undefined;
      const { id, asked, prompt } = open;
      return id === message.parse(body).shown ? { id } : { id, asked, ...prompt };
    },
    async '/block'() {
      const { number, hash } = await getBlock(await options.connect(), 'latest');
      return { number, hash: hash.toLowerCase() };
    },
    '/asking': (body: unknown) => void (named(body).asked = true),
    '/rejected': (body: unknown) => void (named(body).asked = false),
    '/answer'(body: unknown) {
      const open = named(body);
      open.resolve(open.accept(message.parse(body).result));
    },
    '/refuse'(body: unknown) {
      const open = named(body);
      open.reject(failure('signer-refused', `refused in the browser: ${open.prompt.title}`, { hint: hintFor(open) }));
    },
  };

  async function ask(question: Question): Promise<string> {
    server ??= import('./server.js').then(({ servePage }) => servePage(handlers, (link) => options.onLink(link)));
    const page = await server;
    if (signal?.aborted) throw interrupted();
    let open!: Open;
    const answer = new Promise<string>((resolve, reject) => {
      queue.push((open = { ...question, id: ++count, asked: false, resolve, reject }));
    });
    const interrupt = () => open.reject(interrupted({ hint: hintFor(open) }));
    const giveUp = () => {
      const words = `the browser wallet did not answer in ${APPROVAL_MINUTES} minutes`;
      open.reject(failure('signer-unreachable', words, { hint: hintFor(open) }));
    };
    let shownLink: string | undefined;
    const check = () => {
      // The tab may have been closed.
      const link = page.link();
      if (link !== undefined && link !== shownLink) options.onLink((shownLink = link));
      if (!open.asked) return;
      // A node that fails now is asked again at the next check.
      question.recover?.().then(
        (found) => found !== undefined && open.resolve(found),
        () => undefined,
      );
    };
    const [deadline, checks] = [setTimeout(giveUp, APPROVAL_MINUTES * 60_000), setInterval(check, RECOVER_MS)];
    signal?.addEventListener('abort', interrupt);
    try {
      check();
      return await answer;
    } catch (cause) {
      throw !open.asked && cause instanceof SlipwayError ? new NotSent(cause.kind, cause.diagnostics) : cause;
    } finally {
      clearTimeout(deadline);
      clearInterval(checks);
      signal?.removeEventListener('abort', interrupt);
      queue.splice(queue.indexOf(open), 1);
    }
  }

  return {
    ask,
    connect: () => options.connect(),
    async close() {
      for (const open of queue) open.reject(interrupted());
      (await server?.catch(() => undefined))?.close();
    },
  };
}

function hintFor({ asked }: Open): string {
  return `${asked ? 'reject the request if your wallet still shows it; then ' : ''}the same command resumes`;
}
