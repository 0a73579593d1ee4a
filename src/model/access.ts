import { id, ZeroHash } from 'ethers';
import { thoseThat } from '../base/group.js';
import { checksum } from '../chain/rpc/wire.js';
import type { BlockRange, ChainView, SearchGap } from '../chain/types.js';
import { method, type Method } from './method.js';

// Who holds rights over a contract, by OpenZeppelin's Ownable and AccessControl.

export const ownable = {
  owner: method<string>('function owner() view returns (address)'),
  pendingOwner: method<string>('function pendingOwner() view returns (address)'),
  transfer: method('function transferOwnership(address newOwner)'),
  accept: method('function acceptOwnership()'),
  renounce: method('function renounceOwnership()'),
};

export const roles = {
  has: method<boolean>('function hasRole(bytes32 role, address account) view returns (bool)'),
  admin: method<string>('function getRoleAdmin(bytes32 role) view returns (bytes32)'),
  count: method<bigint>('function getRoleMemberCount(bytes32 role) view returns (uint256)'),
  member: method<string>('function getRoleMember(bytes32 role, uint256 index) view returns (address)'),
  grant: method('function grantRole(bytes32 role, address account)'),
  revoke: method('function revokeRole(bytes32 role, address account)'),
  renounce: method('function renounceRole(bytes32 role, address account)'),
};

export const ADMIN_ROLE = ZeroHash;
const ROLE_GRANTED = id('RoleGranted(bytes32,address,address)');

export interface RoleSource {
  address: string;
  /** Logs are searched from here. */
  fromBlock: number;
  /** The contract is no older than `fromBlock`, so every grant that it has made should be found. */
  fromCreation?: boolean;
  enumerable?: boolean;
  /** The accounts and the roles that the manifest and the records name. They need no logs to be found. */
  named?: (() => Promise<{ accounts: string[]; roles: string[] }>) | undefined;
  /** The grants that the records keep: all that were made in the blocks `searched` and still held, but for some roles. */
  known?: { grants: Grant[]; searched: BlockRange | undefined; omits: string[] } | undefined;
  /** The roles whose members are not wanted. */
  ignoring?: string[] | undefined;
}

export interface Grant {
  role: string;
  member: string;
}

/**
 * The grants that a contract has logged, whether they still hold or not. Where some blocks could not be searched, `gap`
 * says which, and those that hold between named accounts and roles are added.
 */
export async function searchGrants(
  view: ChainView,
  source: RoleSource,
): Promise<{ grants: Grant[]; gap: SearchGap | undefined }> {
  const { address, known, ignoring = [] } = source;
  const { logs, gap } = await view.searchLogs({
    address,
    topics: [ROLE_GRANTED],
    fromBlock: firstUnknown(view, source),
  });
  const logged = [
    ...(known?.grants ?? []),
    ...logs.flatMap(({ topics: [, role, member] }) => (role && member ? [{ role, member: addressIn(member) }] : [])),
  ].filter(({ role }) => !ignoring.includes(role));
  if (!gap || !source.named) return { grants: logged, gap };

  const named = await source.named();
  const lists = await Promise.all(
    [...new Set([ADMIN_ROLE, ...named.roles])]
      .filter((role) => !ignoring.includes(role))
      .map(async (role) => {
        const listed = await listedMembers(view, source, role);
        const members = listed ?? (await holdersAmong(view, { address, role }, named.accounts));
        return { listed, grants: members.map((member) => ({ role, member })) };
      }),
  );
  const grants = [...logged, ...lists.flatMap((list) => list.grants)];
  return { grants, gap: lists.every(({ listed }) => listed) ? undefined : gap };
}

function firstUnknown(view: ChainView, { fromBlock, known, ignoring = [] }: RoleSource): number {
  if (!known?.searched || known.omits.some((role) => !ignoring.includes(role))) return fromBlock;
  const [from, to] = known.searched;
  return from <= fromBlock && to < view.now().block ? Math.max(fromBlock, to + 1) : fromBlock;
}

/** The grants that could be found, for a caller that only needs candidates. */
export async function loggedGrants(view: ChainView, source: RoleSource): Promise<Grant[]> {
  return (await searchGrants(view, source)).grants;
}

/**
 * The members of a role: all of them, unless there is a `gap`. `likely` are asked about too, in case their grant was
 * never logged.
 */
export async function searchMembers(
  view: ChainView,
  source: RoleSource,
  role: string,
  likely: string[] = [],
): Promise<{ members: string[]; gap: SearchGap | undefined }> {
  const listed = await listedMembers(view, source, role);
  if (listed) return { members: listed, gap: undefined };
  const ignoring = source.known?.omits.filter((omitted) => omitted !== role);
  const { grants, gap } = await searchGrants(view, { ...source, named: undefined, ignoring });
  const granted = grants.flatMap((grant) => (grant.role === role ? grant.member : []));
  const among = (accounts: string[]) => holdersAmong(view, { ...source, role }, [...likely, ...granted, ...accounts]);
  const shortfall = gap ?? (grants.length === 0 ? unlogged(view, source, await among([])) : undefined);
  return { members: await among(shortfall && source.named ? (await source.named()).accounts : []), gap: shortfall };
}

/** Some nodes answer for pruned blocks with an empty list, and some contracts log their grants in another form. */
function unlogged(view: ChainView, { fromBlock, fromCreation }: RoleSource, members: string[]): SearchGap | undefined {
  if (!fromCreation || members.length === 0) return undefined;
  const reason = `${members[0]} holds a role, yet the node shows no RoleGranted log of this contract`;
  return { kind: 'refused', ranges: [[fromBlock, Math.max(fromBlock, view.now().block)]], reason };
}

/** The members that could be found, for a caller that does not judge the list to be exact. */
export async function roleMembers(
  view: ChainView,
  source: RoleSource,
  role: string,
  likely: string[] = [],
): Promise<string[]> {
  return (await searchMembers(view, source, role, likely)).members;
}

/** A longer list is read more cheaply from the logs, if it is true at all. */
const MOST_LISTED = 20_000n;

/** AccessControlEnumerable lists its members itself. */
async function listedMembers(view: ChainView, { address, enumerable }: RoleSource, role: string) {
  const count = enumerable ? await roles.count.read(view, address, role) : undefined;
  if (count === undefined || count > MOST_LISTED) return undefined;
  const indexes = Array.from({ length: Number(count) }, (_, index) => index);
  const members = await Promise.all(indexes.map((index) => roles.member.read(view, address, role, index)));
  return members.filter((member) => member !== undefined);
}

function holdersAmong(view: ChainView, { address, role }: { address: string; role: string }, accounts: string[]) {
  return thoseThat(accounts, (member) => roles.has.read(view, address, role, member));
}

/** The address in a topic or a storage slot. */
export function addressIn(word: string): string {
  return checksum(`0x${word.slice(2).padStart(40, '0').slice(-40)}`);
}

/** An account that delegates under EIP-7702 has code, and still has a key. */
export function isContractCode(code: string): boolean {
  return code !== '0x' && !code.startsWith('0xef0100');
}

/** Whether runtime code has a function. A dispatcher has a PUSH4 of each selector. */
export function hasFunction(code: string, { fragment }: Method<unknown>): boolean {
  return code.includes(`63${fragment.selector.slice(2)}`);
}
