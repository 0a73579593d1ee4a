import { id, ZeroHash } from 'ethers';
import { expect, test } from 'vitest';
import { effectLines } from '../../src/model/effects.ts';
import { GOVERNORS, setUpDao } from '../dao/rig.js';
import { COUNCIL, DAY, governed, operate, timelock } from '../operations/rig.js';
import { startService } from '../operations/service.js';
import { blocksOf, commandsOf } from '../support/docs.js';
import { CLOSED_URL } from '../support/proxy.js';
import { createProject } from '../support/project.js';
import { accounts, keysFor, startChain } from '../support/harness.js';

const linesOf = ({ calls }) =>
  calls.flatMap((each) => [
    `${each.label} by ${each.by.name}`,
    ...effectLines(each).map((it) => `${it.what}: ${it.change}`),
  ]);

test('timelock list rehearses what others have scheduled, each after its predecessor, and changes nothing', async () => {
  const app = await operate(governed({ lock: timelock('$accounts.deployer') }, 'lock'));
  await app.apply();
  await app.chain.advance(DAY);
  await app.apply();
  const [lock, target] = [app.contract('lock'), app.contract('target')];
  async function schedule(data, predecessor = ZeroHash) {
    const args = [target.target, 0, data, predecessor, ZeroHash];
    await app.chain.mined(lock.schedule(...args, DAY));
    return lock.hashOperation(...args);
  }
  const setRate = (rate) => target.interface.encodeFunctionData('setRate', [rate]);
  const first = await schedule(setRate(7));
  await schedule(setRate(8), first);
  await schedule(setRate(9));
  await schedule('0xdeadbeef');

  const [done, ...open] = await app.operations({ effects: true });
  expect(done.effects).toBeUndefined();
  const changes = open.map(({ effects }) => linesOf(effects).find((line) => /^(target.rate|would)/.test(line)));
  expect(changes).toEqual([
    'target.rate: 1 → 7',
    'target.rate: 7 → 8',
    'target.rate: 1 → 9',
    'would revert: no reason given',
  ]);
  expect(await target.rate()).toBe(1n);

  const { stdout } = await app.cli('timelock list', first, '--effects');
  expect(stdout).toContain(`target.setRate(7)  by lock ${lock.target}`);
  expect(stdout).toMatch(/target\.rate +1 → 7/);

  await app.chain.advance(DAY);
  const asked = await app.cli('timelock execute', first);
  expect(asked.stdout).toMatch(
    new RegExp(`target +${target.target}[^]*Sender +deployer ${accounts.deployer}, which has .*\nNode`),
  );
});

test('safe sign shows what the proposal and its operation will do, and says when it has no node', async () => {
  const app = await operate(governed({ council: COUNCIL, lock: timelock('$council') }, 'lock'));
  await app.apply();
  const sign = (...flags) =>
    app.run(['safe', 'sign', 'app.yaml', '-n', 'test', '--from', 'alice', ...flags], { env: keysFor(['alice']) });

  const { stdout } = await sign();
  expect(stdout).toMatch(/Storage:[^]*after the delay: target\.setRate\(1\) +by lock 0x\w{40}\n +target\.rate +0 → 1/);
  const { proposals } = await app.proposals({ effects: true });
  expect(linesOf(proposals[0].effects)).toContain('target.rate: 0 → 1');
  expect((await sign('--offline')).stdout).toContain('Its effects are not shown: with --offline');

  app.edit('networks.yaml', app.chain.url, CLOSED_URL);
  const offline = await sign('--yes');
  expect(offline.stdout).toContain('Its effects are not shown: there is no node');
  expect(offline.stdout).toContain('Signed as alice');
});

test("safe list rehearses what was proposed in Safe's app, and warns of a delegatecall", async () => {
  const chain = await startChain();
  const service = await startService(chain, 'service-key');
  const app = await operate(governed({ council: COUNCIL }, 'council'), {
    chain,
    settings: `safe: { service: { url: ${service.url}, apiKey: service-key } }`,
  });
  await app.apply();
  const target = app.contract('target');
  const entry = { safe: app.address('council'), trusted: true, confirmations: [], to: target.target, value: '0' };
  const data = target.interface.encodeFunctionData('setRate', [5]);
  service.queue.push(
    { ...entry, safeTxHash: id('call'), nonce: '1', operation: 0, data },
    { ...entry, safeTxHash: id('takeover'), nonce: '2', operation: 1, data },
  );
  const { others } = await app.proposals({ effects: true });
  expect(linesOf(others[0].effects)).toContain('target.rate: 1 → 5');
  expect(others[1]).toMatchObject({ alarm: expect.stringContaining('delegatecall'), effects: undefined });
});

test('governor list rehearses an open proposal, with a call that only governance may make', async () => {
  const app = await setUpDao(GOVERNORS.five);
  await app.apply();
  await app.chain.advance(1);
  app.change('proposalThreshold: 100', 'proposalThreshold: 200');
  await app.apply();
  const { stdout } = await app.cli('governor list', '--effects');
  expect(stdout).toContain(`by timelock ${app.address('timelock')}`);
  expect(stdout).toMatch(/governor\._proposalThreshold +100e18 → 200e18/);
});

test("the manual's commands run, and print what it shows", async () => {
  const project = createProject({}, { copy: { manifests: 'manifests' } });
  const outputs = [];
  for (const command of commandsOf('docs/review.md#Effects')) outputs.push((await project.ok(command)).stdout);
  const withoutAddresses = (text) => text.replace(/0x\w{40}/g, '0x');
  expect(withoutAddresses(outputs[1])).toContain(withoutAddresses(blocksOf('docs/review.md#Effects', 'text')[0]));
  expect(outputs[2]).toMatch(/sale\._opened +false → true/);
});
