import { expect, test } from 'vitest';
import { validate } from '../../src/index.ts';
import { blocksOf, commandsOf } from '../support/docs.js';
import { createProject } from '../support/project.js';

const PAGE = 'docs/networks.md';

test('the manifest and the commands on the page about networks run', async () => {
  const project = createProject({ 'app.yaml': blocksOf(PAGE, 'yaml')[0] }, { copy: { manifests: 'manifests' } });
  expect(await validate({ manifest: project.path('app.yaml'), network: 'sepolia', env: {} })).toMatchObject({
    diagnostics: [],
  });
  for (const command of commandsOf(PAGE)) await project.ok(command);
  expect(project.snapshot()).toEqual({});
});
