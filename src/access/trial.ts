import { keccak256 } from 'ethers';
import { uniqueBy } from '../base/group.js';
import type { Act, CallResult, Watched } from '../chain/types.js';
import { wordsIn } from '../model/rights.js';

// What one run of a function shows about its guard. A guard either compares the caller with an address, or looks the
// caller up in a mapping. Nothing here touches a chain.

export interface Call {
  to: string;
  data: string;
  value?: bigint | undefined;
}

/** A read of a slot whose place depends on the caller's address. */
export interface Lookup {
  at: string;
  slot: string;
  /** The key of the mapping that holds this one: in AccessControl, the role. */
  outerKey: string | undefined;
  /** The run looked at the caller no more after this. */
  last: boolean;
}

export interface Trial extends CallResult {
  cut: boolean;
  /** The addresses that the caller was compared with. */
  compared: string[];
  /** Those that a proxy compared it with before it passed the call on. */
  admins: string[];
  /** It was also compared with an address that is stored under one of the arguments, such as a token's owner. */
  byArgument: boolean;
  lookups: Lookup[];
  acts: Act[];
  /** Its reads, writes, calls and logs: how far it got. */
  work: number;
  /** Its writes, calls and new contracts. */
  effects: number;
  /** It did nothing after it had last looked at the caller. */
  endsWithLook: boolean;
}

/** A struct in a mapping has its fields in the slots that follow. */
const FIELDS = 32n;
const isWithin = (slot: string, start: string) => BigInt.asUintN(256, BigInt(slot) - BigInt(start)) < FIELDS;

export function trialOf({ acts, ...result }: Watched, { to, data }: Call, caller: string): Trial {
  const args = new Set(wordsIn(data.slice(10)));
  const hashes: { hash: string; words: string[]; ofCaller: boolean; outerKey: string | undefined }[] = [];
  const hashAround = (slot: string) => hashes.findLast(({ hash }) => isWithin(slot, hash));
  const lookups: Lookup[] = [];
  let [compared, admins]: [string[], string[]] = [[], []];
  let [work, effects, workAtLook] = [0, 0, -1];
  let [byArgument, fromArgument, passedOn] = [false, false, false];

  for (const act of acts) {
    if (act.kind === 'hash') {
      const words = wordsIn(act.input.slice(2));
      const outer = words.map(hashAround).find(Boolean);
      const ofCaller = act.input.includes(caller.slice(2).toLowerCase()) || (outer?.ofCaller ?? false);
      hashes.push({ hash: keccak256(act.input), words, ofCaller, outerKey: outer?.words[0] });
    } else if (act.kind === 'compare') {
      if (fromArgument) byArgument = true;
      else compared.push(act.other);
      for (const lookup of lookups) lookup.last = false;
      workAtLook = work;
    } else {
      work++;
      if (act.kind === 'store' || act.kind === 'call' || act.kind === 'account') effects++;
      if (act.kind === 'delegate' && !passedOn && act.at === to && data.startsWith(act.selector)) {
        if (lookups.length === 0) [admins, compared, workAtLook] = [compared, [], -1];
        passedOn = true;
      }
      if (act.kind !== 'load') continue;
      const source = hashAround(act.slot);
      fromArgument = source !== undefined && !source.ofCaller && args.has(source.words[0] ?? '');
      if (!source?.ofCaller) continue;
      for (const lookup of lookups) lookup.last = false;
      lookups.push({ at: act.at, slot: act.slot, outerKey: source.outerKey, last: true });
      workAtLook = work;
    }
  }
  return {
    ...result,
    compared: [...new Set(compared)],
    admins: [...new Set(admins)],
    byArgument,
    lookups: uniqueBy(lookups, ({ at, slot }) => at + slot),
    acts,
    work,
    effects,
    endsWithLook: workAtLook === work,
  };
}

export function looksAtCaller({ compared, lookups, byArgument }: Trial): boolean {
  return compared.length > 0 || lookups.length > 0 || byArgument;
}

export function writes({ acts }: Trial, { at, slot }: { at: string; slot: string }): boolean {
  return acts.some((act) => act.kind === 'store' && act.at === at && act.slot === slot);
}

/** The words in which contracts turn a caller away. */
const REFUSAL = /auth|owner|admin|role|access|permi|only|forbid|denied|govern|caller|guardian|operator|manager/i;
const BAN = /black|block|ban|denied|frozen|restrict|sanction/i;

export const isRefusal = (reason: string) => REFUSAL.test(reason);

/**
 * Whether `other` got past the guard that stopped a stranger. The arguments are made up, so it may well fail further
 * on. `reasonOf` gives a failure's reason without its arguments.
 */
export function getsPast(stranger: Trial, other: Trial, reasonOf: (trial: Trial) => string): boolean {
  // Some contracts turn a caller away without reverting.
  if (stranger.ok) return other.ok ? other.effects > stranger.effects : other.work > stranger.work;
  if (other.ok) return true;
  const [refusal, reason] = [reasonOf(stranger), reasonOf(other)];
  if (other.work > stranger.work) return reason !== refusal || other.data === '0x';
  if (reason === refusal || BAN.test(reason)) return false;
  return isRefusal(refusal)
    ? !isRefusal(reason) || other.work === stranger.work
    : stranger.endsWithLook && other.work === stranger.work;
}
