import fs from 'node:fs';
import path from 'node:path';
import { memoise } from '../base/memo.js';
import { importedUnit, reachable } from './imports.js';
import { outline } from './scan.js';
import { compilationOf } from './solc.js';
import type { Artifact, Compilation } from './types.js';

/**
 * OpenZeppelin publishes built contracts and their sources, but not its compiler's settings. These rebuild them byte
 * for byte. They go by the compiler's version, so a release that was built by another one is never given wrong ones.
 */
const BUILDS = [{ version: '0.8.35', commit: '47b9dedd', evmVersion: 'osaka', runs: 200 }];

/** `folder` is the package's. It holds at its top what the build had under `contracts/`. */
export function openZeppelinCompilation(artifact: Artifact, folder: string): Compilation | undefined {
  const build = BUILDS.find(({ version }) => version === compilerVersionOf(artifact));
  if (!build || artifact.source === undefined) return undefined;
  const contentOf = memoise((unit: string) =>
    fs.readFileSync(path.join(folder, unit.replace(/^contracts\//, '')), 'utf8'),
  );
  const units = reachable([artifact.source], (unit) =>
    outline(contentOf(unit)).imports.map((found) => importedUnit(unit, found.path, [])),
  );
  return compilationOf(`${build.version}+commit.${build.commit}`, {
    language: 'Solidity',
    sources: Object.fromEntries(units.map((unit) => [unit, { content: contentOf(unit) }])),
    settings: { evmVersion: build.evmVersion, optimizer: { enabled: true, runs: build.runs } },
  });
}

/** The metadata at the end of the code closes with `solc`, three bytes of version, and its own length. */
export function compilerVersionOf({ deployedBytecode = '' }: Artifact): string | undefined {
  const bytes = /64736f6c6343(.{6})00..$/.exec(deployedBytecode.slice(-22))?.[1];
  return bytes && Buffer.from(bytes, 'hex').join('.');
}
