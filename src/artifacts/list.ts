import path from 'node:path';
import { collect } from '../base/errors.js';
import { isLibrary } from './compare.js';
import { builtReader, openShelf } from './folders.js';
import { isDependency, isFile, relativePosix, sourcePath } from './paths.js';
import { BUILD_FOLDERS, SOURCE_FOLDERS } from './places.js';
import { openSources } from './sources.js';
import type { Artifact } from './types.js';

const NOT_PRODUCT = /(^|\/)(tests?|scripts?|mocks?)\/|\.[ts]\.sol$|(^|\/)Migrations\.sol$/;

/** The project's own built contracts that can be deployed, by name. `file` is absolute. */
export function listArtifacts(root: string): Promise<{ artifact: Artifact; file: string }[]> {
  const { read } = openSources(root, []);
  const readBuilt = builtReader();
  const shelves = (names: string[]) => names.map((name) => openShelf(path.join(root, name), read));
  const sources = shelves(SOURCE_FOLDERS);
  const found = new Map<string, { artifact: Artifact; file: string }>();
  for (const file of shelves(BUILD_FOLDERS).flatMap((shelf) => [...shelf.json.values()].flat())) {
    const artifact = collect([], () => readBuilt(file))?.artifact;
    if (!artifact || artifact.bytecode === '0x' || isLibrary(artifact)) continue;
    // Waffle does not say where a contract came from.
    const declared = () => sources.flatMap((shelf) => shelf.declared().get(artifact.name) ?? [])[0]?.file ?? root;
    const source = artifact.source ? sourcePath(artifact.source) : relativePosix(root, declared());
    const own = isFile(path.join(root, source)) && !isDependency(source) && !NOT_PRODUCT.test(source);
    const key = `${artifact.name} ${source}`;
    if (own && !found.has(key)) found.set(key, { artifact, file });
  }
  return Promise.resolve([...found.keys()].sort().map((key) => found.get(key)!));
}
