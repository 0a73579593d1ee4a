import { ZeroAddress } from 'ethers';
import { expect, test } from 'vitest';
import { openRecords } from '../../src/records/open.ts';
import { as, codes, configureByHand, DAY, timelock } from '../operations/rig.js';
import { blocksOf } from '../support/docs.js';
import { accounts, refusal, setUp } from '../support/harness.js';
import { bank, GUARDIAN, TELLER, till, warned, watched } from './rig.js';

const labels = ({ transactions }) => transactions.map(({ label }) => label);

test('a pause and a revocation stand, other drift is mended, and only a person ends them', async () => {
  const roles = 'roles: { TELLER_ROLE: [$accounts.alice, $accounts.bob, $accounts.carol] }';
  const checks = 'checks: [{ read: bank.paused, equals: false }]\n';
  const app = await watched(bank(`${roles}, state: { paused: false, fee: 3 }`) + till() + checks);
  await app.apply();
  const [contract, address] = [app.contract('bank'), app.address('bank')];
  const tellers = async () => {
    const names = ['alice', 'bob', 'carol', 'dave'];
    const held = await Promise.all(names.map((name) => contract.hasRole(TELLER, accounts[name])));
    return names.filter((_, index) => held[index]);
  };
  await app.mined(contract.pause());
  await app.mined(contract.revokeRole(TELLER, accounts.alice));
  await app.mined(contract.grantRole(TELLER, accounts.dave));
  await app.mined(contract.setFee(9));
  app.change('rate: 1', 'rate: 2');

  const { code, output } = await app.cli('apply', '--yes');
  expect([code, await contract.paused(), await tellers()]).toEqual([0, true, ['bob', 'carol', 'dave']]);
  expect([await contract.fee(), await app.contract('till').rate()]).toEqual([3n, 2n]);
  expect(output).toMatch(/--replace bank\.paused[^]*--replace bank\.TELLER_ROLE|TELLER_ROLE[^]*--replace bank\.paused/);
  expect(output).not.toContain('chain matches');
  for (const command of ['plan', 'status']) expect((await app.cli(command, '--check')).code).toBe(3);
  expect((await app.status()).differences).toMatchObject(Array(3).fill({ cause: 'drift', withheld: true }));

  // To take somebody else off the list asks for nobody to be put back.
  app.change(', $accounts.carol]', ']');
  await app.apply();
  expect(await tellers()).toEqual(['bob', 'dave']);

  expect(await refusal(app.apply({ replace: ['bank.pasued'] }))).toMatchObject([
    { hint: expect.stringMatching(/bank\.paused/) },
  ]);
  await app.apply({ replace: ['bank.paused'] });
  expect([await contract.paused(), await tellers()]).toEqual([false, ['bob', 'dave']]);
  await app.mined(contract.pause());
  expect(labels(await app.apply())).toEqual([]);

  await app.apply({ replace: ['bank'] });
  expect([app.address('bank'), await contract.paused(), await tellers()]).toEqual([address, false, ['alice', 'bob']]);
  expect((await app.status()).upToDate).toBe(true);

  app.change(checks, '');
  await app.mined(contract.pause());
  app.change('paused: false', 'paused: true');
  await app.apply();
  app.change('paused: true', 'paused: false');
  await app.apply();
  expect(await contract.paused()).toBe(false);
});

test('an unpause that waits in a timelock is carried on, with the flag or without', async () => {
  const roles = 'roles: { GUARDIAN_ROLE: [$accounts.dave], DEFAULT_ADMIN_ROLE: [$timelock] }';
  const app = await watched(
    `  timelock: ${timelock('$accounts.deployer')}\n${bank(`${roles}, state: { paused: false }`)}`,
  );
  const { addresses } = await app.apply();
  const contract = app.contract('bank', 'dave');
  await app.mined(contract.pause());
  expect((await app.apply({ replace: ['bank'] })).waiting).toHaveLength(1);
  for (const replace of [[], ['bank']]) expect(labels(await app.apply({ replace }))).toEqual([]);
  await app.chain.advance(DAY);
  await app.execute();
  expect((await app.apply({ replace: ['bank'] })).addresses).toEqual(addresses);
  expect(await contract.paused()).toBe(false);

  await app.mined(contract.pause());
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
});

test('an owner and a signer that were replaced by hand are not put back', async () => {
  const council = '  council: { safe: { owners: [$accounts.alice, $accounts.bob, $accounts.carol], threshold: 2 } }\n';
  const app = await watched(council + till('owner: $accounts.alice'));
  await app.apply();
  const safe = app.contract('council');
  await app.mined(app.contract('till', 'alice').transferOwnership(accounts.deployer));
  await configureByHand(app.chain, safe, 'swapOwner', accounts.bob, accounts.carol, accounts.dave);
  const result = await app.apply(as('deployer', 'alice', 'bob'));
  expect([result.transactions, result.waiting, warned(result, 'undoes-emergency').length]).toEqual([[], [], 2]);
  await app.apply({ ...as('deployer', 'alice', 'bob'), replace: ['council.owners'] });
  expect([await safe.isOwner(accounts.carol), await app.contract('till').owner()]).toEqual([true, accounts.deployer]);
});

test("somebody else's code stands, and what would call or name it waits, but for a pause and a revocation", async () => {
  const manifest = ({ state, tellers, more, calls = '' }) =>
    bank(`roles: { TELLER_ROLE: [${tellers}] }, state: { ${state} }`) + till(`state: { ${more} }`) + calls;
  const app = await watched(manifest({ state: 'fee: 1', tellers: '$accounts.alice', more: 'rate: 1' }));
  await app.apply();
  const contract = app.contract('bank');
  const ours = await app.running(contract.target);
  const hotfix = (await app.deploy('Hotfix')).target;
  await app.mined(contract.upgradeToAndCall(hotfix, '0x'));

  const calls =
    '  annex: { artifact: Till, args: [$bank] }\n  wing: { artifact: Till, args: [$annex], allow: [locked-out] }\n';
  const edited = { state: 'fee: 2, paused: true', tellers: '', more: 'rate: 2, bank: $bank', calls };
  app.rewrite(manifest(edited));
  const result = await app.apply();
  expect(labels(result).sort()).toEqual([
    'revoke bank.TELLER_ROLE from alice',
    'set bank.paused false → true',
    'set till.rate 1 → 2',
  ]);
  expect(await app.running(contract.target)).toBe(hotfix.toLowerCase());
  expect(warned(result, 'undoes-emergency').flatMap(({ details = [] }) => details)).toEqual(
    expect.arrayContaining(['bank.fee', 'till.bank', 'annex', 'wing']),
  );
  expect(labels(await app.apply())).toEqual([]);

  await app.apply({ replace: ['bank.implementation'] });
  expect([await app.running(contract.target), await contract.fee()]).toEqual([ours, 2n]);
  expect(await app.contract('wing').owner()).toBe(app.address('annex'));
  expect(await app.status()).toMatchObject({ upToDate: true, moves: [] });
});

test('an upgrade of ours that was waiting does not go over a hotfix, but a later edit does', async () => {
  const admins = 'roles: { DEFAULT_ADMIN_ROLE: [$timelock, $accounts.dave] }';
  const app = await watched(`  timelock: ${timelock('$accounts.deployer')}\n${bank(admins)}`, {
    signing: ['deployer'],
  });
  await app.apply();
  const contract = app.contract('bank', 'dave');
  app.change('artifact: Bank,', 'artifact: Bank2,');
  expect((await app.apply()).waiting).toMatchObject([{ kind: 'operation' }]);
  const hotfix = (await app.deploy('Hotfix')).target.toLowerCase();
  await app.mined(contract.upgradeToAndCall(hotfix, '0x'));
  await app.chain.advance(DAY);
  expect(await app.execute()).toMatchObject({ executed: [], operations: [{ stale: true }] });
  for (let run = 0; run < 2; run++) {
    await app.chain.advance(DAY);
    expect((await app.apply()).waiting).toEqual([]);
  }
  expect(await app.running(contract.target)).toBe(hotfix);

  app.change('artifact: Bank2,', 'artifact: Clash,');
  await app.apply();
  expect(labels(await app.apply())).toEqual([]);
  await app.chain.advance(DAY);
  await app.apply();
  expect(app.record('bank').contractName).toBe('Clash');
  expect(await app.running(contract.target)).toBe(app.record('bank').implementation.toLowerCase());
});

test('a proxy with no records and unknown code is upgraded only when it is named', async () => {
  const app = await watched('');
  const live = await app.liveBank('Hotfix');
  const before = await app.running(live.target);
  app.rewrite(`  bank: { at: "${live.target}", artifact: Bank, proxy: { kind: uups } }\n`);
  for (let run = 0; run < 2; run++) expect(codes(await refusal(app.apply()))).toEqual(['unknown-code']);
  expect([(await app.cli('status')).code, await app.running(live.target)]).toEqual([0, before]);
  await app.apply({ replace: ['bank'] });
  expect(await app.running(live.target)).not.toBe(before);
  expect((await app.status()).upToDate).toBe(true);
});

test("what a call from outside the manifest changed stands, and what one of the manifest's own changed does not", async () => {
  const app = await watched(bank('state: { fee: 1, cap: 1, paused: false }'));
  await app.apply();
  const contract = app.contract('bank');
  const { hash, blockNumber: block, blockHash } = await app.mined(contract.setFee(7));
  const records = openRecords(app.path('deployments/test/app'), { write: true });
  const effects = [{ kind: 'intervention', address: contract.target, by: 'bank.setFee(7)' }];
  const signed = { id: 'one-off', step: 'one-off', label: 'one-off', from: accounts.deployer, nonce: 0, needs: [] };
  const mined = { kind: 'mined', id: 'one-off', result: 'confirmed', hash, block, blockHash, onDemand: true };
  records.append([{ kind: 'signed', ...signed, effects }, mined], block);
  records.close();
  await app.mined(contract.setCap(7));

  expect(warned(await app.apply(), 'undoes-emergency')).toMatchObject([
    { message: expect.stringMatching(/bank\.setFee\(7\)/) },
  ]);
  expect([await contract.fee(), await contract.cap()]).toEqual([7n, 1n]);
  await app.apply({ replace: ['bank.fee'] });
  await app.mined(contract.setFee(7));
  await app.apply();
  expect(await contract.fee()).toBe(1n);

  app.write('app.yaml', `${app.read('app.yaml')}calls:\n  drill: { call: bank.pause }\n`);
  await app.apply();
  expect([await contract.paused(), await contract.hasRole(GUARDIAN, accounts.deployer)]).toEqual([false, true]);
  await app.mined(contract.pause());
  expect(labels(await app.apply())).toEqual([]);
});

test('restoring the old source goes back to the old implementation, whose successor is remembered', async () => {
  const app = await watched(bank('state: { cap: 1 }'));
  await app.apply();
  const contract = app.contract('bank');
  const first = await app.running(contract.target);
  app.change('Bank, proxy: { ', 'Bank2, proxy: { upgrade: { call: migrate }, ');
  const { transactions } = await app.apply();
  const second = await app.running(contract.target);
  const { timestamp } = await app.chain.provider.getBlock(transactions.at(-1).block);
  await app.chain.advance(3 * DAY);

  app.change('Bank2, proxy: { upgrade: { call: migrate }, ', 'Bank, proxy: { ');
  const date = new Date(timestamp * 1000).toISOString().slice(0, 10);
  expect((await app.plan()).changes).toMatchObject([
    { after: expect.stringMatching(`a rollback .* replaced on ${date}`) },
  ]);
  expect((await app.apply()).transactions).toHaveLength(1);
  expect(await app.running(contract.target)).toBe(first);
  expect(app.record('bank@implementation').address.toLowerCase()).toBe(first);
  expect((await app.status()).upToDate).toBe(true);

  app.change('artifact: Bank,', 'artifact: Hotfix,');
  await app.apply();
  app.change('artifact: Hotfix,', 'artifact: Clash,');
  expect(await refusal(app.apply())).toMatchObject([
    { code: 'storage-layout', hint: expect.stringMatching(/Bank2 was rolled back/) },
  ]);

  app.change('Clash, proxy: { ', 'Bank2, proxy: { upgrade: { call: migrate }, ');
  await app.apply();
  expect([await app.running(contract.target), await contract.fee()]).toEqual([second, 100n]);
});

test('a pause stands over records that have no baseline yet', async () => {
  const app = await watched('');
  const live = await app.liveBank();
  app.rewrite(`  bank: { at: "${live.target}", artifact: Bank, state: { paused: false } }\n`);
  await app.apply();
  const journal = 'deployments/test/app/journal.jsonl';
  app.write(journal, app.read(journal).replace(/^.*"kind":"(baseline|accepted)".*\n/gm, ''));
  await app.mined(live.pause());
  for (let run = 0; run < 2; run++) expect(labels(await app.apply())).toEqual([]);
  await app.apply({ replace: ['bank.paused'] });
  expect(await live.paused()).toBe(false);
});

test("somebody else's cut of a diamond is a move, and stands", async () => {
  const app = await setUp(blocksOf('docs/upgrades.md#Diamonds', 'yaml')[0], {
    contracts: 'test/fixtures/values/diamond',
  });
  const { addresses } = await app.apply();
  const diamond = app.contract('diamond');
  const { selector } = diamond.interface.getFunction('increment');
  const { hash } = await app.chain.mined(diamond.diamondCut([[ZeroAddress, 2, [selector]]], ZeroAddress, '0x'));
  expect((await app.status()).moves).toMatchObject([{ trait: 'facets', transaction: hash }]);
  expect(labels(await app.apply())).toEqual([]);
  expect((await app.apply({ replace: ['diamond'] })).addresses).toEqual(addresses);
  await app.chain.mined(diamond.increment());
  expect(await app.status()).toMatchObject({ upToDate: true });
});
