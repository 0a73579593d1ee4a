import { id, ZeroAddress } from 'ethers';
import type { SearchGap } from '../chain/types.js';
import { functionNames, methodsNamed } from '../model/abi.js';
import { ADMIN_ROLE, isContractCode, ownable, roles, searchGrants } from '../model/access.js';
import { nameOf } from '../model/names.js';
import { readProxy } from '../model/proxy.js';
import { roleSourceAt } from '../model/reads.js';
import type { Declared, World } from '../model/world.js';
import { adminRules, hasAdminRules } from '../steps/default-admin.js';
import { adminCallsOf, compound } from '../steps/pending-admin.js';
import { identify, routes } from './routes.js';
import { readSafe } from './safe/contract.js';
import { extensionsOf } from './safe/rights.js';
import { readTimelock, timelockRoles } from './timelock/contract.js';

export interface RightHolder {
  name: string;
  address: string;
  kind: 'account' | 'safe' | 'timelock' | 'governor' | 'manager' | 'contract' | 'anyone';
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

export async function controlOf(world: World, declared: Declared, address: string): Promise<Control> {
  const { view } = world;
  const { contract, artifact } = declared;
  const has = (name: string) => methodsNamed(artifact, name).length > 0;
  const [owner, pending, proxy, safe, timelock, members, extensions, admins, ofRoutes] = await Promise.all([
    has('owner') ? ownable.owner.read(view, address) : undefined,
    has('pendingOwner') ? ownable.pendingOwner.read(view, address) : undefined,
    contract.proxy && readProxy(view, address),
    contract.type.kind === 'safe' ? readSafe(view, address) : undefined,
    contract.type.kind === 'timelock' ? readTimelock(view, address) : undefined,
    has('hasRole') && !has('consumeScheduledOp') ? membersByRole(world, declared, address) : undefined,
    contract.type.kind === 'safe' ? extensionsOf(view, address) : [],
    adminsOf(world, declared, address),
    Promise.all(routes.map(async (route) => route.rights?.(world, declared, address))),
  ]);
  const upgrader =
    proxy && proxy.kind !== 'uups' && ((await ownable.owner.read(view, proxy.upgrader)) ?? proxy.upgrader);
  const somebody = (holder: string | false | undefined) => (holder && holder !== ZeroAddress ? [holder] : []);
  const lists: [string, string[]][] = [
    ['owner', somebody(owner)],
    ['pending owner', somebody(pending)],
    ...admins.map(([right, holder]): [string, string[]] => [right, somebody(holder)]),
    ['upgrades', somebody(upgrader)],
    ['signers', safe?.owners ?? []],
    ...extensions,
    ...[members, ...ofRoutes].flatMap((found) => found?.lists ?? []),
  ];
  const gap = [members, ...ofRoutes].find((found) => found?.gap)?.gap;
  const rights = lists
    .filter(([, holders]) => holders.length > 0)
    .map(async ([right, holders]) => ({
      right,
      holders: await Promise.all(holders.map((it) => holderAt(world, it))),
    }));
  return {
    rights: await Promise.all(rights),
    implementation: proxy?.implementation,
    threshold: safe?.threshold,
    delay: timelock?.delay,
    ...(gap && { unsearched: gap }),
  };
}

/** The admin of a contract in Compound's style, and whoever may accept that or the default admin role. */
async function adminsOf({ view }: World, { artifact }: Declared, address: string) {
  const reads: [string, Promise<string | undefined>][] = [];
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
  return { name, address, kind: kind === 'outsider' ? 'contract' : kind };
}

async function membersByRole(
  world: World,
  { contract, artifact }: Declared,
  address: string,
): Promise<{ lists: [string, string[]][]; gap?: SearchGap | undefined }> {
  const enumerable = methodsNamed(artifact, 'getRoleMemberCount').length > 0;
  const source = { ...roleSourceAt(world, address), enumerable };
  const dated = source.fromBlock > 0 || world.ledger.contracts.get(contract.name)?.block !== undefined;
  // The whole history of a contract that the manifest merely uses is not worth searching.
  if (contract.at && !dated && contract.roles.length === 0 && contract.type.kind === 'artifact') return { lists: [] };
  const { grants: found, gap } = await searchGrants(world.view, source);
  const grants = [...new Map(found.map((it) => [it.role + it.member, it])).values()];
  const holds = await Promise.all(grants.map(({ role, member }) => roles.has.read(world.view, address, role, member)));
  const constants = [...functionNames(artifact), 'TIMELOCK_ADMIN_ROLE'].map((name) => [id(name), name] as const);
  const names = new Map([[ADMIN_ROLE, 'DEFAULT_ADMIN_ROLE'], ...constants]);
  // The zero address opens a timelock's execution to anyone. In any other role it is nobody.
  const counts = ({ role, member }: (typeof grants)[number]) =>
    member !== ZeroAddress || role === timelockRoles.executors;
  const held = grants.filter((grant, index) => holds[index] && counts(grant));
  const lists = [...new Set(held.map(({ role }) => role))].map((role): [string, string[]] => [
    names.get(role) ?? role,
    held.filter((grant) => grant.role === role).map(({ member }) => member),
  ]);
  return { lists, gap };
}
