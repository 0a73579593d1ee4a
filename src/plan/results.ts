import type { Transaction } from '../model/attempt.js';
import { framesOf } from '../model/trace.js';
import type { Step, World } from '../model/world.js';

/** What some transactions have done in the rehearsal, and may do otherwise on the real chain. */
export interface Unmined {
  steps: Set<string>;
  addresses: Set<string>;
}

export function unmined(
  transactions: Transaction[],
  into: Unmined = { steps: new Set(), addresses: new Set() },
): Unmined {
  for (const transaction of transactions) {
    for (const step of transaction.completes) into.steps.add(step);
    for (const address of changedBy(transaction)) into.addresses.add(address);
  }
  return into;
}

/** The addresses whose state a transaction may change. A factory has none to speak of. */
export function changedBy({ trace, action }: Transaction): string[] {
  return framesOf(trace).flatMap(({ type, to }) =>
    /STATIC|DELEGATE/.test(type) || (action.creates && to === action.to) ? [] : (to ?? []),
  );
}

/** The contracts that a transaction creates, on the way too. */
export function createdBy({ trace, action }: Transaction): string[] {
  const made = framesOf(trace).flatMap(({ type, to }) => (type.startsWith('CREATE') && to) || []);
  return action.creates ? [...made, action.creates.address] : made;
}

/** Whether any of these steps has a value from a read or an event that depends on transactions which are not mined yet. */
export function usesResults({ project, ledger }: World, steps: Step[], { steps: sent, addresses }: Unmined): boolean {
  const reach = new Set(steps);
  for (const step of reach) {
    for (const { step: other, need } of project.before(step)) {
      const read = need.kind === 'result' && ledger.contracts.get(need.entry)?.address;
      if ((need.kind === 'result' && sent.has(other.id)) || (read && addresses.has(read))) return true;
      // The address of a contract that exists already may itself be such a value.
      if (other.phase === 'create' && project.declared.get(other.id)?.at) reach.add(other);
      // A read is taken after the step's `after`.
      if (need.kind === 'after' && sent.has(other.id) && step.needs.some(({ kind }) => kind === 'result')) return true;
    }
  }
  return false;
}
