import { doesNotConverge } from './does-not-converge.js';
import type { Rule } from './rule.js';

export const rules: Rule[] = [doesNotConverge];

/** Hazards that steps come upon themselves, since they cannot go on without looking. */
export const stepHazards = ['no-code', 'upgrade-not-atomic'];
