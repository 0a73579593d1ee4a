import { ZeroAddress } from 'ethers';
import { formatDuration } from '../../base/time.js';
import type { ContractType } from '../../manifest/types.js';
import type { Value } from '../../manifest/value-types.js';
import { types } from '../../model/abi.js';
import { roles } from '../../model/access.js';
import { addressOf, causeOf, mustRead } from '../../model/reads.js';
import { constant, expression, needsOf } from '../../model/scope.js';
import type { Declared, Expression, Scope, Step, World } from '../../model/world.js';
import { create } from '../../steps/creation/create.js';
import type { Recipe } from '../../steps/creation/recipe.js';
import { memberName, membersExpression, type RoleSetting } from '../../steps/roles.js';
import { settingStep } from '../../steps/setting.js';
import { timelock, timelockRoles } from './contract.js';

type Settings = ContractType & { kind: 'timelock' };

export function timelockRecipe(scope: Scope, declared: Declared, settings: Settings): Recipe {
  const { contract, artifact } = declared;
  const members = (value: Value | undefined) => (value ? membersExpression(scope, value) : constant<string[]>([]));
  const delay = settings.delay && expression<bigint>(scope, settings.delay, types.uint);
  const [proposers, executors] = [members(settings.proposers), members(settings.executors)];
  return {
    needs: needsOf(delay, proposers, executors),
    async create(world, site) {
      // The constructor makes the proposers the cancellers. To have others from the first day, the creator is its
      // admin until the end of the same apply; but not under a salt, where the address must not depend on the creator.
      const admin = settings.cancellers && !site.salt ? site.from : ZeroAddress;
      const args = [(await delay?.get(world)) ?? 0n, await proposers.get(world), await executors.get(world)] as const;
      const names = (addresses: string[]) => addresses.map((it) => memberName(world, it)).join(', ') || 'nobody';
      const description = `timelock, ${formatDuration(Number(args[0]))}; ${names(args[1])} to propose, ${names(args[2])} to execute`;
      return create(world, { name: contract.name, artifact, args: [...args, admin], description }, site);
    },
    roles: timelockRoleSettings(scope, declared, settings),
    differences: () => Promise.resolve([]),
    settings: settings.delay && delay ? [delayStep(scope, declared, settings.delay, delay)] : [],
  };
}

/** A timelock's members, as roles like any other contract's. An existing one keeps what the manifest leaves out. */
function timelockRoleSettings(scope: Scope, { contract, at }: Declared, type: Settings): RoleSetting[] {
  const { name: self, place } = contract;
  const lists = { ...type, cancellers: type.cancellers ?? (at ? undefined : type.proposers) };
  const settings = (['proposers', 'executors', 'cancellers'] as const).flatMap((name): RoleSetting[] => {
    const value = lists[name];
    if (!value) return [];
    return [
      { name, place: value.place, role: constant(timelockRoles[name]), members: membersExpression(scope, value) },
    ];
  });
  if (at || contract.roles.some(({ name }) => name.text.endsWith('ADMIN_ROLE'))) return settings;

  // 4.x and 5.x call their admin role differently.
  const adminRole = async (world: World) =>
    mustRead(world, { method: roles.admin, to: await addressOf(world, self), args: [timelockRoles.proposers], place });
  const itself = async (world: World) => [await addressOf(world, self)];
  return [
    ...settings,
    { name: 'admins', place, role: { needs: [], get: adminRole }, members: { needs: [], get: itself } },
  ];
}

function delayStep(scope: Scope, declared: Declared, { place }: Value, delay: Expression<bigint>): Step {
  return settingStep(scope, declared, {
    aspect: 'delay',
    phase: 'state',
    place,
    needs: delay.needs,
    async inspect(world, { address: to, step }) {
      const [want, have] = await Promise.all([
        delay.get(world),
        mustRead(world, { method: timelock.minDelay, to, place }),
      ]);
      const wanted = want.toString();
      if (want === have) return { wanted };
      const action = {
        verb: 'set' as const,
        subject: `${declared.contract.name}.delay`,
        before: formatDuration(Number(have)),
        after: formatDuration(Number(want)),
        cause: causeOf(world, step, wanted, have.toString()),
        from: to,
        to,
        data: timelock.updateDelay.encode(want),
        value: 0n,
        effects: [],
      };
      return { wanted, actions: [action] };
    },
  });
}
