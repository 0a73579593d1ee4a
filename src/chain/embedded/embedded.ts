import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { badInput, failure, interrupted, type SlipwayError } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import { ANVIL_MISSING, anvilBinary } from '../anvil/binary.js';
import { detach, type Detached } from '../anvil/detached.js';
import { headRenumbered } from '../fork/block-number.js';
import { getBlock } from '../rpc/replies.js';
import { RpcError } from '../rpc/rpc-error.js';
import type { Rpc } from '../types.js';
import { keeper, type KeeperSettings } from './keeper.js';
import { CLAIM_PREFIX, findLease, type Lease } from './lease.js';

export interface Embedded {
  url: string;
  /** Another command started the chain. It runs until the last of them has closed it. */
  borrowed: boolean;
  /** Tops up those of these accounts that have never sent anything. This alone is no reason to save. */
  fund(addresses: string[]): Promise<void>;
  /** Makes sure that the state is on disk. */
  checkpoint(): Promise<void>;
  /** Saves the state if it has changed. */
  close(): Promise<void>;
}

const STATE = 'state.json';

/** Starts the chain that is kept in `folder`, or joins it where it runs. `signal` interrupts only the opening. */
export async function openEmbedded(
  folder: string,
  {
    port = 0,
    codeSize,
    signal,
  }: { port?: number | undefined; codeSize?: number | undefined; signal?: AbortSignal | undefined } = {},
): Promise<Embedded> {
  const home = path.resolve(folder);
  const settings = { binary: anvilBinary(), port, codeSize, folder: home, stateFile: path.join(home, STATE) };
  for (let round = 1; round <= 20; round++) {
    if (signal?.aborted) throw interrupted();
    const running = await findLease(home, signal);
    if (running) return embeddedOn(running, undefined);

    const child = detach(keeper);
    try {
      const { url, error } = await child.start({ ...settings, claimPrefix: CLAIM_PREFIX });
      if (error !== undefined) throw notStarted(error, settings);
      const lease = url === undefined ? undefined : await findLease(home, signal);
      if (lease) return embeddedOn(lease, child);
    } catch (cause) {
      await child.stop();
      throw cause;
    }
    // Another command claimed the chain at the same moment, and may have stepped back too.
    await child.stop();
    await sleep(Math.random() * 50 * round);
  }
  throw failure('chain-busy', `other commands keep claiming the local chain in ${displayPath(home)}`, {
    hint: 'run the command again',
  });
}

function embeddedOn(lease: Lease, child: Detached<KeeperSettings> | undefined): Embedded {
  // From here on it is the lease that holds the chain.
  child?.release();
  let closed: Promise<void> | undefined;
  return {
    url: lease.url,
    borrowed: child === undefined,
    fund: (addresses) => lease.order({ kind: 'fund', addresses }),
    checkpoint: () => lease.order({ kind: 'checkpoint' }),
    close: () => (closed ??= lease.order({ kind: 'leave' }).finally(() => lease.end())),
  };
}

function notStarted(reason: string, { port, stateFile }: { port: number; stateFile: string }): SlipwayError {
  if (/already in use|os error 10048/i.test(reason)) {
    return failure('port-in-use', `port ${port} is in use`, {
      hint: 'stop what listens there, or choose another port',
    });
  }
  if (/parse|load.state|JSON/i.test(reason)) {
    return failure('chain-damaged', `${displayPath(stateFile)} is not the state of a chain`, {
      hint: 'restore the file, or start afresh with `deploy chain reset`',
    });
  }
  return failure('chain-unavailable', `the local chain cannot start: ${reason}`, {
    hint: reason.startsWith('spawn') ? ANVIL_MISSING : undefined,
  });
}

/**
 * Moves a development chain's time on by mining a block, and returns the new time. With `blocks`, that
 * block's number is so much higher: those between are skipped, since mining and keeping each would take minutes.
 */
export async function advanceTime(rpc: Rpc, seconds: number, blocks = 1): Promise<number> {
  const [head, pending] = await Promise.all([getBlock(rpc, 'latest'), getBlock(rpc, 'pending')]);
  const time = Math.max(head.timestamp, pending?.timestamp ?? 0) + seconds;
  // anvil takes a larger number for milliseconds.
  if (!Number.isInteger(seconds) || seconds < 0 || time >= 1e12) {
    throw badInput('invalid-duration', `the chain cannot be advanced by ${seconds} seconds`, {
      hint: 'give a whole, positive duration, such as 2d',
    });
  }
  if (blocks > 1) await rpc.request('anvil_loadState', [await headRenumbered(rpc, head.number + blocks - 1)]);
  // The time is given outright, so that a request that is repeated does not move it twice.
  await rpc.request('evm_mine', [time]).catch(cannotAdvance);
  return time;
}

/** The same on a user's own anvil or Hardhat node, whose history has to stay whole. */
export async function advanceOwnNode(rpc: Rpc, seconds: number, blocks = 1): Promise<number> {
  if (blocks > 1) await rpc.request('hardhat_mine', [`0x${(blocks - 1).toString(16)}`, '0x1']).catch(cannotAdvance);
  return advanceTime(rpc, seconds - (blocks - 1));
}

function cannotAdvance(cause: unknown): never {
  if (!(cause instanceof RpcError)) throw cause;
  throw failure('cannot-advance', `the node will not move its time: ${cause.message}`, {
    hint: 'only a development chain can be advanced',
  });
}

/** Forgets the chain that is kept in `folder`. */
export async function resetEmbedded(folder: string): Promise<void> {
  const running = await findLease(folder, undefined);
  if (running) {
    running.end();
    throw failure('chain-running', `the local chain is in use at ${running.url}`, {
      hint: 'stop `deploy chain start`, or the other command that uses it, first',
    });
  }
  for (const name of [STATE, `${STATE}.tmp`, '.gitignore']) fs.rmSync(path.join(folder, name), { force: true });
  if (fs.existsSync(folder) && fs.readdirSync(folder).length === 0) fs.rmdirSync(folder);
}
