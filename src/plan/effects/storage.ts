import { toBeHex } from 'ethers';
import { entrySlot, type Keys } from './storage-keys.js';
import type { StorageType, Variable } from './storage-types.js';

/** One contract's changed slots, each with its word before and after. */
export type Slots = Map<bigint, { before: bigint; after: bigint }>;

export interface Reading {
  slots: Slots;
  /** What a slot holds that did not change, if that is known. */
  unchanged(slot: bigint): bigint | undefined;
  keys: Keys;
  /** Takes a value as hex: a key's word, or the bytes of a variable. */
  show(type: StorageType, data: string): string;
}

export interface Named {
  variable: string;
  slot: bigint;
  before: string;
  after: string;
}

/** No array has more slots, and two hashes are never this close. */
const REACH = 2n ** 64n;
const LONGEST_TEXT = 65_536n;

/** The variables that changed, and the slots with a change that none of them accounts for. */
export function nameSlots(variables: Variable[], reading: Reading): { named: Named[]; unexplained: bigint[] } {
  const { slots, keys } = reading;
  const named: Named[] = [];
  /** For each slot, the bits that changed and have no name yet. */
  const open = new Map([...slots].map(([slot, { before, after }]) => [slot, before ^ after]));
  const leads = [...slots.keys(), ...keys.bases];
  const within = (start: bigint, length: bigint) => leads.filter((it) => it >= start && it < start + length);
  const explain = (slot: bigint, mask: bigint) => {
    const rest = (open.get(slot) ?? 0n) & ~mask;
    return rest === 0n ? open.delete(slot) : open.set(slot, rest);
  };

  function visit({ name, slot, offset, type }: Variable, depth: number): void {
    if (open.size === 0) return;
    switch (type.kind) {
      case 'value':
        return value({ name, slot, offset, type });
      case 'bytes':
        return text({ name, slot, offset, type });
      case 'struct':
        for (const it of type.members()) visit({ ...it, name: `${name}.${it.name}`, slot: slot + it.slot }, depth);
        return;
      case 'mapping':
        for (const key of keys.of(slot, type.key, depth)) {
          const known = named.length;
          visit({ name: '', slot: entrySlot(slot, key), offset: 0, type: type.value() }, depth + 1);
          // Most guesses lead nowhere, so a key is put into words only once it has.
          for (const found of named.slice(known))
            found.variable = `${name}[${keyText(type.key, key)}]${found.variable}`;
        }
        return;
      case 'array':
        if (!type.dynamic) return items(name, type.item(), { start: slot, length: BigInt(type.bytes / 32), depth });
        value({ name: `${name}.length`, slot, offset: 0, type: LENGTH });
        return items(name, type.item(), { start: entrySlot(slot), length: REACH, depth });
    }
  }

  function value({ name, slot, offset, type }: Variable): void {
    const [change, shift, ones] = [slots.get(slot), BigInt(offset * 8), (1n << BigInt(type.bytes * 8)) - 1n];
    if (!change || ((open.get(slot) ?? 0n) & (ones << shift)) === 0n) return;
    const show = (word: bigint) => reading.show(type, toBeHex((word >> shift) & ones, type.bytes));
    named.push({ variable: name, slot, before: show(change.before), after: show(change.after) });
    explain(slot, ones << shift);
  }

  function items(
    name: string,
    type: StorageType,
    { start, length, depth }: { start: bigint; length: bigint; depth: number },
  ) {
    const [perSlot, size] = [Math.max(1, Math.floor(32 / type.bytes)), BigInt(Math.ceil(type.bytes / 32))];
    const rows = [...new Set(within(start, length).map((slot) => (slot - start) / size))];
    for (const row of rows.sort((a, b) => Number(a - b))) {
      for (let column = 0; column < perSlot; column++) {
        const index = row * BigInt(perSlot) + BigInt(column);
        visit({ name: `${name}[${index}]`, slot: start + row * size, offset: column * type.bytes, type }, depth);
      }
    }
  }

  /** Up to 31 bytes lie in the slot itself, beside twice their length. More lie elsewhere, and the slot is odd. */
  function text({ name, slot, type }: Variable): void {
    if (!slots.has(slot) && reading.unchanged(slot) === undefined) return;
    const start = entrySlot(slot);
    const changed = [slot, ...within(start, REACH)].filter((it) => open.has(it));
    const [before, after] = (['before', 'after'] as const).map((side) => {
      const wordAt = (at: bigint) => slots.get(at)?.[side] ?? reading.unchanged(at);
      const head = wordAt(slot)!;
      if (head % 2n === 0n) return toBeHex(head, 32).slice(0, 2 + Number(head & 0xffn));
      if (head / 2n > LONGEST_TEXT) return undefined;
      const words = Array.from({ length: Math.ceil(Number(head / 2n) / 32) }, (_, at) => wordAt(start + BigInt(at)));
      if (!words.every((word) => word !== undefined)) return undefined;
      return `0x${words.map((word) => toBeHex(word, 32).slice(2)).join('')}`.slice(0, 1 + Number(head));
    });
    if (changed.length === 0 || before === undefined || after === undefined) return;
    named.push({ variable: name, slot, before: reading.show(type, before), after: reading.show(type, after) });
    for (const it of changed) open.delete(it);
  }

  /** A key fills a whole word: bytesN from the left, and all others from the right. */
  function keyText(type: StorageType, key: string): string {
    if (type.kind !== 'value') return reading.show(type, key);
    const digits = type.bytes * 2;
    return reading.show(type, type.id.startsWith('t_bytes') ? key.slice(0, 2 + digits) : `0x${key.slice(-digits)}`);
  }

  for (const variable of variables) visit(variable, 0);
  return { named, unexplained: [...open.keys()] };
}

const LENGTH: StorageType = { kind: 'value', bytes: 32, id: 't_uint256' };
