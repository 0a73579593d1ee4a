import { ZeroAddress } from 'ethers';
import { matchesDeployed } from '../artifacts/compare.js';
import { groupBy } from '../base/group.js';
import { weakly } from '../base/memo.js';
import { ADMIN_ROLE } from '../model/access.js';
import { contractAt } from '../model/names.js';
import type { Observation, Seen } from '../model/observe.js';
import type { Survey } from '../rehearsal/survey.js';
import type { Reading } from './reading.js';
import { isList, type TraitChange } from './traits.js';

/** The aspects of the steps that set each trait, besides a getter of its name under `state`. */
const SETTERS: Record<string, string[]> = {
  owner: ['owner', 'defaultAdmin'],
  'pending owner': ['owner'],
  admin: ['owner'],
  'pending admin': ['owner', 'defaultAdmin'],
  upgrades: ['proxy-owner'],
  'proxy admin': ['proxy-owner', 'proxy-admin'],
  implementation: ['upgrade'],
  signers: ['owners'],
  threshold: ['owners'],
  modules: ['modules'],
  guard: ['guard'],
  delay: ['delay'],
  facets: ['facets'],
  [`role:${ADMIN_ROLE}`]: ['defaultAdmin'],
};

export const stepsByEntry = weakly((seen: Observation) => groupBy(seen, ([step]) => step.entry.name));

/** Whether the manifest asks for this very change, so that it does not matter who has made it. */
export async function isAskedFor(survey: Survey, reading: Reading, change: TraitChange, all: Reading[]) {
  const { trait } = change;
  // A beacon or a ProxyAdmin may be an entry of its own, or be shared with the entry that has the say over it.
  const upgrader = upgraderOf(reading);
  const isShared = trait === 'upgrades' || (trait === 'implementation' && reading.traits.beacon?.length);
  const others = isShared && upgrader ? all.filter((it) => [it.address, upgraderOf(it)].includes(upgrader)) : [];
  const askers = [reading, ...others].filter((it) =>
    wants(survey, it, it.address === upgrader && trait === 'upgrades' ? { ...change, trait: 'owner' } : change),
  );
  if (askers.length === 0 || trait !== 'implementation' || !change.lost) return askers.length > 0;
  // An upgrade to a stranger's copy of the very code that was running is not what the manifest asks for.
  const { world } = survey;
  if (contractAt(world, change.gained!)?.source === 'created') return true;
  return !matchesDeployed(reading.declared.artifact, await world.view.code(change.lost));
}

function upgraderOf({ traits }: Reading): string | undefined {
  return traits['proxy admin']?.[0] ?? traits.beacon?.[0];
}

/** Whether a change that the manifest does not ask for shows among the differences, and so an apply mends it. */
export function isMended(survey: Survey, reading: Reading, { trait }: TraitChange): boolean {
  // A role's step has no action for a member too many: the step that revokes has that.
  return settersOf(survey, reading, trait).some(({ actions, role }) => actions.length > 0 || role !== undefined);
}

function wants(survey: Survey, reading: Reading, { trait, gained, lost }: TraitChange): boolean {
  return settersOf(survey, reading, trait).some(({ wanted = '', actions }) => {
    if (trait === 'facets') return actions.length === 0;
    const values = wanted.split(/\W+/);
    if (gained !== undefined) return values.includes(gained);
    if (isList(trait)) return !values.includes(lost!);
    return trait.startsWith('pending') || values.includes(ZeroAddress);
  });
}

/** How the steps stand that say what a trait should be. */
function settersOf({ seen }: Survey, { name, declared }: Reading, trait: string): Seen[] {
  const { type } = declared.contract;
  // One step sets both, and takes from the chain the one that the manifest leaves out.
  if (type.kind === 'safe' && ((trait === 'signers' && !type.owners) || (trait === 'threshold' && !type.threshold)))
    return [];
  return (stepsByEntry(seen).get(name) ?? []).flatMap(([{ aspect = '', key }, found]) => {
    const sets = aspect === 'state' ? key === trait.replace('right:', '') : SETTERS[trait]?.includes(aspect);
    return found.wanted !== undefined && (sets || trait === `role:${found.role}`) ? found : [];
  });
}
