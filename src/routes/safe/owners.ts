import { ZeroAddress } from 'ethers';
import { badInput, collect, type Place } from '../../base/errors.js';
import type { ContractType } from '../../manifest/types.js';
import type { Action, Summary } from '../../model/action.js';
import { nameOf } from '../../model/names.js';
import { causeOf, mustRead } from '../../model/reads.js';
import { needsOf } from '../../model/scope.js';
import type { Declared, Expression, Scope, Step, World } from '../../model/world.js';
import { settingStep } from '../../steps/setting.js';
import { safe, SENTINEL } from './contract.js';

/** What is absent stays as it is. */
export interface WantedQuorum {
  owners: Expression<string[]> | undefined;
  threshold: Expression<bigint> | undefined;
  place: Place;
}

interface Quorum {
  owners: string[];
  threshold: number;
}

/** A Safe's owners and threshold, changed through the Safe itself, after all else that it has to do. */
export function quorumStep(
  scope: Scope,
  declared: Declared,
  quorum: WantedQuorum,
  { owners, threshold }: ContractType & { kind: 'safe' },
): Step {
  const { place } = quorum;
  if (owners?.kind === 'list' && threshold?.kind === 'text' && /^\d+$/.test(threshold.text)) {
    collect(scope.diagnostics, () => checkThreshold(owners.items.length, Number(threshold.text), place));
  }
  return settingStep(scope, declared, {
    aspect: 'owners',
    phase: 'release',
    place,
    needs: needsOf(quorum.owners, quorum.threshold),
    async inspect(world, { address: to, step }) {
      const [present, count] = await Promise.all([
        mustRead(world, { method: safe.owners, to, place }),
        mustRead(world, { method: safe.threshold, to, place }),
      ]);
      const have = { owners: present, threshold: Number(count) };
      const want = {
        owners: (await quorum.owners?.get(world)) ?? present,
        threshold: Number((await quorum.threshold?.get(world)) ?? count),
      };
      checkQuorum(want.owners, want.threshold, place);
      const text = (of: Quorum) => `${of.threshold} of ${of.owners.toSorted().join()}`;
      const common = { cause: causeOf(world, step, text(want), text(have)), from: to, to, value: 0n, effects: [] };
      const actions = changes(world, declared.contract.name, have, want).map((each): Action => ({
        ...each,
        ...common,
      }));
      return { wanted: text(want), actions };
    },
  });
}

export function checkQuorum(owners: string[], threshold: number, place: Place): void {
  checkThreshold(owners.length, threshold, place);
  const bad = owners.find((owner, index) => owner === ZeroAddress || owners.indexOf(owner) !== index);
  if (bad === undefined) return;
  const message = bad === ZeroAddress ? 'the zero address cannot own a Safe' : `${bad} is among the owners twice`;
  throw badInput('bad-owners', message, { place, hint: 'give each owner an address of its own' });
}

function checkThreshold(owners: number, threshold: number, place: Place): void {
  if (threshold >= 1 && threshold <= owners) return;
  const hint = `choose a threshold from 1 to ${owners}, or change the owners`;
  throw badInput('bad-threshold', `a Safe with ${owners} owners cannot have a threshold of ${threshold}`, {
    place,
    hint,
  });
}

/** The Safe keeps its owners in a linked list, adds at the front, and needs the predecessor of one that goes. */
function changes(
  world: World,
  name: string,
  have: Quorum,
  want: Quorum,
): (Summary & Pick<Action, 'data' | 'takesFrom'>)[] {
  const owners = [...have.owners];
  const joining = want.owners.filter((owner) => !owners.includes(owner));
  const subject = `${name}.owners`;
  const made: ReturnType<typeof changes> = [];
  let { threshold } = have;
  for (const leaving of have.owners.filter((owner) => !want.owners.includes(owner))) {
    const index = owners.indexOf(leaving);
    const previous = owners[index - 1] ?? SENTINEL;
    const successor = joining.shift();
    const common = { subject, before: nameOf(world, leaving), takesFrom: leaving };
    if (successor === undefined) {
      owners.splice(index, 1);
      if (owners.length < threshold) {
        made.push(thresholdChange(name, threshold, want.threshold));
        threshold = want.threshold;
      }
      made.push({ ...common, verb: 'revoke', data: safe.removeOwner.encode(previous, leaving, threshold) });
    } else {
      owners[index] = successor;
      const data = safe.swapOwner.encode(previous, leaving, successor);
      made.push({ ...common, verb: 'set', after: nameOf(world, successor), data });
    }
  }
  for (const owner of joining) {
    made.push({ verb: 'grant', subject, after: nameOf(world, owner), data: safe.addOwner.encode(owner, threshold) });
  }
  return threshold === want.threshold ? made : [...made, thresholdChange(name, threshold, want.threshold)];
}

function thresholdChange(name: string, before: number, after: number): Summary & Pick<Action, 'data'> {
  const data = safe.changeThreshold.encode(after);
  return { verb: 'set', subject: `${name}.threshold`, before: String(before), after: String(after), data };
}
