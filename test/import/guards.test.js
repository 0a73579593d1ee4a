import fs from 'node:fs';
import { expect, test } from 'vitest';
import { importRecords } from '../../src/api/import.ts';
import { accounts, refusal, setUp } from '../support/harness.js';
import { CALLS, deployedBy, STORE, VAULT } from './store.js';

const IGNITION = 'ignition/deployments/chain-31337';
const RUN = 'broadcast/Store.s.sol/31337/run-latest.json';

/** The errors of an import that is refused, and that must leave nothing behind. */
async function refused(app, from, more) {
  const before = app.records();
  const errors = await refusal(app.import(from, more));
  expect(app.records()).toEqual(before);
  return errors.map(({ code, message, hint }) => `${code}: ${message}; ${hint}`).join('\n');
}

test('a wrong artifact, library, argument, kind or chain is refused, with nothing written', async () => {
  const app = await deployedBy('ignition3', STORE + VAULT + CALLS);
  const edited = async (file, from, to) => {
    app.edit(file, from, to);
    const errors = await refused(app, IGNITION);
    app.edit(file, to, from);
    return errors;
  };
  expect(await edited('app.yaml', 'artifact: Coin, args: [SLV]', 'artifact: Till')).toMatch(
    /^import-mismatch: silver .* does not hold the code of Till/,
  );
  expect(await edited('contracts/Shop.sol', '+ 9)', '+ 5)')).toMatch(/shop .* links .* the code of Rounding/);
  expect(await edited('app.yaml', '[SLV]', '[TIN]')).toContain('argument symbol_: "SLV" → "TIN"');
  expect(await edited('app.yaml', 'uups', 'beacon')).toContain('write kind: uups');
  expect(await edited(`${IGNITION}/journal.jsonl`, '"chainId":31337', '"chainId":10')).toMatch(/^wrong-chain/);
  expect(await refused(app, IGNITION, { map: { gold: 'Silver' } })).toMatch(/^import-conflict: silver and gold/);
  expect(await refused(app, IGNITION, { map: { gold: 'Coin' } })).toMatch(/^import-ambiguous/);
  expect(await refused(app, IGNITION, { map: { gold: 'Store#Glod' } })).toContain('did you mean Store#Gold?');
  expect(await refused(app, IGNITION, { map: { gold: accounts.bob } })).toContain('has no code');
  expect(await refused(app, IGNITION, { map: { gold: 'none' } })).toMatch(/^import-incomplete: shop/);
  expect(await refused(app, IGNITION, { done: { rewrd: undefined } })).toContain('did you mean reward?');
  fs.cpSync(app.path(IGNITION), app.path('ignition/deployments/staging'), { recursive: true });
  expect(await refused(app, 'ignition')).toContain('holds 2 deployments');
  expect(app.records()).toEqual({});
});

test('what is alike is never guessed, and a call counts only as often as the chain shows it', async () => {
  const twins = '  gold: { artifact: Coin, args: [GLD] }\n  spare: { artifact: Coin, args: [GLD] }\n';
  const mints = ['first', 'second'].map((name) => `  ${name}: { call: gold.mint, args: [$accounts.alice, 100] }\n`);
  const app = await deployedBy('forge', `${twins}calls:\n${mints.join('')}`);
  // forge can put a hash on the wrong entry, and list one that was never mined.
  const run = app.json(RUN);
  const hashes = run.transactions.map(({ hash }) => hash).reverse();
  run.transactions.forEach((each, index) => (each.hash = hashes[index]));
  run.transactions.push({ ...run.transactions[6], hash: `0x${'ab'.repeat(32)}` });
  app.write(RUN, JSON.stringify(run));

  expect(await refused(app, RUN)).toMatch(/^import-ambiguous: gold .*\nimport-ambiguous: spare /);
  const result = await app.import(RUN, { map: { spare: 'none' } });
  expect(result.contracts).toMatchObject([{ name: 'gold', by: 'code', transaction: app.hashes[2] }]);
  expect(result.calls).toEqual([{ name: 'first', transaction: app.hashes[6] }]);
  expect(result.remaining.map(({ step }) => step)).toEqual(['spare', 'second']);
  await app.apply();
  expect(await app.contract('gold').balanceOf(accounts.alice)).toBe(200n);
  expect(await refused(app, `gold=${run.transactions[3].contractAddress}`)).toMatch(
    /^import-conflict: gold is recorded/,
  );
});

test('plain addresses get their creation from the chain, or go without on a node that has forgotten it', async () => {
  const app = await deployedBy('ignition2', STORE.replace(/.*shelf.*\n/, ''));
  const {
    'Store#Gold': gold,
    'Store#Silver': silver,
    'Store#Shop': shop,
  } = app.json(`${IGNITION}/deployed_addresses.json`);
  app.write(
    'map.json',
    Buffer.from(`\uFEFF{\r\n"Gold": "${gold.toLowerCase()}",\r\n"SHOP": "${shop}"\r\n}`, 'utf16le'),
  );
  const from = ['map.json', `silver=${silver}`];

  const provider = {
    async request({ method, params = [] }) {
      const old = method === 'eth_getCode' && Number(params[1]) < app.hashes.length;
      if (old) throw Object.assign(new Error('missing trie node'), { code: -32000 });
      return app.chain.rpc(method, ...params).catch((cause) => Promise.reject(cause.info?.error ?? cause.error));
    },
  };
  const pruned = { provider, deployments: app.path('pruned') };
  app.change('args: [$gold]', 'args: [$silver]');
  expect(await refused(app, from, pruned)).toMatch(/shop differs .* the constructor's arguments/);
  app.change('args: [$silver]', 'args: [$gold]');
  const blind = await app.import(from, pruned);
  expect(blind.contracts.map(({ block }) => block)).toEqual([undefined, undefined, undefined]);
  expect(blind.diagnostics).toMatchObject([{ code: 'import-unconfirmed' }]);

  expect(await app.import(from)).toMatchObject({ remaining: [], diagnostics: [] });
  expect(app.record('gold')).toMatchObject({ args: ['GLD'], transaction: app.hashes[0], block: 1 });
  expect((await app.plan()).upToDate).toBe(true);

  const readAs = async (text) => (app.write('map.json', text), refused(app, 'map.json'));
  expect(await readAs(`{"gold": "${gold}", "gold": "${shop}", }`)).toMatch(
    /^import-damaged: .*map.json is not valid JSON/,
  );
  expect(await readAs(`{"gold": "${gold.replace('F', 'f')}"}`)).toMatch(/^bad-checksum/);
  expect(await readAs('{"gold": 5}')).toContain('at gold: expected an address');
  expect(await readAs('[]')).toMatch(/^import-unknown-format/);
  app.write('map.json', `{"gold": "${gold}", "gold": "${silver}"}`);
  expect(await refused(app, 'map.json', { deployments: app.path('afresh') })).toMatch(/^import-ambiguous/);
});

test('a Safe and a timelock are imported with no account at hand', async () => {
  const app = await setUp(
    `contracts:
  council: { safe: { owners: [${accounts.alice}], threshold: 1 } }
  timelock: { timelock: { delay: 1 day, proposers: [$council], executors: [anyone] } }
`,
    { contracts: 'test/fixtures/import/contracts' },
  );
  const { addresses } = await app.apply({ deployments: app.path('theirs') });
  app.edit('networks.yaml', `, address: ${accounts.deployer}`, '');
  const options = { manifest: app.path('app.yaml'), network: 'test', env: {} };
  const swapped = { council: addresses.timelock, timelock: addresses.council };
  expect(await refusal(importRecords({ ...options, map: swapped }))).toMatchObject([
    { message: expect.stringContaining('is no safe') },
    { message: expect.stringContaining('is no timelock') },
  ]);
  await importRecords({ ...options, from: [app.path('theirs/test/app/addresses.json')] });
  expect(app.json('deployments/test/app/addresses.json')).toEqual(addresses);
  expect(await app.plan({ env: {} })).toMatchObject({ changes: [], upToDate: true });
});
