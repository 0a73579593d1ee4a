import { id, keccak256, toBeHex } from 'ethers';
import type { Layout } from '../../artifacts/layout.js';
import { memoise } from '../../base/memo.js';

// A storage layout as a tree of types. The compiler's layouts and upgrades-core's differ, but both have the type ids.

export type StorageType =
  | { kind: 'value'; bytes: number; id: string; names?: string[] | undefined }
  | { kind: 'bytes'; bytes: 32; text: boolean }
  | { kind: 'struct'; bytes: number; members: () => Variable[] }
  | { kind: 'array'; bytes: number; dynamic: boolean; item: () => StorageType }
  | { kind: 'mapping'; bytes: 32; key: StorageType; value: () => StorageType };

export interface Variable {
  name: string;
  slot: bigint;
  offset: number;
  type: StorageType;
}

/** A layout's variables, with those of its ERC-7201 namespaces. Parts are lazy, since a struct may hold itself. */
export function variablesOf({ storage, namespaces = {}, types }: Layout): Variable[] {
  const typeOf: (typeId: string) => StorageType = memoise((typeId: string): StorageType => {
    const { numberOfBytes = '', members = [], underlying } = types[typeId] ?? {};
    const bytes = /^[1-9]\d*$/.test(numberOfBytes) ? Number(numberOfBytes) : 32;
    const [, key, value] = /^t_mapping\(([^,]+),(.+)\)$/.exec(typeId) ?? [];
    if (key && value) return { kind: 'mapping', bytes: 32, key: typeOf(key), value: () => typeOf(value) };
    const [, item, length] = /^t_array\((.+)\)(dyn|\d+)_storage$/.exec(typeId) ?? [];
    if (item) return { kind: 'array', bytes, dynamic: length === 'dyn', item: () => typeOf(item) };
    if (/^t_(string|bytes)_/.test(typeId)) return { kind: 'bytes', bytes: 32, text: typeId.startsWith('t_string') };
    if (typeId.startsWith('t_struct')) {
      return {
        kind: 'struct',
        bytes,
        members: () =>
          place(
            members.filter((it) => typeof it !== 'string'),
            0n,
          ),
      };
    }
    return {
      kind: 'value',
      bytes,
      id: underlying ?? typeId,
      names: members.filter((it) => typeof it === 'string'),
    };
  });
  const place = (fields: Layout['storage'], base: bigint): Variable[] =>
    fields.flatMap(({ label: name, slot, offset = 0, type }) =>
      slot === undefined || !/^\d+$/.test(slot) ? [] : { name, slot: base + BigInt(slot), offset, type: typeOf(type) },
    );
  const namespaced = Object.entries(namespaces).flatMap(([location, fields]) =>
    location.startsWith('erc7201:') ? place(fields, erc7201(location.slice('erc7201:'.length))) : [],
  );
  return [...place(storage, 0n), ...namespaced];
}

export function erc7201(namespace: string): bigint {
  return BigInt(keccak256(toBeHex(BigInt(id(namespace)) - 1n, 32))) & ~0xffn;
}
