import { ZeroAddress } from 'ethers';
import { methodsNamed } from '../model/abi.js';
import { ADMIN_ROLE, ownable, roles, searchMembers } from '../model/access.js';
import { labelOf } from '../model/action.js';
import { namedRoles } from '../model/log-search.js';
import { roleSourceAt } from '../model/reads.js';
import { rightsIn, roleNames, type RightChange } from '../model/rights.js';
import { logsOf } from '../model/trace.js';
import { callsOn, inabilityOf } from './ability.js';
import { isNew, type Case, type Deed, type Subject } from './evidence.js';
import type { Sighting } from './inquiry.js';
import { isLogicOnly } from './probes.js';
import { inEach, type Rule } from './rule.js';

type Logged = RightChange & { role: string; deed: Deed };

/** After the plan, can somebody still grant each role? */
export const lastAdmin: Rule = {
  code: 'locked-out',
  severity: 'error',
  yieldsTo: ['factory-has-rights'],
  find(inquiry) {
    if (!inquiry.complete || !inquiry.forked) return [];
    const logged = new Map<string, Logged[]>();
    for (const deed of inquiry.deeds) {
      for (const { role, ...change } of rightsIn(logsOf(deed.trace)))
        if (role && !logged.get(change.contract)?.push({ ...change, role, deed }))
          logged.set(change.contract, [{ ...change, role, deed }]);
    }
    // A timelock is its own admin, and under AccessControlDefaultAdminRules the admin is the owner. Both have rules.
    const guarded = [...inquiry.subjects.values()].filter(
      ({ contract, artifact }) =>
        contract.type.kind === 'artifact' &&
        methodsNamed(artifact, 'getRoleAdmin').length > 0 &&
        ['consumeScheduledOp', 'defaultAdminDelay'].every((name) => methodsNamed(artifact, name).length === 0),
    );
    return inEach(guarded, (subject) => withoutAdmin(inquiry, subject, logged.get(subject.address) ?? []));
  },
};

async function withoutAdmin(inquiry: Case, subject: Subject, logged: Logged[]): Promise<Sighting[]> {
  const { view } = inquiry.world;
  const { address, artifact, contract: entry } = subject;
  const revoked = new Set(logged.flatMap(({ role, lost }) => (lost ? role : [])));
  if (isNew(subject) ? isLogicOnly(inquiry, subject) && logged.length === 0 : revoked.size === 0) return [];

  // Most often a new contract's logs show all that matters.
  const standing = logged.filter(
    (it, index) =>
      it.role === ADMIN_ROLE &&
      !logged.slice(index + 1).some(({ role, lost }) => role === it.role && lost === it.gained),
  );
  const appointed = standing.flatMap(({ gained }) => gained ?? []);
  const isPlain = isNew(subject) && [...revoked].every((role) => role === ADMIN_ROLE);
  if (isPlain && appointed.length > 0 && !(await inabilityOf(inquiry, appointed, callsOn(artifact)))) return [];

  const known = [
    ...new Set([ADMIN_ROLE, ...(await namedRoles(view, subject, address)), ...logged.map(({ role }) => role)]),
  ];
  const adminOf = async (role: string) => (await roles.admin.read(view, address, role)) ?? role;
  const admins = new Set(await Promise.all(known.map(adminOf)));
  const membersOf = async (role: string) => {
    const granted = logged.flatMap((it) => (it.role === role ? (it.gained ?? []) : []));
    const source = {
      ...roleSourceAt(inquiry.world, address),
      enumerable: methodsNamed(artifact, 'getRoleMemberCount').length > 0,
    };
    return searchMembers(view, source, role, granted);
  };
  /** Whether a role, or one of those above it, has a holder who can use it. */
  async function isAlive(role: string, seen: string[] = []): Promise<boolean> {
    if (seen.includes(role)) return false;
    const { members } = await membersOf(role);
    if (members.length > 0 && !(await inabilityOf(inquiry, members, callsOn(artifact)))) return true;
    return isAlive(await adminOf(role), [...seen, role]);
  }

  // Where no role was ever meant to change, the default admin is simply unused.
  const isFixed = isNew(subject) && !entry.proxy && logged.length > 0;
  const atRisk = [...admins].filter(
    (role) => revoked.has(role) || (isNew(subject) && !isFixed) || logged.some((it) => it.role === role),
  );
  return inEach(atRisk, async (role) => {
    const name = roleNames(artifact).get(role) ?? `role ${role}`;
    const stated = entry.roles.find((it) => it.name.text === name || it.name.text.toLowerCase() === role);
    if ((stated?.value.kind === 'list' && stated.value.items.length === 0) || (await isAlive(role))) return undefined;
    const { members, gap } = await membersOf(role);
    const hint = `give it to an account, a Safe or a timelock; if nobody is to have it, write roles: { ${name}: [] }`;
    const consequence = 'so the roles that it grants could never change again';
    const inability = members.length > 0 ? await inabilityOf(inquiry, members, callsOn(artifact)) : undefined;
    if (inability) {
      const message = `${entry.name}: ${name} would rest with ${inability.why}, ${consequence}`;
      return {
        entry,
        place: stated?.name.place,
        severity: inability.sure && !gap ? 'error' : 'warning',
        message,
        hint,
      };
    }
    const last = logged.findLast((it) => it.role === role && it.lost)?.deed;
    if (last) {
      const message = `after ${labelOf(last.action)}, ${gap ? 'Slipway finds nobody who holds' : 'nobody would hold'} ${name} of ${entry.name}, ${consequence}`;
      return { entry: last.step.entry, place: last.step.place, severity: 'warning', message, hint };
    }
    // An owner may have functions of its own that grant roles.
    const owner = methodsNamed(artifact, 'owner').length > 0 ? await ownable.owner.read(view, address) : undefined;
    if (
      (owner ?? ZeroAddress) !== ZeroAddress ||
      (role === ADMIN_ROLE && known.length > 1 && !(await Promise.all(known.slice(1).map(adminOf))).includes(role))
    )
      return undefined;
    const setUp = entry.proxy ? 'its initialiser' : 'its constructor';
    return {
      entry,
      place: entry.proxy?.init?.call.place,
      severity: 'warning',
      message: `${entry.name} would have no ${name}, ${consequence}`,
      hint: `grant it in ${setUp}; if nobody is to have it, write roles: { ${name}: [] }`,
    };
  });
}
