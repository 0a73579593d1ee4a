import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from 'vitest';
import { shellWord } from '../../src/cli/command.js';
import { nextSteps } from '../../src/cli/render/next-steps.js';

const operation = { kind: 'operation', id: '0x01', timelock: 'lock', calls: [], readyAt: 60, stale: false };
const commandsIn = (lines) => [...lines.join('\n').matchAll(/`npx --no -- deploy (.*?)`/g)].map(([, words]) => words);

test('a suggested command keeps the params and the folder of records that this one was given', () => {
  const target = { manifest: 'app.yaml', network: 'local', params: { rate: '1500' }, deployments: 'my records' };
  expect(commandsIn(nextSteps([operation], target, { time: 0 }))).toEqual([
    'chain advance 60s --deployments "my records"',
    'apply app.yaml --param rate=1500 --deployments "my records"',
  ]);
});

test("the chain that is advanced is the manifest's, where that is in another project", () => {
  const manifest = path.resolve('/elsewhere/app.yaml');
  const advance = (file) => commandsIn(nextSteps([operation], { manifest: file, network: 'local' }, { time: 0 }))[0];
  expect([advance('app.yaml'), advance(manifest)]).toEqual(['chain advance 60s', `chain advance 60s ${manifest}`]);
});

test('an apply that waits for a vote says how to vote, on any network', () => {
  const vote = { kind: 'vote', id: '0x5c1d07e2aa', state: 'active', stale: false };
  const lines = nextSteps([vote], { manifest: 'dao.yaml', network: 'sepolia' }, { time: 0, staying: true });
  expect(commandsIn(lines)).toEqual(['governor vote dao.yaml --network sepolia 0x5c1d07e2 --for']);
});

test.skipIf(process.platform === 'win32')('a shell reads each quoted argument back as it was', () => {
  const words = ['a=1', 'delay=2 days', 'owner=$accounts.bob', 'list=[1, 2]', `name="Bob's"`, "it's", 'a&b'];
  const echoed = execFileSync('sh', ['-c', `printf '%s\\n' ${words.map(shellWord).join(' ')}`], { encoding: 'utf8' });
  expect(echoed.trimEnd().split('\n')).toEqual(words);
});
