import { ZeroAddress } from 'ethers';
import { formatDuration } from '../base/time.js';
import { methodsOf } from '../model/abi.js';
import { artifactAt } from '../model/decode.js';
import { nameOf } from '../model/names.js';
import type { World } from '../model/world.js';
import type { Records } from '../records/open.js';
import type { Survey } from '../rehearsal/survey.js';
import { nameOfRole } from '../routes/control.js';
import { PUBLIC_ROLE } from '../routes/manager/contract.js';
import { isAskedFor, isMended } from './asked.js';
import { makerOf, type Maker } from './makers.js';
import { ownWork } from './own-work.js';
import type { Reading } from './reading.js';
import { changesBetween, familyOf, isList, type TraitChange } from './traits.js';

/** A change since the system was last accepted, which is neither ours nor one that the manifest asks for. */
export interface Move extends TraitChange, Maker {
  contract: string;
  address: string;
  /** What has moved, in one line. */
  message: string;
  /** By whom, and in which transaction, in words. */
  how: string;
  /** It is drift too, which an apply mends. So it gets no warning of its own. */
  drift: boolean;
}

export async function movesIn(survey: Survey, records: Records, readings: Reading[]): Promise<Move[]> {
  const { world, chain } = survey;
  const found = readings.flatMap((reading) => {
    const accepted = world.ledger.accepted.get(reading.address);
    if (!accepted) return [];
    return changesOf(world, reading).map(async (change): Promise<Move[]> => {
      if (await isAskedFor(survey, reading, change, readings)) return [];
      const own = await chain.once(['own work'], () => ownWork(survey, records));
      const { ours, ...maker } = await makerOf(survey, { reading, accepted, change, own });
      const { name: contract, address } = reading;
      const words = { message: describeChange(world, reading, change), how: describeMaker(world, address, maker) };
      return ours
        ? []
        : [{ contract, address, ...change, ...maker, ...words, drift: isMended(survey, reading, change) }];
    });
  });
  return (await Promise.all(found)).flat();
}

/** All that differs from what was accepted, whoever has done it. */
function changesOf({ ledger }: World, { address, traits, holdings, declared }: Reading): TraitChange[] {
  const isLeftOut = ({ trait, lost }: TraitChange) =>
    holdings.unwatched.some((role) => trait === `role:${role}`) ||
    // The members of an AccessManager are known only from its logs, and its roles only by their labels.
    (familyOf(trait) === 'right' &&
      lost !== undefined &&
      (holdings.unsearched !== undefined || (declared.contract.unwatched.length > 0 && !(trait in traits))));
  return changesBetween(ledger.accepted.get(address)?.traits ?? {}, traits).filter((change) => !isLeftOut(change));
}

/** `vault.owner`, `vault.MINTER_ROLE`, `council.fallback handler`. */
export function nameOfTrait({ name, declared }: Reading, trait: string): string {
  const [family, member] = trait.split(':');
  return `${name}.${family === 'role' ? nameOfRole(declared, member!) : (member ?? trait)}`;
}

function describeChange(world: World, reading: Reading, { trait, gained, lost }: TraitChange): string {
  const [family, target = '', selector] = trait.split(':');
  if (family === 'function') {
    const artifact = artifactAt(world, target);
    const name = artifact && methodsOf(artifact).find(({ fragment }) => fragment.selector === selector)?.fragment.name;
    const callers = (role = '0') => (BigInt(role) === PUBLIC_ROLE ? 'anyone' : `role ${role}`);
    return `${reading.name} gives ${nameOf(world, target)}.${name ?? selector} to ${callers(gained)}, in place of ${callers(lost)}`;
  }
  const subject = nameOfTrait(reading, trait);
  const show = (value: string | undefined) => {
    if (value === undefined) return 'none';
    if (trait === 'delay') return formatDuration(Number(value));
    if (trait === 'facets') return `${value.slice(0, 10)} of ${nameOf(world, value.slice(11))}`;
    if (trait.endsWith('code')) return `hash ${value.slice(0, 18)}…`;
    return value === ZeroAddress ? 'anyone' : nameOf(world, value);
  };
  if (!isList(trait)) return `${subject} has changed from ${show(lost)} to ${show(gained)}`;
  return gained === undefined ? `${subject} has lost ${show(lost)}` : `${subject} has gained ${show(gained)}`;
}

/** `by alice, through council, in transaction 0x… of block 12`. */
function describeMaker(world: World, address: string, { from, to, transaction, block }: Maker): string {
  if (block === undefined) return 'the node does not show when, or by whom';
  if (transaction === undefined) return `in block ${block}`;
  const through = to === undefined || to === address ? '' : `, through ${nameOf(world, to)}`;
  return `${from === undefined ? '' : `by ${nameOf(world, from)}${through}, `}in transaction ${transaction} of block ${block}`;
}
