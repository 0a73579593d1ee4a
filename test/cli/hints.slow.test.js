import { expect, test } from 'vitest';
import { refusal, setUp, startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';

const flagsIn = ({ hint }) => [...hint.matchAll(/--replace ([\w.]+)/g)].map(([, name]) => name);

test('the --replace that a hint suggests is accepted, with the contracts that are made of the replaced one', async () => {
  const app = await setUp(`
contracts:
  base: { artifact: Holder, args: [zero, 1], salt: first, create: create3 }
  top: { artifact: Holder, args: [$base, 2] }
`);
  await app.apply();
  const top = app.address('top');
  app.change('[zero, 1]', '[zero, 5]');
  const [refused] = await refusal(app.apply());
  expect(refused.hint).toContain('a new salt for base, and --replace base --replace top');
  app.change('salt: first', 'salt: second');
  await app.apply({ replace: flagsIn(refused) });
  expect(app.address('top')).not.toBe(top);
});

test('status exits with 1 when it reports an error, and with 3 under --check', async () => {
  const project = createProject({
    'Tiny.sol': 'pragma solidity ^0.8.0; contract Tiny { constructor(uint256) {} }',
    'deploy.yaml': 'version: 1\ncontracts: { tiny: { artifact: Tiny, args: [1] } }',
  });
  await project.ok('apply');
  project.edit('deploy.yaml', '[1]', '[2]');
  expect(await project.run('status')).toMatchObject({ code: 1, stderr: expect.stringContaining('contract-changed') });
  expect((await project.run('status --check')).code).toBe(3);
});

test('a standing warning is shown in full until an apply has shown it, and always by status and in JSON', async () => {
  const entry = (name) => `\n  ${name}: { artifact: Tiny }`;
  const project = createProject({
    'Tiny.sol': 'pragma solidity ^0.8.0; contract Tiny {}',
    'deploy.yaml': `version: 1\ncontracts:${['a', 'b', 'c'].map(entry).join('')}`,
  });
  await project.ok('apply');
  project.edit('deploy.yaml', entry('a'), '');
  expect((await project.ok('apply')).output).toMatch(/warning\[not-in-manifest\] {2}a at/);
  project.edit('deploy.yaml', entry('b'), '');
  const { output } = await project.ok('plan');
  expect(output).toContain('1 warning as before (not-in-manifest)');
  expect(output.match(/warning\[.*/g)).toEqual([expect.stringContaining('b at')]);
  expect((await project.ok('status')).output.match(/warning\[/g)).toHaveLength(2);
  expect((await project.ok('plan --json')).json.diagnostics).toHaveLength(2);
});

test('a plan names the source of new code, and shows times as they were typed and an amount once', async () => {
  const project = createProject({
    'src/Lock.sol': `pragma solidity ^0.8.0;
      contract Lock {
        uint256 public period = 86400;
        constructor(uint256, string memory, uint256, uint256, uint256) {}
        function setPeriod(uint256 next) external { period = next; }
      }`,
    'deploy.yaml': `version: 1
contracts:
  lock:
    artifact: Lock
    args: [1 Jan 2030 09:00 CET, for 604800 s, 5 ether, 3600, 1 hour]
    state: { period: 7 days }`,
  });
  const { stdout } = await project.ok('plan');
  expect(stdout).toContain('Lock(1 Jan 2030 09:00 CET, "for 604800 s", 5e18, 3600, 3600) from src/Lock.sol');
  expect(stdout).toContain('1 day → 7 days');
  expect((await project.ok('plan --json')).json.changes[1]).toMatchObject({ before: '86400', after: '604800' });
});

test('a command in a hint, pasted as it is, acts on the same deployment', async () => {
  const app = await setUp('params: { rate: 1 }\ncontracts:\n  maker: { artifact: Maker }\n');
  const flags = ['--yes', '--param', 'rate=2', '--deployments', 'records'];
  await app.cli('apply', ...flags);
  const chain = await startChain();
  app.edit('networks.yaml', app.chain.url, chain.url);

  const { stderr } = await app.cli('apply', ...flags);
  const [, command] = /`npx --no -- deploy (.*?)`/.exec(stderr);
  expect(command).toBe('apply app.yaml --network test --param rate=2 --deployments records --archive');
  const { json } = await app.cli('apply', ...flags, '--json');
  expect(json.diagnostics[0].hint).toContain(command);
  // What is meant for one network must not be done on the others.
  const several = await app.run(['status', 'app.yaml', '-n', 'test', '-n', 'local', ...flags]);
  expect(several.stderr).toContain('deploy apply app.yaml --network "<network>" --param');

  await app.ok(`${command} --yes`);
  expect(await chain.provider.getCode(app.json('records/test/app/addresses.json').maker)).not.toBe('0x');
});
