// Where a project keeps its own build, and which of its sources are tests, mocks or scripts.
import path from 'node:path';
import { readText } from '../base/text.js';
import { isFile } from './paths.js';
import { BUILD_FOLDERS } from './places.js';

const TEST = /(^|\/)(tests?|mocks?)\/|\.t\.sol$/i;
const SCRIPT = /(^|\/)scripts?\/|\.s\.sol$|(^|\/)Migrations\.sol$/;

/** The `out` folder of Foundry's default profile, the usual build folders, and last that of another profile. */
export function buildFolders(root: string): string[] {
  const config = foundryConfig(root);
  const names = [settingIn(defaultProfile(config), 'out') ?? [], BUILD_FOLDERS, settingIn(config, 'out') ?? []].flat();
  return [...new Set(names.map((name) => path.resolve(root, name)))];
}

/** Recognises a project's tests and mocks by their path from its root. */
export function testFinder(root: string): (source: string) => boolean {
  const config = foundryConfig(root);
  // What only another profile calls its tests is still not meant to be deployed.
  const setting = (key: string) => settingIn(defaultProfile(config), key) ?? settingIn(config, key);
  const folder = setting('test')?.replace(/^\.\/|\/$/g, '');
  const isApart = folder !== undefined && folder !== setting('src');
  return (source) => TEST.test(source) || (isApart && source.startsWith(`${folder}/`));
}

export function isScript(source: string): boolean {
  return SCRIPT.test(source);
}

function foundryConfig(root: string): string {
  const file = path.join(root, 'foundry.toml');
  return isFile(file) ? readText(file) : '';
}

/** The table that `forge build` goes by. Older projects call it `[default]`. */
function defaultProfile(config: string): string {
  const tables = config.split(/^(?=[ \t]*\[+[\w."' -]+\]+[ \t]*(?:#.*)?\r?$)/m);
  return tables.find((table) => /^\s*\[\s*(profile\s*\.\s*)?["']?default["']?\s*\]/.test(table)) ?? '';
}

function settingIn(toml: string, key: string): string | undefined {
  return new RegExp(`^\\s*${key}\\s*=\\s*["']([^"'\\n]+)["']`, 'm').exec(toml)?.[1];
}
