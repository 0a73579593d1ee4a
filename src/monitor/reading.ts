import { id, keccak256, toBeHex } from 'ethers';
import { delegates } from '../artifacts/compare.js';
import type { ChainView } from '../chain/types.js';
import { methodsNamed } from '../model/abi.js';
import { addressIn } from '../model/access.js';
import { readFacets } from '../model/diamond.js';
import { beaconAt } from '../model/proxy.js';
import { roleSourceAt } from '../model/reads.js';
import type { Declared, World } from '../model/world.js';
import type { Traits } from '../records/facts.js';
import { holdingsOf, isSafe, proxyIn, type Holdings, type Reach } from '../routes/control.js';
import { accessManager } from '../routes/manager/contract.js';
import { addressInSlot, safeSlots } from '../routes/safe/contract.js';
import { CODE_TRAITS } from './traits.js';

/** A contract of the manifest that exists. */
export interface Existing {
  name: string;
  declared: Declared;
  address: string;
}

/** One of them, as the chain has it. */
export interface Reading extends Existing {
  traits: Traits;
  holdings: Holdings;
}

export const FUNCTION_ROLE_UPDATED = 'TargetFunctionRoleUpdated(address,bytes4,uint64)';

/** A Safe's proxy keeps the address of its singleton in its first slot. */
const SINGLETON_SLOT = toBeHex(0, 32);

export function deployedIn({ project, ledger }: World): Existing[] {
  return [...project.declared].flatMap(([name, declared]) => {
    const address = ledger.contracts.get(name)?.address;
    return address === undefined ? [] : [{ name, declared, address }];
  });
}

export async function readingOf(world: World, contract: Existing, reach: Reach): Promise<Reading> {
  const { declared, address } = contract;
  const [code, holdings, facets, safe, delay, guarded] = await Promise.all([
    codeTraits(world, declared, address),
    holdingsOf(world, declared, address, reach),
    reach === 'no logs' ? {} : facetTraits(world, declared, address),
    isSafe(declared) ? safeTraits(world.view, address) : {},
    delayTraits(world.view, declared, address),
    reach === 'no logs' ? {} : guardedTraits(world, declared, address),
  ]);
  const traits: Traits = { ...code, ...facets, ...safe, ...delay, ...guarded, ...rightTraits(holdings) };
  const sorted = Object.entries(traits).map(([trait, values]) => [trait, values.toSorted()] as const);
  return { ...contract, traits: Object.fromEntries(sorted), holdings };
}

/** Only the traits that say which code runs. */
export async function codeReadingOf(world: World, contract: Existing): Promise<Reading> {
  const { declared, address } = contract;
  const found = await Promise.all([
    codeTraits(world, declared, address),
    facetTraits(world, declared, address),
    isSafe(declared) ? safeTraits(world.view, address) : {},
  ]);
  const traits = found.flatMap((some: Traits) => Object.entries(some)).filter(([trait]) => CODE_TRAITS.includes(trait));
  const holdings = { lists: [], grants: undefined, unwatched: [], routed: [] };
  return { ...contract, traits: Object.fromEntries(traits), holdings };
}

async function codeTraits(world: World, { artifact }: Declared, address: string): Promise<Traits> {
  const { view, ledger } = world;
  // The implementation of last time is asked for at once, and not a round trip later.
  const [last] = ledger.accepted.get(address)?.traits.implementation ?? [];
  const [code, proxy] = await Promise.all([view.code(address), proxyIn(world, address), last && view.code(last)]);
  // A beacon, and a proxy in Compound's style, name their implementation through a getter.
  const named = methodsNamed(artifact, 'implementation').length > 0;
  if (!proxy && !named && !delegates(code)) return { code: [keccak256(code)] };
  const implementation = (proxy ?? (named ? await beaconAt(view, address) : undefined))?.implementation;
  return {
    code: [keccak256(code)],
    implementation: implementation ? [implementation] : [],
    'implementation code': implementation ? [keccak256(await view.code(implementation))] : [],
    'proxy admin': proxy?.kind === 'transparent' ? [proxy.upgrader] : [],
    beacon: proxy?.kind === 'beacon' ? [proxy.upgrader] : [],
  };
}

/** Each value is a selector and its facet. */
async function facetTraits(world: World, { contract, artifact }: Declared, address: string): Promise<Traits> {
  if (!contract.diamond && methodsNamed(artifact, 'facetAddresses').length === 0) return {};
  const facets = await readFacets(world.view, roleSourceAt(world, address));
  return { facets: [...(facets ?? [])].map(([selector, facet]) => `${selector} ${facet}`) };
}

async function safeTraits(view: ChainView, address: string): Promise<Traits> {
  const [singleton, handler] = await Promise.all(
    [SINGLETON_SLOT, safeSlots.fallbackHandler].map((slot) => addressInSlot(view, address, slot)),
  );
  return { singleton: singleton ? [singleton] : [], 'fallback handler': handler ? [handler] : [] };
}

/** The delay of a timelock, whether OpenZeppelin's or Compound's. */
async function delayTraits(view: ChainView, { artifact }: Declared, address: string): Promise<Traits> {
  const name = methodsNamed(artifact, 'queueTransaction').length > 0 ? 'delay' : 'getMinDelay';
  const [getter] = methodsNamed(artifact, name).filter(({ fragment }) => fragment.inputs.length === 0);
  const delay = await getter?.read(view, address);
  return getter ? { delay: typeof delay === 'bigint' ? [String(delay)] : [] } : {};
}

/** The role to which an AccessManager gives each function, by its contract and selector. The default is the admins'. */
async function guardedTraits(world: World, { artifact }: Declared, address: string): Promise<Traits> {
  if (methodsNamed(artifact, 'getTargetFunctionRole').length === 0) return {};
  const { fromBlock } = roleSourceAt(world, address);
  const { logs } = await world.view.searchLogs({ address, topics: [id(FUNCTION_ROLE_UPDATED)], fromBlock });
  const functions = new Set([
    ...Object.keys(world.ledger.accepted.get(address)?.traits ?? {}).filter((trait) => trait.startsWith('function:')),
    ...logs.map(({ topics: [, target = '0x'], data }) => `function:${addressIn(target)}:${data.slice(0, 10)}`),
  ]);
  const found = [...functions].map(async (trait) => {
    const role = await accessManager.roleOf.read(world.view, address, ...trait.split(':').slice(1));
    return role ? [[trait, [String(role)]] as [string, string[]]] : [];
  });
  return { function: [], ...Object.fromEntries((await Promise.all(found)).flat()) };
}

function rightTraits({ lists, grants, routed, threshold }: Holdings): Traits {
  const traits: Traits = Object.fromEntries(lists);
  if (threshold !== undefined) traits.threshold = [String(threshold)];
  if (grants) traits.role = [];
  for (const { role, member } of grants ?? []) (traits[`role:${role}`] ??= []).push(member);
  if (routed.length > 0) traits.right = [];
  // An AccessManager's label of a role can change while the role stays the same.
  for (const [right, holders] of routed) traits[`right:${right.replace(/^.*\((role \d+)\)/, '$1')}`] = holders;
  return traits;
}
