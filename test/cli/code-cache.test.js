import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { CLI, createProject } from '../support/project.js';

/** A copy of the built command, with a cache of its own. */
function install() {
  const bin = createProject({}).path('bin');
  const cache = path.join(bin, 'cache');
  fs.cpSync(path.dirname(CLI), bin, { recursive: true, filter: (file) => path.basename(file) !== 'cache' });
  return {
    cache,
    main: path.join(bin, 'main.js'),
    help: () => execFileSync(process.execPath, [path.join(bin, 'deploy.js'), '--help'], { encoding: 'utf8' }),
    kept: () => path.join(cache, fs.readdirSync(cache)[0], 'main.js'),
  };
}

test('bytecode is kept by the first run, and left as it is by the next', () => {
  const { help, kept } = install();
  const first = help();
  fs.utimesSync(kept(), 0, 0);
  expect(help()).toBe(first);
  expect(fs.statSync(kept()).mtimeMs).toBe(0);
});

test.each([
  [
    'has a changed word',
    (bytes) => Buffer.from(bytes.toString('latin1').replace('Exit codes', 'Exit nodes'), 'latin1'),
  ],
  ['is cut short', (bytes) => bytes.subarray(0, 5000)],
  ['is empty', () => ''],
])('bytecode that %s is not run, and is written again', (_, damage) => {
  const { help, kept } = install();
  const first = help();
  fs.writeFileSync(kept(), damage(fs.readFileSync(kept())));
  expect(help()).toBe(first);
  expect(fs.readFileSync(kept(), 'latin1')).toContain('Exit codes');
});

test('a script that was patched is compiled again, even if its length is the same', () => {
  const { help, main } = install();
  help();
  fs.writeFileSync(main, fs.readFileSync(main, 'utf8').replace('Exit codes', 'Exit nodes'));
  expect(help()).toContain('Exit nodes');
});

test('the command runs where no bytecode can be kept', () => {
  const { help, cache } = install();
  fs.writeFileSync(cache, 'not a folder');
  expect(help()).toContain('Usage: deploy');
});
