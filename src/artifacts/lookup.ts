import path from 'node:path';
import { badInput, collect, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { uniqueBy } from '../base/group.js';
import { stableJson } from '../base/json.js';
import { memoise } from '../base/memo.js';
import { nearest, suggestion } from '../base/suggest.js';
import type { Manifest } from '../manifest/types.js';
import type { ArtifactName } from '../manifest/value-types.js';
import { BUILT, openBuilds, type Builds } from './builds.js';
import { builtReader, nameOfFile, openShelf, splitMember, type Shelf } from './folders.js';
import { parseBuilt, readJson } from './formats.js';
import {
  alike,
  buildFolder,
  endsWithPath,
  foundSource,
  hasCode,
  isTwin,
  sourceFile,
  type Found,
  type FoundBuilt,
} from './found.js';
import { readFoundry, type Foundry } from './foundry.js';
import { importedUnit } from './imports.js';
import { buildFolders, testFinder } from './own-build.js';
import { findInstalled, installedName, isFile, relativePosix, sourcePath } from './paths.js';
import { searchPlaces } from './places.js';
import type { Sources } from './sources.js';
import type { Link } from './types.js';

export interface Lookup {
  /** Throws where the name means nothing, or more than one thing. */
  find(name: ArtifactName): Found;
  library(of: FoundBuilt, link: Link): FoundBuilt | undefined;
  /** Every built artifact and ABI, and every deployable source that has not been built. */
  everything(): Found[];
  builds: Builds;
  foundry: Foundry | undefined;
}

/** Entries of `artifacts` that do not exist are added to `diagnostics`. */
export function openLookup(
  manifest: Pick<Manifest, 'file' | 'root' | 'artifacts' | 'environment'>,
  sources: Sources,
  diagnostics: Diagnostic[],
): Lookup {
  const { root } = manifest;
  const tops = searchPlaces(manifest, diagnostics);
  const read = builtReader();
  // By default the project's root is not searched in depth, since it holds tests and dependencies too.
  const shelfAt = memoise((top: string) =>
    openShelf(top, sources.read, { deep: manifest.artifacts.length > 0 || top !== root }),
  );
  const builtOn = (shelf: Shelf, name: string): FoundBuilt[] =>
    (shelf.json.get(name) ?? []).flatMap((file) => {
      const built = read(file);
      return built ? [{ kind: 'built', file, built }] : [];
    });

  // Ignition and hardhat-deploy name a file after the deployment, so a name that no file has is sought in them all.
  const builtInside = memoise((top: string) =>
    [...shelfAt(top).json.keys()].flatMap((name) => collect([], () => builtOn(shelfAt(top), name)) ?? []),
  );
  const namedInside = (top: string, name: string) =>
    builtInside(top).filter(({ built }) => built.artifact.name === name);

  const foundry = collect(diagnostics, () => readFoundry(root, manifest.environment));
  const builds = openBuilds(root, [...tops, ...buildFolders(root, foundry)], (top, name) =>
    builtOn(shelfAt(top), name),
  );
  const isTest = testFinder(foundry);
  const rank = (found: Found) => Number(isTest(sourceFile(root, found) ?? ''));
  const testsLast = (a: Found, b: Found) => rank(a) - rank(b);

  function candidates(name: string): Found[] {
    const all = tops.flatMap((top): Found[] => {
      const built = builtOn(shelfAt(top), name);
      // A package's sources need not lie where its artifacts say that they did.
      if (installedName(root, top) && built.some(hasCode)) return built;
      const declared = shelfAt(top).declared().get(name) ?? [];
      return [...built, ...declared.map(({ file, kind }) => foundSource(file, name, kind))];
    });
    const some = all.length > 0 ? all : tops.flatMap((top) => namedInside(top, name));
    return uniqueBy(some, ({ file }) => file);
  }

  function choose(all: Found[], { text, folder }: ArtifactName): Found | undefined {
    const named = all.filter(({ file }) => tops.includes(file));
    const likely = [named.filter(hasCode), all.filter(hasCode), named, all].find((some) => some.length > 0) ?? [];
    const built = likely.filter((found) => found.kind === 'built').sort(testsLast);
    const distinct: Found[] = [
      ...built
        .filter((found, index) => !built.slice(0, index).some((other) => alike(other, found)))
        .map((found) => ({ ...found, twin: likely.find((other) => isTwin(found, other))?.file })),
      ...likely.filter((found) => found.kind === 'source' && !built.some((other) => isTwin(other, found))),
    ];
    if (distinct.length < 2) return distinct[0];
    throw badInput('ambiguous-artifact', `${text} could be any of ${distinct.length} contracts`, {
      details: distinct.sort(testsLast).map((found) => builds.spell(found, folder)),
      hint: 'write one of these in its place',
    });
  }

  function locate(file: string, folder: string): string | undefined {
    const remapped = importedUnit('', file, sources.remappings);
    return (
      [path.resolve(folder, file), path.resolve(root, remapped), ...tops.map((top) => path.join(top, file))].find(
        isFile,
      ) ?? [findInstalled(file, folder) ?? ''].find(isFile)
    );
  }

  function byName(wanted: ArtifactName): Found {
    const built = () => (manifest.artifacts.length > 0 ? [] : builds.named(wanted.text));
    const found = choose(candidates(wanted.text), wanted) ?? choose(built(), wanted);
    if (found) return found;
    const known = tops.map(shelfAt).flatMap((shelf) => [...shelf.declared().keys(), ...shelf.json.keys()]);
    const near = nearest(wanted.text, new Set(known.filter((name) => name !== wanted.text)));
    throw badInput('unknown-artifact', `no contract named ${wanted.text} was found`, {
      hint: near ? `did you mean ${near}?` : 'build it, or add its file, folder or package to artifacts',
      details: tops.flatMap((top) => [
        `looked in ${installedName(root, top) ?? displayPath(top)}`,
        ...shelfAt(top).unreadable.map(({ message }) => message),
      ]),
    });
  }

  function bySource(wanted: ArtifactName, written: string, name: string): Found {
    const file = locate(written, wanted.folder);
    if (file) {
      const { declarations } = sources.read(file);
      const declared = declarations.find((declaration) => declaration.name === name);
      if (declared) return foundSource(file, name, declared.kind);
      const hint = suggestion(
        name,
        declarations.map((declaration) => declaration.name),
      );
      throw badInput('unknown-artifact', `${written} declares no contract named ${name}`, { hint });
    }
    const pathOf = (found: Found) =>
      found.kind === 'built' ? sourcePath(found.built.artifact.source ?? '') : found.file;
    const found = choose(
      candidates(name).filter((other) => endsWithPath(pathOf(other), written)),
      wanted,
    );
    if (found) return found;
    throw noSuchFile(written);
  }

  function byBuild(wanted: ArtifactName, written: string, name: string): Found {
    const paths = [path.posix.normalize(written), relativePosix(root, path.resolve(wanted.folder, written))];
    const found = choose(paths.map((source) => builds.of(source, name)).find((some) => some.length > 0) ?? [], wanted);
    if (found) return found;
    const others = new Set(builds.named(name).map((other) => builds.spell(other, wanted.folder)));
    throw badInput('unknown-artifact', `no build of ${written}:${name} was found`, {
      hint: others.size > 0 ? `built under that name: ${[...others].join(', ')}` : 'build the project first',
    });
  }

  return {
    builds,
    foundry,
    everything() {
      const built = tops.flatMap(builtInside);
      // A package that comes with its builds is not compiled.
      const declared = tops
        .filter((top) => !(installedName(root, top) && builtInside(top).some(hasCode)))
        .flatMap((top) => [...shelfAt(top).declared().values()].flat())
        .filter(({ kind }) => kind === 'contract')
        .map(({ file, name, kind }) => ({ name, found: foundSource(file, name, kind) }))
        .filter(({ name, found }) => !built.some((each) => each.built.artifact.name === name && isTwin(each, found)));
      return [...built, ...declared.map(({ found }) => found)];
    },
    find(wanted) {
      const text = wanted.text.replaceAll('\\', '/');
      const [, solidity, name] = /^(.+\.sol)(?::([^:/]+))?$/.exec(text) ?? [];
      if (solidity?.startsWith(BUILT))
        return byBuild(wanted, solidity.slice(BUILT.length), name ?? nameOfFile(solidity));
      if (solidity) return bySource(wanted, solidity, name ?? nameOfFile(solidity));
      if (!/[/.]/.test(text)) return byName(wanted);
      const [whole, member] = splitMember(text);
      const located = locate(whole, wanted.folder);
      if (!located) throw noSuchFile(text);
      const file = member === undefined ? located : `${located}#${member}`;
      const built = read(file) ?? parseBuilt(readJson(file), nameOfFile(file), displayPath(file));
      return { kind: 'built', file, built };
    },
    library(of, { name, source }) {
      for (const builtIn of [(top: string) => builtOn(shelfAt(top), name), (top: string) => namedInside(top, name)]) {
        for (const top of [buildFolder(of), ...tops]) {
          const named = ofSameProfile(builtIn(top).filter(hasCode), of);
          const exact = named.find(({ built }) => built.artifact.source === source);
          const possible = named.filter(({ built }) => !source || !built.artifact.source);
          if (exact ?? possible.length === 1) return exact ?? possible[0];
        }
      }
      return undefined;
    },
  };
}

/**
 * Foundry keeps a file for each compiler and profile: `X.json`, `X.small.json`. Of each library's files, this prefers
 * those with the same settings as `user`, and then those with the same suffix.
 */
function ofSameProfile(libraries: FoundBuilt[], user: FoundBuilt): FoundBuilt[] {
  const suffixOf = ({ file }: FoundBuilt) => path.basename(file).slice(nameOfFile(file).length);
  const settingsOf = ({ built: { metadata } }: FoundBuilt) =>
    metadata && stableJson([metadata.compiler, { ...metadata.settings, compilationTarget: null, libraries: null }]);
  const narrowed = (some: FoundBuilt[], keyOf: (found: FoundBuilt) => string | undefined) => {
    const same = some.filter((found) => keyOf(found) === keyOf(user));
    const isOutdone = ({ built }: FoundBuilt) =>
      same.some((other) => other.built.artifact.source === built.artifact.source);
    return some.filter((found) => same.includes(found) || !isOutdone(found));
  };
  return narrowed(narrowed(libraries, settingsOf), suffixOf);
}

function noSuchFile(file: string) {
  return badInput('unknown-artifact', `${file} was not found in the project or in an installed package`, {
    hint: 'write Name, path/File.sol:Name or the path of a JSON artifact; a path is relative to the manifest',
  });
}
