import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import readline from 'node:readline';
import { failure, interrupted } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import { jsonIn } from '../../base/json.js';
import { isAlive } from '../../base/process.js';
import { field } from '../rpc/rpc-error.js';
import type { KeeperCommand } from './keeper.js';

export const CLAIM_PREFIX = 'running-';

/** A connection to the keeper of an embedded chain, which runs until the last one closes. */
export interface Lease {
  url: string;
  order(order: KeeperCommand): Promise<void>;
  end(): void;
}

/** Joins the chain that runs in `folder`, if one does, and clears the claims of keepers that are gone. */
export async function findLease(folder: string, signal: AbortSignal | undefined): Promise<Lease | undefined> {
  for (const name of entries(folder)) {
    const [, pid, port] = new RegExp(`^${CLAIM_PREFIX}(\\d+)-(\\d+)$`).exec(name)?.map(Number) ?? [];
    if (!pid || !port) continue;
    const claim = path.join(folder, name);
    const lease = isAlive(pid) ? await join({ claim, pid, port }, signal) : undefined;
    if (lease) return lease;
    // No other keeper can have this name, so removing it cannot hit a newer claim.
    fs.rmSync(claim, { force: true });
  }
  return undefined;
}

function entries(folder: string): string[] {
  try {
    return fs.readdirSync(folder);
  } catch {
    return [];
  }
}

async function join(
  { claim, pid, port }: { claim: string; pid: number; port: number },
  signal: AbortSignal | undefined,
): Promise<Lease | undefined> {
  const socket = net.connect({ port, host: '127.0.0.1', noDelay: true });
  const waiting: ((reply: unknown) => void)[] = [];
  const reply = () => new Promise((resolve) => (socket.destroyed ? resolve(undefined) : waiting.push(resolve)));
  socket.on('close', () => waiting.splice(0).forEach((resolve) => resolve(undefined)));
  const lines = readline.createInterface(socket).on('error', () => {});
  lines.on('line', (line) => {
    const parsed = jsonIn(line);
    if (parsed === undefined) socket.destroy();
    else waiting.shift()?.(parsed);
  });

  let silent = false;
  const giveUp = () => {
    silent = true;
    socket.destroy();
  };
  const timer = setTimeout(giveUp, 60_000);
  signal?.addEventListener('abort', giveUp);
  const greeting = await reply();
  clearTimeout(timer);
  signal?.removeEventListener('abort', giveUp);
  if (silent) {
    if (signal?.aborted) throw interrupted();
    throw failure('chain-busy', `the local chain (process ${pid}) does not answer`, {
      hint: `end that process, or delete ${displayPath(claim)} if it is not Slipway's`,
    });
  }
  if (field(greeting, 'keeper') !== pid) return void socket.destroy();

  return {
    url: String(field(greeting, 'url')),
    async order(order) {
      socket.write(`${JSON.stringify(order)}\n`);
      const answer = await reply();
      const error = answer === undefined ? 'it has stopped' : field(answer, 'error');
      if (typeof error !== 'string') return;
      throw failure(
        'chain-failed',
        `the local chain cannot be ${order.kind === 'fund' ? 'funded' : 'saved'}: ${error}`,
        {
          hint: 'run the command again: the chain starts from its last saved state',
        },
      );
    },
    end: () => socket.destroy(),
  };
}
