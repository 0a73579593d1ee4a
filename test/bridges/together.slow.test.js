import { setTimeout as sleep } from 'node:timers/promises';
import { Contract, id, Wallet } from 'ethers';
import { expect, test } from 'vitest';
import { DAY } from '../dao/rig.js';
import { follow, stepsOf } from '../docs/follow.js';
import { keysFor, networksFile, setUp, startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { startProxy } from '../support/proxy.js';
import { startArbitrum, startOp } from './chains.js';

test('the recipe: a DAO governs three chains with one proposal', async () => {
  const parent = await startChain({ chainId: 11155111 });
  const rollups = [await startOp(parent, 84532), await startArbitrum(parent, 421614)];
  const chains = [parent, ...rollups];
  const deployer = new Wallet(id('the deployer of the recipes'));
  for (const { rpc } of chains) await rpc('anvil_setBalance', deployer.address, '0xde0b6b3a7640000');
  const env = { SEPOLIA_RPC_URL: parent.url, BASE_RPC_URL: rollups[0].url, ARBITRUM_RPC_URL: rollups[1].url };
  Object.assign(env, { INBOX: rollups[1].inbox, DEPLOYER_KEY: deployer.privateKey });
  const project = createProject({}, { copy: { manifests: 'manifests' }, env });
  const contract = (network, name, { provider }) => {
    const { address, abi } = project.json(`deployments/${network}/deploy/contracts/${name}.json`);
    return new Contract(address, abi, provider);
  };
  const minting = () =>
    Promise.all(
      ['sepolia', 'base', 'arbitrum'].map((network, index) =>
        contract(network, 'token', chains[index]).hasRole(id('MINTER_ROLE'), deployer.address),
      ),
    );

  let isOver = false;
  async function passTime() {
    await parent.advance(8 * DAY);
    const governor = contract('sepolia', 'governor', parent);
    while (!isOver && (await governor.queryFilter('ProposalQueued')).length === 0) await sleep(500);
    await parent.advance(3 * DAY);
    for (; !isOver; await sleep(500)) for (const { relay } of rollups) await relay();
  }
  let passing;
  async function before(command) {
    if (command.startsWith('governor vote')) await parent.advance(DAY + 60);
    if (command.endsWith('--wait')) passing = passTime();
  }
  await follow(stepsOf('docs/bridges.md'), project, { before }).finally(() => (isOver = true));
  await passing;
  expect(await minting()).toEqual([true, true, true]);
  expect(await contract('sepolia', 'governor', parent).queryFilter('ProposalCreated')).toHaveLength(1);
});

test("a Safe's owners see the far half; an edit, a kill and the parent's own waiting work send nothing twice", async () => {
  const parent = await startChain({ chainId: 900 });
  const [chain, proxy] = [await startOp(parent, 901), await startProxy(parent.url)];
  const signing = ['deployer', 'alice', 'bob'];
  const networks =
    networksFile(proxy.url, { name: 'main', signing }) + networksFile(chain.url, { signing, settings: 'parent: main' });
  const body = `contracts:
  council: { networks: [main], safe: { owners: [$accounts.alice, $accounts.bob], threshold: 2 } }
  timelock: { networks: [main], timelock: { delay: 1 day, proposers: [$accounts.alice], executors: [anyone] } }
  home: { networks: [main], artifact: Box, args: [$timelock], state: { limit: 0 } }
  receiver: { networks: [test], artifact: Executor, args: ["${chain.messenger}", $networks.main.council] }
  box: { networks: [test], artifact: Box, args: [$receiver], state: { fee: 0 } }
`;
  const app = await setUp(body, {
    chain,
    contracts: 'test/fixtures/bridges',
    signing: signing.slice(0, 2),
    files: { 'networks.yaml': networks },
  });
  const onParent = (command, env) => app.ok(`${command} app.yaml -n main --yes`, { env });
  await app.ok('apply app.yaml -n main -n test --yes');
  app.change('limit: 0', 'limit: 1');
  const [own] = (await app.apply({ network: 'main' })).waiting;

  app.change('limit: 1', 'limit: 2');
  app.change('fee: 0', 'fee: 30');
  app.write('app.yaml', `${app.read('app.yaml')}calls:\n  pay: { networks: [test], call: box.add, args: [7] }\n`);
  await parent.advance(DAY + 60);
  const { stdout } = await app.ok('apply app.yaml -n test --yes');
  expect(stdout).toMatch(/box\.fee +0 → 30 +council \(2 of 2\) → bridge → receiver \(1 hour\)/);
  expect(stdout).toMatch(/safe sign .*main/);
  app.change('fee: 30', 'fee: 40');
  expect((await app.apply()).parent.transactions).toEqual([]);
  app.change('limit: 2', 'limit: 1');
  expect((await app.status({ network: 'main' })).waiting).toContainEqual(own);

  const review = (await onParent('safe sign', keysFor(['bob']))).output;
  expect(review).toMatch(/Changes +on test: box\.setFee\(40\)\n +on test: box\.add\(7\)/);
  // The same key has made both, so the receiver has the address that Safe's singleton has on the parent.
  expect(review).not.toMatch(/^ +safe@\w+ +0x/m);
  expect(review).toMatch(/box\.fee +0 → 40/);

  // The apply dies just as the node takes the transaction that sends the message.
  const running = app.start('apply app.yaml -n test --yes');
  proxy.onCall = ({ method }) =>
    method === 'eth_sendRawTransaction' ? (running.child.kill('SIGKILL'), 'lose') : undefined;
  expect((await running.done).signal).toBe('SIGKILL');
  proxy.onCall = undefined;
  expect((await app.apply()).waiting.filter(({ stale }) => !stale)).toMatchObject([{ state: 'crossing' }]);
  await chain.relay();
  await chain.advance(DAY);
  expect((await app.apply()).waiting).toEqual([]);
  const box = app.contract('box');
  const sets = await app.contract('receiver').queryFilter('ActionsSetQueued');
  expect([await box.fee(), (await box.queryFilter('Added')).length, sets.length]).toEqual([40n, 1, 1]);
});
