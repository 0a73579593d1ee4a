import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import {
  advanceLocalChain,
  localChainFolder,
  resetLocalChain,
  startLocalChain,
  type LocalChain,
} from '../../api/local-chain.js';
import { badInput } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import { formatDuration, formatTime } from '../../base/time.js';
import { readDuration } from '../../manifest/durations.js';
import { plural } from '../../model/wording.js';
import { DEFAULT_MANIFEST } from '../commands/default-manifest.js';
import { print, printJson } from '../output.js';
import { runOnce } from '../run.js';

export interface ChainFlags extends LocalChain {
  json?: boolean;
  port?: string;
}

export function start(flags: ChainFlags): Promise<void> {
  // The document comes first, while the chain runs, so only a failure is left to report at the end.
  let started = false;
  const mode = {
    get json() {
      return flags.json === true && !started;
    },
  };
  return runOnce(mode, async (signal) => {
    const port = Number(flags.port);
    if (!/^\d+$/.test(flags.port ?? '') || port > 65_535) throw badInput('usage', `--port ${flags.port} is not a port`);
    const chain = await startLocalChain({ ...withDefault(flags), port, signal });
    started = true;
    if (flags.json) printJson({ ok: true, url: chain.url, chainId: 31_337 });
    else {
      const how = chain.borrowed ? 'was running already, at' : 'is at';
      print([
        `The local chain ${how} ${chain.url} (chain 31337), with anvil's usual accounts. Ctrl-C saves and stops it.`,
      ]);
    }
    if (!signal.aborted) await once(signal, 'abort');
    await chain.close();
    return { document: {}, lines: [] };
  });
}

export function advance(duration: string, flags: ChainFlags): Promise<void> {
  return runOnce(flags, async () => {
    const blocks = blocksIn(duration);
    const seconds = blocks === undefined ? readDuration(duration) : undefined;
    const { time, isEmbedded } = await advanceLocalChain({ ...withDefault(flags), seconds, blocks });
    const span = blocks === undefined ? formatDuration(seconds!) : plural(blocks, 'block');
    const line = `${isEmbedded ? `The chain in ${shownFolder(flags)}` : 'The node of local'} has moved on by ${span}, to ${formatTime(time)}.`;
    return { document: { time }, lines: [line] };
  });
}

export function reset(flags: ChainFlags): Promise<void> {
  return runOnce(flags, async () => {
    const removed = await resetLocalChain(flags);
    const folder = shownFolder(flags);
    return {
      document: { removed },
      lines: [removed ? `Removed the chain and the records in ${folder}.` : `There is no chain in ${folder}.`],
    };
  });
}

function withDefault(flags: ChainFlags): ChainFlags {
  return { ...flags, manifest: flags.manifest ?? [DEFAULT_MANIFEST].find((file) => fs.existsSync(file)) };
}

/** The number in `50400 blocks`. Nothing, for a duration. */
function blocksIn(text: string): number | undefined {
  const count = /^(.*?)\s*blocks?$/i.exec(text.trim())?.[1]?.replace(/[_,]/g, '');
  if (count === undefined) return undefined;
  if (/^[1-9]\d{0,8}$/.test(count)) return Number(count);
  throw badInput('invalid-duration', `"${text}" is not a number of blocks`, { hint: 'write it as "50400 blocks"' });
}

function shownFolder(flags: ChainFlags): string {
  return displayPath(path.dirname(localChainFolder(flags)));
}
