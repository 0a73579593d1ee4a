import { id, toBeHex, ZeroAddress, ZeroHash } from 'ethers';
import { builtin } from '../../artifacts/builtin.js';
import { clonedFrom } from '../../artifacts/compare.js';
import { readArtifactJson } from '../../artifacts/formats.js';
import { SlipwayError } from '../../base/errors.js';
import type { ChainView, SearchGap } from '../../chain/types.js';
import { methodsNamed } from '../../model/abi.js';
import { addressIn, isContractCode, ownable } from '../../model/access.js';
import { diamondCut, readFacets } from '../../model/diamond.js';
import { method } from '../../model/method.js';
import { canBeShared, isProtocolProxy, PROXY_SLOTS, readProxy, type ProxyState } from '../../model/proxy.js';
import { readSafe, type Safe } from '../../routes/safe/contract.js';
import { readGuard } from '../../routes/safe/guard.js';
import { readModules } from '../../routes/safe/modules.js';
import { readTimelock, type Timelock } from '../../routes/timelock/contract.js';
import { joinAbis, type Identifier, type Identity } from './abis.js';
import { plainLinks, tryRead, type Link, type Readable } from './getters.js';
import { functionsOf, jsonOf } from './selectors.js';

export interface Role {
  id: string;
  /** Its public constant, if it has one. */
  name: string | undefined;
  members: string[];
}

/** A contract as the chain has it. */
export interface Live extends Readable {
  /** Of the code that it runs: for a proxy or a clone, the implementation's. */
  identity: Identity;
  /** Where that code is, and what it is. */
  runs: { address: string; code: string };
  /** A proxy that a manifest can upgrade. `owner` is that of its ProxyAdmin or beacon, or an admin that is neither. */
  proxy?: (ProxyState & { owner: string | undefined; isShared: boolean; offeredTo: string | undefined }) | undefined;
  safe?: (Safe & { modules: string[]; guard: string | undefined }) | undefined;
  timelock?: Timelock | undefined;
  /** Of a diamond: the facet of each selector. */
  facets?: Map<string, string> | undefined;
  isFacet?: boolean;
  symbol?: string | undefined;
  links: Link[];
  /** Set once its logs have been searched. With a `gap`, there may be more members and more roles. */
  roles?: { found: Role[]; gap: SearchGap | undefined } | undefined;
}

export interface Examiner {
  view: ChainView;
  identifier: Identifier;
}

/** ZeppelinOS and ERC-1822, which came before ERC-1967. */
const OLD_SLOTS = ['org.zeppelinos.proxy.implementation', 'PROXIABLE'].map((name) => id(name));
/** Compound's proxies have functions of their own, and name their implementation by a getter. */
const DELEGATES = /^(implementation|comptrollerImplementation)$/;
/** A Safe is a proxy, which is no longer than this in any version. */
const SAFE_DIGITS = 1000;
const symbol = method<string>('function symbol() view returns (string)');
const loupe = method('function facets() view returns ((address,bytes4[])[])');

/** Reads all that `examine` starts with, in one round trip. Nothing, for an account. */
export async function codeAt(view: ChainView, address: string): Promise<string | undefined> {
  // The first slot is seldom empty, and one that is not lets the others be read together.
  const slots = [ZeroHash, ...[...PROXY_SLOTS.values()].map((slot) => toBeHex(slot, 32))];
  const [code] = await Promise.all([view.code(address), view.prefetchSlots?.(address, slots)]);
  return isContractCode(code) ? code : undefined;
}

export async function examine(examiner: Examiner, address: string, code: string): Promise<Live> {
  const { view, identifier } = examiner;
  const mayBeSafe = code.length < SAFE_DIGITS;
  const [safe, { runs, proxy }] = await Promise.all([
    mayBeSafe ? safeAt(view, address) : undefined,
    delegation(view, address, code),
  ]);
  if (safe) {
    const abi = readArtifactJson(builtin('SafeL2').abi, 'Safe');
    const identity = { artifact: abi, source: 'standard' as const, unnamed: [] };
    const links = [
      ...holders('signer', safe.owners),
      ...holders('module', safe.modules),
      ...holders('guard', [safe.guard]),
    ];
    return { address, abi, unnamed: [], identity, runs, safe, links };
  }

  const identity = await identifier.identify(runs.address, runs.code);
  const own: Live = { address, abi: identity.artifact, unnamed: identity.unnamed, identity, runs, proxy, links: [] };
  const [facets, first] = await Promise.all([facetsAt(view, own), read(view, own)]);
  const whole = facets ? await withFacets(examiner, own, facets) : await withDelegate(examiner, first);
  const live = whole === first ? first : await read(view, whole);
  if (!proxy || proxy.kind === 'uups') return live;
  const admin: Link[] = proxy.isShared ? [{ kind: 'part', via: 'proxyAdmin', to: proxy.upgrader }] : [];
  return { ...live, links: [...admin, ...holders('upgrades', [proxy.owner]), ...live.links] };
}

function holders(via: string, addresses: (string | undefined)[]): Link[] {
  return addresses.flatMap((to) => (to && to !== ZeroAddress ? { kind: 'holder' as const, via, to } : []));
}

async function safeAt(view: ChainView, address: string): Promise<Live['safe']> {
  const [safe, modules = [], guard] = await Promise.all([
    readSafe(view, address),
    readModules(view, address),
    readGuard(view, address),
  ]);
  return safe && { ...safe, modules, guard };
}

/** Whose code a contract runs. A clone may be of a proxy, and so on; only the first step is followed. */
async function delegation(view: ChainView, address: string, code: string): Promise<Pick<Live, 'runs' | 'proxy'>> {
  const state = await readProxy(view, address);
  const oldSlot = OLD_SLOTS.find((slot) => code.includes(slot.slice(2)));
  const cloned = clonedFrom(code);
  const word = cloned ?? state?.implementation ?? (oldSlot && (await view.storage(address, oldSlot)));
  const target = word && BigInt(word) !== 0n ? addressIn(word) : address;
  const upgrader = state?.kind === 'uups' ? undefined : state?.upgrader;
  const [implementation, isOwnKind, isShared, owner, pending] = await Promise.all([
    view.code(target),
    state && isProtocolProxy(view, address, state),
    upgrader !== undefined && canBeShared(view, upgrader),
    upgrader && ownable.owner.read(view, upgrader),
    upgrader && ownable.pendingOwner.read(view, upgrader),
  ]);
  const runs = { address: target, code: implementation };
  if (!state || isOwnKind || cloned) return { runs };
  const direct = state.kind === 'transparent' ? upgrader : undefined;
  return {
    runs,
    proxy: { ...state, owner: owner ?? direct, isShared, offeredTo: pending === ZeroAddress ? undefined : pending },
  };
}

async function read(view: ChainView, live: Live): Promise<Live> {
  const { address, abi } = live;
  const has = (name: string) => methodsNamed(abi, name).length > 0;
  const [links, timelock, text, modules = []] = await Promise.all([
    plainLinks(view, live),
    has('getMinDelay') && has('scheduleBatch') ? readTimelock(view, address) : undefined,
    has('symbol') ? tryRead(view, address, symbol) : undefined,
    // Zodiac's Delay and Roles have modules of their own.
    has('getModulesPaginated') ? readModules(view, address) : undefined,
  ]);
  const all = [...live.links, ...links, ...holders('module', modules)];
  return { ...live, timelock, symbol: text as string | undefined, links: all };
}

/** Only one that has logged a cut in its constructor, or can make one, is worth a search of its logs. */
async function facetsAt(view: ChainView, { address, abi, unnamed }: Live): Promise<Map<string, string> | undefined> {
  const functions = functionsOf(abi);
  const forwards =
    abi.abi.some(({ type }) => type === 'fallback') || !abi.abi.some(({ type }) => type === 'constructor');
  const isBare = forwards && functions.size + unnamed.length === 0;
  const cuts = functions.has(diamondCut.fragment.selector);
  if (!forwards && !cuts) return undefined;
  if (!isBare && (await tryRead(view, address, loupe)) === undefined) return undefined;
  const facets = await readFacets(view, { address, fromBlock: 0 }).catch((cause: unknown) => {
    if (!(cause instanceof SlipwayError) || cause.code !== 'logs-unavailable') throw cause;
  });
  return facets?.size ? facets : undefined;
}

async function withFacets({ view, identifier }: Examiner, live: Live, facets: Map<string, string>): Promise<Live> {
  const addresses = [...new Set(facets.values())].filter((facet) => facet !== live.address);
  const parts = await Promise.all(addresses.map(async (facet) => identifier.identify(facet, await view.code(facet))));
  const taken = parts.flatMap(({ artifact }, index) => [
    ...[...functionsOf(artifact)].flatMap(([selector, fragment]) =>
      facets.get(selector) === addresses[index] ? [jsonOf(fragment)] : [],
    ),
    ...artifact.abi.filter(({ type }) => type === 'event' || type === 'error'),
  ]);
  return {
    ...live,
    facets,
    abi: joinAbis(live.abi, taken),
    unnamed: [...live.unnamed, ...parts.flatMap(({ unnamed }) => unnamed)],
    links: addresses.map((to) => ({ kind: 'part', via: 'facet', to })),
  };
}

async function withDelegate({ view, identifier }: Examiner, live: Live): Promise<Live> {
  const forwards = live.abi.abi.some(({ type }) => type === 'fallback');
  const address = forwards && live.links.find(({ via }) => DELEGATES.test(via))?.to;
  if (!address || address === live.runs.address) return live;
  const code = await view.code(address);
  const inner = await identifier.identify(address, code);
  const abi = joinAbis(inner.artifact, live.abi.abi);
  const identity = { ...inner, artifact: abi, spelling: undefined };
  return { ...live, abi, identity, unnamed: inner.unnamed, runs: { address, code }, links: [] };
}
