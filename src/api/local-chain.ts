import fs from 'node:fs';
import path from 'node:path';
import { projectRoot } from '../base/files.js';
import { advanceTime, openEmbedded, resetEmbedded } from '../chain/embedded/embedded.js';
import { connect } from '../chain/rpc/transport.js';
import { deploymentsFolder, embeddedFolder } from '../operations/locations.js';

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

/** Returns the chain's new time. */
export async function advanceLocalChain(chain: LocalChain, seconds: number, blocks?: number): Promise<number> {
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
export async function resetLocalChain(chain: LocalChain): Promise<boolean> {
  const folder = localChainFolder(chain);
  // Records under `local` with no embedded chain beside them are of a node that the manifest names.
  if (!fs.existsSync(folder)) return false;
  await resetEmbedded(folder);
  fs.rmSync(path.dirname(folder), { recursive: true, force: true });
  return true;
}
