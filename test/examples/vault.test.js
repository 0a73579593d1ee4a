import { parseEther } from 'ethers';
import { expect, test } from 'vitest';
import { apply, plan } from '../../src/index.ts';
import { networksFile, keysFor, startChain, accounts } from '../support/harness.js';
import { createProject } from '../support/project.js';

const SOURCE = 'manifests/contracts/upgradeable/Vault.sol';
const FEE = 'function fee() external view returns (uint256) { return _vault().fee + 3; }';

function addFee(project, after) {
  project.edit(SOURCE, after, `${after} uint256 fee;`);
  project.edit(SOURCE, 'function deposit()', `${FEE} function deposit()`);
}

test('the vault keeps its deposits through a timelocked upgrade, and refuses one that moves its namespace', async () => {
  const chain = await startChain();
  const files = { 'manifests/networks.yaml': networksFile(chain.url) };
  const project = createProject(files, { copy: { manifests: 'manifests' }, env: keysFor(['deployer']) });
  const options = { manifest: project.path('manifests/vault.yaml'), network: 'test', env: project.env };
  const first = await apply(options);
  expect(first.diagnostics).toEqual([]);
  const vault = first.contract('vault', chain.wallet('stranger'));
  expect([await vault.owner(), await vault.depositLimit()]).toEqual([first.addresses.timelock, parseEther('10')]);
  await chain.mined(vault.deposit({ value: 77 }));

  const original = project.read(SOURCE);
  addFee(project, 'struct VaultStorage {');
  expect((await plan(options)).diagnostics).toMatchObject([{ severity: 'error', code: 'storage-layout' }]);

  project.write(SOURCE, original);
  addFee(project, ') balances;');
  expect((await apply(options)).waiting).toMatchObject([{ kind: 'operation' }]);
  await chain.advance(2 * 86_400);
  const upgraded = (await apply(options)).contract('vault', chain.provider);
  expect([await upgraded.fee(), await upgraded.balanceOf(accounts.stranger)]).toEqual([3n, 77n]);
});
