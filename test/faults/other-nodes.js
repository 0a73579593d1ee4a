import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Contract, parseEther, ZeroHash } from 'ethers';
import { expect, inject, onTestFinished, test } from 'vitest';
import { accounts, chainAt, keysFor, networksFile } from '../support/harness.js';
import { createProject } from '../support/project.js';

// Run by scripts/other-nodes.js. Each node is started as a library: their commands look for updates on the internet.

const HARDHAT = `
const hre = require('hardhat');
const server = await hre.run('node:create-server', { hostname: '127.0.0.1', port: 0, provider: hre.network.provider });
return (await server.listen()).port;`;

const ganache = (hardfork) => `
const wallet = { mnemonic: '${'test '.repeat(11)}junk' };
const server = require('ganache').server({ wallet, chain: { chainId: 31337, hardfork: '${hardfork}' }, logging: { quiet: true } });
await server.listen(0, '127.0.0.1');
return server.address().port;`;

// OpenZeppelin's own build of the timelock uses PUSH0, so for older rules it is compiled from its source.
const SHIPPED_TIMELOCK = 'timelock: { delay: $params.delay, proposers: [$council], executors: [anyone] }';
const COMPILED_TIMELOCK = `timelock: {}
    at: $compiled
  compiled:
    artifact: '@openzeppelin/contracts/governance/TimelockController.sol:TimelockController'
    args: [$params.delay, [$council], [zero], zero]`;

async function startNode(program) {
  const main = `process.on('disconnect', () => process.exit()); (async () => {${program}})().then((port) => process.send(port));`;
  const child = spawn(process.execPath, ['-e', main], {
    cwd: inject('folder'),
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  onTestFinished(() => child.kill('SIGKILL'));
  let complaints = '';
  child.stderr.on('data', (text) => (complaints += text));
  const [port] = await Promise.race([once(child, 'message'), once(child, 'close').then(() => [])]);
  if (!port) throw new Error(`The node did not start:\n${complaints}`);
  const chain = chainAt(`http://127.0.0.1:${port}`);
  onTestFinished(() => chain.provider.destroy());
  return chain;
}

test.each([
  ['Hardhat', HARDHAT, { evmVersion: 'shanghai', type: 2 }],
  ['Ganache', ganache('shanghai'), { evmVersion: 'shanghai', type: 2 }],
  ['Ganache under Berlin rules, with no base fee', ganache('berlin'), { evmVersion: 'berlin', type: 0 }],
])('the sale is deployed, opened, used and changed on %s', async (_, program, { evmVersion, type }) => {
  const chain = await startNode(program);
  const signing = ['deployer', 'alice', 'bob'];
  const project = createProject(
    { 'manifests/networks.yaml': networksFile(chain.url, { signing }) },
    { copy: { manifests: 'manifests' }, env: keysFor(signing) },
  );
  project.edit('manifests/sale.yaml', 'evmVersion: shanghai', `evmVersion: ${evmVersion}`);
  if (evmVersion === 'berlin') project.edit('manifests/sale.yaml', SHIPPED_TIMELOCK, COMPILED_TIMELOCK);
  const run = async (command) => (await project.ok(`${command} manifests/sale.yaml --network test --json`)).json;
  const apply = () => run('apply --yes');
  const contract = (name) => {
    const { address, abi } = project.json(`deployments/test/sale/contracts/${name}.json`);
    return new Contract(address, abi, chain.wallet('stranger'));
  };
  async function waitOutDelay() {
    await chain.rpc('evm_increaseTime', 2 * 86_400);
    await chain.rpc('evm_mine');
  }

  const { addresses, transactions, diagnostics } = await apply();
  expect(diagnostics).toEqual([]);
  expect((await chain.provider.getTransaction(transactions[0].hash)).type).toBe(type);
  expect(await contract('sale').owner()).toBe(addresses.timelock);
  expect(await contract('token').hasRole(ZeroHash, accounts.deployer)).toBe(false);
  const before = project.snapshot();
  expect(await apply()).toMatchObject({ transactions: [], waiting: [{ kind: 'operation' }] });
  expect(project.snapshot()).toEqual(before);

  await waitOutDelay();
  await apply();
  await chain.mined(contract('sale').buy({ value: parseEther('1'), gasLimit: 500_000 }));
  expect(await contract('token').balanceOf(accounts.stranger)).toBe(parseEther('1200'));

  project.edit('manifests/sale.yaml', 'rate: 1200', 'rate: 1500');
  await apply();
  expect(await contract('sale').rate()).toBe(1200n);
  await waitOutDelay();
  await apply();
  expect(await contract('sale').rate()).toBe(1500n);
  await run('plan --check');
});
