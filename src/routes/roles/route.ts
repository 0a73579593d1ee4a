import { id, ZeroAddress, ZeroHash } from 'ethers';
import { error } from '../../base/errors.js';
import { refused } from '../../model/attempt.js';
import { queuedCalls } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { decodeRevert } from '../../model/decode.js';
import { namedAccounts } from '../../model/log-search.js';
import { decodeValues, method } from '../../model/method.js';
import { nameOf } from '../../model/names.js';
import { roleSourceAt } from '../../model/reads.js';
import { forwardingHolder, type Asking } from '../forward.js';
import type { Holder, Queued, Rehearsal, Route } from '../route.js';
import { CALL } from '../safe/transaction.js';
import { zipCalls } from '../wrapper.js';
import { moduleHolder, rankMembers, safeOfModule } from '../zodiac.js';

// Zodiac's Roles, version 2: a module of a Safe whose members make, at once, the calls that their role allows. Members and
// permissions have no getters, so the first are found in the logs and the second by trying.

const rolesModule = {
  defaultRole: method<string>('function defaultRoles(address member) view returns (bytes32)'),
  execute: method(
    'function execTransactionWithRole(address to, uint256 value, bytes data, uint8 operation, bytes32 role, bool shouldRevert)',
  ),
};

const ASSIGNED = id('AssignRoles(address,bytes32[],bool[])');
const VIOLATION = id('ConditionViolation(uint8,bytes32)').slice(0, 10);
/** By the status in `ConditionViolation`. Any other is a condition on the arguments. */
const REFUSALS: Record<number, string> = { 2: 'this target', 3: 'this function', 4: 'sending ether' };

/** It needs none of a Safe's owners, so it is taken only where the manifest names it in `via`. */
export const rolesRoute: Route = {
  async identify(view, address) {
    const isRoles = (await rolesModule.defaultRole.read(view, address, ZeroAddress)) !== undefined;
    const safe = isRoles ? await safeOfModule(view, address) : undefined;
    return safe === undefined ? undefined : holderOf(address, safe);
  },
  decode({ data }) {
    const args = argumentsOf(rolesModule.execute, data);
    const calls = args && Number(args[3]) === CALL ? zipCalls(args) : undefined;
    return calls && { verb: 'execute', calls, notes: args![5] ? [] : ['which succeeds even if that call fails'] };
  },
};

function holderOf(address: string, safe: string): Holder {
  return {
    ...moduleHolder(address, { safe, delay: 0 }),
    ...forwardingHolder({ address, ask: (rehearsal, [queued]) => askMember(rehearsal, address, queued!) }),
  };
}

/** The first member whose role allows a call. */
async function askMember(rehearsal: Rehearsal, address: string, { call, step }: Queued): Promise<Asking> {
  const { world } = rehearsal;
  const grants = await grantsOn(rehearsal, address);
  const asked = queuedCalls(world.ledger).flatMap(({ call: it, actor }) => (it.to === address ? actor : []));
  const refusals: string[] = [];
  for (const from of await rankMembers(rehearsal, [...grants.keys()], asked)) {
    for (const role of grants.get(from)!) {
      // Without `shouldRevert`, the transaction would succeed although the call had failed.
      const data = rolesModule.execute.encode(call.to, call.value, call.data, CALL, role, true);
      const result = await world.view.call({ from, to: address, data });
      if (result.ok || result.data.startsWith(id('ModuleTransactionFailed()').slice(0, 10))) return { from, data };
      const [status] =
        (result.data.startsWith(VIOLATION) && decodeValues(['uint8'], `0x${result.data.slice(10)}`)) || [];
      const why =
        status === undefined
          ? decodeRevert(world, result)
          : `it does not allow ${REFUSALS[Number(status)] ?? 'these arguments'}`;
      refusals.push(`${nameOf(world, from)}, in the role ${nameOfRole(role)}: ${why}`);
    }
  }
  const message = `no role on ${nameOf(world, address)} allows this call: ${call.label}`;
  const hint = "have the module's owner allow it, or remove via, so that the Safe's owners sign it";
  throw refused([error('role-missing', message, { place: step?.entry.via?.place, hint, details: refusals })]);
}

/** Each member's roles. Where logs are missing, the default roles of the accounts that we know stand in. */
async function grantsOn({ world }: Rehearsal, address: string): Promise<Map<string, Set<string>>> {
  const { view } = world;
  const { logs, gap } = await view.searchLogs({ ...roleSourceAt(world, address), topics: [ASSIGNED] });
  const grants = new Map<string, Set<string>>();
  const rolesOf = (member: string) => grants.get(member) ?? grants.set(member, new Set()).get(member)!;
  for (const { data } of logs) {
    const [member, roles = [], held = []] = (decodeValues(['address', 'bytes32[]', 'bool[]'], data) ?? []) as [
      string,
      string[],
      boolean[],
    ];
    roles.forEach((role, index) => rolesOf(member)[held[index] ? 'add' : 'delete'](role));
  }
  for (const member of gap ? namedAccounts(world) : []) {
    const role = await rolesModule.defaultRole.read(view, address, member);
    if (role !== undefined && role !== ZeroHash) rolesOf(member).add(role);
  }
  return grants;
}

/** A role's key is usually its name, padded with zeros. */
function nameOfRole(role: string): string {
  const text = Buffer.from(role.slice(2), 'hex').toString().replace(/\0+$/, '');
  return /^[\w .-]+$/.test(text) ? text : role;
}
