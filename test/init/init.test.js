import Ajv from 'ajv';
import { Contract, Wallet } from 'ethers';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { init } from '../../src/api/init.ts';
import { apply, plan, validate } from '../../src/index.ts';
import { accounts, keyOf, refusal, startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';

const ours = (project) =>
  Object.fromEntries(
    ['deploy.yaml', 'networks.yaml', '.env.example', '.gitignore'].map((file) => [
      file,
      project.exists(file) && project.read(file),
    ]),
  );

function expectToFitSchema(project, file) {
  const text = project.read(file);
  const schema = path.resolve(path.dirname(project.path(file)), decodeURI(/\$schema=(\S+)/.exec(text)[1]));
  const accepts = new Ajv({ allowUnionTypes: true }).compile(JSON.parse(fs.readFileSync(schema, 'utf8')));
  accepts(parse(text));
  expect(accepts.errors).toBeNull();
}

test('in an empty project, apply says to run init, and the apply that init prints works at once', async () => {
  const project = createProject();
  expect(await project.run('apply')).toMatchObject({ code: 2, stderr: expect.stringContaining('deploy init') });
  const { stdout } = await project.ok('init');
  expectToFitSchema(project, 'deploy.yaml');
  expect(project.read('.gitignore').split('\n')).toEqual(expect.arrayContaining(['.env', 'deployments/local/']));
  expect((await project.ok(/npx --no -- deploy (apply.*)/.exec(stdout)[1])).stdout).toContain(
    'The chain matches the manifest',
  );

  const chain = await startChain({ chainId: 11155111 });
  const key = `0x${'5a'.repeat(32)}`;
  const { address } = new Wallet(key);
  await chain.rpc('anvil_setBalance', address, '0xffffffffffffffffff');
  const keyless = project.read('.env.example').replace('URL=', `URL=${chain.url}`);
  project.write('.env', keyless.replace('ADDRESS=', `ADDRESS=${address}`));
  expect((await project.ok('plan --network sepolia')).stdout).toContain('+ greeter');
  project.write('.env', keyless.replace('KEY=', `KEY=${key}`));
  await apply({ manifest: project.path('deploy.yaml'), network: 'sepolia', env: {} });
  const record = project.json('deployments/sepolia/deploy/contracts/greeter.json');
  const greeter = new Contract(record.address, record.abi, chain.provider);
  expect([await greeter.greeting(), await greeter.owner()]).toEqual(['Hello', address]);
});

test('it overwrites nothing', async () => {
  const mine = { 'networks.yaml': '{}', '.env.example': 'MINE=', 'contracts/Greeter.sol': 'contract Greeter {}' };
  const project = createProject({ ...mine, '.gitignore': '.env\r\nout' });
  await init({ manifest: project.path('deploy.yaml') });
  for (const [file, text] of Object.entries(mine)) expect(project.read(file)).toBe(text);
  expect(project.read('.gitignore')).toBe('.env\r\nout\r\nnode_modules/\r\ndeployments/local/\r\n');
  expect(await validate({ manifest: project.path('deploy.yaml') })).toMatchObject({ contracts: ['greeter'] });

  const before = ours(project);
  const codes = { 'deploy.yaml': 'would-overwrite', 'networks.yaml': 'usage', 'app.txt': 'usage', 'nul.yaml': 'usage' };
  for (const [file, code] of Object.entries(codes))
    expect(await refusal(init({ manifest: project.path(file) }))).toMatchObject([{ code }]);
  await init({ manifest: project.path('second.yaml') });
  expect(ours(project)).toEqual(before);
});

test('an existing .env.example gains the variables that it lacks', async () => {
  const project = createProject({ '.env.example': 'MINE=1\nexport DEPLOYER_KEY=' });
  await init({ manifest: project.path('deploy.yaml') });
  expect(project.read('.env.example')).toBe('MINE=1\nexport DEPLOYER_KEY=\nSEPOLIA_RPC_URL=\nDEPLOYER_ADDRESS=\n');
});

test.each([
  ['foundry.toml', 'forge build'],
  ['hardhat.config.ts', 'hardhat compile'],
])('beside %s with no build, it says to build first', async (config, command) => {
  const project = createProject({ [config]: '' });
  const hint = expect.stringContaining(command);
  expect(await refusal(init({ manifest: project.path('deploy.yaml') }))).toMatchObject([{ code: 'not-built', hint }]);
  expect(Object.values(ours(project)).filter(Boolean)).toEqual([]);
});

test.each([
  ['foundry', 'out', 'built here', { 'foundry.toml': '[profile.default]\nout = "built here"\n' }],
  ['hardhat2', 'artifacts', 'artifacts', {}],
  ['hardhat3', 'artifacts', 'artifacts', {}],
])('it drafts from what %s built, without libraries and interfaces', async (tool, from, to, files) => {
  const fixtures = 'test/fixtures/artifacts';
  const project = createProject(files, {
    copy: { [to]: `${fixtures}/${tool}/${from}`, contracts: `${fixtures}/contracts` },
  });
  const file = 'manifests/app.yaml';
  expect(await init({ manifest: project.path(file) })).toMatchObject({ kind: 'draft', contracts: ['box', 'counter'] });
  expectToFitSchema(project, file);
  project.write(file, project.read(file).replaceAll(': $FILL_IN', ': 1'));
  expect(await validate({ manifest: project.path(file) })).toMatchObject({ contracts: ['box', 'counter'] });
});

test.each([
  ['out', '[profile.default]\nlibs = [\n  "lib",\n]\n\n[profile.lite]\nout = "lite"\n'],
  ['built', '[profile.lite]\r\nout = "lite"\r\n[profile.default] # ours\r\nout = \'built\'\r\n'],
  ['built', '[lite]\nout = "lite"\n[default]\nout = "built"\n'],
])("it takes the build of Foundry's default profile, in %s, before that of another", async (folder, config) => {
  const build = 'test/fixtures/artifacts/foundry/out';
  const copy = { [folder]: build, lite: build, contracts: 'test/fixtures/artifacts/contracts' };
  const project = createProject({ 'foundry.toml': config }, { copy });
  await init({ manifest: project.path('deploy.yaml') });
  expect(parse(project.read('deploy.yaml')).artifacts).toEqual([folder]);
});

test('a draft wires what is plain, validates, has no plan until each blank is filled in, and then deploys', async () => {
  const { default: solc } = await import('solc');
  const content = fs.readFileSync(new URL('../fixtures/init/System.sol', import.meta.url), 'utf8');
  const outputSelection = { '*': { '*': ['abi', 'evm.bytecode.object'] } };
  const input = {
    language: 'Solidity',
    sources: { 'System.sol': { content } },
    settings: { evmVersion: 'cancun', outputSelection },
  };
  const built = Object.entries(JSON.parse(solc.compile(JSON.stringify(input))).contracts['System.sol']);
  const files = built.map(([contractName, { abi, evm }]) => {
    const sourceName = contractName === 'Probe' ? 'test/Probe.t.sol' : 'contracts/System.sol';
    const artifact = {
      _format: 'hh-sol-artifact-1',
      contractName,
      sourceName,
      abi,
      bytecode: `0x${evm.bytecode.object}`,
    };
    return [`artifacts/${sourceName}/${contractName}.json`, JSON.stringify(artifact)];
  });
  const project = createProject(Object.fromEntries(files));
  const manifest = project.path('deploy.yaml');
  const { contracts, wired, blanks } = await init({ manifest });

  expect(contracts).toEqual(['erc20Pool', 'networkContract', 'registry', 'router']);
  expect(Object.fromEntries(wired.map(({ argument, value }) => [argument, value]))).toEqual({
    'erc20Pool.entry': '$router',
    'erc20Pool.initialOwner': '$accounts.deployer',
    'registry.admin': '$accounts.deployer',
    'registry.proxy.kind': 'transparent',
    'router.pool_': '$predicted.erc20Pool',
    'router._registryAddress': '$registry',
  });
  expect(blanks.map(({ argument }) => argument)).toEqual([
    'erc20Pool.name',
    'erc20Pool.terms.fee',
    'erc20Pool.terms.treasury',
    'networkContract.1',
  ]);
  const refused = await refusal(plan({ manifest }));
  expect((await validate({ manifest })).diagnostics).toMatchObject(
    refused.map(({ place }) => ({ severity: 'warning', place })),
  );
  const lines = project.read('deploy.yaml').split('\n');
  expect(refused.map(({ place }) => lines[place.line - 1])).toEqual(lines.filter((line) => /^ .*\$FILL_IN/.test(line)));

  const answers = ['Main', '30', accounts.carol, '7'];
  project.write(
    'deploy.yaml',
    lines.map((line) => line.replace(/(?<=^ .*)\$FILL_IN/, () => answers.shift())).join('\n'),
  );
  const chain = await startChain();
  project.write('networks.yaml', `test: { url: "${chain.url}", accounts: { deployer: { key: $env.KEY } } }`);
  await apply({ manifest, network: 'test', env: { KEY: keyOf('deployer') } });
  const at = project.json('deployments/test/deploy/addresses.json');
  const read = (name, getter) =>
    new Contract(at[name], [`function ${getter}() view returns (address)`], chain.provider)[getter]();
  expect(await read('erc20Pool', 'router')).toBe(at.router);
  expect(await read('router', 'pool')).toBe(at.erc20Pool);
  expect(await read('router', 'registry')).toBe(at.registry);
  expect(await read('registry', 'owner')).toBe(accounts.deployer);
});

test('beside a mock of the same name, the draft takes the real contract, whichever of them Foundry filed first', async () => {
  const built = (sourceName, byte) =>
    JSON.stringify({ abi: [], contractName: 'Oracle', sourceName, bytecode: `0x60${byte}` });
  const project = createProject({
    'foundry.toml': '',
    'src/Oracle.sol': 'contract Oracle {}',
    'test/mocks/Oracle.sol': 'contract Oracle {}',
    'out/Oracle.sol/Oracle.json': built('test/mocks/Oracle.sol', '01'),
    'out/src/Oracle.sol/Oracle.json': built('src/Oracle.sol', '02'),
  });
  const manifest = project.path('deploy.yaml');
  await init({ manifest });
  expect(parse(project.read('deploy.yaml')).contracts).toEqual({ oracle: { artifact: 'built:src/Oracle.sol:Oracle' } });
  const codesWith = async (entry) => {
    project.write('deploy.yaml', `version: 1\ncontracts: { oracle: { ${entry} } }`);
    return (await validate({ manifest })).diagnostics.map(({ code, message, hint }) => `${code}: ${message}; ${hint}`);
  };
  expect(await codesWith('artifact: built:src/Oracle.sol:Oracle')).toEqual([]);
  expect(await codesWith('artifact: out/Oracle.sol/Oracle.json')).toEqual([
    expect.stringMatching(/^test-artifact: .* from test\/mocks\/Oracle.sol/),
  ]);
  expect(await codesWith('artifact: out/Oracle.sol/Oracle.json, allow: [test-artifact]')).toEqual([]);
  expect(await codesWith(`artifact: out/Oracle.sol/Oracle.json, at: "${accounts.carol}"`)).toEqual([]);
  expect(await codesWith('artifact: src/Oracle.sol:Oracle')).toEqual([
    expect.stringMatching(/^recompiled: .* write built:src\/Oracle.sol:Oracle/),
  ]);
  expect(await refusal(codesWith('artifact: Oracle'))).toMatchObject([
    { code: 'ambiguous-artifact', details: ['built:src/Oracle.sol:Oracle', 'built:test/mocks/Oracle.sol:Oracle'] },
  ]);
});
