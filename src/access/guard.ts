import { MaxUint256, toBeHex, ZeroAddress } from 'ethers';
import type { CallResult, SlotValue } from '../chain/types.js';
import { STRANGER } from '../model/attempt.js';
import { decodeRevert } from '../model/decode.js';
import { isManager } from '../routes/manager/contract.js';
import type { Bench } from './bench.js';
import { BYSTANDER, type Tried } from './functions.js';
import { managedCallers } from './managed.js';
import { membersOfMapping, membersOfRole, roleOf, type Shortfall } from './members.js';
import { getsPast, isRefusal, looksAtCaller, writes, type Call, type Lookup, type Trial } from './trial.js';

// Who can call one function. A stranger tries it first, which shows whom the function compares its caller with, and in
// which mappings it looks. Each address that could pass is then tried in turn.

/** Somebody whom a function lets in. */
export interface Caller {
  address: string;
  call: Call;
  /** Absent where a manager's word is taken for it. */
  trial?: Trial | undefined;
  /** It has to schedule the call at a manager, and wait. */
  scheduled?: { manager: string; delay: number } | undefined;
}

export interface Guard extends Shortfall {
  callers: Caller[];
  open?: 'anyone' | 'own' | undefined;
  /** Why nobody can call it, if nothing else is found. */
  closed?: string | undefined;
  /** The mapping that it asks, where that cannot be listed. */
  unlistedIn?: string | undefined;
  /** No trial got as far as looking at the caller. */
  blind?: boolean;
  /** Where the function fails whoever calls: the last slot that it read. */
  stoppedAt?: { at: string; slot: string } | undefined;
}

/** A stranger's trial of one call, in a state that may have been altered. */
interface Probe {
  call: Call;
  state: SlotValue[];
  stranger: Trial;
}

const BY_ARGUMENT = 'who may call it depends on its arguments';

const nothing = (): Guard => ({ callers: [], doubts: [], diagnostics: [] });

export async function guardOf(
  bench: Bench,
  tried: Pick<Tried, 'function' | 'calls' | 'spare'>,
  state: SlotValue[] = [],
): Promise<Guard> {
  const probe = async (call: Call): Promise<Probe> => ({
    call,
    state,
    stranger: await bench.tryAs(STRANGER, call, state),
  });
  const tells = ({ stranger }: Probe) => (stranger.ok && stranger.effects > 0) || looksAtCaller(stranger);
  const probes = await Promise.all(tried.calls.map(probe));
  const first = probes[0];
  if (!first) return { ...nothing(), doubts: ['its arguments are too large to make up'] };
  if (!probes.some(tells) && !probes.some(({ stranger }) => stranger.cut))
    probes.push(...(await Promise.all((await promising(bench, tried.spare, probes)).map(probe))).filter(tells));

  const guard = await judgeAll(bench, probes);
  // What is nobody's for these arguments may be somebody's for others.
  if (guard.closed && new Set(probes.filter(tells).map(({ stranger }) => readsOf(stranger))).size > 1)
    return { ...guard, closed: undefined, doubts: [...guard.doubts, BY_ARGUMENT] };
  if (guard.callers.length > 0 || guard.open || guard.closed || guard.doubts.length > 0) return guard;
  const blind = !probes.some(tells);
  return { ...guard, blind, ...unexplained(bench, tried.function, probes.find(tells) ?? first) };
}

/** A few of the spare calls that end otherwise than those tried so far. A plain call shows that far sooner than a trial. */
async function promising({ fork, reasonOf }: Bench, spare: Call[], probes: Probe[]): Promise<Call[]> {
  const ending = (result: CallResult) => (result.ok ? '' : reasonOf(result));
  const seen = new Set(probes.map(({ stranger }) => ending(stranger)));
  const answers = await Promise.all(spare.map((call) => fork.tryCall!({ ...call, from: STRANGER })));
  return spare
    .filter((_, index) => !seen.has(ending(answers[index]!)) && seen.add(ending(answers[index]!)))
    .slice(0, 3);
}

/** A probe is skipped if it meets the same guard as an earlier one, and all who passed that guard have succeeded. */
async function judgeAll(bench: Bench, probes: Probe[]): Promise<Guard> {
  const [guards, decided] = [[] as Guard[], new Set<string>()];
  for (const probe of probes) {
    const { ok, compared } = probe.stranger;
    const meets = `${ok} ${compared.join()} ${readsOf(probe.stranger)}`;
    if (decided.has(meets)) continue;
    const guard = await judge(bench, probe);
    guards.push(guard);
    if (guard.closed || (guard.callers.length > 0 && guard.callers.every(({ trial }) => trial?.ok))) decided.add(meets);
  }
  return merged(guards);
}

function readsOf({ acts }: Trial): string {
  return acts.flatMap((act) => (act.kind === 'load' ? act.at + act.slot : [])).join();
}

function merged(guards: Guard[]): Guard {
  const callers = guards.flatMap((it) => it.callers);
  const best = (address: string) =>
    callers.find((it) => it.address === address && it.trial?.ok) ?? callers.find((it) => it.address === address)!;
  const opens = guards.map(({ open }) => open);
  const open = opens.includes('own') ? 'own' : opens.find(Boolean);
  return {
    callers: [...new Set(callers.map(({ address }) => address))].map(best),
    open,
    closed: open || callers.length > 0 ? undefined : guards.find(({ closed }) => closed)?.closed,
    unlistedIn: guards.find(({ unlistedIn }) => unlistedIn)?.unlistedIn,
    doubts: [...new Set(guards.flatMap(({ doubts }) => doubts))],
    diagnostics: guards.flatMap(({ diagnostics }) => diagnostics),
  };
}

function unexplained({ world }: Bench, name: string, { stranger }: Probe): Partial<Guard> {
  if (stranger.cut || /out of ?gas/i.test(stranger.error ?? ''))
    return { doubts: ['a trial call runs out of gas, or for too long'] };
  if (stranger.ok) return { doubts: ['it does nothing for a stranger, nor for anybody else who was tried'] };
  const reason = decodeRevert(world, stranger).slice(0, 120);
  if (looksAtCaller(stranger)) return { doubts: [`everybody who was tried fails: ${reason}`] };
  if (/^(re)?init/.test(name) && /InvalidInitialization|already (been )?initiali[sz]ed/i.test(reason))
    return { closed: 'it has been initialised' };
  const stoppedAt = stranger.acts.findLast((act) => act.kind === 'load');
  return { stoppedAt, doubts: [`a trial call fails before it looks at the caller: ${reason}`] };
}

async function judge(bench: Bench, probe: Probe): Promise<Guard> {
  const { stranger } = probe;
  if (stranger.cut) return nothing();
  // A proxy serves its admin itself, and passes anybody else on to code that may take any call.
  const admins = await Promise.all(stranger.admins.map((address) => asAdmin(bench, probe, address)));
  const served = { ...nothing(), callers: admins.flat() };
  if (stranger.ok && stranger.effects > 0) return served.callers.length > 0 ? served : withErrorCode(bench, probe);
  const [compared, ...looked] = await Promise.all([
    byComparison(bench, probe),
    ...stranger.lookups.map((lookup) => byLookup(bench, probe, lookup)),
  ]);
  const guard = merged([compared, served, ...looked]);
  if (stranger.byArgument && !guard.open) guard.doubts.push(BY_ARGUMENT);
  const logsOnly = stranger.ok && stranger.acts.some(({ kind }) => kind === 'log');
  return logsOnly && guard.callers.length === 0 && !guard.closed && guard.doubts.length === 0
    ? { ...guard, open: guard.open ?? 'anyone' }
    : guard;
}

async function asAdmin(bench: Bench, { call, state }: Probe, address: string): Promise<Caller[]> {
  const trial = address === ZeroAddress ? undefined : await bench.tryAs(address, call, state);
  return trial?.ok && trial.effects > 0 && trial.admins.length === 0 ? [{ address, call, trial }] : [];
}

/** Compound's contracts accrue interest for anybody, and then refuse with an error code. */
async function withErrorCode(bench: Bench, probe: Probe): Promise<Guard> {
  const { compared, data } = probe.stranger;
  const found = /^0x0{60}(?!0000)/.test(data) ? await passing(bench, probe, compared) : [];
  const callers = found.filter(
    ({ address, trial }) => address !== ZeroAddress && trial?.ok && /^0x0{64}$/.test(trial.data),
  );
  return { ...nothing(), callers, open: callers.length > 0 ? undefined : 'anyone' };
}

async function byComparison(bench: Bench, probe: Probe): Promise<Guard> {
  const found = await passing(bench, probe, probe.stranger.compared);
  const isArgument = ({ address }: Caller) =>
    address !== ZeroAddress && probe.call.data.includes(address.slice(2).toLowerCase());
  const callers = found.filter((it) => it.address !== ZeroAddress && !isArgument(it));
  if (found.some(({ address }) => address === BYSTANDER)) return { ...nothing(), callers, open: 'own' };
  const zero = found.some(({ address }) => address === ZeroAddress);
  return { ...nothing(), callers, closed: zero ? 'it is for the zero address alone' : undefined };
}

async function byLookup(bench: Bench, probe: Probe, lookup: Lookup): Promise<Guard> {
  const { call, stranger } = probe;
  const [role, managed] = await Promise.all([roleOf(bench, lookup), isManager(bench.world.view, lookup.at)]);
  if (managed) return managedCallers(bench, lookup.at, call);
  if (role !== undefined) {
    const { members, name, ...shortfall } = await membersOfRole(bench, lookup.at, role);
    const callers = await passing(bench, probe, members);
    if (callers.length > 0) return { ...shortfall, callers };
    if (!(await asMember(bench, probe, lookup))) return nothing();
    return { ...shortfall, callers, closed: members.length === 0 ? `${name} has no holder` : undefined };
  }

  if (writes(stranger, lookup)) return nothing();
  const member = await asMember(bench, probe, lookup);
  if (!member && (stranger.ok || !lookup.last || !stranger.endsWithLook)) return nothing();
  // A right stays as it is when it is used. A balance or an allowance is spent.
  if (member && writes(member, lookup) && (stranger.ok || !isRefusal(bench.reasonOf(stranger))))
    return { ...nothing(), open: 'own' };
  const { members, name, ...shortfall } = await membersOfMapping(bench, lookup.at);
  return { ...shortfall, unlistedIn: name, callers: await passing(bench, probe, members) };
}

/** The stranger's trial as if the mapping had an entry for it, if that gets it past the guard. */
async function asMember(bench: Bench, { call, state, stranger }: Probe, { at: address, slot }: Lookup) {
  let passed: Trial | undefined;
  for (const entry of [1n, MaxUint256 >> 128n, MaxUint256]) {
    const trial = await bench.tryAs(STRANGER, call, [...state, { address, slot, value: toBeHex(entry, 32) }]);
    if (!getsPast(stranger, trial, bench.reasonOf)) continue;
    if (trial.ok) return trial;
    passed ??= trial;
  }
  return passed;
}

/** From this many, plain calls first sort out those who get the stranger's answer. They are far quicker than trials. */
const MANY = 4;

async function passing(bench: Bench, { call, state, stranger }: Probe, addresses: string[]): Promise<Caller[]> {
  const sieve = addresses.length >= MANY && state.length === 0 && !stranger.ok && !call.value;
  const found = addresses.map(async (address) => {
    const answer = sieve ? await bench.fork.tryCall!({ ...call, from: address }) : undefined;
    // A refusal with no reason cannot be told from a later failure with none.
    if (answer && !answer.ok && answer.data !== '0x' && bench.reasonOf(answer) === bench.reasonOf(stranger)) return [];
    const trial = await bench.tryAs(address, call, state);
    return getsPast(stranger, trial, bench.reasonOf) ? { address, call, trial } : [];
  });
  return (await Promise.all(found)).flat();
}
