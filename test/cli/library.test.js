import { Command } from 'commander';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import * as slipway from '../../src/index.ts';
import { refusal } from '../support/harness.js';
import { createProject, ROOT } from '../support/project.js';

const FUNCTIONS = {
  access: ['access'],
  adopt: ['adopt', 'accept'],
  apply: ['apply'],
  call: ['call', 'cancelErrand'],
  'chain advance': ['advanceLocalChain'],
  'chain reset': ['resetLocalChain'],
  'chain start': ['startLocalChain'],
  doctor: ['doctor'],
  export: ['exportDeployment'],
  'governor export': ['exportGovernorProposal'],
  'governor list': ['listGovernorProposals'],
  'governor vote': ['castVote'],
  history: ['history'],
  import: ['importRecords'],
  init: ['init', 'initWorkflows'],
  plan: ['plan'],
  read: ['read'],
  report: ['report'],
  run: ['run', 'checkRunbooks'],
  'safe execute': ['executeProposals'],
  'safe export': ['exportProposal'],
  'safe list': ['listProposals'],
  'safe sign': ['signProposals'],
  status: ['status', 'watchStatus'],
  'timelock cancel': ['cancelOperation'],
  'timelock execute': ['executeOperations', 'watchOperations'],
  'timelock list': ['listOperations'],
  validate: ['validate'],
  verify: ['verify'],
};

test('every command has its functions in the library', async () => {
  const program = new Command();
  const folder = path.join(ROOT, 'src/cli/commands');
  for (const file of fs.readdirSync(folder)) {
    const exported = Object.entries(await import(path.join(folder, file)));
    for (const [, add] of exported.filter(([name]) => /^add\w+Commands?$/.test(name))) add(program);
  }
  const typed = (command) =>
    command.commands.length > 0 ? command.commands.map((each) => `${command.name()} ${each.name()}`) : [command.name()];
  expect(program.commands.flatMap(typed).sort()).toEqual(Object.keys(FUNCTIONS));
  expect(Object.keys(slipway).sort()).toEqual(
    [...Object.values(FUNCTIONS).flat(), 'readRecords', 'SlipwayError'].sort(),
  );
});

test('a program starts the local chain, moves it and forgets it', async () => {
  const chain = { deployments: createProject().path('deployments') };
  const { url, close } = await slipway.startLocalChain(chain);
  try {
    const { time } = await slipway.advanceLocalChain({ ...chain, seconds: 86_400 });
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_getBlockByNumber', params: ['latest', false] });
    const reply = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
    expect(Number((await reply.json()).result.timestamp)).toBe(time);
    expect(time).toBeGreaterThan(Date.now() / 1000 + 80_000);
    for (const span of [{}, { seconds: -1 }, { blocks: 0.5 }])
      expect(await refusal(slipway.advanceLocalChain({ ...chain, ...span }))).toMatchObject([{ code: 'usage' }]);
  } finally {
    await close();
  }
  expect([await slipway.resetLocalChain(chain), await slipway.resetLocalChain(chain)]).toEqual([true, false]);
});
