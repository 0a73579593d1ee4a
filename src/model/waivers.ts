import type { Diagnostic } from '../base/errors.js';
import type { Entry } from '../manifest/types.js';

/** Whether an entry lists this code under `allow`. */
export function allows(entry: Pick<Entry, 'allow'> | undefined, code: string): boolean {
  return entry?.allow.some(({ text }) => text === code) ?? false;
}

/** A hazard that its entry allows no longer refuses the plan, but is still shown. */
export function waive(entry: Entry | undefined, hazard: Diagnostic): Diagnostic {
  if (!entry || !allows(entry, hazard.code)) return hazard;
  return { ...hazard, severity: 'warning', hint: `allowed by ${entry.name}` };
}
