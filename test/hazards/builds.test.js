import fs from 'node:fs';
import path from 'node:path';
import solc from 'solc';
import { expect, test } from 'vitest';
import { accounts, refusal } from '../support/harness.js';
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

const HEAD = '// SPDX-License-Identifier: MIT\npragma solidity ^0.8.24;\n';

test('code with the probes of a coverage run is refused', async () => {
  const probe = 'address(0xc0bEc0BEc0BeC0bEC0beC0bEC0bEC0beC0beC0BE).staticcall("")';
  const source = `${HEAD}contract Probed { function run() external view returns (bool ok) { (ok, ) = ${probe}; } }`;
  const project = await scene('contracts: { probed: { artifact: Probed } }', {
    files: { 'contracts/Probed.sol': source },
  });
  expect(await refusal(project.apply())).toMatchObject([{ code: 'coverage-build' }]);
  expect(await project.chain.nonce()).toBe(0);
});

test('a library that the build has linked has to be on this chain', async () => {
  const content = `${HEAD}library Tax { function on(uint x) external pure returns (uint) { return x / 10; } }
contract Desk { function due(uint x) external pure returns (uint) { return Tax.on(x); } }`;
  const settings = {
    libraries: { 'src/Desk.sol': { Tax: accounts.stranger } },
    outputSelection: { '*': { '*': ['abi', 'metadata', 'evm.bytecode.object', 'evm.deployedBytecode.object'] } },
  };
  const input = { language: 'Solidity', sources: { 'src/Desk.sol': { content } }, settings };
  const built = JSON.parse(solc.compile(JSON.stringify(input))).contracts['src/Desk.sol'];
  const files = Object.entries(built).map(([name, it]) => [`contracts/Desk.sol/${name}.json`, JSON.stringify(it)]);
  const project = await scene('contracts: { desk: { artifact: Desk } }', { files: Object.fromEntries(files) });
  const wrong = (words) => [{ code: 'wrong-library', message: expect.stringContaining(words) }];

  expect(await refusal(project.apply())).toMatchObject(wrong('has no code'));
  await project.chain.rpc('anvil_setCode', accounts.stranger, '0x60006000f3');
  expect(await refusal(project.apply())).toMatchObject(wrong('another contract'));
  await project.chain.rpc('anvil_setCode', accounts.stranger, `0x${built.Tax.evm.deployedBytecode.object}`);
  await project.apply();
  expect(await project.contract('desk').due(70)).toBe(7n);
});
