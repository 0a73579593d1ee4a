import { Contract, ZeroHash } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, refusal, startChain } from '../support/harness.js';
import { INIT_DATA, setUpJars, version4 } from './jars.js';

const INIT = 'init: { call: initialize, args: [$accounts.deployer, 5] }';
const MIGRATE = 'upgrade: { call: migrate, args: [10] }, ';
const COUNCIL = '  council: { safe: { owners: [$accounts.alice, $accounts.bob], threshold: 2 } }\n';
const timelock = (proposer) =>
  `  timelock: { timelock: { delay: 1 day, proposers: [${proposer}], executors: [anyone] } }\n`;
const jar = (name, artifact, proxy, more = '') => `  ${name}: { artifact: ${artifact}, proxy: { ${proxy} }${more} }\n`;
const codes = ({ diagnostics }) => diagnostics.map(({ code }) => code);
const functions = ({ abi }) => abi.map(({ name }) => name);
const routes = ({ changes }) =>
  Object.fromEntries(
    changes.filter(({ verb }) => verb === 'upgrade').map((it) => [it.subject, it.route.map(({ name }) => name)]),
  );

test('each kind is created and initialised in one transaction, and upgraded by an account', async () => {
  const names = ['uups', 'transparent', 'beacon'];
  const app = await setUpJars(
    `contracts:\n${names.map((kind) => jar(kind, kind === 'uups' ? 'OwnJar' : 'Jar', `kind: ${kind}, ${INIT}`)).join('')}`,
  );
  const { addresses } = await app.apply();
  for (const name of names) {
    const { blockNumber: blockTag, contractAddress } = await app.chain.provider.getTransactionReceipt(
      app.record(name).transaction,
    );
    expect(contractAddress).toBe(addresses[name]);
    expect(await app.at(addresses[name]).beans({ blockTag })).toBe(5n);
  }

  const before = app.snapshot();
  app.edit('contracts/Jars.sol', 'contract Jar {', '// Holds beans.\ncontract Jar {');
  expect((await app.apply()).transactions).toEqual([]);
  expect(app.snapshot()).toEqual(before);

  app.change('Jar,', 'Jar2,');
  app.change('kind: ', `${MIGRATE}kind: `);
  expect((await refusal(app.apply())).map(({ code }) => code)).toEqual(['upgrade-not-atomic']);
  app.change(`${MIGRATE}kind: beacon`, 'kind: beacon');
  const upgraded = await app.apply();
  expect(upgraded.addresses).toEqual(addresses);
  expect(upgraded.transactions).toHaveLength(6);
  expect(await Promise.all(names.map((name) => app.at(addresses[name]).beans()))).toEqual([15n, 15n, 5n]);
  for (const name of names) expect(await app.contract(name).lid()).toBe(0n);
  expect(app.record('uups').implementation).toBe(await app.slot(addresses.uups, 'implementation'));
  expect((await app.plan()).upToDate).toBe(true);
});

test('upgrades go through a Safe and a timelock, with their calls and with state that only they bring', async () => {
  const app = await setUpJars(
    `contracts:\n${COUNCIL}${timelock('$council')}` +
      jar('uups', 'OwnJar', 'kind: uups, init: { call: initialize, args: [$timelock, 5] }') +
      jar('transparent', 'Jar', `kind: transparent, owner: $timelock, ${INIT}`) +
      jar('beacon', 'Jar', `kind: beacon, owner: $council, ${INIT}`),
    { signing: ['deployer', 'alice', 'bob'] },
  );
  const { addresses } = await app.apply();
  const beans = () => Promise.all(['uups', 'transparent', 'beacon'].map((name) => app.at(addresses[name]).beans()));
  app.change('Jar,', 'Jar2, state: { lid: 3 },');
  app.change('kind: ', `${MIGRATE}kind: `);
  expect(routes(await app.plan())).toEqual({
    uups: ['council', 'timelock'],
    transparent: ['council', 'timelock'],
    beacon: ['council'],
  });

  expect((await app.apply()).waiting).toMatchObject([{ kind: 'operation' }]);
  expect(await beans()).toEqual([5n, 5n, 15n]);
  expect(functions(app.record('uups'))).not.toContain('lid');
  expect((await app.apply()).transactions).toEqual([]);
  const waiting = await app.status();
  expect(waiting.waiting).toMatchObject([{ stale: false }]);
  expect(waiting.diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);

  await app.chain.advance(86_400);
  expect((await app.apply()).waiting).toEqual([]);
  expect(await beans()).toEqual([15n, 15n, 15n]);
  for (const name of ['uups', 'transparent', 'beacon']) expect(await app.contract(name).lid()).toBe(3n);
  expect((await app.status()).upToDate).toBe(true);
});

test('our upgrade, executed by somebody else, reaches the records and is not proposed again', async () => {
  const app = await setUpJars(
    `contracts:\n${timelock('$accounts.deployer')}${jar('jar', 'Jar', `kind: transparent, owner: $timelock, ${INIT}`)}`,
  );
  await app.apply();
  app.change('Jar, proxy: { ', `Jar2, proxy: { ${MIGRATE}`);
  await app.apply();
  await app.chain.advance(86_400);
  const lock = app.contract('timelock', 'stranger');
  const [[{ args: call }], [{ args: salted }]] = await Promise.all(
    ['CallScheduled', 'CallSalt'].map((event) => lock.queryFilter(event)),
  );
  await app.chain.mined(lock.executeBatch([call.target], [0], [call.data], ZeroHash, salted.salt));

  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(app.record('jar')).toMatchObject({
    contractName: 'Jar2',
    implementation: await app.slot(app.address('jar'), 'implementation'),
  });
  expect(await app.contract('jar').beans()).toBe(15n);
});

test("a stranger's upgrade is adopted if it is the manifest's code, and is drift if not", async () => {
  const app = await setUpJars(`contracts:\n${jar('jar', 'Jar', `kind: transparent, ${INIT}`)}`);
  const { jar: address } = (await app.apply()).addresses;
  const admin = app.at(await app.slot(address, 'admin'));
  const [second, third] = [await app.deploy('Jar2'), await app.deploy('Jar3')];
  await app.chain.mined(admin.upgradeAndCall(address, second, '0x'));
  app.change('Jar, proxy: { ', `Jar2, proxy: { ${MIGRATE}`);
  expect((await app.apply()).transactions).toEqual([]);
  expect(app.record('jar').implementation).toBe(second);
  expect(functions(app.record('jar'))).toContain('lid');

  await app.chain.mined(admin.upgradeAndCall(address, third, '0x'));
  expect((await app.status()).differences).toMatchObject([{ verb: 'upgrade', cause: 'drift' }]);
  app.change('Jar2,', 'Jar2, onChange: keep,');
  const kept = await app.apply();
  expect(kept.transactions).toEqual([]);
  expect(codes(kept)).toContain('contract-kept');
  expect(app.record('jar')).toMatchObject({ implementation: third, abi: [] });

  app.change('onChange: keep', 'allow: [upgrade-unchecked]');
  expect((await app.apply()).transactions).toHaveLength(1);
  expect(await app.slot(address, 'implementation')).toBe(second);
  expect(await app.at(address).beans()).toBe(5n);
});

test('4.x proxies named with at are upgraded through their ProxyAdmin, or their own admin', async () => {
  const app = await setUpJars('');
  const [first, admin] = [await app.deploy('Jar'), await app.deploy(version4('ProxyAdmin'))];
  const proxyAdmin = new Contract(admin, version4('ProxyAdmin').abi, app.chain.wallet('stranger'));
  await app.chain.mined(proxyAdmin.transferOwnership(accounts.deployer));
  const proxy = (owner) => app.deploy(version4('TransparentUpgradeableProxy'), first, owner, INIT_DATA);
  const [plain, called, direct] = [await proxy(admin), await proxy(admin), await proxy(accounts.deployer)];
  app.write(
    'app.yaml',
    `${app.read('app.yaml')}contracts:\n` +
      jar('plain', 'Jar', 'kind: transparent', `, at: ${plain}`) +
      jar('called', 'Jar', 'kind: beacon', `, at: ${called}`) +
      jar('direct', 'Jar', 'kind: transparent', `, at: ${direct}`),
  );
  expect(await refusal(app.apply())).toMatchObject([{ code: 'not-that-proxy', hint: 'write kind: transparent' }]);
  app.change('kind: beacon', 'kind: "transparent"');
  expect((await app.apply()).transactions).toEqual([]);
  expect(app.record('plain')).toMatchObject({ contractName: 'Jar', implementation: first });

  app.change('kind: "', `${MIGRATE}kind: "`);
  app.change('direct: { artifact: Jar, proxy: { ', 'direct: { artifact: Jar, proxy: { owner: $accounts.alice, ');
  app.change('Jar,', 'Jar2,');
  expect(codes(await app.apply())).not.toContain('upgrade-unchecked');
  for (const address of [plain, called, direct]) expect(await app.at(address, 'stranger').lid()).toBe(0n);
  expect([await app.at(plain).beans(), await app.at(called).beans()]).toEqual([5n, 15n]);
  expect(await app.slot(direct, 'admin')).toBe(accounts.alice);
  expect((await app.plan()).upToDate).toBe(true);
});

test('a new constructor argument is an upgrade, also where no record holds the old one', async () => {
  const app = await setUpJars('');
  const proxy = version4('TransparentUpgradeableProxy');
  const address = await app.deploy(proxy, await app.deploy('SizedJar', 1), accounts.deployer, INIT_DATA);
  const entry = jar('jar', 'SizedJar', 'kind: transparent', `, at: ${address}, args: [1]`);
  app.write('app.yaml', `${app.read('app.yaml')}contracts:\n${entry}`);
  expect((await app.apply()).transactions).toEqual([]);
  app.change('args: [1]', 'args: [2]');
  await app.apply();
  expect(await app.at(address, 'stranger').size()).toBe(2n);
});

test('a salted proxy has one address on every chain, and keeps it through upgrades and lost records', async () => {
  const body =
    'contracts:\n' +
    jar('two', 'Jar', `kind: beacon, owner: $accounts.deployer, ${INIT}`, ', salt: two') +
    jar('three', 'Jar', `kind: transparent, ${INIT}`, ', salt: three, create: create3');
  const [here, there] = [await setUpJars(body), await setUpJars(body, { chain: await startChain({ chainId: 777 }) })];
  await there.chain.rpc('anvil_setNonce', accounts.deployer, 9);
  const { addresses } = await here.apply();
  expect((await there.apply()).addresses).toEqual(addresses);
  expect(await there.apply({ deployments: there.path('afresh') })).toMatchObject({ addresses, transactions: [] });

  here.change('Jar,', 'Jar2,');
  expect((await here.apply()).addresses).toEqual(addresses);
  for (const address of Object.values(addresses)) expect(await here.at(address).lid()).toBe(0n);
});

test('an upgrade that is taken back while it waits is cancelled, and what comes after one waits for it', async () => {
  const app = await setUpJars(
    `contracts:\n${timelock('$accounts.deployer')}${jar('jar', 'Jar', `kind: transparent, owner: $timelock, ${INIT}`)}`,
  );
  await app.apply();
  const original = app.read('app.yaml');
  const tip = `calls:\n  tip: { send: 1 ether, to: ${accounts.stranger}, from: $accounts.deployer, after: [jar] }\n`;
  const balance = await app.chain.provider.getBalance(accounts.stranger);
  app.write('app.yaml', original.replace('Jar,', 'Jar2,') + tip);
  const [{ id }] = (await app.apply()).waiting;
  expect(await app.chain.provider.getBalance(accounts.stranger)).toBe(balance);

  app.write('app.yaml', original);
  expect((await app.apply()).waiting).toEqual([]);
  expect(await app.contract('timelock').isOperation(id)).toBe(false);
  expect(app.record('jar').contractName).toBe('Jar');
});
