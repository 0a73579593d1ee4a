import { fork } from 'node:child_process';
import { CLI } from '../support/project.js';

const HUNG_MS = 180_000;

/** Runs `deploy … --json` for one caller at a time. `run` gives the exit code and the document. */
export function startCommand() {
  let child;
  let crash = '';
  function start() {
    child = fork(new URL('resident.js', import.meta.url), [CLI], { execArgv: [], silent: true });
    child.stderr.on('data', (text) => (crash += text));
  }
  return {
    run(args, { cwd, env }) {
      if (!child?.connected) start();
      const hung = setTimeout(() => {
        crash = 'the command does not end';
        child.kill('SIGKILL');
      }, HUNG_MS);
      return new Promise((resolve) => {
        const died = () => resolve({ code: 1, diagnostics: [{ severity: 'error', code: 'internal', message: crash }] });
        child.once('close', died).once('message', ({ code, stdout }) => {
          child.off('close', died);
          resolve({ diagnostics: [], ...JSON.parse(stdout), code });
        });
        child.send({ args: [...args, '--json'], cwd, env });
      }).finally(() => clearTimeout(hung));
    },
    stop: () => child?.kill('SIGKILL'),
  };
}
