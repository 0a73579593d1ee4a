import { ZeroAddress } from 'ethers';
import { error } from '../base/errors.js';
import type { Frame } from '../chain/types.js';
import { isContractCode } from '../model/access.js';
import { refused, STRANGER, type Attempt, type Task } from '../model/attempt.js';
import type { QueuedCall } from '../model/batches.js';
import { nameOf } from '../model/names.js';
import { defaultAccount } from '../model/reads.js';
import { effectiveFrames } from '../model/trace.js';
import type { World } from '../model/world.js';
import { slownessOf } from '../queue/first.js';
import { accountHolder } from '../routes/account/holder.js';
import type { Holder } from '../routes/route.js';
import { actingAs, holderOfBatch, holdersFor, identify } from '../routes/routes.js';
import { isAble, kindOfFailure, tryAs, type Trial } from './ability.js';
import { usesOwnAssets } from './assets.js';
import { candidateLists } from './candidates.js';
import type { Round } from './round.js';

/** A search for whoever can make a call. */
export interface Search {
  task: Task;
  failed: Trial[];
  /** The sender is fixed: the manifest names it, or the call is on its way already. */
  fixed: boolean;
  /** Somebody could make it, but should not be made to without a word from the manifest. */
  passedOver?: { trial: Trial; why: string };
}

export interface Routed {
  holder: Holder;
  tried: Attempt;
}

export function searchFor(task: Task, { pinned = false } = {}): Search {
  return { task, failed: [], fixed: pinned || task.action.from !== undefined };
}

/** The first of our accounts that can make the call. */
export async function findAccount(round: Round, search: Search, accounts?: string[]): Promise<Routed | undefined> {
  return firstAble(round, search, (accounts ?? (await accountsFor(round, search.task))).map(accountHolder));
}

/** The first who can make a call that our accounts cannot; for an urgent one, the fastest. */
export async function findHolder(round: Round, search: Search, among?: string[]): Promise<Routed | undefined> {
  const { world, senders } = round;
  const { task } = search;
  const { to } = task.action;
  if (to === undefined) return undefined;
  const module = await moduleOf(round, task);
  const isAsked = module && (among?.includes(module.sender) ?? true);
  const through = isAsked ? await firstAble(round, { ...search, fixed: true }, [module]) : undefined;
  if (through) return through;

  const asked = new Set([ZeroAddress, module?.sender]);
  let fastest: (Routed & { slowness: number }) | undefined;
  for (const list of among ? [() => among] : candidateLists) {
    const addresses = [...new Set(await list(world, to, task))].filter((address) => !asked.has(address));
    for (const address of addresses) asked.add(address);
    const holders = await holdersFor(world, { senders: addresses, own: senders }, task.action);
    if (!task.step?.urgent) {
      const found = await firstAble(round, search, holders);
      if (found) return found;
      continue;
    }
    for (const holder of holders) {
      const isUnknown = holder.printsCalls === true && isContractCode(await world.view.code(holder.sender));
      const slowness = isUnknown ? Number.MAX_VALUE : slownessOf(holder.hops(world));
      const found = slowness < (fastest?.slowness ?? Infinity) && (await firstAble(round, search, [holder]));
      if (found) fastest = { ...found, slowness };
    }
    if (fastest?.slowness === 0) break;
  }
  return fastest;
}

/** The holder at the module that a task is to go `via`. A call about the module's own queue is never put into that. */
async function moduleOf({ world }: Round, { step, action: { via, to } }: Task): Promise<Holder | undefined> {
  if (via === undefined || (!step && to === via)) return undefined;
  const holder = await identify(world.view, via);
  if (holder.isModule) return holder;
  const message = `${nameOf(world, via)} is no module through which Slipway can make a call`;
  const hint = "via takes Zodiac's Delay or Roles, with the Safe as both its avatar and its target";
  throw refused([error('no-route', message, { place: step?.entry.via?.place, hint })]);
}

interface Carrying {
  pin: QueuedCall | undefined;
  sender: string | undefined;
  busy: Holder[];
  /** The call that has just been played. */
  last: Routed | undefined;
}

/** Whether the last call's holder is that of the next row too. Who carries a call depends on its target and function. */
async function hasSameWay({ view }: World, { step, action }: Task, { holder, tried }: Routed): Promise<boolean> {
  const { to, data, from, via } = tried.action;
  if (![step, tried.step].every((it) => it?.phase === 'call' && !it.urgent)) return false;
  if (action.data.slice(0, 10) !== data.slice(0, 10) || action.from !== from || action.via !== via) return false;
  const changesHolder = (it: Frame) => it.type !== 'STATICCALL' && [holder.address, holder.sender].includes(it.to!);
  if (effectiveFrames(tried.trace).some(changesHolder)) return false;
  return action.to === to || (await Promise.all([view.code(action.to!), view.code(to!)])).every((it) => it === '0x');
}

/** Who carries a call: the holder with whom it is on its way, or else the first who can make it, as `sender` if given. */
export async function findCarrier(
  round: Round,
  search: Search,
  { pin, sender, busy, last }: Carrying,
): Promise<Routed | undefined> {
  const isAsLast = last?.tried.actor === (pin?.actor ?? sender) && (!pin || pin.holder === last?.holder.address);
  if (last && isAsLast && (await hasSameWay(round.world, search.task, last))) {
    const found = await firstAble(round, { ...search, failed: [] }, [last.holder]);
    if (found) return found;
  }
  if (pin) return firstAble(round, search, [actingAs(await holderOfBatch(round.world, pin.holder), pin.actor)]);
  const found = await findHolder(round, search, sender === undefined ? undefined : [sender]);
  if (!found || busy.some(({ address }) => address === found.holder.address)) return found;
  // A batch that hands a timelock to a new governor goes on with the old one: it is one transaction, and so one vote.
  const { kind, sender: through } = found.holder;
  const before = busy.filter((it) => it.atomic && it.kind === kind && it.sender === through);
  return (await firstAble(round, search, before)) ?? found;
}

async function firstAble(round: Round, search: Search, holders: Holder[]): Promise<Routed | undefined> {
  for (const holder of holders) {
    const trial = await tryAs(round, search.task, holder);
    const why = isAble(trial) ? await objectionTo(round, search, trial) : undefined;
    if (why !== undefined) search.passedOver ??= { trial, why };
    else if (isAble(trial)) return { holder, tried: trial };
    else search.failed.push(trial);
  }
  return undefined;
}

/** Our accounts, those that can pay for gas first. */
export async function payers({ senders, chain, world }: Round): Promise<string[]> {
  const all = [...senders];
  const balances = await Promise.all(all.map((sender) => chain.view.balance(sender)));
  const atHand = (sender: string) => world.keyring.accounts.some((it) => it.address === sender && it.signs === 'here');
  return [...new Set([...all.filter((sender, index) => balances[index]! > 0n && atHand(sender)), ...all])];
}

/** Those of our accounts that may be asked to make a task's call, the likeliest first. */
async function accountsFor({ senders, fork }: Round, { step, action }: Task): Promise<string[]> {
  const { from, prefer, via } = action;
  // A setting is the same whoever makes it, but a call that names a module is meant to come from its Safe.
  if (via !== undefined && step?.phase === 'call') return [];
  if (from === undefined) return [...new Set([...(prefer && senders.has(prefer) ? [prefer] : []), ...senders])];
  if (senders.has(from) || action.presigned) return [from];
  // Nobody can be asked to create a contract for us. The plan shows it as ours, and apply asks for the key.
  if (!action.creates || isContractCode(await fork.code(from))) return [];
  senders.add(from);
  return [from];
}

/** The words in which contracts say that a sender lacks a right. */
const NO_RIGHT = /auth|owner|admin|role|access|permi|only|forbid|denied|govern|caller|guardian|operator|manager/i;

/**
 * A setting is the same whoever makes it. An entry of `calls` need not be, so it goes to another sender only where the
 * first lacks a right, and never at that sender's expense.
 */
async function objectionTo(
  round: Round,
  { fixed, failed: [first], task }: Search,
  trial: Trial,
): Promise<string | undefined> {
  const { world } = round;
  const usual = defaultAccount(world.keyring)?.address;
  if (fixed || task.step?.phase !== 'call' || trial.actor === usual) return undefined;
  if (usesOwnAssets(trial)) return "it would spend or approve that sender's own assets";
  if (!first) return undefined;
  const stranger = await tryAs(round, task, accountHolder(STRANGER));
  const kind = kindOfFailure(world, first);
  if (!isAble(stranger) && (kind === kindOfFailure(world, stranger) || NO_RIGHT.test(kind))) return undefined;
  return `${nameOf(world, first.actor)} lacks no right, so it may mean something else from another sender`;
}
