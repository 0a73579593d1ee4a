import path from 'node:path';
import { collect } from '../base/errors.js';
import { uniqueBy } from '../base/group.js';
import { memoise } from '../base/memo.js';
import { alike, sourceFile, type Found, type FoundBuilt } from './found.js';
import { installedName, relativePosix } from './paths.js';

/** Before `File.sol:Name`, this takes the project's own build of that source, where Slipway would compile it. */
export const BUILT = 'built:';

/** What has been built, looked up by the source that it was built from. */
export interface Builds {
  named(name: string): FoundBuilt[];
  /** `source` is a path from the project's root. */
  of(source: string, name: string): FoundBuilt[];
  /** A spelling that means just this contract, in a manifest in `folder`. */
  spell(found: Found, folder: string): string;
}

export function openBuilds(
  root: string,
  folders: string[],
  builtIn: (top: string, name: string) => FoundBuilt[],
): Builds {
  const everywhere = [...new Set(folders)];
  const named = memoise((name: string) => {
    const all = everywhere.flatMap((top) => collect([], () => builtIn(top, name)) ?? []);
    return uniqueBy(all, ({ file }) => file);
  });
  const of = (source: string, name: string) => named(name).filter((found) => sourceFile(root, found) === source);
  return {
    named,
    of,
    // For two sources of one name, Foundry's output paths depend on the build order. So the source is the safer name.
    spell(found, folder) {
      const file = installedName(root, found.file) ?? relativePosix(folder, found.file);
      if (found.kind === 'source') return `${file}:${found.name}`;
      const [source = '', { name }] = [sourceFile(root, found), found.built.artifact];
      const builds = source.endsWith('.sol') && !path.isAbsolute(source) ? of(source, name) : [];
      return builds.length > 0 && builds.every((other) => alike(other, found)) ? `${BUILT}${source}:${name}` : file;
    },
  };
}
