import path from 'node:path';
import { collect, startOf } from '../base/errors.js';
import { isLibrary } from './compare.js';
import { builtReader, openShelf } from './folders.js';
import { readFoundry } from './foundry.js';
import { openLookup } from './lookup.js';
import { buildFolders, isScript, testFinder } from './own-build.js';
import { isDependency, isFile, relativePosix, sourcePath } from './paths.js';
import { SOURCE_FOLDERS } from './places.js';
import { openSources } from './sources.js';
import type { Artifact } from './types.js';

interface Listed {
  artifact: Artifact;
  /** Absolute, as is the build folder that holds it. */
  file: string;
  folder: string;
}

/** The project's own built contracts that can be deployed, by name. */
export function listArtifacts(root: string): Listed[] {
  const { read } = openSources(root, []);
  const foundry = readFoundry(root);
  const isTest = testFinder(foundry);
  const readBuilt = builtReader();
  const sources = SOURCE_FOLDERS.map((name) => openShelf(path.join(root, name), read));
  const files = buildFolders(root, foundry).flatMap((folder) =>
    [...openShelf(folder, read).json.values()].flat().map((file) => ({ file, folder })),
  );
  const found = new Map<string, Listed & { source: string }>();
  for (const { file, folder } of files) {
    const artifact = collect([], () => readBuilt(file))?.artifact;
    if (!artifact || artifact.bytecode === '0x' || isLibrary(artifact)) continue;
    // Waffle does not say where a contract came from.
    const declared = () => sources.flatMap((shelf) => shelf.declared().get(artifact.name) ?? [])[0]?.file ?? root;
    const source = artifact.source ? sourcePath(artifact.source) : relativePosix(root, declared());
    const own = !isDependency(source) && !isTest(source) && !isScript(source);
    const key = `${artifact.name} ${source}`;
    if (own && !found.has(key)) found.set(key, { artifact, file, folder, source });
  }
  const all = [...found.keys()].sort().map((key) => found.get(key)!);
  // An artifact without its source is a package's or a deleted contract's, unless the build came with no sources at all.
  const sourced = all.filter(({ source }) => isFile(path.join(root, source)));
  return sourced.length > 0 ? sourced : all;
}

/** For each, its plain name if that means just this artifact among the folders `tops`, and otherwise its source. */
export function spellArtifacts(
  listed: Listed[],
  { root, manifest, tops }: { root: string; manifest: string; tops: string[] },
): { artifact: Artifact; spelling: string }[] {
  const folder = path.dirname(manifest);
  const word = (text: string) => ({
    text,
    folder,
    place: startOf(manifest),
  });
  const lookup = openLookup({ file: manifest, root, artifacts: tops.map(word) }, openSources(root, []), []);
  return listed.map(({ artifact, file }) => {
    const named = collect([], () => lookup.find(word(artifact.name)));
    const isIt = named?.kind === 'built' && named.built.artifact.id === artifact.id;
    return { artifact, spelling: isIt ? artifact.name : lookup.builds.spell(lookup.find(word(file)), folder) };
  });
}
