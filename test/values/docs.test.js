import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { blocksOf } from '../support/docs.js';
import { createProject, ROOT } from '../support/project.js';

test.each(['docs/values.md#Computed values', 'docs/live-systems.md#Change a setting'])(
  'the manifest of %s deploys',
  async (page) => {
    const project = createProject({ 'app.yaml': blocksOf(page, 'yaml')[0] }, { copy: { manifests: 'manifests' } });
    const { json } = await project.ok('apply app.yaml --json');
    expect(json.checks).toMatchObject([{ holds: true }]);
  },
);

test.each([
  ['docs/multichain.md', 'oft'],
  ['docs/upgrades.md', 'aave'],
])('the last excerpt of %s is part of the manifest that the %s test deploys', (page, name) => {
  const whole = fs.readFileSync(path.join(ROOT, `test/fixtures/values/${name}/app.yaml`), 'utf8');
  expect(parse(whole)).toMatchObject(parse(blocksOf(page, 'yaml').at(-1)));
});

test('the sheet of docs/payments.md is paid, and its corrected name is followed', async () => {
  const [manifest, sheet] = ['yaml', 'csv'].map((language) => blocksOf('docs/payments.md', language)[0]);
  const project = createProject({ 'deploy.yaml': manifest, 'pay.csv': sheet }, { copy: { manifests: 'manifests' } });
  expect((await project.ok('apply')).stdout).toContain('deployer pays 2_150.5 token in 2 payments');
  project.edit('pay.csv', 'Jon', 'John');
  project.edit('deploy.yaml', '  pay:', '  pay:\n    renamedFrom: { John Park: Jon Park }');
  await project.ok('plan --check');
});
