import fs from 'node:fs';
import path from 'node:path';

export function statOf(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function isFile(file: string): boolean {
  return statOf(file)?.isFile() ?? false;
}

/** `folder` and every folder above it, nearest first. */
export function ancestors(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestors(parent)];
}

/** A package, or a path inside one. Node's own resolution would hide all that the package's `exports` leave out. */
export function findInstalled(specifier: string, from: string): string | undefined {
  if (specifier.startsWith('.') || path.isAbsolute(specifier)) return undefined;
  return ancestors(from)
    .map((folder) => path.join(folder, 'node_modules', specifier))
    .find(statOf);
}

export function relativePosix(from: string, file: string): string {
  return path.relative(from, file).replaceAll(path.sep, '/');
}

/** How an installed file is imported, such as `@scope/name/File.sol`; nothing for a file of the project. */
export function installedName(root: string, file: string): string | undefined {
  return /^(?:.*\/)?node_modules\/(.+)$/.exec(relativePosix(root, file))?.[1];
}

/** A source unit's path in its project, without the prefix that Hardhat 3 or Truffle gives it. */
export function sourcePath(unit: string): string {
  return unit.replace(/^project:?\//, '').replace(/^npm\/((?:@[^/]+\/)?[^/@]+)@[^/]+/, '$1');
}

/** Whether a source unit, or a path from the project's root, is somebody else's code. */
export function isDependency(unit: string): boolean {
  return /^(lib\/|dependencies\/|npm\/|@)|(^|\/)node_modules\//.test(unit);
}

/** Older tools name a source by its absolute path, which must not reach the records. */
export function portable(unit: string): string {
  if (!/^(\/|[a-z]:[\\/])/i.test(unit)) return unit;
  const segments = unit.split(/[\\/]/);
  return segments.slice(segments.lastIndexOf('contracts')).join('/');
}
