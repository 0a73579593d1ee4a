import fs from 'node:fs';
import path from 'node:path';
import { badInput, collect, SlipwayError } from '../base/errors.js';
import { projectRoot } from '../base/files.js';
import { advanceOwnNode, advanceTime, openEmbedded, resetEmbedded } from '../chain/embedded/embedded.js';
import { BLOCK_SECONDS } from '../chain/fork/block-number.js';
import { connect } from '../chain/rpc/transport.js';
import { loadManifest } from '../manifest/load.js';
import { need } from '../manifest/setting.js';
import type { Network } from '../manifest/types.js';
import { deploymentsFolder, embeddedFolder, LOCAL } from '../operations/locations.js';

/** Whose embedded chain: that of a manifest's project, or else of the working directory's. */
export interface LocalChain {
  manifest?: string | undefined;
  deployments?: string | undefined;
}

export function localChainFolder({ manifest, deployments }: LocalChain): string {
  return embeddedFolder(
    deploymentsFolder(projectRoot(manifest === undefined ? '.' : path.dirname(manifest)), deployments),
  );
}

/** The network `local`, as the manifest has it. Its other mistakes are no concern of the chain's. */
function localNetwork({ manifest }: LocalChain): Network | undefined {
  if (manifest === undefined) return undefined;
  const loaded = loadManifest(manifest, { network: LOCAL });
  if (!loaded.manifest) throw new SlipwayError('input', loaded.diagnostics);
  return loaded.manifest.network;
}

export interface StartChainOptions extends LocalChain {
  /** Default: any free one. */
  port?: number | undefined;
  /** Interrupts only the start. */
  signal?: AbortSignal | undefined;
}

export interface RunningChain {
  url: string;
  /** Another program had started it. It runs until the last of them has closed it. */
  borrowed: boolean;
  /** Saves the state, and lets the chain stop. */
  close: () => Promise<void>;
}

/** Keeps the embedded chain running, for other programs to use. */
export async function startLocalChain({ port, signal, ...chain }: StartChainOptions = {}): Promise<RunningChain> {
  const codeSize = collect([], () => localNetwork(chain))?.limits.codeSize;
  const embedded = await openEmbedded(localChainFolder(chain), { port, signal, codeSize });
  return { url: embedded.url, borrowed: embedded.borrowed, close: () => embedded.close() };
}

export interface AdvanceChainOptions extends LocalChain {
  /** Default: as long as `blocks` take. */
  seconds?: number | undefined;
  blocks?: number | undefined;
}

/**
 * Moves the node that `local` names, or else the embedded chain.
 *
 * @example
 * await advanceLocalChain({ manifest: 'deploy.yaml', seconds: 2 * 86_400 });
 */
export async function advanceLocalChain({
  blocks,
  seconds = blocks === undefined ? undefined : blocks * BLOCK_SECONDS,
  ...chain
}: AdvanceChainOptions): Promise<{ time: number; isEmbedded: boolean }> {
  if (seconds === undefined || ![seconds, blocks ?? 0].every((count) => Number.isSafeInteger(count) && count >= 0))
    throw badInput('usage', 'the chain moves on by a whole number of seconds or blocks');
  const { urls: named = [], chainId } = localNetwork(chain) ?? {};
  if (named.length === 0) return { time: await advanceEmbedded(chain, seconds, blocks), isEmbedded: true };
  const rpc = connect({ urls: named.map((url) => need(url, `the URL of ${LOCAL}`)) }, { chainId });
  try {
    return { time: await advanceOwnNode(rpc, seconds, blocks), isEmbedded: false };
  } finally {
    rpc.close();
  }
}

async function advanceEmbedded(chain: LocalChain, seconds: number, blocks?: number): Promise<number> {
  const embedded = await openEmbedded(localChainFolder(chain));
  const rpc = connect({ urls: [embedded.url] });
  try {
    const time = await advanceTime(rpc, seconds, blocks);
    await embedded.checkpoint();
    return time;
  } finally {
    rpc.close();
    await embedded.close();
  }
}

/** Forgets the chain and the records that were made on it. False, if there was none. */
export async function resetLocalChain(chain: LocalChain = {}): Promise<boolean> {
  const folder = localChainFolder(chain);
  // Records under `local` with no embedded chain beside them are of a node that the manifest names.
  if (!fs.existsSync(folder)) return false;
  await resetEmbedded(folder);
  fs.rmSync(path.dirname(folder), { recursive: true, force: true });
  return true;
}
