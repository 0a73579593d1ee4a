import * as z from 'zod';

// Slipway reads every scalar as text. Numbers and booleans are here for editors, which type them as YAML does.
export const scalar = z.union([z.string(), z.number(), z.boolean()]);
export const scalars = z.union([scalar, z.array(scalar)]);

const list = z.array(z.unknown());
const map = z.record(z.string(), z.unknown());

// A parameter can stand for a whole list or map.
export const reference = z.string().regex(/^\$/);
export const value = z.union([scalar, list, map]);
export const listValue = z.union([list, reference]);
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
