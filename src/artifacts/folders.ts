import fs from 'node:fs';
import path from 'node:path';
import * as z from 'zod';
import { collect, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { groupBy } from '../base/group.js';
import { memoise } from '../base/memo.js';
import { looksBuilt, parseBuilt, readJson, type Built } from './formats.js';
import { statOf } from './paths.js';
import type { Declaration } from './scan.js';
import type { SolidityFile } from './sources.js';

/** Folders of dependencies, or of files that are named like a contract but are not its artifact. */
const SKIPPED = /^(\..*|node_modules|build-info|cache|deployments|broadcast)$/;

const APE_BUILD = '__local__.json';

/** The contracts under one file or folder, by name. Files are opened only when asked for. */
export interface Shelf {
  /** JSON files that are named like a contract. */
  json: Map<string, string[]>;
  declared(): Map<string, (Declaration & { file: string })[]>;
  /** Why `declared` had to pass over some files. */
  unreadable: Diagnostic[];
}

export function openShelf(top: string, read: (file: string) => SolidityFile, { deep = true } = {}): Shelf {
  const files = statOf(top)?.isFile() ? [top] : filesUnder(top, deep, new Set());
  const json = groupBy(
    files
      .filter((file) => file.endsWith('.json') && !file.endsWith('.dbg.json') && !file.endsWith('.metadata.json'))
      .flatMap((file) => (file === top || path.basename(file) === APE_BUILD ? membersOf(file) : file)),
    nameOfFile,
  );
  const unreadable: Diagnostic[] = [];
  let declared: ReturnType<Shelf['declared']> | undefined;
  const declarations = (file: string) =>
    (collect(unreadable, () => read(file))?.declarations ?? []).map((d) => ({ ...d, file }));
  return {
    json,
    unreadable,
    declared: () =>
      (declared ??= groupBy(files.filter((file) => file.endsWith('.sol')).flatMap(declarations), ({ name }) => name)),
  };
}

/** Foundry adds the compiler's version and the profile where a contract was built more than once. */
export function nameOfFile(file: string): string {
  return splitMember(file)[1] ?? path.basename(file).split('.')[0]!;
}

/** Reads each JSON file once. A file that is not an artifact gives undefined, and a damaged artifact throws. */
export function builtReader(): (file: string) => Built | undefined {
  const readPackage = memoise(contractTypesIn);
  return memoise((file: string) => {
    const [whole, member] = splitMember(file);
    const json = member === undefined ? readJson(file) : readPackage(whole)?.[member];
    return looksBuilt(json) ? parseBuilt(json, nameOfFile(file), displayPath(file)) : undefined;
  });
}

/** An ethPM manifest, such as Ape's build, holds many contracts. Each goes by the name `file.json#Contract`. */
export function splitMember(file: string): [file: string, member: string | undefined] {
  const [, whole = file, member] = /^(.+\.json)#([^/\\]+)$/.exec(file) ?? [];
  return [whole, member];
}

function membersOf(file: string): string[] {
  const types = collect([], () => contractTypesIn(file));
  return types ? Object.keys(types).map((name) => `${file}#${name}`) : [file];
}

function contractTypesIn(file: string): Record<string, unknown> | undefined {
  return z.object({ contractTypes: z.record(z.string(), z.unknown()) }).safeParse(readJson(file)).data?.contractTypes;
}

function filesUnder(folder: string, deep: boolean, visited: Set<string>): string[] {
  let entries: fs.Dirent[];
  try {
    // Links may lead in a circle.
    const real = fs.realpathSync.native(folder);
    if (visited.has(real)) return [];
    visited.add(real);
    entries = fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
  return entries
    .filter(({ name }) => !SKIPPED.test(name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const file = path.join(folder, entry.name);
      const kind = entry.isSymbolicLink() ? statOf(file) : entry;
      if (kind?.isDirectory()) return deep ? filesUnder(file, deep, visited) : [];
      return kind?.isFile() ? [file] : [];
    });
}
