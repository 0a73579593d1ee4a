import type { Place } from '../base/errors.js';
import type { Entry } from '../manifest/types.js';
import { labelOf, type Action, type Finding } from '../model/action.js';
import { isOnItsWay } from '../model/one-offs.js';
import type { OneOff, Step, World } from '../model/world.js';
import type { OneOffFact } from '../records/facts.js';
import { errandOf } from '../records/step-id.js';
import { lostResult } from './results.js';
import { afterNeeds } from './setting.js';

/** A call that is given by its bytes: one from the command line, or one that the records carry on. */
export function oneOffStep(asked: OneOffFact, terms: Omit<OneOff, 'errand' | 'by' | 'digest'>): Step {
  const { name, by, digest, label, subject, to, data, value, from, via, notBefore, gas, urgent } = asked;
  const place: Place = { file: 'the command line', line: 1, column: 1, length: by.length, source: by };
  const words = (texts: string[]) => texts.map((text) => ({ text, place }));
  const entry = bareEntry({ name, place, gas, after: words(asked.after), allow: words(asked.allow) });

  async function inspect(world: World): Promise<Finding> {
    if (world.ledger.calls.has(name)) return { diagnostics: await lostResult(world, step) };
    if (world.ledger.oneOffs.get(name)?.dropped) return {};
    const effects = [{ kind: 'call', name, to, data, value } as const];
    const call = { to, data, value: BigInt(value), from, via, notBefore, effects };
    return { actions: [{ verb: 'call', subject: name, after: label, ...call } satisfies Action] };
  }

  const step: Step = {
    id: name,
    entry,
    place,
    phase: 'call',
    subject,
    needs: afterNeeds(entry),
    urgent,
    oneOff: { errand: errandOf(name)!, by, digest, ...terms },
    sender: from === undefined ? undefined : () => Promise.resolve(from),
    inspect,
  };
  return step;
}

/** The entry of a step that stands for none in the manifest. */
export function bareEntry(given: Pick<Entry, 'name' | 'place' | 'after' | 'allow' | 'gas'>): Entry {
  return { ...given, copyOf: undefined, from: undefined, renamedFrom: undefined };
}

/** How the records hold what a step is about to do, so that a later apply needs neither the command nor its runbook. */
export function oneOffFact({ id: name, entry, subject, urgent, oneOff, needs }: Step, action: Action): OneOffFact {
  const { to, data, value, from, via, notBefore, effects } = action;
  const isRead = effects.some((it) => it.kind === 'call' && Object.keys(it.reads ?? {}).length > 0);
  const earlier = needs.flatMap((need) => (need.kind !== 'step' && errandOf(need.entry) ? need : []));
  return {
    kind: 'one-off',
    name,
    by: oneOff!.by,
    digest: oneOff!.digest,
    label: labelOf(action),
    subject,
    to: to!,
    data,
    value: value.toString(),
    from,
    via,
    notBefore,
    gas: entry.gas,
    after: [...new Set(earlier.map((need) => need.entry))],
    allow: entry.allow.map(({ text }) => text),
    urgent: urgent || undefined,
    provisional: isRead || earlier.some(({ kind }) => kind === 'result') || undefined,
  };
}

/** Whether the bytes in the records can be sent as they are. */
export function canBeCarried(ledger: World['ledger'], { name, provisional }: OneOffFact): boolean {
  return !provisional || ledger.calls.has(name) || isOnItsWay(ledger, name);
}
