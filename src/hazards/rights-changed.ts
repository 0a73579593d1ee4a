import { ZeroAddress } from 'ethers';
import type { ChainView } from '../chain/types.js';
import { ownable, roles } from '../model/access.js';
import { labelOf } from '../model/action.js';
import { nameOf } from '../model/names.js';
import { nameOfRight, rightsIn, type RightChange } from '../model/rights.js';
import { logsOf } from '../model/trace.js';
import type { World } from '../model/world.js';
import { isCreation, type Case, type Deed, type Subject } from './evidence.js';
import type { Sighting } from './inquiry.js';
import { upgradedBy } from './proxies.js';
import { asksFor, isStated, rightsThatDiffer } from './rights.js';
import type { Rule } from './rule.js';

/** A right that changes, and the deed that changes it. */
interface Changed extends RightChange {
  deed: Deed;
  /** No event announces it. */
  silent: boolean;
  /** The deed upgrades that contract. */
  upgraded?: boolean;
}

export const rightsChanged: Rule = {
  code: 'rights-changed',
  severity: 'warning',
  yieldsTo: ['storage-layout'],
  async find(inquiry) {
    if (!inquiry.forked) return [];
    const deeds = inquiry.deeds.filter(({ trace }) => trace.ok);
    const announced = deeds.flatMap((deed) => {
      const created = new Set(deed.frames.filter(isCreation).map(({ to }) => to));
      // A new contract's first rights come from its arguments, and are no change.
      const changes = rightsIn(logsOf(deed.trace)).filter(({ contract }) => !created.has(contract));
      return changes.map((change): Changed => ({ ...change, deed, silent: false }));
    });
    const unasked = announced.filter((change) => !asksFor(inquiry.world, change.deed, change));
    const upgrades = new Map(upgradedBy(inquiry).map(({ subject, deed }) => [subject, deed]));
    const callers = callersIn(deeds);
    const look = (subject: Subject) =>
      unannounced(inquiry, subject, {
        announced,
        calling: callers.get(subject.address) ?? [],
        upgrade: upgrades.get(subject),
      });
    const [real, silent] = await Promise.all([
      Promise.all(unasked.map(async (change) => ((await isIntended(inquiry, change)) ? [] : change))),
      Promise.all([...inquiry.subjects.values()].map(look)),
    ]);
    const changes = [...real.flat(), ...silent.flat()];
    return deeds.flatMap((deed) =>
      sighting(
        inquiry.world,
        deed,
        changes.filter((change) => change.deed === deed),
      ),
    );
  },
};

/** For each address, the deeds that call it. */
function callersIn(deeds: Deed[]): Map<string | undefined, Deed[]> {
  const callers = new Map<string | undefined, Deed[]>();
  for (const deed of deeds) {
    for (const to of new Set(deed.frames.filter(({ type }) => type === 'CALL').map((frame) => frame.to)))
      if (!callers.get(to)?.push(deed)) callers.set(to, [deed]);
  }
  return callers;
}

/** The manifest states it and the plan ends with it; or it only restores, after an upgrade, what holds today. */
async function isIntended({ world, chain, subjects }: Case, change: Changed): Promise<boolean> {
  if (change.deed.action.upgrades && (await holds(chain.view, change))) return true;
  const subject = [...subjects.values()].find(({ address }) => address === change.contract);
  return subject !== undefined && isStated(subject, change.role ?? change.right) && holds(world.view, change);
}

async function holds(view: ChainView, { contract, right, role, gained, lost }: RightChange): Promise<boolean> {
  if (role) return (await roles.has.read(view, contract, role, gained ?? lost)) === (gained !== undefined);
  return right === 'owner' && (await ownable.owner.read(view, contract)) === (gained ?? ZeroAddress);
}

/** What differs between today and the end of the plan, with no event and no call to account for it. */
async function unannounced(
  inquiry: Case,
  subject: Subject,
  { announced, calling, upgrade }: { announced: Changed[]; calling: Deed[]; upgrade: Deed | undefined },
): Promise<Changed[]> {
  const { world, chain } = inquiry;
  const { address, at, contract } = subject;
  if (!at && chain.ledger.contracts.get(contract.name)?.address !== address) return [];
  const blamed = upgrade ?? calling.findLast(({ step }) => step.phase === 'call');
  if (!blamed) return [];
  const same = (a: RightChange, b: RightChange) =>
    a.right === b.right && a.role === b.role && a.gained === b.gained && (!a.role || a.lost === b.lost);
  const accountsFor = (deed: Deed, change: RightChange) => {
    // Whatever an upgrade's call is named, it does not ask for a right to be lost.
    const named = deed.action.data.includes((change.gained ?? change.lost ?? '').slice(2).toLowerCase());
    return (deed === upgrade ? named && change.gained : named || !change.role) && asksFor(world, deed, change);
  };
  const differences = await rightsThatDiffer(inquiry, subject, { roles: upgrade !== undefined });
  return differences
    .filter(
      (change) =>
        !announced.some(
          (other) => (other.contract === address || other.right === 'implementation') && same(change, other),
        ),
    )
    .filter((change) => !calling.some((deed) => accountsFor(deed, change)))
    .map((change) => ({ ...change, deed: blamed, silent: true, upgraded: upgrade !== undefined }));
}

function sighting(world: World, deed: Deed, changes: Changed[]): Sighting[] {
  if (changes.length === 0) return [];
  const { upgrades, subject } = deed.action;
  const grave = changes.some(
    ({ silent, upgraded, right, gained }) => (silent && upgraded) || (right === 'owner' && !gained),
  );
  const what = upgrades ? `upgrading ${subject} to ${upgrades.after.name}` : labelOf(deed.action);
  const hint = upgrades
    ? 'the new code may keep them in other slots, as OpenZeppelin 5 does: carry them over in proxy: { upgrade: { call: … } }'
    : 'if that is meant, state it in owner or roles, or add allow: [rights-changed]';
  return [
    {
      entry: deed.step.entry,
      place: deed.step.place,
      severity: grave ? 'error' : 'warning',
      message: `${what} changes rights that the manifest does not ask to change`,
      details: changes.map((change) => describe(world, change)),
      hint,
    },
  ];
}

function describe(world: World, change: RightChange): string {
  const [gained, lost] = [change.gained, change.lost].map((address) => address && nameOf(world, address));
  const how =
    gained && lost ? `${lost} → ${gained}` : gained ? `given to ${gained}` : `taken from ${lost ?? 'its holder'}`;
  const after = change.right === 'owner' && !gained ? ', which leaves no owner' : '';
  return `${nameOf(world, change.contract)}: ${nameOfRight(world, change)} ${how}${after}`;
}
