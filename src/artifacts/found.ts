import path from 'node:path';
import { stableJson } from '../base/json.js';
import { sameCode } from './compare.js';
import type { Built } from './formats.js';
import { relativePosix, sourcePath } from './paths.js';

export interface FoundBuilt {
  kind: 'built';
  file: string;
  built: Built;
  /** The source file that it stands for, where one was seen. */
  twin?: string | undefined;
}

export type Found = FoundBuilt | { kind: 'source'; file: string; name: string; deployable: boolean };

/** The root of the build that holds an artifact. Hardhat and Foundry repeat the end of the source's path below it. */
export function buildFolder({ file, built }: FoundBuilt): string {
  const segments = sourcePath(built.artifact.source ?? '').split('/');
  let folder = path.dirname(file);
  while (path.basename(folder) === segments.pop()) folder = path.dirname(folder);
  return folder;
}

export function foundSource(file: string, name: string, kind: string): Found {
  return { kind: 'source', file, name, deployable: kind !== 'abstract' };
}

export function hasCode(found: Found): boolean {
  return found.kind === 'source' ? found.deployable : found.built.artifact.bytecode !== '0x';
}

/** Whether two builds have the same code or, for interfaces, the same ABI. */
export function alike({ built: { artifact: a } }: FoundBuilt, { built: { artifact: b } }: FoundBuilt): boolean {
  return sameCode(a, b) && (a.bytecode !== '0x' || stableJson(a.abi) === stableJson(b.abi));
}

/** Whether `other` is the source that this artifact was built from. */
export function isTwin({ built: { artifact } }: FoundBuilt, other: Found): boolean {
  return other.kind === 'source' && (!artifact.source || endsWithPath(other.file, sourcePath(artifact.source)));
}

export function endsWithPath(file: string, tail: string): boolean {
  return `/${file.replaceAll('\\', '/')}`.endsWith(`/${tail}`);
}

/** Its source file, as a path from the project's root, where that is known. */
export function sourceFile(root: string, found: Found): string | undefined {
  if (found.kind === 'source') return relativePosix(root, found.file);
  return found.built.artifact.source && sourcePath(found.built.artifact.source);
}
