import { createRequire } from 'node:module';
import { Contract, ContractFactory, getAddress, Interface } from 'ethers';
import { loadCatalog } from '../../src/artifacts/catalog.ts';
import { loadManifest } from '../../src/manifest/load.ts';
import { accounts, setUp } from '../support/harness.js';

const SLOTS = {
  implementation: '0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc',
  admin: '0xb53127684a568b3173ae13b9f8a6016e243e63b6e8ee1178d6a717850b5d6103',
};
const ABI = new Interface([
  ...['beans', 'lid', 'size'].map((name) => `function ${name}() view returns (uint256)`),
  'function owner() view returns (address)',
  'function initialize(address, uint256)',
  'function upgradeAndCall(address, address, bytes)',
]);

export const INIT_DATA = ABI.encodeFunctionData('initialize', [accounts.deployer, 5]);

export const version4 = (name) =>
  createRequire(import.meta.url)(`openzeppelin-contracts-4/build/contracts/${name}.json`);

/** The harness on the jars, with ways to read and change them that do not go through Slipway's records. */
export async function setUpJars(body, options = {}) {
  const app = await setUp(body, { contracts: 'test/fixtures/upgrades', ...options });
  const { chain } = app;
  return {
    ...app,
    at: (address, as = 'deployer') => new Contract(address, ABI, chain.wallet(as)),
    slot: async (address, name) =>
      getAddress(`0x${(await chain.provider.getStorage(address, SLOTS[name])).slice(-40)}`),
    /** Deploys a jar by its name, or a built artifact, as a stranger. */
    async deploy(what, ...args) {
      const { abi, bytecode } = typeof what === 'string' ? await compiled(app, what) : what;
      const creation = await new ContractFactory(abi, bytecode).getDeployTransaction(...args);
      return (await chain.mined(chain.wallet('stranger').sendTransaction(creation))).contractAddress;
    },
  };
}

async function compiled(app, text) {
  const { manifest } = loadManifest(app.path('app.yaml'), { network: 'test', params: {}, env: app.env });
  const name = { ...manifest.artifacts[0], text };
  return (await loadCatalog(manifest, [{ name, upgradeable: true }], {})).find(name);
}
