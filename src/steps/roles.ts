import { id, isHexString, ZeroAddress } from 'ethers';
import { badInput, collect, type Place } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import type { SearchGap } from '../chain/types.js';
import type { Value, Word } from '../manifest/value-types.js';
import { functionNames, methodsNamed, types } from '../model/abi.js';
import { ADMIN_ROLE, roles, searchMembers } from '../model/access.js';
import type { Action, Cause } from '../model/action.js';
import { strangersUnseen } from '../model/log-search.js';
import { method } from '../model/method.js';
import { nameOf } from '../model/names.js';
import { addressOf, defaultAccount, mustRead, roleSourceAt, signingAccounts } from '../model/reads.js';
import { roleGetter } from '../model/role-constants.js';
import { constant, expression, needsOf } from '../model/scope.js';
import type { Declared, Expression, Scope, Step, World } from '../model/world.js';
import { formatStepId } from '../records/step-id.js';
import { settingStep } from './setting.js';

/** A role and its exact members. */
export interface RoleSetting {
  name: string;
  place: Place;
  role: Expression<string>;
  members: Expression<string[]>;
}

/** A timelock is known by the ABI of OpenZeppelin 5, which lacks this constant of 4. */
const timelockAdminRole = method<string>('function TIMELOCK_ADMIN_ROLE() view returns (bytes32)');

/** A list of addresses, in which `anyone` is the zero address: OpenZeppelin's mark of an open role. */
export function membersExpression(scope: Scope, value: Value): Expression<string[]> {
  const open = (item: Value): Value =>
    item.kind === 'text' && item.text === 'anyone' ? { ...item, text: 'zero' } : item;
  const list = expression<string[]>(
    scope,
    value.kind === 'list' ? { ...value, items: value.items.map(open) } : value,
    types.addresses,
  );
  return { needs: list.needs, get: async (world) => [...new Set(await list.get(world))] };
}

/** Each name under `unwatched` has to be a role that is not under `roles`. An AccessManager's are labels, and go unchecked. */
function checkUnwatched(scope: Scope, declared: Declared): void {
  const { contract, artifact } = declared;
  if (methodsNamed(artifact, 'consumeScheduledOp').length > 0) return;
  for (const name of contract.unwatched) {
    collect(scope.diagnostics, () => {
      roleExpression(declared, name);
      if (!contract.roles.some((role) => role.name.text === name.text)) return;
      throw badInput('conflicting-keys', `${name.text} of ${contract.name} is under both roles and unwatched`, {
        place: name.place,
        hint: 'a role under roles has exactly those members: remove it from one of the two',
      });
    });
  }
}

export function manifestRoles(scope: Scope, declared: Declared): RoleSetting[] {
  checkUnwatched(scope, declared);
  return declared.contract.roles.flatMap(({ name, value }) => {
    const members = membersExpression(scope, value);
    const role = collect(scope.diagnostics, () => roleExpression(declared, name));
    return role ? [{ name: name.text, place: name.place, role, members }] : [];
  });
}

/** A step that grants each role, and one that revokes all that is too much, in an order that keeps the right to. */
export function roleSteps(scope: Scope, declared: Declared, settings: RoleSetting[]): Step[] {
  const [first] = settings;
  if (!first) return [];
  const grants = settings.map((setting) => grantStep(scope, declared, setting));
  const enumerable = methodsNamed(declared.artifact, 'getRoleMemberCount').length > 0;
  const revoke = settingStep(scope, declared, {
    aspect: 'revoke',
    phase: 'release',
    place: first.place,
    needs: [
      ...grants.map(({ id: step, place }) => ({ kind: 'step' as const, step, place })),
      ...needsOf(...settings.map(({ members }) => members)),
    ],
    async inspect(world, { address }) {
      const context = { world, declared, address, enumerable };
      const found = await Promise.all(settings.map((setting) => revocations(context, setting)));
      const lines = settings.map(
        async ({ name, members }) => `${name}=${(await members.get(world)).toSorted().join()}`,
      );
      const wanted = (await Promise.all(lines)).sort().join(' ');
      const actions = found.sort((a, b) => b.depth - a.depth).flatMap((each) => each.actions);
      const gap = found.find((each) => each.gap)?.gap;
      return {
        wanted,
        actions,
        diagnostics: gap ? [strangersUnseen(world, { address, gap, place: first.place })] : [],
      };
    },
  });
  return [...grants, revoke];
}

function grantStep(scope: Scope, declared: Declared, setting: RoleSetting): Step {
  const { name, place } = setting;
  return settingStep(scope, declared, {
    aspect: 'grant',
    key: name,
    phase: 'grant',
    place,
    needs: setting.members.needs,
    async inspect(world, { address: to }) {
      const [role, members] = await Promise.all([setting.role.get(world), setting.members.get(world)]);
      const holds = await Promise.all(
        members.map((member) => mustRead(world, { method: roles.has, to, args: [role, member], place })),
      );
      const grant = (member: string): Action => ({
        verb: 'grant',
        subject: `${declared.contract.name}.${name}`,
        after: memberName(world, member),
        cause: causeFor(world, declared, { role: name, member, shouldHold: true }),
        to,
        data: roles.grant.encode(role, member),
        value: 0n,
        effects: [],
      });
      const actions = members.filter((_, index) => !holds[index]).map(grant);
      return { wanted: members.toSorted().join(), role, actions };
    },
  });
}

async function revocations(
  { world, declared, address, enumerable }: { world: World; declared: Declared; address: string; enumerable: boolean },
  setting: RoleSetting,
): Promise<{ depth: number; actions: Action[]; gap: SearchGap | undefined }> {
  const [role, wanted] = await Promise.all([setting.role.get(world), setting.members.get(world)]);
  const signing = signingAccounts(world);
  const source = { ...roleSourceAt(world, address), enumerable };
  const { members, gap } = await searchMembers(world.view, source, role, [...signing, ...wanted]);
  const surplus = members.filter((member) => !wanted.includes(member));
  if (surplus.length === 0) return { depth: 0, actions: [], gap };

  // A role is revoked before the role that administers it.
  const line: string[] = [];
  for (let next = role; !line.includes(next); next = (await roles.admin.read(world.view, address, next)) ?? ADMIN_ROLE)
    line.push(next);

  // The deployer need not wait for an admin to be rid of a role; but one on a timelock may be needed to schedule.
  const deployer = defaultAccount(world.keyring);
  const renouncing = declared.contract.type.kind === 'timelock' ? undefined : deployer?.address;
  // Our own accounts go last, the first of them last of all: they may be the ones who revoke.
  const lateness = (member: string) => (signing.includes(member) ? signing.length - signing.indexOf(member) : 0);
  const actions = surplus
    .sort((a, b) => lateness(a) - lateness(b))
    .map((member): Action => ({
      verb: 'revoke',
      subject: `${declared.contract.name}.${setting.name}`,
      before: memberName(world, member),
      cause: causeFor(world, declared, { role: setting.name, member, shouldHold: false }),
      to: address,
      data: roles.revoke.encode(role, member),
      shortcut: member === renouncing ? { from: member, data: roles.renounce.encode(role, member) } : undefined,
      value: 0n,
      takesFrom: member,
      effects: [],
    }));
  return { depth: line.length, actions, gap };
}

function causeFor(
  world: World,
  { contract }: Declared,
  of: { role: string; member: string; shouldHold: boolean },
): Cause {
  const granted = world.ledger.baselines.get(formatStepId({ entry: contract.name, aspect: 'grant', key: of.role }));
  if (of.shouldHold) return granted?.includes(of.member) ? 'drift' : 'change';
  const kept = world.ledger.baselines.get(formatStepId({ entry: contract.name, aspect: 'revoke' }))?.split(' ');
  const tolerated = kept?.find((line) => line.startsWith(`${of.role}=`));
  return tolerated === undefined || `${tolerated} ${granted}`.includes(of.member) ? 'change' : 'drift';
}

export function memberName(world: World, member: string): string {
  return member === ZeroAddress ? 'anyone' : nameOf(world, member);
}

function roleExpression({ contract, artifact }: Declared, { text, place }: Word): Expression<string> {
  const missing = ['hasRole', 'grantRole', 'revokeRole'].find((name) => methodsNamed(artifact, name).length === 0);
  if (missing) {
    const hint = "roles needs OpenZeppelin's AccessControl; for other schemes, write calls with until";
    throw badInput('no-roles', `${artifact.name} has no ${missing}`, { place, hint });
  }
  if (isHexString(text, 32)) return constant(text.toLowerCase());
  const getter = (name: string) => roleGetter(artifact, name);
  const isEarlier = contract.type.kind === 'timelock' && text === timelockAdminRole.fragment.name;
  const found = isEarlier ? timelockAdminRole : getter(text);
  if (found) {
    return {
      needs: [],
      get: async (world) => mustRead(world, { method: found, to: await addressOf(world, contract.name), place }),
    };
  }
  throw badInput('unknown-role', `${artifact.name} has no public constant ${text}`, {
    place,
    hint: suggestion(text, functionNames(artifact).filter(getter)),
    details: [`a role can be given as 32 bytes; keccak256 of this name is ${id(String(text))}`],
  });
}
