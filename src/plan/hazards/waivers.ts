import { error, type Diagnostic } from '../../base/errors.js';
import { suggestion } from '../../base/suggest.js';
import type { Entry, Manifest } from '../../manifest/types.js';
import { rules, stepHazards } from './rules.js';

/** A hazard that its entry allows no longer refuses the plan, but is still shown. */
export function waive(entry: Entry | undefined, hazard: Diagnostic): Diagnostic {
  if (!entry?.allow.some(({ text }) => text === hazard.code)) return hazard;
  return { ...hazard, severity: 'warning', hint: `allowed by ${entry.name}` };
}

export function checkWaivers({ contracts, calls }: Manifest): Diagnostic[] {
  const codes = [...new Set([...rules.map(({ code }) => code), ...stepHazards])];
  return [...contracts, ...calls]
    .flatMap(({ allow }) => allow.filter(({ text }) => !codes.includes(text)))
    .map(({ text, place }) =>
      error('unknown-hazard', `there is no hazard ${text}`, { place, hint: suggestion(text, codes) }),
    );
}
