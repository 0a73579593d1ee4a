import path from 'node:path';
import { collect } from '../base/errors.js';
import { readText } from '../base/text.js';
import { isLibrary } from './compare.js';
import { builtReader, openShelf } from './folders.js';
import { isDependency, isFile, relativePosix, sourcePath } from './paths.js';
import { BUILD_FOLDERS, SOURCE_FOLDERS } from './places.js';
import { openSources } from './sources.js';
import type { Artifact } from './types.js';

const NOT_PRODUCT = /(^|\/)(tests?|scripts?|mocks?)\/|\.[ts]\.sol$|(^|\/)Migrations\.sol$/;

interface Listed {
  artifact: Artifact;
  /** Absolute, as is the build folder that holds it. */
  file: string;
  folder: string;
}

/** The project's own built contracts that can be deployed, by name. */
export function listArtifacts(root: string): Promise<Listed[]> {
  const { read } = openSources(root, []);
  const readBuilt = builtReader();
  const sources = SOURCE_FOLDERS.map((name) => openShelf(path.join(root, name), read));
  const files = buildFolders(root).flatMap((folder) =>
    [...openShelf(folder, read).json.values()].flat().map((file) => ({ file, folder })),
  );
  const found = new Map<string, Listed & { source: string }>();
  for (const { file, folder } of files) {
    const artifact = collect([], () => readBuilt(file))?.artifact;
    if (!artifact || artifact.bytecode === '0x' || isLibrary(artifact)) continue;
    // Waffle does not say where a contract came from.
    const declared = () => sources.flatMap((shelf) => shelf.declared().get(artifact.name) ?? [])[0]?.file ?? root;
    const source = artifact.source ? sourcePath(artifact.source) : relativePosix(root, declared());
    const own = !isDependency(source) && !NOT_PRODUCT.test(source);
    const key = `${artifact.name} ${source}`;
    if (own && !found.has(key)) found.set(key, { artifact, file, folder, source });
  }
  const all = [...found.keys()].sort().map((key) => found.get(key)!);
  // An artifact without its source is a package's or a deleted contract's, unless the build came with no sources at all.
  const sourced = all.filter(({ source }) => isFile(path.join(root, source)));
  return Promise.resolve(sourced.length > 0 ? sourced : all);
}

/** The usual ones, after any that `foundry.toml` names. */
function buildFolders(root: string): string[] {
  const config = path.join(root, 'foundry.toml');
  const named = isFile(config) ? /^\s*out\s*=\s*["']([^"'\n]+)["']/m.exec(readText(config))?.[1] : undefined;
  return [...new Set([named ?? [], BUILD_FOLDERS].flat().map((name) => path.resolve(root, name)))];
}
