import { id, ZeroAddress } from 'ethers';
import { delegates } from '../artifacts/compare.js';
import { groupBy, thoseThat, uniqueBy } from '../base/group.js';
import type { SearchGap } from '../chain/types.js';
import { methodsNamed } from '../model/abi.js';
import { isContractCode, ownable, roles, searchGrants, type Grant } from '../model/access.js';
import { nameOf } from '../model/names.js';
import { readProxy, type ProxyState } from '../model/proxy.js';
import { roleSourceAt } from '../model/reads.js';
import { roleNames } from '../model/rights.js';
import { unwatchedRoles } from '../model/role-constants.js';
import type { Declared, World } from '../model/world.js';
import { adminRules, hasAdminRules } from '../steps/default-admin.js';
import { adminCallsOf, compound } from '../steps/pending-admin.js';
import type { RightLists } from './route.js';
import { identify, routes } from './routes.js';
import { readSafe } from './safe/contract.js';
import { extensionsOf } from './safe/rights.js';
import { readTimelock, timelockRoles } from './timelock/contract.js';

const KINDS = ['account', 'safe', 'timelock', 'governor', 'manager'] as const;

export interface RightHolder {
  name: string;
  address: string;
  kind: (typeof KINDS)[number] | 'contract' | 'anyone';
}

/** One right over a contract, and who has it. */
export interface Right {
  /** `owner`, `pending owner`, `admin`, `pending admin`, `upgrades`, `signers`, `modules`, `guard`, `module guard`, or a role's name. */
  right: string;
  holders: RightHolder[];
}

/** Who controls a contract, as the chain has it. */
export interface Control {
  rights: Right[];
  /** Of a proxy. */
  implementation?: string | undefined;
  /** Of a Safe. */
  threshold?: number | undefined;
  /** Of a timelock, in seconds. */
  delay?: number | undefined;
  /** The blocks whose logs were not searched. A stranger who was granted a role in them is missing from `rights`. */
  unsearched?: SearchGap | undefined;
}

/**
 * How far the logs are searched for holders of roles. `all`: back to the contract's creation, but for the blocks that the
 * records have as searched. `new`: only after those. `cheap`: as `all`, but not for a contract that is merely used.
 */
export type Reach = 'all' | 'new' | 'cheap' | 'no logs';

/** The rights over a contract as bare addresses. A right that the contract has and nobody holds is an empty list. */
export interface Holdings extends Omit<Control, 'rights'> {
  lists: RightLists['lists'];
  /** Absent for a contract without roles, or whose roles were not searched. */
  grants: Grant[] | undefined;
  /** The roles that the manifest leaves out. */
  unwatched: string[];
  /** What only a route knows how to read. */
  routed: RightLists['lists'];
}

export async function controlOf(
  world: World,
  declared: Declared,
  address: string,
  reach: Reach = 'cheap',
): Promise<Control> {
  const { lists, grants = [], unwatched, routed, ...control } = await holdingsOf(world, declared, address, reach);
  // The zero address opens a timelock's execution to anyone. In any other role it is nobody.
  const held = grants.filter(({ role, member }) => member !== ZeroAddress || role === timelockRoles.executors);
  const members = [...groupBy(held, ({ role }) => role)].map(([role, ofRole]): [string, string[]] => [
    nameOfRole(declared, role),
    ofRole.map(({ member }) => member),
  ]);
  const rights = [...lists, ...members, ...routed]
    .filter(([, holders]) => holders.length > 0)
    .map(async ([right, holders]) => ({
      right,
      holders: await Promise.all(holders.map((it) => holderAt(world, it))),
    }));
  return { rights: await Promise.all(rights), ...control };
}

export function nameOfRole({ artifact }: Declared, role: string): string {
  return roleNames(artifact).get(role) ?? (role === id('TIMELOCK_ADMIN_ROLE') ? 'TIMELOCK_ADMIN_ROLE' : role);
}

export async function holdingsOf(world: World, declared: Declared, address: string, reach: Reach): Promise<Holdings> {
  const { view } = world;
  const { contract, artifact } = declared;
  const has = (name: string) => methodsNamed(artifact, name).length > 0;
  const searches = reach !== 'no logs';
  const [single, proxy, safe, timelock, members, extensions, ofRoutes] = await Promise.all([
    singleHolders(world, declared, address),
    contract.proxy || reach !== 'cheap' ? proxyIn(world, address) : undefined,
    isSafe(declared) ? readSafe(view, address) : undefined,
    contract.type.kind === 'timelock' ? readTimelock(view, address) : undefined,
    searches && has('hasRole') && !has('consumeScheduledOp') ? heldGrants(world, declared, address, reach) : undefined,
    isSafe(declared) ? extensionsOf(view, address) : [],
    Promise.all(routes.map(async (route) => (searches ? route.rights?.(world, declared, address) : undefined))),
  ]);
  const upgrader =
    proxy && proxy.kind !== 'uups' ? ((await ownable.owner.read(view, proxy.upgrader)) ?? proxy.upgrader) : undefined;
  const lists = [...single, ...(proxy ? [['upgrades', upgrader] as const] : [])].map(
    ([right, holder]): [string, string[]] => [right, holder && holder !== ZeroAddress ? [holder] : []],
  );
  if (isSafe(declared)) lists.push(['signers', safe?.owners ?? []], ...extensions);
  const isWatched = (right: string) => !contract.unwatched.some(({ text }) => right.split(/ \(|, /)[0] === text);
  const gap = [members, ...ofRoutes].find((found) => found?.gap)?.gap;
  return {
    lists,
    grants: members?.grants,
    unwatched: members?.unwatched ?? [],
    routed: ofRoutes.flatMap((found) => found?.lists ?? []).filter(([right]) => isWatched(right)),
    implementation: proxy?.implementation,
    threshold: safe?.threshold,
    delay: timelock?.delay,
    ...(gap && { unsearched: gap }),
  };
}

/** However the manifest declares it. */
export function isSafe({ artifact }: Declared): boolean {
  return (
    methodsNamed(artifact, 'execTransactionFromModule').length > 0 && methodsNamed(artifact, 'getOwners').length > 0
  );
}

/** The slots of a contract that can be a proxy, whether the manifest says that it is one or not. */
export async function proxyIn({ view, ledger }: World, address: string): Promise<ProxyState | undefined> {
  const wasOne = ledger.accepted.get(address)?.traits.implementation !== undefined;
  return wasOne || delegates(await view.code(address)) ? readProxy(view, address) : undefined;
}

/** The owner, the admin in Compound's style, and whoever may accept one of those or the default admin role. */
async function singleHolders({ view }: World, { artifact }: Declared, address: string) {
  const reads: [string, Promise<string | undefined>][] = [];
  if (methodsNamed(artifact, 'owner').length > 0) reads.push(['owner', ownable.owner.read(view, address)]);
  if (methodsNamed(artifact, 'pendingOwner').length > 0)
    reads.push(['pending owner', ownable.pendingOwner.read(view, address)]);
  if (hasAdminRules(artifact))
    reads.push(['pending admin', adminRules.pending.read(view, address).then((it) => it?.[0])]);
  if (adminCallsOf(artifact))
    reads.push(
      ['admin', compound.admin.read(view, address)],
      ['pending admin', compound.pendingAdmin.read(view, address)],
    );
  return Promise.all(reads.map(async ([right, read]) => [right, await read] as const));
}

async function holderAt(world: World, address: string): Promise<RightHolder> {
  if (address === ZeroAddress) return { name: 'anyone', address, kind: 'anyone' };
  const name = nameOf(world, address);
  if (!isContractCode(await world.view.code(address))) return { name, address, kind: 'account' };
  const { kind } = await identify(world.view, address);
  return { name, address, kind: KINDS.find((it) => it === kind) ?? 'contract' };
}

async function heldGrants(world: World, declared: Declared, address: string, reach: Reach) {
  const { view, ledger } = world;
  const { contract, artifact } = declared;
  const source = roleSourceAt(world, address);
  const dated = source.fromBlock > 0 || ledger.contracts.get(contract.name)?.block !== undefined;
  const isMerelyUsed = contract.at && !dated && contract.roles.length === 0 && contract.type.kind === 'artifact';
  if (reach === 'cheap' && isMerelyUsed) return undefined;
  const isHeld = ({ role, member }: Grant) => roles.has.read(view, address, role, member);
  const unwatched = reach === 'cheap' ? [] : await unwatchedRoles(view, declared, address);
  const [{ grants: found, gap }] = await Promise.all([
    searchGrants(view, {
      ...source,
      fromBlock: Math.max(source.fromBlock, (reach === 'new' && source.known?.searched?.[0]) || 0),
      enumerable: methodsNamed(artifact, 'getRoleMemberCount').length > 0,
      ignoring: unwatched,
    }),
    // Asked now, these share the search's round trip. The view keeps the answers.
    ...(source.known?.grants ?? []).map(isHeld),
  ]);
  const grants = uniqueBy(found, ({ role, member }) => role + member);
  return { grants: await thoseThat(grants, isHeld), unwatched, gap };
}
