import fs from 'node:fs';
import path from 'node:path';
import type { JsonFragment } from 'ethers';
import * as z from 'zod';
import type { Artifact, Compilation } from '../artifacts/types.js';
import { failure } from '../base/errors.js';
import { displayPath, writeAtomically } from '../base/files.js';
import { stableJson, type Json } from '../base/json.js';
import { syncFolder } from './disk.js';
import { count } from './facts.js';

/** A file leaves out what is undefined. */
const maybe = <T>(type: z.ZodType<T>) => type.optional().transform((value) => value);
const links = z.array(z.object({ name: z.string(), source: z.string(), offsets: z.array(count) }));
const json = z.custom<Json>((value) => value !== undefined);

const artifactFile: z.ZodType<Artifact> = z.object({
  id: z.string(),
  name: z.string(),
  source: maybe(z.string()),
  abi: z.custom<JsonFragment[]>(Array.isArray),
  bytecode: z.string(),
  links,
  deployedBytecode: maybe(z.string()),
  deployedLinks: links,
  immutables: maybe(z.array(z.object({ start: count, length: count }))),
  evmVersion: maybe(z.string()),
  storageLayout: maybe(json),
  compilation: maybe(z.string()),
});

const compilationFile: z.ZodType<Compilation> = z.object({ id: z.string(), compiler: z.string(), input: json });

/** Files named for the id of their content. What is put there stays in memory until it is saved. */
export interface Shelf<T> {
  put(item: T): void;
  get(id: string): T | undefined;
  /** Makes those that were put durable, and returns them. */
  save(ids: Iterable<string>): T[];
}

export function openStore(folder: string): { artifacts: Shelf<Artifact>; compilations: Shelf<Compilation> } {
  return {
    artifacts: shelf(path.join(folder, 'artifacts'), artifactFile),
    compilations: shelf(path.join(folder, 'compilations'), compilationFile),
  };
}

function shelf<T extends { id: string }>(folder: string, schema: z.ZodType<T>): Shelf<T> {
  const held = new Map<string, T>();
  const fileOf = (id: string) => path.join(folder, `${encodeURIComponent(id)}.json`);
  return {
    put: (item) => void held.set(item.id, item),
    get(id) {
      if (!held.has(id) && fs.existsSync(fileOf(id))) held.set(id, read(fileOf(id), schema));
      return held.get(id);
    },
    save(ids) {
      const items = [...new Set(ids)].flatMap((id) => held.get(id) ?? []);
      const fresh = items.filter(({ id }) => !fs.existsSync(fileOf(id)));
      for (const item of fresh) writeAtomically(fileOf(item.id), `${stableJson(item, 2)}\n`, { durable: true });
      if (fresh.length > 0) syncFolder(folder);
      return items;
    },
  };
}

function read<T>(file: string, schema: z.ZodType<T>): T {
  try {
    return schema.parse(JSON.parse(new TextDecoder().decode(fs.readFileSync(file))));
  } catch {
    throw failure('records-damaged', `${displayPath(file)} is damaged`, { hint: 'restore it from version control' });
  }
}
