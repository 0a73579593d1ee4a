import { ZeroHash } from 'ethers';
import { isContractCode, ownable, roles } from '../model/access.js';
import { method } from '../model/method.js';
import { contractAt, nameOf } from '../model/names.js';
import type { Receiver } from '../routes/bridge/message.js';
import { hopsTo, judgeHolder } from '../routes/bridge/route.js';
import { readCompoundTimelock } from '../routes/compound/contract.js';
import { readDelay } from '../routes/delay/contract.js';
import { readGovernor } from '../routes/governor/contract.js';
import { identify } from '../routes/routes.js';
import { readSafe } from '../routes/safe/contract.js';
import { readModules } from '../routes/safe/modules.js';
import { timelock, timelockRoles } from '../routes/timelock/contract.js';
import type { Bench } from './bench.js';
import type { Caller } from './guard.js';
import { membersFor } from './managed.js';
import { membersOfRole, type Shortfall } from './members.js';
import { relayersOf } from './relays.js';
import type { Call } from './trial.js';
import type { AccessHop, Way } from './types.js';

// From a holder that a contract lets in, down to whoever can have that holder make the call.

export interface Ways extends Shortfall {
  ways: Way[];
}

/** A holder that is to make a call. `behind` are the holders between it and the target, so that no circle is walked twice. */
interface Request {
  address: string;
  call: Call;
  behind: string[];
}

const LONGEST_ROUTE = 8;
const fromModule = method('function execTransactionFromModule(address to, uint256 value, bytes data, uint8 operation)');

/** The zero address, precompiles, and the addresses that tokens are burnt to. */
export function hasNoKey(address: string): boolean {
  return BigInt(address) <= 0xffffn || /^0xdead0{36}$|^0xf{40}$/i.test(address);
}

export async function waysOf(bench: Bench, { address, call, scheduled }: Caller, behind: string[] = []): Promise<Ways> {
  const found = await waysTo(bench, { address, call, behind });
  if (!scheduled) return found;
  const { manager, delay } = scheduled;
  return through(found, { kind: 'manager', name: nameOf(bench.world, manager), address: manager, delay }, delay);
}

async function waysTo(bench: Bench, request: Request): Promise<Ways> {
  const { world } = bench;
  const { address, behind } = request;
  const name = nameOf(world, address);
  if (behind.includes(address) || hasNoKey(address)) return joined([]);
  if (behind.length >= LONGEST_ROUTE)
    return { ...joined([]), doubts: [`who controls ${name} was not followed any further`] };
  const receiver = await judgeHolder(world, address);
  if (receiver && 'kind' in receiver) return ofParent(bench, receiver);
  if (!isContractCode(await world.view.code(address)))
    return starting([{ kind: 'account', name, address }], { signatures: 1 });

  const holder = await identify(world.view, address);
  const [hop, ...later] = holder.hops(world) as [AccessHop, ...AccessHop[]];
  if (hop.kind === 'safe') return ofSafe(bench, request, hop);
  if (hop.kind === 'timelock') return ofTimelock(bench, request, hop);
  if (hop.kind === 'manager') return ofManager(bench, request, hop);
  if (hop.kind === 'module' && (await readDelay(world.view, address))?.safe === request.call.to)
    return ofDelay(bench, request, hop);
  if (hop.kind !== 'governor') return ofContract(bench, request);
  const span = hop.votingDelay + hop.votingPeriod;
  const timeAt = (block: number) => bench.fork.timeAt?.(block) ?? 0;
  const seconds = hop.clock === 'seconds' ? span : timeAt(span) - timeAt(0);
  // A governor with a timelock makes a call in its own name only when that timelock asks it to.
  const rest = later.filter((it) => it.address !== request.call.to);
  return starting([hop, ...rest], { delay: rest.reduce((sum, it) => sum + ('delay' in it ? it.delay : 0), seconds) });
}

/** The way begins with the holder on the parent chain. `deploy access` on that network shows who controls it. */
async function ofParent({ world }: Bench, receiver: Receiver): Promise<Ways> {
  const { controller: address } = receiver;
  const parent = await world.link!.parent();
  const name = `${nameOf(parent, address)} on ${parent.name}`;
  const delay = receiver.delay + (await parent.delayOf(address));
  const found = starting([{ kind: 'contract', name, address }, ...hopsTo(world, receiver)], { delay });
  return { ...found, doubts: [`who controls ${name} was not followed across the bridge`] };
}

function starting(route: AccessHop[], more: Partial<Way> = {}): Ways {
  return { ...joined([]), ways: [{ address: route[0]!.address, route, delay: 0, ...more }] };
}

function through(found: Ways, hop: AccessHop, delay = 0): Ways {
  return {
    ...found,
    ways: found.ways.map((way) => ({ ...way, route: [...way.route, hop], delay: way.delay + delay })),
  };
}

export function joined(all: Partial<Ways>[]): Ways {
  return {
    ways: all.flatMap(({ ways = [] }) => ways),
    doubts: [...new Set(all.flatMap(({ doubts = [] }) => doubts))],
    diagnostics: all.flatMap(({ diagnostics = [] }) => diagnostics),
  };
}

/** The ways of those `askers` who can have the request's holder make its call, by sending it `data`. */
async function asking(bench: Bench, { address: to, behind }: Request, askers: string[], data: string): Promise<Ways> {
  const each = askers.map((address) => waysTo(bench, { address, call: { to, data }, behind: [...behind, to] }));
  return joined(await Promise.all(each));
}

/** Its owners together; each owner alone, if one is enough; and each module, which needs none of them. */
async function ofSafe(bench: Bench, request: Request, hop: Extract<AccessHop, { kind: 'safe' }>): Promise<Ways> {
  const { view } = bench.world;
  const { address, call } = request;
  const [safe, modules, signing] = await Promise.all([
    readSafe(view, address),
    readModules(view, address),
    signersOf(bench, address),
  ]);
  const data = fromModule.encode(call.to, 0n, call.data, 0n);
  const [alone, ...byModule] = await Promise.all([
    asking(bench, request, hop.threshold === 1 ? (safe?.owners ?? []) : [], '0x'),
    ...(modules ?? []).map((module) => asking(bench, request, [module], data)),
  ]);
  const asModule = ({ route, ...way }: Way): Way => {
    const last = route.at(-1)!;
    const isPlain = last.kind === 'account' || last.kind === 'contract';
    const module: AccessHop = isPlain
      ? { kind: 'module', name: last.name, address: last.address, delay: 0, safe: hop.name }
      : last;
    return { ...way, route: [...route.slice(0, -1), module, { kind: 'contract', name: hop.name, address }] };
  };
  // Owners that are timelocks or governors make the Safe no quicker than they are.
  const slow = await Promise.all((safe?.owners ?? []).map((owner) => asking(bench, request, [owner], '0x')));
  const delays = slow.map(({ ways }) => Math.min(...ways.map(({ delay }) => delay))).sort((a, b) => a - b);
  const delay = delays[hop.threshold - 1] ?? Infinity;
  return joined([
    delay < Infinity ? starting([hop], { ...signing, delay }) : {},
    through(alone, hop),
    ...byModule.map((found) => ({ ...found, ways: found.ways.map(asModule) })),
    { doubts: modules ? [] : [`the modules of ${hop.name} cannot be read`] },
  ]);
}

/** The keys behind a Safe, and the fewest of them that are enough, where keys alone are. */
async function signersOf(
  bench: Bench,
  address: string,
  behind: string[] = [],
): Promise<Pick<Way, 'signatures' | 'signers'>> {
  const { view } = bench.world;
  if (!isContractCode(await view.code(address))) return { signatures: 1, signers: [address] };
  const safe = behind.includes(address) || behind.length >= LONGEST_ROUTE ? undefined : await readSafe(view, address);
  if (!safe) return { signers: [address] };
  const owners = await Promise.all(safe.owners.map((owner) => signersOf(bench, owner, [...behind, address])));
  const counts = owners
    .flatMap(({ signatures }) => signatures ?? [])
    .sort((a, b) => a - b)
    .slice(0, safe.threshold);
  const signers = [...new Set(owners.flatMap((it) => it.signers ?? []))];
  const signatures = Math.min(
    signers.length,
    counts.reduce((sum, count) => sum + count, 0),
  );
  return { signers, signatures: counts.length === safe.threshold ? signatures : undefined };
}

/** Compound's has one admin. OpenZeppelin's has proposers, and admins who can make themselves one at once. */
async function ofTimelock(bench: Bench, request: Request, hop: Extract<AccessHop, { delay: number }>): Promise<Ways> {
  const { view } = bench.world;
  const { address, call } = request;
  const data = timelock.scheduleOne.encode(call.to, 0n, call.data, ZeroHash, ZeroHash, BigInt(hop.delay));
  const compound = await readCompoundTimelock(view, address);
  if (compound) return through(await asking(bench, request, [compound.admin], data), hop, hop.delay);

  const adminRole = (await roles.admin.read(view, address, timelockRoles.proposers)) ?? ZeroHash;
  const lists = await Promise.all(
    [timelockRoles.proposers, adminRole].map((role) => membersOfRole(bench, address, role)),
  );
  const [proposers = [], admins = []] = lists.map(({ members }) => members);
  // A governor takes a change of its own settings only from its own proposals.
  const governor = await readGovernor(view, call.to);
  const counts = (member: string) =>
    governor?.dialect !== 'openzeppelin' || governor.timelock?.address !== address || member === call.to;
  const [proposing, granting] = await Promise.all([
    asking(bench, request, proposers.filter(counts), data),
    asking(
      bench,
      request,
      admins.filter((it) => counts(it) && !proposers.includes(it)),
      roles.grant.encode(timelockRoles.proposers, address),
    ),
  ]);
  const grants = `PROPOSER_ROLE of ${hop.name}`;
  const ways = granting.ways.map((way) => ({ ...way, grants }));
  return through(joined([proposing, { ...granting, ways }, ...lists]), hop, hop.delay);
}

/** Zodiac's Delay takes calls from modules of its own. Its owner can become one, and end the cooldown too. */
async function ofDelay(bench: Bench, request: Request, hop: Extract<AccessHop, { kind: 'module' }>): Promise<Ways> {
  const { view } = bench.world;
  const { address, call } = request;
  const [members, owner] = await Promise.all([readModules(view, address), ownable.owner.read(view, address)]);
  const [queueing, owning] = await Promise.all([
    asking(bench, request, members ?? [], call.data),
    asking(bench, request, owner ? [owner] : [], call.data),
  ]);
  const ways = owning.ways.map((way) => ({ ...way, grants: `a place in ${hop.name}, with no cooldown` }));
  const doubts = members && owner ? [] : [`the members of ${hop.name} cannot be read`];
  return joined([through(queueing, hop, hop.delay), through({ ...owning, ways }, { ...hop, delay: 0 }), { doubts }]);
}

async function ofManager(bench: Bench, request: Request, hop: Extract<AccessHop, { delay: number }>): Promise<Ways> {
  const { members, ...shortfall } = await membersFor(bench, request.address, request.call);
  const each = members.map(async ({ caller, delay }) =>
    through(await asking(bench, request, [caller], request.call.data), { ...hop, delay }, delay),
  );
  return joined([...(await Promise.all(each)), shortfall]);
}

/** Whoever can call a function of the contract that makes the call. Its code may have other ways, unless it only relays. */
async function ofContract(bench: Bench, request: Request): Promise<Ways> {
  const { world } = bench;
  const { address, call, behind } = request;
  const { callers, relays, isProxyAdmin, ...shortfall } = await relayersOf(bench, address, call);
  // OpenZeppelin 5's proxy makes a ProxyAdmin of its own, which the records have no name for.
  const isAdmin = isProxyAdmin && nameOf(world, address) === address;
  const hop = {
    kind: 'contract',
    name: isAdmin ? `${nameOf(world, call.to)}@admin` : nameOf(world, address),
    address,
  } as const;
  const found = await Promise.all(callers.map((caller) => waysOf(bench, caller, [...behind, address])));
  const isKnown = isProxyAdmin || world.project.declared.has(contractAt(world, address)?.name ?? '');
  const doubts = isKnown
    ? []
    : [`${hop.name} is a contract outside the manifest, and may have other ways to make the call`];
  return joined([relays ? {} : starting([hop]), through(joined(found), hop), shortfall, { doubts }]);
}
