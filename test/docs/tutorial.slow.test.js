import { Contract, id, Wallet } from 'ethers';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { blocksOf } from '../support/docs.js';
import { startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { follow, stepsOf } from './follow.js';

/** Leaves what `forge build` would: the compiler's own output for the contract, under out/. */
async function build(project) {
  const { default: solc } = await import('solc');
  const input = {
    language: 'Solidity',
    sources: { 'src/Market.sol': { content: project.read('src/Market.sol') } },
    settings: { evmVersion: 'cancun', outputSelection: { '*': { '*': ['abi', 'metadata', 'evm'] } } },
  };
  const { abi, metadata, evm } = JSON.parse(solc.compile(JSON.stringify(input))).contracts['src/Market.sol'].Market;
  const { bytecode, deployedBytecode } = evm;
  project.write(
    'out/Market.sol/Market.json',
    JSON.stringify({ abi, bytecode, deployedBytecode, rawMetadata: metadata }),
  );
}

test('the tutorial leads from a built project to a change through a Safe and a timelock', async () => {
  const chain = await startChain({ chainId: 11155111 });
  const [deployer, colleague] = ['deployer', 'colleague'].map((name) => new Wallet(id(`tutorial ${name}`)));
  await chain.rpc('anvil_setBalance', deployer.address, `0x${(10n ** 17n / 2n).toString(16)}`);
  const env = { SEPOLIA_RPC_URL: chain.url, DEPLOYER_ADDRESS: deployer.address, COLLEAGUE_ADDRESS: colleague.address };
  const project = createProject({ 'foundry.toml': '' }, { env });
  // The reader answers at the prompt, and has values of their own in .env.
  const steps = stepsOf('docs/tutorial.md')
    .filter(({ language }) => language !== 'ini')
    .map((step) => ({ ...step, body: step.body.replace(/^npx .*--network.*/gm, '$& --yes') }));

  await follow(steps, project, {
    other: (line) => line.startsWith('forge build') && build(project),
    async before(command) {
      if (command.startsWith('apply --network')) project.env.DEPLOYER_KEY = deployer.privateKey;
      if (command.startsWith('safe sign')) project.env.COLLEAGUE_KEY = colleague.privateKey;
      if (command.includes('--wait')) await chain.advance(120);
    },
  });

  expect(parse(project.read('networks.yaml'))).toMatchObject(parse(blocksOf('docs/tutorial.md', 'yaml')[0]));
  const at = project.json('deployments/sepolia/deploy/addresses.json');
  const abi = ['function fee() view returns (uint256)', 'function owner() view returns (address)'];
  const market = new Contract(at.market, abi, chain.provider);
  expect([await market.fee(), await market.owner()]).toEqual([50n, at.timelock]);
  await project.ok('status --check');
});
