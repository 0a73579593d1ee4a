import { compareLayouts } from '../../artifacts/upgrades.js';
import { inEach, type Rule } from './rule.js';

export const storageLayout: Rule = {
  code: 'storage-layout',
  severity: 'error',
  find: ({ deeds }) =>
    inEach(deeds, async ({ step: { entry, place }, action: { upgrades, subject } }) => {
      const result = upgrades && (await compareLayouts(upgrades.before?.storageLayout, upgrades.after.storageLayout));
      if (!upgrades || result?.verdict !== 'unsafe') return undefined;
      return {
        entry,
        place,
        message: `upgrading ${subject} to ${upgrades.after.name} changes the meaning of what it has stored`,
        hint: 'keep the old variables, in their order and with their types, and add new ones after them',
        details: result.reasons,
      };
    }),
};
