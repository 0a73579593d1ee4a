import { Contract, id, Wallet } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, networksFile, setUp, startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';

const TESTNETS = { sepolia: 11155111, 'base-sepolia': 84532, 'arbitrum-sepolia': 421614 };
const deployer = new Wallet(id('a key of these tests'));

async function testnet(name, nonce) {
  const chain = await startChain({ chainId: TESTNETS[name] });
  await chain.rpc('anvil_setBalance', deployer.address, '0xde0b6b3a7640000');
  await chain.rpc('anvil_setNonce', deployer.address, `0x${nonce.toString(16)}`);
  await chain.rpc('evm_mine');
  return chain;
}

/** A checkout whose `.env` is the example's, filled in. */
function checkout(values) {
  const project = createProject({}, { copy: { manifests: 'manifests', '.env': '.env.example' } });
  for (const [name, value] of Object.entries({ DEPLOYER_KEY: deployer.privateKey, ...values })) {
    project.edit('.env', `\n${name}=\n`, `\n${name}=${value}\n`);
  }
  return project;
}

test('the salted example has the same addresses on three testnets, from two checkouts', async () => {
  const [sepolia, base, arbitrum] = await Promise.all(
    Object.keys(TESTNETS).map((name, index) => testnet(name, 7 * index)),
  );
  const first = checkout({ SEPOLIA_RPC_URL: sepolia.url, BASE_SEPOLIA_RPC_URL: base.url });
  const second = checkout({ ARBITRUM_SEPOLIA_RPC_URL: arbitrum.url, SEPOLIA_RPC_URL: base.url });

  const asked = await first.run('apply manifests/salted.yaml --network sepolia');
  expect([asked.code, await sepolia.provider.getTransactionCount(deployer.address)]).toEqual([2, 0]);
  const both = await first.ok('apply manifests/salted.yaml --network sepolia --network base-sepolia --yes');
  expect(both.stdout).toMatch(/\[sepolia\] Wave 1/);
  expect(both.stdout).toMatch(/\[base-sepolia\] Wave 1/);

  // The second checkout has the wrong URL for Sepolia, which does not stop the other network.
  const { code, json } = await second.run(
    'apply manifests/salted.yaml --network sepolia --network arbitrum-sepolia --yes --json',
  );
  expect([code, json.networks.sepolia.diagnostics[0].code, json.networks['arbitrum-sepolia'].ok]).toEqual([
    1,
    'wrong-chain',
    true,
  ]);

  const addresses = first.read('deployments/sepolia/salted/addresses.json');
  expect(first.read('deployments/base-sepolia/salted/addresses.json')).toBe(addresses);
  expect(second.read('deployments/arbitrum-sepolia/salted/addresses.json')).toBe(addresses);
  for (const { provider } of [sepolia, base, arbitrum]) {
    const controller = new Contract(
      JSON.parse(addresses).controller,
      ['function token() view returns (address)'],
      provider,
    );
    expect(await controller.token()).toBe(JSON.parse(addresses).token);
  }
});

test('two networks on one chain have their own parameters, contracts and records', async () => {
  const app = await setUp(`
params: { size: 1 }
contracts:
  base: { artifact: Maker }
  holder: { artifact: Holder, args: [$base, $params.size] }
  faucet: { artifact: Box, args: [$accounts.deployer], networks: [test] }
`);
  const production = (settings) => networksFile(app.chain.url, { name: 'production', settings });
  const staging = app.read('networks.yaml');
  await app.apply();
  app.write('networks.yaml', staging + production(`params: { size: 2 }\nat: { base: ${app.address('base')} }`));
  const { addresses, contract } = await app.apply({ network: 'production' });
  expect(Object.keys(addresses)).toEqual(['base', 'holder']);
  const holder = contract('holder', app.chain.provider);
  expect([await holder.other(), await holder.number(), await app.contract('holder').number()]).toEqual([
    app.address('base'),
    2n,
    1n,
  ]);
  expect(await app.chain.provider.getTransactionCount(accounts.deployer)).toBe(4);
});
