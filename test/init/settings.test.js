import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { initWorkflows } from '../../src/index.ts';
import { hardhatNetworks, networksFile, networksOf, variablesIn } from '../../src/interop/init/networks.ts';
import { createProject } from '../support/project.js';

test("Foundry's endpoints become networks, and a key in a URL is not copied", () => {
  const toml = `[rpc_endpoints]
mainnet = "\${MAINNET_URL}"
base = { endpoint = "https://base.example/v2/\${NODE_KEY}", retries = 3 }
op-sepolia = "https://op.example/v2/${'k'.repeat(32)}"
local = "http://127.0.0.1:8545"`;
  const text = networksFile(networksOf(createProject({ 'foundry.toml': toml }).folder));
  expect(Object.entries(parse(text)).map(([name, { url }]) => `${name} ${url}`)).toEqual([
    'mainnet $env.MAINNET_URL',
    'base https://base.example/v2/${env.NODE_KEY}',
    'op-sepolia $env.OP_SEPOLIA_RPC_URL',
  ]);
  expect(variablesIn(text).sort()).toEqual([
    'DEPLOYER_ADDRESS',
    'DEPLOYER_KEY',
    'MAINNET_URL',
    'NODE_KEY',
    'OP_SEPOLIA_RPC_URL',
  ]);
});

test("Hardhat's networks are read without running its settings", () => {
  const config = `const KEY = vars.get("OWNER_KEY");
  export default { networks: {
    simulated: { type: "edr-simulated", forking: { url: process.env.FORK } },
    // retired: { url: "https://old.example" },
    sepolia: { url: configVariable("SEPOLIA_URL"), accounts: [configVariable("SEPOLIA_KEY")], chainId: 11_155_111 },
    "base-main": { url: \`https://base.example/\${process.env.NODE_KEY}\`, accounts: [KEY] },
    gnosis: { url: process.env.GNOSIS_URL || "", accounts: { mnemonic: process.env.WORDS } },
    arbitrumOne: { url: nodeOf("arbitrum", { paid: true }) }
  }, etherscan: { url: "https://scan.example" } };`;
  expect(hardhatNetworks(config)).toEqual([
    { name: 'sepolia', url: '$env.SEPOLIA_URL', chainId: 11155111, key: 'SEPOLIA_KEY' },
    { name: 'base-main', url: 'https://base.example/${env.NODE_KEY}', key: 'OWNER_KEY' },
    { name: 'gnosis', url: '$env.GNOSIS_URL' },
    { name: 'arbitrumOne', url: '$env.ARBITRUM_ONE_RPC_URL' },
  ]);
});

const KINDS = ['executor', 'monitor', 'drill', 'comment'];

async function withWorkflows() {
  const project = createProject({
    '.git/HEAD': '',
    'chain/foundry.toml': '',
    'chain/app.yaml': `version: 1
networks:
  other: { url: $env.OTHER_URL }
  base:
    url: https://\${env.HOST}/\${env.NODE_KEY}
    webhook: $env.HOOK
    verify: { etherscan: { apiKey: $env.SCAN_KEY } }
    accounts: { deployer: { address: $env.ADDRESS, key: $env.KEY } }`,
  });
  await initWorkflows({ manifest: project.path('chain/app.yaml'), network: 'base', workflows: KINDS });
  return { project, files: KINDS.map((kind) => `.github/workflows/app-base-${kind}.yml`) };
}

test("workflows get their network's variables, and no account's key", async () => {
  const { project, files } = await withWorkflows();
  const jobs = files.map((file) => parse(project.read(file)).jobs.slipway);
  const steps = jobs.map(({ steps }) => steps.find(({ run }) => run?.startsWith('npx --no -- deploy')));
  const common = ['ADDRESS', 'HOST', 'NODE_KEY'];
  const executor = ['ADDRESS', 'HOOK', 'HOST', 'NODE_KEY', 'SLIPWAY_EXECUTOR_KEY'];
  expect(steps.map(({ env }) => Object.keys(env).sort())).toEqual([executor, ...KINDS.slice(1).map(() => common)]);
  expect(steps[1].run).toBe('npx --no -- deploy status app.yaml --network base --check');
  expect(jobs[1]).toMatchObject({
    defaults: { run: { 'working-directory': 'chain' } },
    steps: expect.arrayContaining([expect.objectContaining({ run: 'forge build' })]),
  });
  expect(
    (await initWorkflows({ manifest: project.path('chain/app.yaml'), network: 'base', workflows: ['monitor'] })).files,
  ).toMatchObject([{ outcome: 'kept' }]);
  await expect(
    initWorkflows({ manifest: project.path('chain/app.yaml'), network: 'local', workflows: ['monitor'] }),
  ).rejects.toThrow('cannot reach');
  await expect(
    initWorkflows({ manifest: project.path('chain/app.yaml'), network: 'base', workflows: ['moniter'] }),
  ).rejects.toThrow('no workflow moniter');
});

/** The monitor's job for a project in `chain` that has these files. */
async function monitorFor(files, { networks = '{ base: { url: $env.URL } }', without = [] } = {}) {
  const manifest = `version: 1\nnetworks: ${networks}`;
  const project = createProject({ '.git/HEAD': '', 'chain/app.yaml': manifest, ...files });
  for (const file of without) fs.rmSync(project.path(file));
  const { secrets } = await initWorkflows({
    manifest: project.path('chain/app.yaml'),
    network: 'base',
    workflows: ['monitor'],
  });
  const job = parse(project.read('.github/workflows/app-base-monitor.yml')).jobs.slipway;
  return { ...job, secrets, commands: job.steps.filter(({ run }) => run) };
}

test.each([
  ['3.0.0', '{ solidity: "0.8.28" }', 'hardhat build --build-profile production'],
  ['3.0.0', '{ profiles: { production: { optimizer } } }', 'hardhat build --build-profile production'],
  ['3.0.0', '{ settings: { optimizer } }', 'hardhat compile'],
  ['2.26.0', '{ solidity: "0.8.28" }', 'hardhat compile'],
])('with Hardhat %s and %s, a workflow runs %s', async (version, config, command) => {
  const { commands } = await monitorFor({
    'chain/package.json': '{}',
    'chain/hardhat.config.ts': config,
    'chain/node_modules/hardhat/package.json': JSON.stringify({ version }),
  });
  expect(commands[1].run).toBe(`npx --no -- ${command}`);
});

test("a workflow builds Foundry's chosen profile, and installs where the lock file is", async () => {
  vi.stubEnv('FOUNDRY_PROFILE', undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  const foundry = { 'chain/foundry.toml': '', 'chain/.env': 'FOUNDRY_PROFILE=release' };
  const job = await monitorFor({ ...foundry, 'pnpm-lock.yaml': '' });
  expect(job.env).toEqual({ FOUNDRY_PROFILE: 'release' });
  expect(job.commands[0]).toEqual({ run: expect.stringContaining('pnpm install'), 'working-directory': '.' });
  const own = { ...foundry, 'yarn.lock': '', 'chain/package-lock.json': '' };
  expect((await monitorFor(own)).commands[0]).toEqual({ run: 'npm ci' });
  expect((await monitorFor({ 'chain/package.json': '{}' })).commands[0]).toEqual({ run: 'npm install' });
  await expect(monitorFor(foundry, { without: ['package.json'] })).rejects.toThrow('no package.json');
});

test("a rollup's workflow can reach its parent", async () => {
  const networks = '{ main: { url: $env.MAIN_URL }, base: { url: $env.URL, parent: main } }';
  expect((await monitorFor({}, { networks })).secrets).toEqual(['URL', 'MAIN_URL']);
});

test.skipIf(spawnSync('jq', ['--version']).error)("the plan's comment replaces its own, and no other", async () => {
  const { project, files } = await withWorkflows();
  const { run } = parse(project.read(files.at(-1))).jobs.slipway.steps.at(-1);
  // In place of GitHub's command: it filters a list with jq, and notes what else it is asked.
  const gh = 'gh() { if [ "$2" = --paginate ]; then jq -r "$5" comments.json; else echo "$*"; fi; }\n';
  const posted = (plan, comments) => {
    project.write('plan.md', plan);
    project.write('comments.json', JSON.stringify(comments));
    const env = { ...project.env, GITHUB_WORKFLOW: 'app-base-comment', GITHUB_REPOSITORY: 'o/r', NUMBER: '7' };
    const { status, stdout } = spawnSync('bash', ['-ec', gh + run], { cwd: project.folder, env, encoding: 'utf8' });
    return [status, stdout.trim()];
  };
  const by = (type, id, body) => ({ id, body, user: { type } });
  const others = [by('Bot', 1, '<!-- app-other-comment -->'), by('User', 2, '> <!-- app-base-comment -->')];
  expect(posted('', others)).toEqual([0, '']);
  expect(posted('A plan', others)).toEqual([0, 'api --silent repos/o/r/issues/7/comments --field body=@plan.md']);
  expect(posted('Another', [by('Bot', 3, project.read('plan.md')), ...others])).toEqual([
    0,
    'api --silent --method PATCH repos/o/r/issues/comments/3 --field body=@plan.md',
  ]);
});

test.skipIf(spawnSync('actionlint', ['-version']).error)('actionlint finds no fault in the workflows', async () => {
  const { project, files } = await withWorkflows();
  expect(spawnSync('actionlint', files, { cwd: project.folder, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});
