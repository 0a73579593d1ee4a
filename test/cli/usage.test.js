import { expect, test } from 'vitest';
import { createProject } from '../support/project.js';

const MANIFEST =
  'version: 1\ncontracts:\n  lock:\n    timelock: { delay: 1 day, proposers: [$acounts.deployer], executors: [$lok] }\n';

test('errors are shown in their place, with exit code 2 and nothing written', async () => {
  const project = createProject({ 'app.yaml': MANIFEST });
  const { code, stdout, stderr } = await project.run('apply app.yaml');
  expect([code, stdout, project.exists('deployments')]).toEqual([2, '', false]);
  expect(stderr).toMatchInlineSnapshot(`
    "app.yaml:4:43  error[unknown-reference]  $acounts.deployer is not defined
        4 |     timelock: { delay: 1 day, proposers: [$acounts.deployer], executors: [$lok] }
          |                                           ^^^^^^^^^^^^^^^^^ did you mean $accounts?

    app.yaml:4:75  error[unknown-reference]  $lok is not defined
        4 |     timelock: { delay: 1 day, proposers: [$acounts.deployer], executors: [$lok] }
          |                                                                           ^^^^ did you mean $lock?
    "
  `);
});

test.each([
  ['aply app.yaml', 'Did you mean apply?'],
  ['plan app.yaml --netwrk x', 'Did you mean --network?'],
  ['plan missing.yaml', 'missing.yaml'],
  ['plan app.yaml --param rate', 'write --param name=value'],
  ['plan app.yaml --network sepolia', 'sepolia'],
  ['plan app.yaml --replace lok', 'did you mean lock?'],
  ['apply app.yaml --plan app.yaml', 'app.yaml is not a saved plan'],
  ['chain advance soon', 'soon'],
])('deploy %s is bad usage', async (command, words) => {
  const project = createProject({ 'app.yaml': MANIFEST.replace('$acounts', '$accounts').replace('$lok', 'anyone') });
  const { code, stderr } = await project.run(command);
  expect([code, stderr]).toEqual([2, expect.stringContaining(words)]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(project.snapshot()).toEqual({});
});

test('with --json even a usage error is one document', async () => {
  const { code, json } = await createProject().run('plan --nope --json');
  expect([code, json]).toMatchObject([2, { ok: false, diagnostics: [{ code: 'usage' }] }]);
});
