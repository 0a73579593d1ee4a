import { error, type Diagnostic, type Place } from '../base/errors.js';

/** Far above real use. They turn a runaway manifest into a quick refusal. */
export const LIMITS = {
  fileBytes: 8 * 1024 * 1024,
  /** Of lists and maps, and of parameters that refer to parameters. */
  nesting: 64,
  /** What one file's aliases may expand to, and what a whole manifest may resolve to. */
  values: 1_000_000,
  /** What one file may spell out: those values, and the keys of the entries around them. */
  written: 1_250_000,
  /** Characters that `${…}` may produce in a whole manifest. */
  interpolated: 32 * 1024 * 1024,
  /** Includes and modules together. */
  includeDepth: 16,
  /** Contracts, calls, checks and modules, after `each`. */
  entries: 50_000,
  nameLength: 80,
  /** With its modules and key; file systems stop at 255. */
  fullNameBytes: 200,
};

/** Ends loading at once. It is no SlipwayError, so that nothing collects it and carries on. */
export class LimitExceeded extends Error {
  readonly diagnostic: Diagnostic;

  constructor(message: string, hint: string, place: Place) {
    super(message);
    this.diagnostic = error('limit-exceeded', message, { hint, place });
  }
}

export function tooDeep(place: Place): LimitExceeded {
  return new LimitExceeded(`lists and maps are nested more than ${LIMITS.nesting} deep`, 'flatten the value', place);
}
