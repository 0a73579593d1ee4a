import fs from 'node:fs';
import path from 'node:path';
import { keccak256 } from 'ethers';
import { importRecords } from '../../src/api/import.ts';
import { setUp } from '../support/harness.js';
import { ROOT } from '../support/project.js';

export const STORE = `  gold: { artifact: Coin, args: [GLD] }
  silver: { artifact: Coin, args: [SLV] }
  shop: { artifact: Shop, args: [$gold], state: { price: 7 } }
  shelf: { artifact: Shelf, at: $addShelf.ShelfAdded.shelf }
`;
export const VAULT = `  vault: { artifact: Vault, proxy: { kind: uups, init: { call: initialize, args: [$accounts.deployer] } } }\n`;
export const TILL = `  till: { artifact: Till, proxy: { kind: transparent, init: { call: initialize, args: [50] } } }\n`;
export const CALLS = `calls:
  reward: { call: gold.mint, args: [$accounts.alice, 100] }
  addShelf: { call: shop.addShelf }
`;

/** A project that holds one tool's records and no key, on a chain in the state that the tool left. */
export async function deployedBy(tool, contracts, options = {}) {
  const vault = fs.readFileSync(path.join(ROOT, 'manifests/contracts/upgradeable/Vault.sol'), 'utf8');
  const app = await setUp(`solc: { evmVersion: cancun }\ncontracts:\n${contracts}`, {
    contracts: 'test/fixtures/import/contracts',
    files: { 'contracts/Vault.sol': vault },
    ...options,
  });
  fs.cpSync(path.join(ROOT, 'test/fixtures/import', tool), app.folder, { recursive: true });
  const signed = app.read('transactions.txt').trim().split('\n');
  for (const raw of signed) await app.chain.mined(app.chain.provider.broadcastTransaction(raw));
  const target = { manifest: app.path('app.yaml'), network: 'test', env: {} };
  return {
    ...app,
    hashes: signed.map((raw) => keccak256(raw)),
    records: () => app.snapshot('deployments/test'),
    import: (from, more) =>
      importRecords({ ...target, from: [from].flat().map((it) => (it.includes('=') ? it : app.path(it))), ...more }),
  };
}
