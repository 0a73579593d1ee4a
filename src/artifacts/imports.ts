import path from 'node:path';
import { readText } from '../base/text.js';
import { isFile, relativePosix } from './paths.js';

const REMAPPING = /^(?:([^:=]*):)?([^=]+)=(.*)$/;

/** Those of `remappings.txt`, then the manifest's, which win a tie. Paths are relative: they go into metadata. */
export function projectRemappings(root: string, fromManifest: string[]): string[] {
  const file = path.join(root, 'remappings.txt');
  const lines = isFile(file) ? readText(file).split('\n') : [];
  return [...lines.map((line) => line.trim()).filter((line) => /^[^#/].*=/.test(line)), ...fromManifest].map((line) =>
    line.replace(/^([^=]+)=(.+)$/, (_all, prefix: string, target: string) => {
      const relative = relativePosix(root, path.resolve(root, target));
      return `${prefix}=${relative}${relative && (prefix.endsWith('/') || target.endsWith('/')) ? '/' : ''}`;
    }),
  );
}

export function isRelative(imported: string): boolean {
  return /^\.\.?\//.test(imported);
}

/** The source unit that the compiler will ask for when `importer` imports `imported`. */
export function importedUnit(importer: string, imported: string, remappings: string[]): string {
  let unit = imported;
  if (isRelative(imported)) {
    const segments = importer.split('/').slice(0, -1);
    for (const segment of imported.split('/')) {
      if (segment === '..') segments.pop();
      else if (segment !== '.' && segment !== '') segments.push(segment);
    }
    unit = segments.join('/');
  }
  // The compiler's rule: the longest context wins, then the longest prefix, then the last one given.
  const best = remappings
    .map((line) => REMAPPING.exec(line) ?? [])
    .map(([, context = '', prefix = '', target = '']) => ({ context, prefix, target }))
    .filter(({ context, prefix }) => prefix && importer.startsWith(context) && unit.startsWith(prefix))
    .sort((a, b) => a.context.length - b.context.length || a.prefix.length - b.prefix.length)
    .at(-1);
  return best ? best.target + unit.slice(best.prefix.length) : unit;
}

/** `start` and all that it reaches, each once. */
export function reachable<T>(start: Iterable<T>, next: (item: T) => Iterable<T>): T[] {
  const seen = new Set(start);
  for (const item of seen) for (const other of next(item)) seen.add(other);
  return [...seen];
}
