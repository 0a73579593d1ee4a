import { SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { newBaselines } from '../model/observe.js';
import type { World } from '../model/world.js';
import type { Fact } from '../records/facts.js';
import type { Deployment, Survey } from '../rehearsal/survey.js';
import { acceptedFacts, asSeen, unnamedHolders, type UnnamedHolder } from './accept.js';
import { alarmsIn, otherCodeIn } from './alarms.js';
import { newKeys } from './keys.js';
import { readSystem, unsearchedIn } from './system.js';

/** A call from outside the manifest counts for as long as something on its contract is withheld. */
export function endedInterventions({ ledger, withheld }: World): Fact[] {
  const held = [...(withheld ?? [])].flatMap(([{ subject = '' }, { actions }]) => [
    ledger.contracts.get(subject)?.address,
    ...actions.map(({ to }) => to),
  ]);
  const ended = [...ledger.interventions.keys()].filter((address) => !held.includes(address));
  return ended.map((address) => ({ kind: 'interventions-over', address }));
}

/**
 * Records how the system stands once an apply has sent all that it can: the settings that hold, the contracts that are
 * seen for the first time, and our own changes to the others. What anybody else has changed stays a move.
 */
export async function recordSystem(
  { records, afresh }: Deployment,
  survey: Survey,
): Promise<{ diagnostics: Diagnostic[]; unnamed: UnnamedHolder[] }> {
  const { world, seen } = survey;
  records.learn([...asSeen(survey, newBaselines(world, seen)), ...newKeys(survey), ...endedInterventions(world)]);
  if (afresh) return { diagnostics: [], unnamed: [] };
  try {
    const system = await readSystem(world, 'new');
    const [{ moves, diagnostics }, unnamed, unlike] = await Promise.all([
      alarmsIn(survey, records, system),
      unnamedHolders(survey, system),
      otherCodeIn(world),
    ]);
    records.learn(asSeen(survey, acceptedFacts(world, system, { moves })));
    return { diagnostics: [...diagnostics, ...unlike, ...unsearchedIn(world, system)], unnamed };
  } catch (cause) {
    if (!(cause instanceof SlipwayError) || cause.code === 'interrupted') throw cause;
    // All has been sent, so the apply has not failed.
    const message = `the code and the rights of the system could not be read after the apply: ${cause.message}`;
    return { diagnostics: [warning('search-incomplete', message, { hint: 'apply again' })], unnamed: [] };
  }
}
