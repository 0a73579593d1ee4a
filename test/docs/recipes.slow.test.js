import { Contract, id, Wallet } from 'ethers';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { follow, stepsOf } from './follow.js';

const deployer = new Wallet(id('the deployer of the recipes'));
const withExamples = (env) => createProject({}, { copy: { manifests: 'manifests' }, env });

async function testnet(chainId) {
  const chain = await startChain({ chainId });
  await chain.rpc('anvil_setBalance', deployer.address, '0xde0b6b3a7640000');
  return chain;
}

test.each(['docs/upgrades.md#Upgrade', 'docs/live-systems.md#Rotate a signer, or change a role'])(
  '%s',
  async (recipe) => {
    await follow(stepsOf(recipe), withExamples());
  },
);

test('Launch a token with vesting, whose excerpt is part of the example', async () => {
  const [project, steps] = [withExamples(), stepsOf('docs/payments.md#Launch a token with vesting')];
  expect(parse(project.read('manifests/launch.yaml'))).toMatchObject(parse(steps[0].body));
  await follow(steps, project);
});

test('Deploy on several chains', async () => {
  const chains = [await testnet(11155111), await testnet(84532)];
  const urls = { SEPOLIA_RPC_URL: chains[0].url, BASE_SEPOLIA_RPC_URL: chains[1].url };
  const project = withExamples({ ...urls, DEPLOYER_KEY: deployer.privateKey });
  await follow(stepsOf('docs/multichain.md#One manifest, several networks'), project);
  const { address, abi } = project.json('deployments/sepolia/deploy/contracts/token.json');
  const mints = ({ provider }) => new Contract(address, abi, provider).hasRole(id('MINTER_ROLE'), deployer.address);
  expect(await Promise.all(chains.map(mints))).toEqual([true, false]);
});
