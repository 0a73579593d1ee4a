import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { badInput, failure } from '../base/errors.js';
import { harmless, holdOutput } from './output.js';

// Networks run side by side, and there is one keyboard.
let turn: Promise<unknown> = Promise.resolve();

/** Asks at the terminal. Where there is none, only `--yes` can answer. */
export async function confirm(question: string, signal: AbortSignal): Promise<boolean> {
  if (!process.stdin.isTTY) {
    throw badInput('needs-confirmation', 'there is no terminal to ask at, so nothing was sent', { hint: 'pass --yes' });
  }
  return /^y(es)?$/i.test((await ask(`${question} [y/N] `, { signal, echo: true })).trim());
}

export async function askPassword(account: string, signal: AbortSignal): Promise<string> {
  if (!process.stdin.isTTY) {
    throw badInput('needs-password', `there is no terminal to ask for the keystore's password for ${account}`, {
      hint: 'give the account a password, such as password: $env.KEYSTORE_PASSWORD',
    });
  }
  return ask(`Keystore password for ${account}: `, { signal, echo: false });
}

function ask(question: string, { signal, echo }: { signal: AbortSignal; echo: boolean }): Promise<string> {
  const answer = turn.then(async () => {
    const output = echo ? process.stderr : new Writable({ write: (_chunk, _encoding, done) => done() });
    const terminal = createInterface({ input: process.stdin, output, terminal: true });
    // While a line is being read, Ctrl-C and Ctrl-D close the reader instead of signalling the process.
    const closed = new Promise<never>((_, reject) => terminal.once('close', reject));
    if (!echo) process.stderr.write(harmless(question));
    const resume = holdOutput();
    let typed: string | undefined;
    try {
      return (typed = await Promise.race([terminal.question(harmless(question), { signal }), closed]));
    } catch {
      throw failure('interrupted', 'interrupted at the prompt; nothing further was sent');
    } finally {
      terminal.close();
      if (!echo || typed === undefined) process.stderr.write('\n');
      resume();
    }
  });
  turn = answer.catch(() => undefined);
  return answer;
}
