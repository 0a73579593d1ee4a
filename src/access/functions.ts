import { id, toBeHex, type ParamType } from 'ethers';
import { clonedFrom } from '../artifacts/compare.js';
import type { Artifact } from '../artifacts/types.js';
import { uniqueBy } from '../base/group.js';
import type { AbiValue } from '../manifest/convert.js';
import { methodsOf } from '../model/abi.js';
import { addressIn, roles } from '../model/access.js';
import { readFacets } from '../model/diamond.js';
import { method, type Method } from '../model/method.js';
import { changeAdmin, readProxy, type ProxyState } from '../model/proxy.js';
import { roleNames } from '../model/rights.js';
import type { World } from '../model/world.js';
import { identify } from '../routes/routes.js';
import type { Bench } from './bench.js';
import { rolesOf } from './members.js';
import type { Call } from './trial.js';

// Which functions of a contract are tried, and with which arguments.

export interface Tried {
  function: string;
  signature: string;
  /** The same function with different arguments. */
  calls: Call[];
  /** More of them, for a function that none of `calls` has shown anything about. */
  spare: Call[];
  roles?: string[];
  /** The code has it and the ABI does not, so it may only be a getter. */
  unlisted?: true;
  /** Only some proxies have it, so it counts only if somebody can call it. */
  mayLack?: true;
}

/** The address that is passed as an argument. It has no rights anywhere. */
export const BYSTANDER = addressIn(id('slipway bystander'));

const MOST_SPARE = 8;
/** An ABI may come from anybody, and ask for an array of any length. */
const MOST_WORDS = 500;

const upgradeTo = method('function upgradeTo(address implementation)');
const upgradeToAndCall = method('function upgradeToAndCall(address implementation, bytes data)');

/** What a Safe, a timelock or a governor has in order to carry other calls. Their routes say who can use that. */
const CARRIES = /^(exec|schedule|queue|propose|castVote|approveHash|setup$|simulate|requiredTxGas|consume|multicall)/;
const RECEIVES = /^onERC\d+(Batch)?Received$/;

/** The functions that can change something, a proxy's own among them. */
export async function functionsToTry(bench: Bench, to: string, artifact: Artifact | undefined): Promise<Tried[]> {
  const { world } = bench;
  const [proxy, { kind }] = await Promise.all([readProxy(world.view, to), identify(world.view, to)]);
  const all = artifact ? methodsOf(artifact) : [];
  const upgrades = proxy ? upgradesOf(to, proxy) : [];
  const isTried = ({ fragment: { constant, name } }: Method) =>
    !constant &&
    !RECEIVES.test(name) &&
    !(proxy && /^upgradeTo(AndCall)?$/.test(name)) &&
    (kind === 'outsider' || !CARRIES.test(name));
  const listed = all.filter(isTried).map(async (each) => {
    const byRole = [roles.grant, roles.revoke].some(({ fragment }) => fragment.selector === each.fragment.selector);
    return byRole && (await rolesOf(bench, to)).length > 0
      ? forEachAdminRole(bench, { to, artifact }, each)
      : [withArguments(world, to, each)];
  });
  const known = new Set([...all, upgradeTo, upgradeToAndCall, changeAdmin].map(({ fragment }) => fragment.selector));
  const unlisted = kind === 'outsider' ? (await selectorsAt(world, to, proxy)).filter((it) => !known.has(it)) : [];
  return [...upgrades, ...(await Promise.all(listed)).flat(), ...unlisted.map((selector) => blindly(to, selector))];
}

function named({ fragment }: Method) {
  return { function: fragment.name, signature: fragment.format(), spare: [] };
}

export function withArguments({ ledger }: World, to: string, each: Method): Tried {
  const { inputs, payable } = each.fragment;
  if (inputs.reduce((sum, type) => sum + wordsFor(type), 0) > MOST_WORDS) return { ...named(each), calls: [] };
  const call = (number: bigint, address = BYSTANDER, value = 0n): Call => ({
    to,
    data: each.encode(...inputs.map((type) => madeUp(type, number, address))),
    value,
  });
  const distinct = (calls: Call[]) => uniqueBy(calls, ({ data, value }) => data + value);
  const contracts = [...ledger.contracts.values()].filter(({ name }) => !name.includes('@')).slice(0, MOST_SPARE);
  // Some guards depend on an amount.
  const calls = distinct([call(1n), call(0n), call(10n ** 30n), ...(payable ? [call(1n, BYSTANDER, 10n ** 18n)] : [])]);
  const spare = [call(1000n), call(10n ** 18n), ...contracts.map(({ address }) => call(1n, address))];
  return { ...named(each), calls, spare: distinct([...calls, ...spare]).slice(calls.length) };
}

function wordsFor(type: ParamType): number {
  if (type.isArray()) return Math.max(type.arrayLength, 1) * wordsFor(type.arrayChildren);
  return type.isTuple() ? type.components.reduce((sum, field) => sum + wordsFor(field), 0) : 1;
}

/** A list has one item, so that a guard within a loop is reached. */
export function madeUp(type: ParamType, number: bigint, address: string): AbiValue {
  if (type.isArray())
    return Array.from({ length: type.arrayLength < 0 ? 1 : type.arrayLength }, () =>
      madeUp(type.arrayChildren, number, address),
    );
  if (type.isTuple()) return type.components.map((field) => madeUp(field, number, address));
  const [, base, size] = /^([a-z]+)(\d*)$/.exec(type.type) ?? [];
  if (base === 'address') return address;
  if (base === 'bool') return number > 0n;
  if (base === 'string') return 'a';
  if (base === 'bytes') return size ? toBeHex(number > 0n ? 1 : 0, Number(size)) : '0x';
  return number < 2n ** BigInt(Number(size) - 1) ? number : 1n;
}

/** Who can grant a role depends on the role, so one of each admin role's is tried. */
async function forEachAdminRole(
  bench: Bench,
  { to, artifact }: { to: string; artifact: Artifact | undefined },
  each: Method,
): Promise<Tried[]> {
  const { world } = bench;
  const all = await rolesOf(bench, to);
  const admins = await Promise.all(all.map((role) => roles.admin.read(world.view, to, role)));
  return [...new Set(admins)].map((admin) => {
    const governed = all.filter((_, index) => admins[index] === admin);
    // AccessControlDefaultAdminRules lets nobody grant the default admin role.
    const calls = [...new Set([governed.at(-1)!, governed[0]!])].map((role) => ({
      to,
      data: each.encode(role, BYSTANDER),
    }));
    return { ...named(each), calls, roles: governed.map((role) => roleNames(artifact).get(role) ?? role) };
  });
}

/** An upgrade to the code that the proxy has already. A beacon's proxies are upgraded at the beacon. */
function upgradesOf(proxy: string, { kind, implementation, upgrader }: ProxyState): Tried[] {
  const to = kind === 'beacon' ? upgrader : proxy;
  const [plain, withCall] = [upgradeTo.encode(implementation), upgradeToAndCall.encode(implementation, '0x')];
  if (kind === 'beacon') return [{ ...named(upgradeTo), calls: [{ to, data: plain }] }];
  const upgrade = { ...named(upgradeToAndCall), calls: [withCall, plain].map((data) => ({ to, data })) };
  return [upgrade, { ...named(changeAdmin), calls: [{ to, data: changeAdmin.encode(BYSTANDER) }], mayLack: true }];
}

/** The selectors in a diamond's loupe, or in solc's dispatcher of the code that runs. */
async function selectorsAt(world: World, address: string, proxy: ProxyState | undefined): Promise<string[]> {
  const { view } = world;
  const isDiamond = [...world.project.declared.values()].some(
    ({ contract }) => contract.diamond && world.ledger.contracts.get(contract.name)?.address === address,
  );
  // Only the loupe is asked: a search of no blocks finds no cuts.
  const facets = isDiamond ? await readFacets(view, { address, fromBlock: Infinity }) : undefined;
  const own = await view.code(address);
  const cloned = clonedFrom(own);
  const behind = proxy?.implementation ?? (cloned && addressIn(cloned));
  return [...new Set([...(facets?.keys() ?? []), ...dispatchedBy(behind ? await view.code(behind) : own)])];
}

export function dispatchedBy(code: string): string[] {
  const found = [...code.matchAll(/(?:80)?63(.{8})(?:81)?14(?:60..|61....|62......)57/g)];
  return found.flatMap(({ index, 1: digits }) => (index % 2 === 0 ? `0x${digits}` : []));
}

/** Zeros decode as arguments of any type, and ones as those of most functions that refuse zeros. */
function blindly(to: string, selector: string): Tried {
  const calls = [1, 0].map((number) => ({ to, data: selector + toBeHex(number, 32).slice(2).repeat(12) }));
  return { function: selector, signature: selector, calls, spare: [], unlisted: true };
}
