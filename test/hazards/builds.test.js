import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project.js';
import { scenes } from './scene.js';

const { scene } = scenes('test/fixtures/artifacts/contracts');

test("a first deployment of Hardhat 3's test build is told once, and only where it can be mended", async () => {
  const project = await scene('', { files: { 'hardhat.config.ts': 'export default { solidity: "0.8.28" };' } });
  fs.cpSync(path.join(ROOT, 'test/fixtures/artifacts/hardhat3'), project.folder, { recursive: true });
  const declare = (entries) =>
    project.write('app.yaml', `version: 1\nnetworks: networks.yaml\nartifacts: [artifacts]\ncontracts: { ${entries} }`);
  const told = async (options) =>
    (await project.plan(options)).diagnostics.filter(({ code }) => code === 'build-settings');
  const optimise = (enabled) => {
    for (const name of fs.readdirSync(project.path('artifacts/build-info')).filter((it) => !it.includes('.output.'))) {
      const info = project.json(`artifacts/build-info/${name}`);
      info.input.settings.optimizer = { enabled };
      project.write(`artifacts/build-info/${name}`, JSON.stringify(info));
    }
  };

  declare('box: { artifact: Box }, spare: { artifact: Box }');
  optimise(true);
  expect(await told()).toEqual([]);
  optimise(false);
  const warning = { severity: 'warning', message: expect.stringMatching(/^Box would be deployed without the optim/) };
  expect(await told()).toMatchObject([{ ...warning, hint: expect.stringContaining('--build-profile production') }]);
  expect(await told({ network: undefined, url: project.chain.url })).toEqual([]);

  declare('box: { artifact: Box, allow: [build-settings] }');
  expect(await told()).toEqual([]);
  declare('box: { artifact: Box }');
  await project.apply();
  expect(await told()).toEqual([]);
});
