import type { Fork, Message } from '../types.js';

/**
 * Tries messages side by side, keeping nothing. The fork then asks the network for their storage in a few calls, where one
 * message after another would cost a call and a round trip for each slot. A failure is met again by whoever needs the answer.
 */
export async function warmUp(fork: Fork, messages: Omit<Message, 'value'>[]): Promise<void> {
  await Promise.allSettled(messages.map(({ from, to, data }) => fork.call({ from, to, data })));
}
