import fs from 'node:fs';
import path from 'node:path';
import { badInput, type Place } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { memoise } from '../base/memo.js';
import { readText } from '../base/text.js';
import { digest } from './artifact.js';
import { importedUnit, isRelative, reachable } from './imports.js';
import { findInstalled, installedName, isFile, relativePosix } from './paths.js';
import { outline, type Outline } from './scan.js';

export interface SolidityFile extends Outline {
  file: string;
  content: string;
}

export interface Source extends SolidityFile {
  /** Its name for the compiler. It reaches the metadata, so it must be the same in every checkout. */
  unit: string;
  hash: string;
}

/** The Solidity of one project, each file read once. */
export interface Sources {
  remappings: string[];
  read: (file: string) => SolidityFile;
  open(file: string): Source;
  /** `source` and all that it imports, sorted by unit. */
  closure: (source: Source) => Source[];
}

export function openSources(root: string, remappings: string[]): Sources {
  const units = new Map<string, Source>();
  const read = memoise((file: string): SolidityFile => {
    const content = readText(file);
    return { file, content, ...outline(content) };
  });

  function register(unit: string, file: string, place?: Place): Source {
    const text = read(file);
    const source = units.get(unit) ?? { ...text, unit, hash: digest(text.content) };
    if (source.content !== text.content) {
      throw badInput('source-clash', `two different files are both imported as ${unit}`, {
        place,
        details: [displayPath(source.file), displayPath(file)],
        hint: 'install one version of the package, or tell them apart with solc.remappings',
      });
    }
    units.set(unit, source);
    return source;
  }

  function locate(importer: Source, imported: string, unit: string): string | undefined {
    if (isRelative(imported) && unit === importedUnit(importer.unit, imported, [])) {
      return path.resolve(path.dirname(importer.file), imported);
    }
    if (isFile(path.resolve(root, unit))) return path.resolve(root, unit);
    const specifier = unit.replace(/^node_modules\//, '');
    // pnpm keeps a package's own dependencies beside its real folder.
    return findInstalled(specifier, root) ?? findInstalled(specifier, path.dirname(fs.realpathSync(importer.file)));
  }

  const importsOf = memoise((importer: Source) =>
    importer.imports.map(({ path: imported, index }) => {
      const unit = importedUnit(importer.unit, imported, remappings);
      const file = locate(importer, imported, unit);
      const place = placeIn(importer, index, imported.length);
      if (file !== undefined && isFile(file)) return register(unit, file, place);
      throw badInput('import-not-found', `${imported} cannot be found${unit === imported ? '' : ` at ${unit}`}`, {
        place,
        hint: isRelative(imported)
          ? 'the path is relative to the file that imports it'
          : 'install its package, or say where it is in solc.remappings or remappings.txt',
      });
    }),
  );

  return {
    remappings,
    read,
    open: (file) => register(installedName(root, file) ?? relativePosix(root, file), file),
    closure: memoise((source: Source) => reachable([source], importsOf).sort((a, b) => (a.unit < b.unit ? -1 : 1))),
  };
}

export function placeIn({ file, content }: SolidityFile, index: number, length: number): Place {
  const lines = content.slice(0, index).split('\n');
  const column = lines.at(-1)!.length;
  const source = content.slice(index - column).split('\n', 1)[0]!;
  const shown = Math.max(1, Math.min(length, source.length - column));
  return { file: displayPath(file), line: lines.length, column: column + 1, length: shown, source };
}
