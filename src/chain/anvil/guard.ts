import fs from 'node:fs';
import {
  apart,
  detach,
  endOrphan,
  spawnAnvil,
  type AnvilCommand,
  type Detached,
  type Surroundings,
} from './detached.js';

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
      const command = { binary: SHELL, args: ['-c', SCRIPT, 'sh', binary, ...args] };
      const { child: shell, started, ended } = spawnAnvil(command, apart());
      shell.on('exit', (_code, signal) => signal !== null && endOrphan(-shell.pid!));
      shell.stdout.on('close', () => shell.stdin.destroy());
      stop = () => (shell.stdin.destroy(), ended);
      return started;
    },
    async stop() {
      stopped = true;
      await stop?.();
    },
  };
}
