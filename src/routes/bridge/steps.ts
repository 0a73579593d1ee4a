import type { Place } from '../../base/errors.js';
import { isSameCall, labelsOf, queuedIn, scheduledBy } from '../../model/batches.js';
import type { Waiting } from '../../model/types.js';
import type { Step } from '../../model/world.js';
import type { Fact } from '../../records/facts.js';
import type { Ledger } from '../../records/ledger.js';
import type { Records } from '../../records/open.js';
import { messages, type Message } from './message.js';

// The parent's half of a message.

/** What a network has for its parent to send. */
export interface Outbox {
  ledger: Ledger;
  /** The ids of the messages that have just been rehearsed there. The parent starts no others, and only carries them on. */
  fresh: ReadonlySet<string>;
}

/** One step on the parent for each message that is still wanted. Any other has no step, so its batch there is stale. */
export function messageSteps(records: Records, outboxes: ReadonlyMap<string, Outbox>, place: Place): Step[] {
  return [...outboxes].flatMap(([network, { ledger, fresh }]) =>
    messages
      .open(ledger)
      .filter((it) => it.status === 'waiting' && (fresh.has(it.id) || isStarted(records, it)))
      .map((message) => stepOf(message, { network, place })),
  );
}

function isStarted({ ledger, transactions }: Records, { details: { slot, post } }: Message): boolean {
  const signed = [...transactions.values()].flatMap(({ effects }) => effects);
  const batched = [...ledger.batches.values(), ...scheduledBy(signed)].flatMap(queuedIn);
  const facts: Fact[] = [...signed, ...batched.flatMap(({ call }) => call.effects), ...ledger.requests.values()];
  return facts.some((it) => (it.kind === 'call' || it.kind === 'request') && it.name === slot && isSameCall(it, post));
}

function stepOf({ calls, details }: Message, { network, place }: { network: string; place: Place }): Step {
  const { slot: name, post, receiver } = details;
  const action = {
    verb: 'call' as const,
    subject: name,
    after: `on ${network}: ${labelsOf(calls).join('; ')}`,
    from: receiver.controller,
    ...post,
    value: BigInt(post.value),
    effects: [{ kind: 'call', name, ...post } as const],
  };
  return {
    id: name,
    entry: { name, place, copyOf: undefined, from: undefined, after: [], allow: [], renamedFrom: undefined },
    place,
    phase: 'call',
    subject: undefined,
    needs: [],
    sender: () => Promise.resolve(receiver.controller),
    inspect: ({ ledger }) => Promise.resolve(ledger.calls.has(name) ? {} : { actions: [action] }),
  };
}

/** Nothing, unless the parent has a message to send or to cancel. */
export function outboxOf(ledger: Ledger, waiting: Waiting[]): Outbox | undefined {
  const unsent = waiting.flatMap((it) => (it.kind === 'message' && it.state === 'unsent' ? it.id : []));
  return unsent.length > 0 ? { ledger, fresh: new Set(unsent) } : undefined;
}
