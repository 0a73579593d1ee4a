import { keccak256 } from 'ethers';
import type { StorageType } from './storage-types.js';

// An entry of a mapping lies at the hash of its key and the mapping's slot. A hash cannot be undone, so the keys come
// from elsewhere: a guess is quick, and the inputs of a transaction's hashes are complete.

export interface Keys {
  /** The keys, as hex, to look for in the mapping at this slot, which lies within `depth` others. */
  of(slot: bigint, type: StorageType, depth: number): string[];
  /** The slots that mappings and arrays are known to have been reached through. */
  bases: bigint[];
}

export const NO_KEYS: Keys = { of: () => [], bases: [] };

/** The most hashes that one round of guessing may take. Beyond that, running the transaction again is quicker. */
const GUESSES = 500;

/** Tries these words as the keys of mappings, as far as `deepest` within one another. */
export function guessedKeys(words: string[], deepest: number): Keys {
  let left = GUESSES;
  return {
    bases: [],
    of(_slot, type, depth) {
      if (depth >= deepest || type.kind !== 'value') return [];
      const keys = words.filter((word) => fits(BigInt(word), type));
      return (left -= keys.length) < 0 ? [] : keys;
    },
  };
}

function fits(word: bigint, { id }: { id: string }): boolean {
  if (/^t_(address|contract)/.test(id)) return word < 2n ** 160n && (word < 2n || word >= 2n ** 64n);
  return id.startsWith('t_bytes') ? word === 0n || word >= 2n ** 160n : word < 2n ** 128n;
}

export function keysIn(preimages: string[]): Keys {
  const byBase = new Map<bigint, string[]>();
  for (const preimage of new Set(preimages)) {
    const [key, base] = [preimage.slice(0, -64), BigInt(`0x${preimage.slice(-64)}`)];
    if (!byBase.get(base)?.push(key)) byBase.set(base, [key]);
  }
  return {
    bases: [...byBase.keys()],
    of: (slot, type) => (byBase.get(slot) ?? []).filter((key) => type.kind === 'bytes' || key.length === 66),
  };
}

const hashes = new Map<string, bigint>();

/** Where the entry for `key` lies; or with no key, where an array's items or a long string's text begin. */
export function entrySlot(base: bigint, key = '0x'): bigint {
  const preimage = key + base.toString(16).padStart(64, '0');
  // The same accounts and roles come up in one change after another.
  if (hashes.size > 50_000) hashes.clear();
  if (!hashes.has(preimage)) hashes.set(preimage, BigInt(keccak256(preimage)));
  return hashes.get(preimage)!;
}
