import * as z from 'zod';
import { toJson, type Json } from '../base/json.js';
import { reachable } from './imports.js';

const field = z.object({
  label: z.string(),
  type: z.string(),
  slot: z.string().optional(),
  offset: z.number().optional(),
  retypedFrom: z.string().optional(),
  renamedFrom: z.string().optional(),
});
const item = field.extend({ contract: z.string().optional(), src: z.string().optional() });
const type = z.object({
  label: z.string(),
  numberOfBytes: z.string().optional(),
  members: z.union([z.array(field), z.array(z.string())]).optional(),
  underlying: z.string().optional(),
  encoding: z.string().optional(),
  key: z.string().optional(),
  value: z.string().optional(),
  base: z.string().optional(),
});

/** The compiler's own layout, or upgrades-core's, which adds `namespaces` and each item's `src`. */
const layout = z.object({
  solcVersion: z.string().optional(),
  layoutVersion: z.string().optional(),
  baseSlot: z.string().optional(),
  storage: z.array(item),
  types: z
    .record(z.string(), type)
    .nullish()
    .transform((types) => types ?? {}),
  namespaces: z.record(z.string(), z.array(item)).optional(),
});

export type Layout = z.output<typeof layout>;

export function parseLayout(json: unknown): Layout | undefined {
  return layout.safeParse(json).data;
}

const NUMBERED = /(t_(?:struct|enum|contract|userDefinedValueType)\([^()]*\))\d+/g;

/**
 * Type ids hold the numbers of syntax nodes, which depend on whatever else was in the same compiler run. This numbers
 * them again in order of use.
 */
export function stableLayout(json: unknown): Json | undefined {
  const found = parseLayout(json);
  if (!found) return undefined;
  const numbered = (id: string) => id.match(NUMBERED) ?? [];
  const definitions = new Map(
    Object.entries(found.types).flatMap(([id, { members }]) => (members ? [[numbered(id)[0], members]] : [])),
  );
  const used = [found.storage, ...Object.values(found.namespaces ?? {})].flat().flatMap(({ type }) => numbered(type));
  const order = reachable(used, (id) =>
    (definitions.get(id) ?? []).flatMap((member) => (typeof member === 'string' ? [] : numbered(member.type))),
  );
  const types = Object.entries(found.types).filter(([id]) => numbered(id).every((part) => order.includes(part)));
  const text = JSON.stringify({ ...found, types: Object.fromEntries(types) });
  return toJson(JSON.parse(text.replace(NUMBERED, (id, name: string) => name + (order.indexOf(id) + 1))));
}
