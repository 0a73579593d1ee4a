import type { Diagnostic } from '../base/errors.js';
import { redact } from '../base/secrets.js';
import { allows, waive } from '../model/waivers.js';
import { findingsOf, WOULD_REVERT } from './evidence.js';
import type { Inquiry } from './inquiry.js';
import { rules } from './rules.js';

export async function findHazards(inquiry: Inquiry): Promise<Diagnostic[]> {
  const findings = { ...inquiry, ...findingsOf(inquiry) };
  const seen = rules.map(async (rule) => (await rule.find(findings)).map((sighting) => ({ rule, sighting })));
  const all = (await Promise.all(seen)).flat();
  const found = all.flatMap(({ rule, sighting: { entry, place, ...sighting } }) => {
    const hazard = { severity: rule.severity, code: rule.code, ...sighting, place: place ?? entry?.place };
    // A warning that its entry allows asks for nothing more. An error stays in sight, as a warning.
    if (hazard.severity === 'warning' && allows(entry, rule.code)) return [];
    // A hazard is left out where another names its cause. An error is kept if the manifest allows that cause.
    const hides = ({ rule: { code }, sighting: { severity } }: (typeof all)[number]) =>
      rule.yieldsTo?.includes(code) &&
      (hazard.severity === 'warning' || !(allows(entry, code) || severity === 'warning'));
    return rule.yieldsTo && all.some((other) => other.sighting.entry === entry && hides(other))
      ? []
      : waive(entry, hazard);
  });
  // What is said of an artifact is said once, however many copies there are.
  const key = ({ severity, code, message }: Diagnostic) => `${severity} ${code} ${message}`;
  const distinct = new Map<string, Diagnostic>();
  for (const hazard of found) if (!distinct.has(key(hazard))) distinct.set(key(hazard), hazard);
  return [...distinct.values()].map((hazard) => ({
    ...hazard,
    message: redact(hazard.message),
    details: hazard.details?.map(redact),
  }));
}

/** Adds hazards to the rehearsal's diagnostics, and drops each revert whose cause a hazard names. */
export function withHazards(remarks: Diagnostic[], hazards: Diagnostic[]): Diagnostic[] {
  const callOf = ({ message }: Diagnostic) => redact(message).split(WOULD_REVERT)[0];
  // A waiver cannot make a call succeed, so the revert stays beside a hazard that is allowed.
  const explained = new Set(hazards.filter(({ severity }) => severity === 'error').map(callOf));
  return [...hazards, ...remarks.filter((remark) => remark.code !== 'reverts' || !explained.has(callOf(remark)))];
}
