import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

export const ROOT = path.resolve(import.meta.dirname, '../..');
export const CLI = path.join(ROOT, 'dist/bin/deploy.js');

/**
 * A user's project in a temporary folder, which sees the packages installed here and shares their compile cache.
 * `files` maps paths to text, and `copy` maps paths to files or folders of this repository. It is removed after the
 * test, unless `keep` leaves that to `remove()`.
 */
export function createProject(files = {}, { copy = {}, env = {}, keep = false } = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'slipway-test-')));
  const at = (file) => path.join(folder, file);
  const project = {
    folder,
    /** The whole environment of its commands: none of the developer's variables reach them. */
    env: { PATH: process.env.PATH, SLIPWAY_DEBUG: '1', ...env },
    path: at,
    exists: (file) => fs.existsSync(at(file)),
    read: (file) => fs.readFileSync(at(file), 'utf8'),
    json: (file) => JSON.parse(project.read(file)),
    write(file, text) {
      fs.mkdirSync(path.dirname(at(file)), { recursive: true });
      fs.writeFileSync(at(file), text);
    },
    edit(file, from, to) {
      const text = project.read(file);
      if (!text.includes(from)) throw new Error(`${file} does not hold ${from}`);
      project.write(file, text.split(from).join(to));
    },
    /** Every file under a folder, with its content. */
    snapshot(under = 'deployments') {
      const names = project.exists(under) ? fs.readdirSync(at(under), { recursive: true }).sort() : [];
      const files = names.filter((name) => fs.statSync(at(path.join(under, name))).isFile());
      return Object.fromEntries(files.map((name) => [name, project.read(path.join(under, name))]));
    },
    /** Starts the built command. `done` gives its exit code and its output. */
    start(args, options = {}) {
      const argv = typeof args === 'string' ? args.split(' ') : args;
      const child = spawn(process.execPath, [CLI, ...argv], {
        cwd: folder,
        env: { ...project.env, ...options.env },
        stdio: ['ignore', 'pipe', 'pipe'],
      });
      const running = { child, stdout: '', stderr: '' };
      for (const name of ['stdout', 'stderr'])
        child[name].setEncoding('utf8').on('data', (text) => (running[name] += text));
      running.done = new Promise((resolve) =>
        child.on('close', (code, signal) => {
          const { stdout, stderr } = running;
          const json = argv.includes('--json') && stdout.startsWith('{\n') ? JSON.parse(stdout) : undefined;
          resolve({ code, signal, stdout, stderr, output: stdout + stderr, json });
        }),
      );
      children.push(child);
      return running;
    },
    run: (args, options) => project.start(args, options).done,
    /** Runs a command that has to succeed. */
    async ok(args, options) {
      const result = await project.run(args, options);
      if (result.code !== 0) throw new Error(`deploy ${args} ended with ${result.code}:\n${result.output}`);
      return result;
    },
    remove() {
      for (const child of children) child.kill('SIGKILL');
      fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  const children = [];
  fs.symlinkSync(fs.realpathSync(path.join(ROOT, 'node_modules')), at('node_modules'), 'junction');
  for (const [to, from] of Object.entries(copy)) fs.cpSync(path.join(ROOT, from), at(to), { recursive: true });
  for (const [file, text] of Object.entries({ 'package.json': '{}', ...files })) project.write(file, text);
  if (!keep) onTestFinished(project.remove);
  return project;
}
