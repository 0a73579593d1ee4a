import { groupBy } from '../base/group.js';
import { allows } from '../model/waivers.js';
import type { Rule } from './rule.js';

const CODE = 'deprecated';
const GOING = /deprecated|scheduled for removal|will be (promoted|removed|reserved)|keyword in the future/i;
const PLACES_SHOWN = 5;
/** Of a longer message, the first sentence is enough. */
const LONGEST = 160;

export const deprecated: Rule = {
  code: CODE,
  severity: 'warning',
  find({ world, creations }) {
    const going = world.project.catalog.compilerWarnings.filter(({ message }) => GOING.test(message));
    const groups = groupBy(going, ({ message }) => message);
    const compiled = creations.filter(({ artifact }) => artifact.compilation !== undefined);
    if (groups.size === 0 || compiled.length === 0) return [];

    // The warnings are about the sources as a whole, so any entry that is made of them can allow them.
    const sources = new Set(world.project.catalog.compilerWarnings.map(({ source }) => source));
    const { step } =
      compiled.find((each) => allows(each.step.entry, CODE)) ??
      compiled.find(({ artifact }) => artifact.source !== undefined && sources.has(artifact.source)) ??
      compiled[0]!;
    const details = [...groups].flatMap(([message, alike]) => {
      const places = alike.map(({ source, line }) => `${source}:${line}`);
      const more = places.length > PLACES_SHOWN ? `, and ${places.length - PLACES_SHOWN} more` : '';
      return [
        message.length > LONGEST ? message.split(/(?<=\.) /)[0]! : message,
        `  ${places.slice(0, PLACES_SHOWN).join(', ')}${more}`,
      ];
    });
    const message = 'the sources use what a coming version of Solidity removes';
    return [
      { entry: step.entry, message, hint: 'it runs as it is; change it before you move to that compiler', details },
    ];
  },
};
