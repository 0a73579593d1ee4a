import { expect, test } from 'vitest';
import { accounts, networksFile } from '../support/harness.js';
import { examplesOf } from '../upgrades/pages.js';
import { deployedBy } from './store.js';

test('the page on moving can be followed with no key, and the command says what it left out', async () => {
  const { manifests, commands } = examplesOf('migrating.md');
  const app = await deployedBy('ignition3', '', { signing: [] });
  app.write('app.yaml', manifests[0]);
  app.write('networks.yaml', networksFile(app.chain.url, { name: 'live' }));
  const [[importing, planning]] = commands;

  const { stdout } = await app.ok(importing);
  expect(stdout).toMatch(/gold +0x\w{40} +Store#Gold +by name, block 1\n/);
  expect(stdout).toMatch(/left out\n.*Store#Silver/);
  expect(stdout).toContain('Imported 2 contracts and 1 call. There is nothing left to send.');
  await app.ok(planning);

  // A file that is named for its network takes a package that the bundle loads late.
  app.write(
    '.openzeppelin/sepolia.json',
    JSON.stringify({ manifestVersion: '3.2', impls: {}, proxies: [{ address: accounts.bob }] }),
  );
  const wrong = await app.run(`${importing} --from .openzeppelin --json`);
  expect(wrong).toMatchObject({ code: 1, json: { diagnostics: [{ message: expect.stringContaining('11155111') }] } });
});
