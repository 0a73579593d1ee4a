import { spawn } from 'node:child_process';
import fs from 'node:fs';
import readline from 'node:readline';
import { messageOf } from '../../base/errors.js';
import { apart, detach, type AnvilCommand, type Detached, type Report, type Surroundings } from './detached.js';

/** Runs an anvil that keeps nothing, and that ends when Slipway does, however that ends. */
export type Guard = Pick<Detached<AnvilCommand>, 'start' | 'stop'>;

const SHELL = '/bin/sh';

/** Starts its arguments, leaves the output to them, and kills them when its own input closes. */
const SCRIPT = '"$@" & exec >&- 2>&-; read -r _; kill -9 $!; wait';

/** A shell does this in a millisecond. Where there is none, as on Windows, a second Node process takes 60. */
export function openGuard(): Guard {
  return process.platform !== 'win32' && fs.existsSync(SHELL) ? shellGuard() : nodeGuard();
}

export function nodeGuard(): Guard {
  return detach(guard);
}

/** Self-contained: see detached.ts. */
async function guard(command: AnvilCommand, { launch, report, released }: Surroundings): Promise<void> {
  const anvil = launch(command);
  void released.then(anvil.kill);
  report(await anvil.started);
  await anvil.ended;
}

export function shellGuard(): Guard {
  let stop: Guard['stop'] | undefined;
  let stopped = false;
  return {
    start({ binary, args }) {
      if (stopped) return Promise.resolve({ error: 'it stopped while starting' });
      const shell = spawn(
        SHELL,
        ['-c', SCRIPT, 'sh', binary, ...args, '--host', '127.0.0.1', '--color', 'never'],
        apart(),
      );
      let complaints = '';
      shell.stderr.on('data', (chunk: Buffer) => (complaints = (complaints + chunk.toString()).slice(-2000)));
      shell.on('error', (cause) => (complaints = messageOf(cause)));
      shell.on('exit', (_code, signal) => signal !== null && endGroup(shell.pid!));
      shell.stdout.on('close', () => shell.stdin.destroy());
      const closed = new Promise<void>((resolve) => shell.on('close', () => resolve()));
      stop = () => (shell.stdin.destroy(), closed);

      return new Promise<Report>((resolve) => {
        readline.createInterface(shell.stdout).on('line', (line) => {
          if (line.startsWith('Listening on ')) resolve({ url: `http://${line.slice(13).trim()}` });
        });
        void closed.then(() => resolve({ error: complaints.trim().replace(/\s+/g, ' ') || 'anvil stopped' }));
      });
    },
    async stop() {
      stopped = true;
      await stop?.();
    },
  };
}

/** Ends the anvil of a shell that was killed. */
function endGroup(leader: number): void {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch {
    // It was killed together with the shell.
  }
}
