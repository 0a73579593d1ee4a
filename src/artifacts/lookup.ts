import path from 'node:path';
import { badInput, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { stableJson } from '../base/json.js';
import { nearest, suggestion } from '../base/suggest.js';
import type { ArtifactName, Manifest } from '../manifest/types.js';
import { memoise } from './cache.js';
import { sameCode } from './compare.js';
import { builtReader, nameOfFile, openShelf, type Shelf } from './folders.js';
import { parseBuilt, readJson, type Built } from './formats.js';
import { importedUnit } from './imports.js';
import { findInstalled, installedName, isFile, relativePosix, sourcePath } from './paths.js';
import { searchPlaces } from './places.js';
import type { Sources } from './sources.js';
import type { Link } from './types.js';

export interface FoundBuilt {
  kind: 'built';
  file: string;
  built: Built;
  /** The source file that it stands for, where one was seen. */
  twin?: string | undefined;
}

export type Found = FoundBuilt | { kind: 'source'; file: string; name: string; deployable: boolean };

export interface Lookup {
  /** Throws where the name means nothing, or more than one thing. */
  find(name: ArtifactName): Found;
  library(of: FoundBuilt, link: Link): FoundBuilt | undefined;
}

/** Entries of `artifacts` that do not exist are added to `diagnostics`. */
export function openLookup(
  manifest: Pick<Manifest, 'file' | 'root' | 'artifacts'>,
  sources: Sources,
  diagnostics: Diagnostic[],
): Lookup {
  const { root } = manifest;
  const tops = searchPlaces(manifest, diagnostics);
  const read = builtReader();
  // Beside a manifest in the project's root lie its tests and dependencies too.
  const shelfAt = memoise((top: string) =>
    openShelf(top, sources.read, { deep: manifest.artifacts.length > 0 || top !== root }),
  );
  const builtOn = (shelf: Shelf, name: string): FoundBuilt[] =>
    (shelf.json.get(name) ?? []).flatMap((file) => {
      const built = read(file);
      return built ? [{ kind: 'built', file, built }] : [];
    });

  function candidates(name: string): Found[] {
    const all = tops.flatMap((top): Found[] => {
      const built = builtOn(shelfAt(top), name);
      // A package's sources need not lie where its artifacts say that they did.
      if (installedName(root, top) && built.some(hasCode)) return built;
      const declared = shelfAt(top).declared().get(name) ?? [];
      return [...built, ...declared.map(({ file, kind }) => sourceOf(file, name, kind))];
    });
    return [...new Map(all.map((found) => [found.file, found])).values()];
  }

  function choose(all: Found[], { text, folder }: ArtifactName): Found | undefined {
    const named = all.filter(({ file }) => tops.includes(file));
    const likely = [named.filter(hasCode), all.filter(hasCode), named, all].find((some) => some.length > 0) ?? [];
    const built = likely.filter((found) => found.kind === 'built');
    const distinct: Found[] = [
      ...built
        .filter((found, index) => !built.slice(0, index).some((other) => alike(other, found)))
        .map((found) => ({ ...found, twin: likely.find((other) => isTwin(found, other))?.file })),
      ...likely.filter((found) => found.kind === 'source' && !built.some((other) => isTwin(other, found))),
    ];
    if (distinct.length < 2) return distinct[0];
    throw badInput('ambiguous-artifact', `${text} could be any of ${distinct.length} contracts`, {
      details: distinct.map((found) => {
        const file = installedName(root, found.file) ?? relativePosix(folder, found.file);
        return found.kind === 'built' ? file : `${file}:${found.name}`;
      }),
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
    const found = choose(candidates(wanted.text), wanted);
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
      if (declared) return sourceOf(file, name, declared.kind);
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

  return {
    find(wanted) {
      const text = wanted.text.replaceAll('\\', '/');
      const [, solidity, name] = /^(.+\.sol)(?::([^:/]+))?$/.exec(text) ?? [];
      if (solidity) return bySource(wanted, solidity, name ?? nameOfFile(solidity));
      if (!/[/.]/.test(text)) return byName(wanted);
      const file = locate(text, wanted.folder);
      if (!file) throw noSuchFile(text);
      const built = read(file) ?? parseBuilt(readJson(file), nameOfFile(file), displayPath(file));
      return { kind: 'built', file, built };
    },
    library(of, { name, source }) {
      for (const top of [buildFolder(of), ...tops]) {
        const named = builtOn(shelfAt(top), name).filter(hasCode);
        const exact = named.find(({ built }) => built.artifact.source === source);
        const possible = named.filter(({ built }) => !source || !built.artifact.source);
        if (exact ?? possible.length === 1) return exact ?? possible[0];
      }
      return undefined;
    },
  };
}

/** Hardhat and Foundry file an artifact under the last parts of its source's path. */
function buildFolder({ file, built }: FoundBuilt): string {
  const segments = sourcePath(built.artifact.source ?? '').split('/');
  let folder = path.dirname(file);
  while (path.basename(folder) === segments.pop()) folder = path.dirname(folder);
  return folder;
}

function sourceOf(file: string, name: string, kind: string): Found {
  return { kind: 'source', file, name, deployable: kind !== 'abstract' };
}

function hasCode(found: Found): boolean {
  return found.kind === 'source' ? found.deployable : found.built.artifact.bytecode !== '0x';
}

function alike({ built: { artifact: a } }: FoundBuilt, { built: { artifact: b } }: FoundBuilt): boolean {
  return sameCode(a, b) && (a.bytecode !== '0x' || stableJson(a.abi) === stableJson(b.abi));
}

function isTwin({ built: { artifact } }: FoundBuilt, other: Found): boolean {
  return other.kind === 'source' && (!artifact.source || endsWithPath(other.file, sourcePath(artifact.source)));
}

function endsWithPath(file: string, tail: string): boolean {
  return `/${file.replaceAll('\\', '/')}`.endsWith(`/${tail}`);
}

function noSuchFile(file: string) {
  return badInput('unknown-artifact', `${file} was not found in the project or in an installed package`, {
    hint: 'write Name, path/File.sol:Name or the path of a JSON artifact; a path is relative to the manifest',
  });
}
