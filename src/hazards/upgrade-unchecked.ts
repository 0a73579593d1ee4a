import type { Artifact } from '../artifacts/types.js';
import { compareLayouts } from '../artifacts/upgrades.js';
import { readProxy } from '../model/proxy.js';
import { isNew, type Case } from './evidence.js';
import { upgradedBy } from './proxies.js';
import { inEach, type Rule } from './rule.js';

const WHERE_KNOWN =
  'Slipway has one for what it compiles, and for artifacts with their build info, if its compiler reads their source';

export const upgradeUnchecked: Rule = {
  code: 'upgrade-unchecked',
  severity: 'warning',
  find: async (inquiry) => [
    ...(await Promise.all([upgrades(inquiry), byPlainCalls(inquiry)])).flat(),
    ...newProxies(inquiry),
  ],
};

function upgrades({ upgrades: all }: Case) {
  return inEach(all, async ({ step: { entry, place }, action: { subject }, before, after }) => {
    if ((await compareLayouts(before?.storageLayout, after.storageLayout)).verdict !== 'unchecked') return undefined;
    return {
      entry,
      place,
      message: `the storage of ${subject} is unchecked for its upgrade to ${after.name}: ${lack(before, after)}`,
      hint: `compare the layouts yourself; ${WHERE_KNOWN}`,
    };
  });
}

function lack(before: Artifact | undefined, after: Artifact): string {
  if (!before?.storageLayout) return 'the layout of the running implementation is not known';
  return after.storageLayout ? 'a layout is incomplete, such as one without namespaces' : `${after.name} has no layout`;
}

/** Only `proxy` tells Slipway which code is whose next version. */
function byPlainCalls(inquiry: Case) {
  const called = upgradedBy(inquiry).filter(({ deed }) => !deed.action.upgrades);
  return inEach(called, async ({ subject: { contract, address }, deed: { step }, what }) => {
    const [was, is] = await Promise.all([inquiry.chain, inquiry.world].map(({ view }) => readProxy(view, address)));
    if (!was || was.implementation === is?.implementation) return undefined;
    const message = `the storage of ${contract.name} is unchecked for its upgrade by ${what}`;
    return {
      entry: step.entry,
      place: step.place,
      message,
      hint: 'compare the layouts yourself; Slipway does so for an entry with proxy',
    };
  });
}

/** Its first upgrade would be too late to learn that nothing was recorded. */
function newProxies({ subjects, world }: Case) {
  return [...subjects.values()]
    .filter((subject) => subject.contract.proxy && isNew(subject))
    .filter(({ artifact }) => !artifact.storageLayout && !world.project.catalog.implementationFaults(artifact))
    .map(({ contract: entry, artifact }) => ({
      entry,
      message: `no storage layout is known for ${artifact.name}, so upgrades from it will not be checked`,
      hint: `supply one before you deploy, or compare the layouts yourself at each upgrade; ${WHERE_KNOWN}`,
    }));
}
