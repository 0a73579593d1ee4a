import { createRequire } from 'node:module';
import path from 'node:path';
import { buildInfoReader } from './build-info.js';
import { memoise } from './cache.js';
import { parseBuilt, readJson } from './formats.js';
import type { Artifact, Compilation } from './types.js';

const OPENZEPPELIN = '@openzeppelin/contracts/build/contracts';
const SAFE = '@safe-global/safe-smart-account/build/artifacts/contracts';

const FOLDERS = {
  TimelockController: OPENZEPPELIN,
  ERC1967Proxy: OPENZEPPELIN,
  TransparentUpgradeableProxy: OPENZEPPELIN,
  ProxyAdmin: OPENZEPPELIN,
  BeaconProxy: OPENZEPPELIN,
  UpgradeableBeacon: OPENZEPPELIN,
  SafeL2: `${SAFE}/SafeL2.sol`,
  SafeProxy: `${SAFE}/proxies/SafeProxy.sol`,
  SafeProxyFactory: `${SAFE}/proxies/SafeProxyFactory.sol`,
  CompatibilityFallbackHandler: `${SAFE}/handler/CompatibilityFallbackHandler.sol`,
  MultiSendCallOnly: `${SAFE}/libraries/MultiSendCallOnly.sol`,
};

export type BuiltinName = keyof typeof FOLDERS;

const load = memoise((name: BuiltinName) => {
  const file = createRequire(import.meta.url).resolve(path.posix.join(FOLDERS[name], `${name}.json`));
  return { file, built: parseBuilt(readJson(file), name) };
});

/** A contract that Slipway deploys on the user's behalf, as its makers built and published it. */
export function builtin(name: BuiltinName): Artifact {
  return load(name).built.artifact;
}

/** Safe publishes its compiler input. OpenZeppelin does not, so there is none for its contracts. */
export function builtinCompilation(artifact: Artifact): Promise<Compilation | undefined> {
  const shipped = Object.hasOwn(FOLDERS, artifact.name) ? load(artifact.name as BuiltinName) : undefined;
  const same = shipped?.built.artifact.bytecode === artifact.bytecode;
  return Promise.resolve(shipped && same ? buildInfoReader()(shipped.file, shipped.built)?.compilation : undefined);
}
