import { doesNotConverge } from './does-not-converge.js';
import { notUpgradeable } from './not-upgradeable.js';
import type { Rule } from './rule.js';
import { storageLayout } from './storage-layout.js';
import { upgradeUnchecked } from './upgrade-unchecked.js';

export const rules: Rule[] = [doesNotConverge, storageLayout, notUpgradeable, upgradeUnchecked];

/** Hazards that steps come upon themselves, since they cannot go on without looking. */
export const stepHazards = ['no-code', 'upgrade-not-atomic'];
