import path from 'node:path';
import { error, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import type { ArtifactName, Manifest } from '../manifest/types.js';
import { findInstalled, statOf } from './paths.js';

export const SOURCE_FOLDERS = ['contracts', 'src'];
export const BUILD_FOLDERS = ['out', 'artifacts', 'build'];

/** The files and folders in which names are looked up. */
export function searchPlaces(
  manifest: Pick<Manifest, 'file' | 'root' | 'artifacts'>,
  diagnostics: Diagnostic[],
): string[] {
  return manifest.artifacts.length > 0 ? namedPlaces(manifest.artifacts, diagnostics) : usualPlaces(manifest);
}

function namedPlaces(entries: ArtifactName[], diagnostics: Diagnostic[]): string[] {
  return entries.flatMap(({ text, folder, place }) => {
    const found = [path.resolve(folder, text)].find(statOf) ?? findInstalled(text, folder);
    if (found) return [found];
    const hint = `a path is relative to ${displayPath(folder)}; a build folder exists only after a build`;
    diagnostics.push(error('artifacts-not-found', `${text} is no file, folder or installed package`, { place, hint }));
    return [];
  });
}

function usualPlaces({ file, root }: Pick<Manifest, 'file' | 'root'>): string[] {
  const folders = [...SOURCE_FOLDERS, ...BUILD_FOLDERS].map((name) => path.join(root, name));
  return [...new Set([path.dirname(file), ...folders])].filter(statOf);
}
