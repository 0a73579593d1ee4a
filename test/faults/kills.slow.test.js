import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { id, parseEther } from 'ethers';
import { expect, test, vi } from 'vitest';
import { accounts, chainAt, refusal } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { applyAndKill, nth, POINTS } from './kills.js';
import { asks, effectsOn, expectSettled, JOURNAL, part, SEND, SMALL, SMALL_EFFECTS, stage } from './stage.js';

// Some of these run the command half a dozen times.
vi.setConfig({ testTimeout: 360_000 });

const patiently = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

async function kill(world, options) {
  const { signal, output } = await applyAndKill(world, options);
  expect(signal, output).toBe('SIGKILL');
}

test.each([
  ['on demand', undefined, POINTS],
  ['at intervals', 0.2, ['inflight', 'waiting', 'timed']],
])(
  'killed at each kind of point, on a chain that mines %s, the same command finishes',
  async (_, blockTime, points) => {
    // Each call has a wave of its own, so that every run has one left to die in.
    const names = points.map((_point, index) => `c${index}`);
    const calls = names.map((name) => `  ${name}: { call: b.ping, args: [${name}] }\n`).join('');
    const world = await stage(SMALL + calls, { node: { blockTime }, settings: 'pipeline: serial\nconfirmations: 1' });
    for (const point of points) {
      // The node holds back its answers once a run has had its share, so that a timed kill cannot come too late.
      const share = world.wire().length + 2;
      world.proxy.onRequest = (request) => (asks(request, SEND) && world.wire().length > share ? 'hang' : undefined);
      await kill(world, { point, when: nth(1) });
    }
    world.proxy.onRequest = undefined;
    fs.appendFileSync(world.path(JOURNAL), '{"at":9,"kind":"mi');
    expect((await world.begin().done).code).toBe(0);

    await expectSettled(world, [...SMALL_EFFECTS, ...names.map((name) => `call ${name}`)]);
    expect(await world.chain.nonce()).toBe(6 + names.length);
    expect(await world.chain.provider.getBalance(world.address('b'))).toBe(parseEther('1'));
    expect(await world.contract('a').owner()).toBe(accounts.bob);
  },
);

test("killed in a Safe's execution, which schedules, and in the timelock's, each happens once", async () => {
  const body = `contracts:
  council: { safe: { owners: [$accounts.alice, $accounts.bob], threshold: 2 } }
  timelock: { timelock: { delay: 1 hour, proposers: [$council], executors: [anyone] } }
${part('a', { admin: '$timelock' })}calls:
  pay: { call: a.ping, args: [pay] }
`;
  const world = await stage(body, { signing: ['deployer', 'alice', 'bob'] });
  const calling = (signature) => (sent) => sent.data.startsWith(id(signature).slice(0, 10));
  const execution = 'execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)';
  await kill(world, { point: 'unsent', when: calling(execution) });
  await kill(world, { point: 'inflight', when: calling(execution) });
  expect((await world.apply()).waiting).toMatchObject([{ kind: 'operation' }]);

  await world.chain.advance(3600);
  await kill(world, { point: 'waiting', when: nth(1) });
  await world.apply();
  await expectSettled(world, ['call pay', 'create a']);
  expect(await world.contract('council').nonce()).toBe(1n);
  expect(await world.contract('timelock').queryFilter('CallScheduled')).toHaveLength(1);
});

test('killed while it schedules, and then while it waits, --replace makes one new contract', async () => {
  const world = await stage(`contracts:
  timelock: { timelock: { delay: 1 hour, proposers: [$accounts.deployer], executors: [anyone] } }
${part('a')}${part('b', { admin: '$timelock', state: '{ link: $a }' })}`);
  await world.apply();
  await world.chain.advance(3600);
  await world.apply();

  const flags = ['--replace', 'a', '--wait'];
  await kill(world, { point: 'inflight', when: nth(1), flags });
  await kill(world, { point: 'inflight', when: ({ to }) => to === world.address('timelock'), flags });
  const waiting = world.begin(...flags);
  await patiently(() => expect(waiting.stdout).toContain('Waiting until'));
  waiting.child.kill('SIGKILL');
  await waiting.done;

  await world.chain.advance(3600);
  const onEvent = ({ type }) => expect(type).not.toBe('wait');
  await world.apply({ replace: ['a'], wait: true, onEvent });
  expect(await world.effects()).toEqual(['create a', 'create a', 'create b', 'link b', 'link b']);
  expect(await world.contract('b').link()).toBe(world.address('a'));
  expect(await world.contract('timelock').queryFilter('CallScheduled')).toHaveLength(2);
});

test('--replace is not over until its checks have been read, and takes an edit made in between', async () => {
  const world = await stage(`contracts:\n${part('a')}checks:\n  - { read: a.value, equals: 0 }\n`, {
    settings: 'rpc: { patience: 1 seconds }',
  });
  await world.apply();
  world.proxy.onRequest = (request) =>
    world.wire().length > 1 && JSON.stringify(request.calls).includes(id('value()').slice(0, 10)) ? 'reset' : undefined;
  expect((await refusal(world.apply({ replace: ['a'] })))[0].code).toMatch(/^rpc-/);

  const stopped = world.read(JOURNAL);
  world.proxy.onRequest = undefined;
  expect((await world.apply({ replace: ['a'] })).transactions).toEqual([]);

  world.write(JOURNAL, stopped);
  world.change('args: [a,', 'args: [edited,');
  await world.apply({ replace: ['a'] });
  expect(await world.effects()).toEqual(['create a', 'create a', 'create edited']);
});

test('Ctrl-C says what is in flight; while it ran, a second apply was refused', async () => {
  const world = await stage(SMALL, { node: { args: ['--no-mining'] }, settings: 'confirmations: 1' });
  const first = world.begin();
  await patiently(() => expect(world.wire()).toHaveLength(4));

  const second = await world.begin().done;
  expect(second.code).toBe(1);
  expect(second.stderr).toContain(`records-locked`);
  expect(second.stderr).toContain(`process ${first.child.pid}`);
  expect((await world.plan()).diagnostics).toContainEqual(expect.objectContaining({ code: 'in-flight' }));

  first.child.kill('SIGINT');
  const { code, stderr } = await first.done;
  expect(code).toBe(1);
  expect(stderr).toContain('4 transactions are in flight');
  for (const { hash } of world.wire()) expect(stderr).toContain(hash);
  expect(Object.keys(world.snapshot()).join()).not.toContain('.lock');

  await world.chain.rpc('evm_setAutomine', true);
  await world.chain.rpc('evm_mine');
  expect(await refusal(world.apply({ confirm: () => false }))).toMatchObject([{ code: 'declined' }]);
  await world.apply();
  await expectSettled(world, SMALL_EFFECTS);
});

test.skipIf(process.platform === 'win32')(
  'on the embedded chain, a kill loses no state and leaves no anvil',
  async () => {
    const network = 'networks: { local: { pipeline: serial } }';
    const project = createProject(
      { 'app.yaml': `version: 1\n${network}\naccounts: [deployer, bob]\n${SMALL}` },
      { copy: { contracts: 'test/fixtures/faults' } },
    );
    const processes = () =>
      execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,comm='], { encoding: 'utf8' })
        .trim()
        .split('\n')
        .map((line) => line.trim().split(/\s+/))
        .filter(([, , state]) => !state.startsWith('Z'));
    const descendants = (all, pid) =>
      all.filter(([, parent]) => parent === pid).flatMap((child) => [child, ...descendants(all, child[0])]);

    for (const line of ['Wave 1 of', '✔']) {
      const running = project.start('apply app.yaml');
      await new Promise((resolve) => running.child.stdout.on('data', () => running.stdout.includes(line) && resolve()));
      running.child.kill('SIGSTOP');
      const family = descendants(processes(), String(running.child.pid));
      running.child.kill('SIGKILL');
      expect((await running.done).signal).toBe('SIGKILL');
      expect(family.join()).toContain('anvil');
      await patiently(() => expect(processes().filter(([pid]) => family.some(([own]) => own === pid))).toEqual([]));
    }
    await project.ok('apply app.yaml');

    const serving = project.start('chain start --port 0 --json');
    await patiently(() => expect(serving.stdout).toContain('}'));
    const chain = chainAt(JSON.parse(serving.stdout).url);
    const effects = await effectsOn(chain);
    chain.provider.destroy();
    serving.child.kill('SIGINT');
    await serving.done;
    expect(effects.map(({ what }) => what).sort()).toEqual(SMALL_EFFECTS);
    expect(Object.values(project.json('deployments/local/app/addresses.json')).sort()).toEqual(
      [...new Set(effects.map(({ address }) => address))].sort(),
    );
  },
);
