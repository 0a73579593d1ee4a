import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { noticesFor } from '../../scripts/notices.js';
import { createProject, ROOT } from '../support/project.js';

test('each bundle ships with the licences of the packages in it', () => {
  const [command, library] = ['bin', 'lib'].map((part) =>
    fs.readFileSync(path.join(ROOT, 'dist', part, 'NOTICES.txt'), 'utf8'),
  );
  for (const notices of [command, library]) {
    const parts = notices.split(/^-{100}\n/m);
    const [older, newer] = ['@gnosis.pm', '@safe-global'].map((scope) =>
      parts.find((part) => part.startsWith(`${scope}/safe-contracts `)),
    );
    for (const part of [older, newer])
      expect(part).toMatch(/^Licence: LGPL-3.0-only\n[^]*^Bundled: .*SafeL2.sol[^]*GNU LESSER GENERAL/m);
    expect([older, newer].map((part) => /^Note: its package.json says GPL-3.0\./m.test(part))).toEqual([true, false]);
    expect(notices).not.toMatch(/^Licence: .*\bA?GPL/m);
    expect(parts.at(-1)).toMatch(/GNU GENERAL PUBLIC LICENSE\s+Version 3[^]*END OF TERMS AND CONDITIONS/);
  }
  expect([command, library].map((notices) => /^ethers 6/m.test(notices))).toEqual([true, false]);
});

test('a package with no licence stops the build', () => {
  const { folder } = createProject({ 'x/node_modules/bare/package.json': '{ "name": "bare" }' });
  expect(() => noticesFor(folder, ['x/node_modules/bare/index.js'])).toThrow('bare is bundled');
});
