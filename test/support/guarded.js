import { spawn } from 'node:child_process';
import { once } from 'node:events';

// Stands between the test and the node, and ends the node when its input closes, however the test's process ended.
const GUARD = `
const node = require('node:child_process').spawn(process.argv[1], process.argv.slice(2), { stdio: ['ignore', 1, 1] });
node.on('exit', () => process.exit());
process.stdin.on('close', () => node.kill('SIGKILL')).resume();
`;

/**
 * Starts a node, and waits until it prints its host and port as the first group of `listening`. `rpc` rejects with an
 * error that has the node's `code` and `data`.
 */
export async function startGuarded([program, ...args], { listening, env }) {
  const guard = spawn(process.execPath, ['-e', GUARD, program, ...args.map(String)], { detached: true, env });
  const exited = once(guard, 'exit');

  const url = await new Promise((resolve, reject) => {
    let output = '';
    const read = (chunk) => {
      output += chunk;
      const address = listening.exec(output)?.[1];
      if (!address) return;
      guard.stdout.off('data', read).resume();
      resolve(`http://${address}`);
    };
    guard.stdout.on('data', read);
    guard.stderr.on('data', (chunk) => (output += chunk));
    guard.on('close', () => reject(new Error(`${program} did not start:\n${output}`)));
  });

  return {
    url,
    async rpc(method, ...params) {
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
      const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
      const { result, error } = await response.json();
      if (error) throw Object.assign(new Error(error.message), error);
      return result;
    },
    async stop() {
      guard.stdin.destroy();
      await exited;
    },
  };
}
