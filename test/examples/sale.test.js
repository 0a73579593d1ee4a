import { Contract, parseEther, ZeroHash } from 'ethers';
import { expect, test, vi } from 'vitest';
import { accounts, chainAt } from '../support/harness.js';
import { createProject } from '../support/project.js';

const SALE = 'manifests/sale.yaml';

/** Serves the embedded chain for as long as `use` looks at it. */
async function onLocalChain(project, use) {
  const serving = project.start('chain start --port 0 --json');
  await vi.waitFor(() => expect(serving.stdout).toContain('}'), { timeout: 60_000 });
  const chain = chainAt(JSON.parse(serving.stdout).url);
  const contract = (name) => {
    const { address, abi } = project.json(`deployments/local/sale/contracts/${name}.json`);
    return new Contract(address, abi, chain.wallet('stranger'));
  };
  try {
    await use({ chain, contract });
  } finally {
    chain.provider.destroy();
    serving.child.kill('SIGINT');
    expect((await serving.done).code).toBe(0);
  }
}

test('the sale is deployed, handed over, opened, used and changed, on the embedded chain', async () => {
  const project = createProject({}, { copy: { manifests: 'manifests' } });
  const first = await project.ok(`apply ${SALE}`);
  expect(first.output).not.toContain('warning');
  const addresses = project.json('deployments/local/sale/addresses.json');
  expect(Object.keys(addresses)).toEqual(['controller', 'council', 'sale', 'timelock', 'token']);

  const before = project.snapshot();
  expect((await project.ok(`apply ${SALE} --json`)).json).toMatchObject({
    transactions: [],
    waiting: [{ kind: 'operation' }],
  });
  expect(project.snapshot()).toEqual(before);

  await onLocalChain(project, async ({ contract }) => {
    expect(await contract('sale').isOpen()).toBe(false);
    expect(await contract('sale').owner()).toBe(addresses.timelock);
    expect(await contract('controller').owner()).toBe(addresses.timelock);
    expect(await contract('token').hasRole(ZeroHash, addresses.timelock)).toBe(true);
    expect(await contract('token').hasRole(ZeroHash, accounts.deployer)).toBe(false);
    expect(await contract('council').getThreshold()).toBe(2n);
  });

  await project.ok('chain advance 2d');
  await project.ok(`apply ${SALE}`);
  await onLocalChain(project, async ({ chain, contract }) => {
    await chain.mined(contract('sale').buy({ value: parseEther('1') }));
  });

  project.edit(SALE, 'rate: 1200', 'rate: 1500');
  const plan = await project.run(`plan ${SALE} --check`);
  expect(plan.code).toBe(3);
  expect(plan.stdout.split('\n').filter((line) => /^ {2}[-+~>!] /.test(line))).toEqual([
    '  ~ sale.rate  1200 → 1500  council (2 of 3) → timelock (2 days)',
  ]);

  await project.ok(`apply ${SALE}`);
  await project.ok('chain advance 2d');
  await project.ok(`apply ${SALE}`);
  await project.ok(`plan ${SALE} --check`);
  await onLocalChain(project, async ({ contract }) => {
    expect(await contract('sale').rate()).toBe(1500n);
    expect(await contract('token').balanceOf(accounts.stranger)).toBe(parseEther('1200'));
  });

  await project.ok('chain reset');
  expect(project.snapshot()).toEqual({});
});
