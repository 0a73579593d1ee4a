// Hardhat's settings are a program, which is read and never run.
import fs from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { readText } from '../base/text.js';
import { readJson } from './formats.js';
import { findInstalled } from './paths.js';

/** In Hardhat 3, this profile optimises unless it is told not to. Tests and a plain build use the default one. */
export const PRODUCTION_BUILD = 'hardhat build --build-profile production';

/** The text of a project's settings, if it has any. */
export function readHardhat(root: string): string | undefined {
  const name = fs.existsSync(root) && fs.readdirSync(root).find((each) => /^hardhat\.config\.[cm]?[jt]s$/.test(each));
  return name ? readText(path.join(root, name)) : undefined;
}

/** The command that builds a Hardhat project for deployment. */
export function hardhatBuild(root: string): string | undefined {
  const config = readHardhat(root);
  if (config === undefined) return undefined;
  const installed = findInstalled('hardhat/package.json', root);
  const version = installed && z.object({ version: z.string() }).safeParse(readJson(installed)).data?.version;
  // A production profile that is not written out takes none of the default one's settings.
  const isDefaultMeant = /\boptimizer\b/.test(config) && !/\bproduction\b/.test(config);
  return parseInt(version ?? '') >= 3 && !isDefaultMeant ? PRODUCTION_BUILD : 'hardhat compile';
}
