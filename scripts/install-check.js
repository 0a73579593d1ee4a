// Proves that Slipway works once installed, in empty projects outside the checkout: from `npm pack`, which takes the
// working tree, and from a git URL, which takes the last commit. `node scripts/install-check.js pack` runs only one.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const root = path.resolve(import.meta.dirname, '..');
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

const ROUTES = {
  // Nothing is hoisted here, as under pnpm, so whatever leans on a package that it did not declare fails.
  async pack(scratch) {
    await npm(root, 'pack', '--pack-destination', scratch);
    const tarball = fs.readdirSync(scratch).find((name) => name.endsWith('.tgz'));
    return [path.join(scratch, tarball), '--install-strategy=shallow'];
  },
  git: () => [`git+${pathToFileURL(root)}`],
};

const CONSUMER = `import { plan, SlipwayError, status, type Plan } from 'slipway';

const changed: Plan = await plan({ manifest: 'deploy.yaml', params: { greeting: 'Changed' } });
const settled: boolean = (await status({ manifest: 'deploy.yaml' })).upToDate;
const refused = await plan({ manifest: 'absent.yaml' }).catch((cause: unknown) => cause instanceof SlipwayError);
// @ts-expect-error The types are real, and not \`any\`.
changed.nothing;
console.log(JSON.stringify({ changes: changed.changes.map(({ subject }) => subject), settled, refused }));
`;

// A Safe and a timelock come from Slipway's own dependencies, which the starter does not touch.
const GOVERNED = `version: 1
accounts: [deployer, alice]
contracts:
  council: { safe: { owners: [$accounts.deployer, $accounts.alice], threshold: 2 } }
  timelock: { timelock: { delay: 1 days, proposers: [$council], executors: [anyone] } }
  greeter: { artifact: Greeter, args: [$timelock], state: { greeting: Governed } }
`;

const KMS_NETWORK = `networks:
  kms: { url: 'http://127.0.0.1:9', accounts: { deployer: { awsKms: alias/deployer }, alice: { awsKms: alias/alice } } }
`;

async function run(cwd, command, args, options = {}) {
  return (await promisify(execFile)(command, args, { cwd, maxBuffer: Infinity, ...options })).stdout;
}

function npm(cwd, ...args) {
  // Settings in the environment also reach the install that npm runs inside a git dependency.
  const quick = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
  const env = { ...process.env, ...quick, npm_config_update_notifier: 'false' };
  // On Windows, npm is a batch file.
  const shell = process.platform === 'win32';
  return run(cwd, 'npm', shell ? args.map((arg) => `"${arg}"`) : args, { env, shell });
}

async function check(project, source) {
  const write = (file, text) => fs.writeFileSync(path.join(project, file), text);
  const read = (file) => fs.readFileSync(path.join(project, file), 'utf8');
  const deploy = (...args) => npm(project, 'exec', '--no', '--', 'deploy', ...args);
  fs.mkdirSync(project);
  write('package.json', JSON.stringify({ name: 'consumer', private: true, type: 'module' }));
  await npm(project, 'install', '--save-dev', ...source);

  const [, printed] =
    /npx --no -- deploy (apply.*)/.exec(await deploy('init')) ?? assert.fail('init did not say what to run');
  await deploy(...printed.split(' '));
  assert.match(JSON.parse(read('deployments/local/deploy/addresses.json')).greeter, /^0x[0-9a-f]{40}$/i);
  const [, schema] = /\$schema=(\S+)/.exec(read('deploy.yaml'));
  assert.equal(schema, './node_modules/slipway/schema.json');
  assert.ok(JSON.parse(read(schema)).properties.contracts);

  write('governed.yaml', GOVERNED);
  await deploy('apply', 'governed.yaml');
  await deploy('report', 'governed.yaml', '--out', 'report.html');
  assert.match(read('report.html'), /<svg[^]*greeter/);
  assert.match(read('report.html'), /greeter\.setGreeting/);

  // The AWS SDK is the user's to install. Were it here, the plan would ask AWS, so that is made sure of first.
  const fromSlipway = createRequire(path.join(project, 'node_modules/slipway/package.json'));
  assert.throws(() => fromSlipway.resolve('@aws-sdk/client-kms'), { code: 'MODULE_NOT_FOUND' });
  write('kms.yaml', GOVERNED + KMS_NETWORK);
  await assert.rejects(deploy('plan', 'kms.yaml', '--network', 'kms'), { stderr: /the AWS SDK is not installed/ });

  // With no skipLibCheck, Slipway's own declarations are checked too.
  write('consumer.ts', CONSUMER);
  const types = ['--types', 'node', '--typeRoots', path.join(root, 'node_modules/@types')];
  await run(project, process.execPath, [
    tsc,
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    ...types,
    'consumer.ts',
  ]);
  const answer = JSON.parse(await run(project, process.execPath, ['consumer.js']));
  assert.deepEqual(answer, { changes: ['greeter.greeting'], settled: true, refused: true });
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROUTES);
assert.ok(
  chosen.every((name) => Object.hasOwn(ROUTES, name)),
  'the routes are pack and git',
);
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'slipway-install-'));
const results = await Promise.allSettled(
  chosen.map(async (name) => check(path.join(scratch, `from ${name}`), await ROUTES[name](scratch))),
);
fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
for (const [index, { status, reason }] of results.entries()) {
  if (status === 'fulfilled') console.log(`${chosen[index]}: init, apply, report, the library and its types work`);
  else {
    console.error(`${chosen[index]} failed: ${reason.message}\n${reason.stdout ?? ''}`);
    process.exitCode = 1;
  }
}
