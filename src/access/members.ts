import { EventFragment, id, ZeroAddress } from 'ethers';
import type { Diagnostic } from '../base/errors.js';
import { interfaceOf, methodsNamed } from '../model/abi.js';
import { addressIn, ADMIN_ROLE, loggedGrants, roles, searchMembers } from '../model/access.js';
import { STRANGER } from '../model/attempt.js';
import { artifactAt } from '../model/decode.js';
import { namedAccounts, strangersUnseen } from '../model/log-search.js';
import { nameOf } from '../model/names.js';
import { roleSourceAt } from '../model/reads.js';
import { roleNames, wordsOf } from '../model/rights.js';
import type { Bench } from './bench.js';
import type { Lookup } from './trial.js';

// Who is in the mappings that guards look a caller up in.

/** Why a list of who can make a call may be incomplete. */
export interface Shortfall {
  doubts: string[];
  diagnostics: Diagnostic[];
}

/** Who may be in a mapping, without the zero address. With no doubts, nobody else is. */
export interface Members extends Shortfall {
  members: string[];
  /** `MINTER_ROLE of token`, or `a mapping of token`. */
  name: string;
}

const MOST_MEMBERS = 200;

/** What the users of a contract emit all day. Those logs are too many to search, and name nobody with a right. */
export const TRAFFIC =
  /^(Transfer(Single|Batch)?$|Approval|Swap|Sync$|Mint(ed)?$|Burn(ed)?$|Deposit(ed)?$|Withdraw(n|al)?$|Borrow$|Repay$|Supply$|Flash|Liquidat(e|ionCall)$|Claim(ed)?$|(Un)?[sS]taked?$|Delegate|VoteCast|ReserveData|ReserveUsed|UserEMode|IsolationModeTotal|Accrue|Answer|NewRound|NewTransmission|(Batch)?MetadataUpdate)/;

/** The roles that a contract's ABI, the manifest and its logs show. None, if it has no `hasRole`. */
export function rolesOf({ world, once }: Bench, address: string): Promise<string[]> {
  return once(['roles', address], async () => {
    if ((await roles.has.read(world.view, address, ADMIN_ROLE, STRANGER)) === undefined) return [];
    const source = roleSourceAt(world, address);
    const [grants, stated] = await Promise.all([loggedGrants(world.view, source), source.named?.()]);
    return [...new Set([ADMIN_ROLE, ...(stated?.roles ?? []), ...grants.map(({ role }) => role)])].slice(
      0,
      MOST_MEMBERS,
    );
  });
}

/** The role for which `hasRole` reads the very slot of a lookup. The optimiser may have left no trace of its id. */
export async function roleOf(bench: Bench, { at, slot, outerKey }: Lookup): Promise<string | undefined> {
  const known = await rolesOf(bench, at);
  for (const role of known.length > 0 && outerKey ? [outerKey, ...known] : known) {
    const { lookups } = await bench.tryAs(STRANGER, { to: at, data: roles.has.encode(role, STRANGER) });
    if (lookups.some((it) => it.at === at && it.slot === slot)) return role;
  }
  return undefined;
}

export function membersOfRole({ world, once }: Bench, address: string, role: string): Promise<Members> {
  return once(['role', address, role], async () => {
    const artifact = artifactAt(world, address);
    const enumerable = artifact !== undefined && methodsNamed(artifact, 'getRoleMemberCount').length > 0;
    const source = { ...roleSourceAt(world, address), enumerable };
    const likely = namedAccounts(world).slice(0, MOST_MEMBERS);
    const { members, gap } = await searchMembers(world.view, source, role, likely);
    const name = `${roleNames(artifact).get(role) ?? `role ${role}`} of ${nameOf(world, address)}`;
    const found = (some: string[], doubt?: string): Members => ({
      members: some.filter((it) => it !== ZeroAddress),
      name,
      doubts: doubt ? [doubt] : [],
      diagnostics: gap ? [strangersUnseen(world, { address, gap })] : [],
    });
    if (gap) return found(members, `some blocks were not searched for holders of ${name}`);
    if (members.length > MOST_MEMBERS) {
      const doubt = `${name} has ${members.length} holders, of whom the first ${MOST_MEMBERS} are listed`;
      return found(members.slice(0, MOST_MEMBERS), doubt);
    }
    // An empty answer proves nothing from a search that began late, or that found no grant of any role.
    const isProven =
      members.length > 0 || enumerable || (source.fromCreation && (await loggedGrants(world.view, source)).length > 0);
    return found(
      members,
      isProven ? undefined : `the logs from block ${source.fromBlock} on show no holder of ${name}`,
    );
  });
}

/** The events by which contracts whose ABI is not known tend to give a right. */
const COMMON_EVENTS = [
  'Rely(address)',
  'RolesUpdated(address,uint256)',
  'UserRoleUpdated(address,uint8,bool)',
  'RoleGranted(bytes32,address,address)',
];

/** A mapping cannot be listed. Whoever the records or the contract's events name may be in it. */
export function membersOfMapping({ world, once }: Bench, address: string): Promise<Members> {
  return once(['mapping', address], async () => {
    const artifact = artifactAt(world, address);
    const events = (artifact ? interfaceOf(artifact).fragments : [])
      .filter((it) => EventFragment.isFragment(it))
      .filter((it) => !TRAFFIC.test(it.name) && it.format().includes('address'));
    const topics = [[...new Set([...events.map((it) => it.topicHash), ...COMMON_EVENTS.map((it) => id(it))])]];
    const { fromBlock } = roleSourceAt(world, address);
    const { logs } = await world.view.searchLogs({ address, topics, fromBlock });
    const logged = logs
      .toReversed()
      .flatMap(wordsOf)
      .filter((word) => /^0x0{24}(?!0{8})/.test(word));
    const some = (addresses: string[]) => [...new Set(addresses)].slice(0, MOST_MEMBERS);
    const name = `a mapping of ${nameOf(world, address)}`;
    const possible = new Set([...some(namedAccounts(world)), ...some(logged.map(addressIn))]);
    const doubt = `the caller is looked up in ${name}, which cannot be listed; only addresses from the records and its events were tried`;
    return { members: [...possible].filter((it) => it !== ZeroAddress), name, doubts: [doubt], diagnostics: [] };
  });
}
