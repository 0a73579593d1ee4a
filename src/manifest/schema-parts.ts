import * as z from 'zod';
import type { Operator } from './operators.js';

// Slipway reads every scalar as text. Numbers and booleans are here for editors, which type them as YAML does.
export const scalar = z.union([z.string(), z.number(), z.boolean()]);
export const scalars = z.union([scalar, z.array(scalar)]);

const list = z.array(z.unknown());
const map = z.record(z.string(), z.unknown());

const OPERATOR_DESCRIPTIONS: Record<Operator, string> = {
  $calldata: 'An encoded call of `contract.function`, `Artifact.function` or a signature, with `args`.',
  $selector: 'The bytes4 selector of `contract.function`, `Artifact.function` or a signature.',
  $selectors: 'The selectors of a contract or an artifact, or of a list of those and of signatures.',
  $interfaceId: 'The ERC-165 id of an interface, or of a list of signatures.',
  $keccak: 'The keccak256 hash of a text, or of computed bytes.',
  $alias: 'The address under which a sender on the parent chain appears on a rollup.',
  $namehash: 'The ENS node of a name.',
  $bytes32: 'An address or a number, padded on the left to 32 bytes.',
  $text32: 'A text, padded on the right to 32 bytes.',
  $encode: '`abi.encode` of a list such as `[uint16: 3, address: $app]`.',
  $packed: '`abi.encodePacked` of a list such as `[uint16: 3, address: $app]`.',
  $read: 'The result of `contract.function`, with `args`. `field` picks a part of it, by name or position.',
  $sorted: 'Addresses or numbers, ascending. `field` picks one, by position.',
  $file:
    'The rows of a CSV, JSON or YAML file: a list, or with `key` a map. `field` picks one column, and `where` some rows.',
};

/** Marks the issues of `computed`, which is not what to suggest for a value of the wrong shape. */
export const NOT_COMPUTED = 'not computed';

/** What stands under an operator is checked as it is read. */
const computed = z
  .looseObject(
    Object.fromEntries(Object.entries(OPERATOR_DESCRIPTIONS).map(([key, text]) => [key, optional(z.unknown(), text)])),
    { error: NOT_COMPUTED },
  )
  .refine((given) => Object.keys(given).some((key) => key.startsWith('$')), { error: NOT_COMPUTED, abort: true })
  .meta({ id: 'computed', description: 'A computed value.', not: { propertyNames: { pattern: '^[^$]' } } });

// A parameter can stand for a whole list or map.
export const reference = z.string().regex(/^\$/);
export const value = z.union([scalar, list, map, computed]);
export const listValue = z.union([list, reference, computed]);
/** One value, written out or computed. */
export const single = z.union([...scalar.options, computed]);
export const collection = z.union([list, map, reference]);

export function mapOf<T extends z.ZodType>(item: T) {
  return z.record(z.string(), item);
}

/** A map with fixed keys. The issue for an unknown key lists the known ones, for a suggestion. */
export function keys<T extends z.ZodRawShape>(shape: T) {
  const known = Object.keys(shape).join(' ');
  return z.strictObject(shape, { error: (issue) => (issue.code === 'unrecognized_keys' ? known : undefined) });
}

export function optional<T extends z.ZodType>(schema: T, description: string) {
  return schema.optional().describe(description);
}
