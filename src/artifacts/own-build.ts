// Where a project keeps its own build, and which of its sources are tests, mocks or scripts.
import path from 'node:path';
import { readText } from '../base/text.js';
import { isFile } from './paths.js';
import { BUILD_FOLDERS } from './places.js';

const TEST = /(^|\/)(tests?|mocks?)\/|\.t\.sol$/i;
const SCRIPT = /(^|\/)scripts?\/|\.s\.sol$|(^|\/)Migrations\.sol$/;

/** The `out` folder of `foundry.toml`, if it names one, and then the usual build folders. */
export function buildFolders(root: string): string[] {
  const names = [foundrySetting(root, 'out') ?? [], BUILD_FOLDERS].flat();
  return [...new Set(names.map((name) => path.resolve(root, name)))];
}

/** Recognises a project's tests and mocks by their path from its root. */
export function testFinder(root: string): (source: string) => boolean {
  const folder = foundrySetting(root, 'test')?.replace(/^\.\/|\/$/g, '');
  const isApart = folder !== undefined && folder !== foundrySetting(root, 'src');
  return (source) => TEST.test(source) || (isApart && source.startsWith(`${folder}/`));
}

export function isScript(source: string): boolean {
  return SCRIPT.test(source);
}

function foundrySetting(root: string, key: string): string | undefined {
  const config = path.join(root, 'foundry.toml');
  const setting = new RegExp(`^\\s*${key}\\s*=\\s*["']([^"'\\n]+)["']`, 'm');
  return isFile(config) ? setting.exec(readText(config))?.[1] : undefined;
}
