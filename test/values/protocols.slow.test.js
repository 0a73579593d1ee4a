// Whole protocols from their own packages. Each is deployed, used, and changed by one edit; the edited manifest is
// then deployed on an empty chain.
import { Contract, parseEther, zeroPadValue } from 'ethers';
import { expect, test } from 'vitest';
import { apply, plan } from '../../src/index.ts';
import { blocksOf } from '../support/docs.js';
import { accounts, keysFor, networksFile, refusal, setUp, startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { codes, DAY, labels } from './rig.js';

const signing = ['deployer', 'alice', 'bob'];

/** A copy of a folder of this repository, with a chain for each network. `settings` are the networks' own lines. */
async function stage(folder, manifest, settings) {
  const names = Object.keys(settings);
  const chains = Object.fromEntries(
    await Promise.all(names.map(async (name, index) => [name, await startChain({ chainId: 31337 + index })])),
  );
  const networks = () =>
    names.map((name) => networksFile(chains[name].url, { name, signing, settings: settings[name] })).join('');
  const project = createProject({ 'app/networks.yaml': networks() }, { copy: { app: folder }, env: keysFor(signing) });
  const options = (network) => ({ manifest: project.path(`app/${manifest}.yaml`), network, env: project.env });
  return {
    ...project,
    chains,
    plan: (network) => plan(options(network)),
    apply: (network) => apply(options(network)),
    /** Applies, waiting out a timelock of two days as often as it takes. */
    async settle(network) {
      while ((await apply(options(network))).waiting.length > 0) await chains[network].advance(2 * DAY);
      expect((await plan(options(network))).upToDate).toBe(true);
    },
    contract(network, name, as = 'deployer') {
      const { address, abi } = project.json(`deployments/${network}/${manifest}/contracts/${name}.json`);
      return new Contract(address, abi, chains[network].wallet(as));
    },
  };
}

test('an Aave V3 market lends, and takes a new loan-to-value and a new Pool through a Safe and a timelock', async () => {
  const app = await stage('test/fixtures/values/aave', 'app', { live: '', empty: '' });
  const { mined } = app.chains.live;
  await app.settle('live');
  const [pool, weth, usdc] = ['pool', 'reserves.weth.asset', 'reserves.usdc.asset'].map((it) =>
    app.contract('live', it, 'stranger'),
  );
  for (const [asset, amount] of [
    [weth, parseEther('1')],
    [usdc, 10_000_000_000n],
  ]) {
    await mined(asset['mint(uint256)'](amount));
    await mined(asset.approve(pool, amount));
    await mined(pool.supply(asset, amount, accounts.stranger, 0));
  }
  await mined(pool.borrow(usdc, 1_500_000_000n, 2, 0, accounts.stranger));
  expect(await usdc.balanceOf(accounts.stranger)).toBe(1_500_000_000n);

  const ltvOn = async (network) =>
    (await app.contract(network, 'data').getReserveConfigurationData(app.contract(network, 'reserves.weth.asset'))).ltv;
  app.edit('app/app.yaml', 'ltv: 8000', 'ltv: 7500');
  const [change] = (await app.plan('live')).changes;
  expect(change.route.map(({ name }) => name)).toEqual(['council', 'timelock']);
  await app.apply('live');
  expect(await ltvOn('live')).toBe(8000n);
  await app.settle('live');
  expect(await ltvOn('live')).toBe(7500n);

  // The first slot holds the revision of the last implementation that was initialised.
  const revisionOn = async (network) =>
    BigInt(await app.chains[network].provider.getStorage(app.contract(network, 'pool'), 0));
  expect(await revisionOn('live')).toBe(1n);
  app.edit('app/app.yaml', 'artifact: Pool,', 'artifact: MockL2Pool,');
  await app.settle('live');
  expect(await revisionOn('live')).toBe(3n);
  expect((await pool.getUserAccountData(accounts.stranger)).totalDebtBase).toBeGreaterThan(1500n * 10n ** 8n);

  await app.settle('empty');
  expect([await ltvOn('empty'), await revisionOn('empty')]).toEqual([7500n, 3n]);

  app.edit(
    'app/app.yaml',
    'artifact: IPool',
    'artifact: Pool\n    args: [$provider]\n    proxy: { kind: transparent }',
  );
  expect((await app.plan('live')).diagnostics).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining("its protocol's own kind") }),
  );
});

test('a diamond has one facet replaced and one removed, and keeps its storage and its immutable functions', async () => {
  const body =
    `${blocksOf('docs/upgrades.md#Diamonds', 'yaml')[0]}calls: { first: { call: diamond.increment } }`.replace(
      /\{ facet: (\S+), .*? \}/,
      '$1',
    );
  const options = { contracts: 'test/fixtures/values/diamond' };
  const app = await setUp(body, options);
  await app.apply();
  await app.chain.mined(app.contract('diamond').increment());
  const before = app.contract('diamond');
  expect([await before.count(), await before.owner()]).toEqual([10n, accounts.deployer]);

  app.change('artifact: Counter', 'artifact: DoubleCounter');
  expect((await app.apply()).transactions).toHaveLength(2);
  await app.chain.mined(before.increment());
  app.change(', $resetter]', ']');
  expect(labels(await app.plan())).toEqual(['set diamond.facets remove reset; then init.note(10)']);
  await app.apply();
  const after = app.contract('diamond');
  expect([await after.count(), await after.cuts(), await after.owner()]).toEqual([20n, 30n, accounts.deployer]);
  await expect(before.reset.staticCall()).rejects.toThrow(/revert/);
  expect(after.interface.hasFunction('reset')).toBe(false);
  expect(await app.plan()).toMatchObject({ upToDate: true, diagnostics: [] });

  const fresh = await setUp('', options);
  fresh.write('app.yaml', app.read('app.yaml'));
  await fresh.apply();
  expect([await fresh.contract('diamond').count(), await fresh.contract('diamond').cuts()]).toEqual([10n, 10n]);
});

test('a diamond with no loupe is read from its logs, and is never left without diamondCut', async () => {
  const app = await setUp(
    `contracts:
  cutter: { artifact: CutFacet }
  one: { artifact: Counter }
  two: { artifact: DoubleCounter }
  diamond: { artifact: BareDiamond, args: [$cutter], facets: [$cutter, $one, $two] }`,
    { contracts: 'test/fixtures/values/diamond' },
  );
  expect((await refusal(app.validate())).map(({ code }) => code)).toEqual(Array(4).fill('facet-conflict'));
  app.change('$two]', '{ facet: $two, except: [increment, count, step, setStep] }]');
  await app.apply();
  expect(await app.contract('diamond').cuts()).toBe(0n);
  expect((await app.plan()).upToDate).toBe(true);
  app.change('facets: [$cutter, ', 'facets: [');
  expect(codes(await app.plan())).toEqual(['facet-conflict']);
});

test("a LayerZero token's sides become each other's peers in one apply, and tokens cross", async () => {
  const settings = { a: 'params: { peer: b }', b: 'params: { peer: a }' };
  const app = await stage('test/fixtures/values/oft', 'app', settings);
  const both = (project) => project.ok('apply app/app.yaml -n a -n b --yes --json');
  const { json } = await both(app);
  expect([json.networks.a.waiting, json.networks.b.waiting]).toEqual([[], []]);
  const [here, there] = ['a', 'b'].map((network) => app.contract(network, 'token'));
  expect([await here.owner(), await there.owner()]).toEqual([accounts.alice, accounts.alice]);

  const transfer = [30184, zeroPadValue(accounts.carol, 32), parseEther('5'), parseEther('5'), '0x', '0x', '0x'];
  const [fee] = await here.quoteSend(transfer, false);
  const { logs } = await app.chains.a.mined(here.send(transfer, [fee, 0], accounts.deployer, { value: fee }));
  const [endpoint, messages] = ['endpoint', 'messages'].map((name) => app.contract('b', name));
  const [packet] = logs.map((log) => endpoint.interface.parseLog(log)).find((log) => log?.name === 'PacketSent').args;
  const part = (from, to) => `0x${packet.slice(2 + from * 2, to && 2 + to * 2)}`;
  await app.chains.b.mined(messages.validatePacket(packet));
  await app.chains.b.mined(endpoint.lzReceive([30101, part(13, 45), 1], there, part(81, 113), part(113), '0x'));
  expect(await there.balanceOf(accounts.carol)).toBe(parseEther('5'));

  const gasOn = async (project, network, eid) =>
    BigInt(`0x${(await project.contract(network, 'token').enforcedOptions(eid, 1)).slice(14)}`);
  app.edit('app/app.yaml', '80_000', '90_000');
  await both(app);
  expect([await gasOn(app, 'a', 30184), await gasOn(app, 'b', 30101)]).toEqual([90_000n, 90_000n]);

  // One network at a time: the first waits, and keeps its owner until it has its peer.
  const fresh = await stage('test/fixtures/values/oft', 'app', settings);
  fresh.write('app/app.yaml', app.read('app/app.yaml'));
  await fresh.chains.b.mined(fresh.chains.b.wallet('deployer').sendTransaction({ to: accounts.bob }));
  expect((await fresh.apply('a')).waiting).toMatchObject([{ kind: 'network', network: 'b', contract: 'token' }]);
  expect(await fresh.contract('a', 'token').owner()).toBe(accounts.deployer);
  expect((await fresh.run('status app/app.yaml -n a --check')).code).toBe(3);
  await fresh.settle('b');
  await fresh.settle('a');
  expect(await fresh.contract('a', 'token').peers(30184)).toBe(zeroPadValue(fresh.contract('b', 'token').target, 32));
  expect(await gasOn(fresh, 'a', 30184)).toBe(90_000n);
});

test('the launch vests grants from a sheet, starting in a day, and takes one more row later', async () => {
  const app = await stage('manifests', 'launch', { live: '', empty: '' });
  const chain = app.chains.live;
  const { time } = await app.apply('live');
  const [token, carol] = ['token', 'vesting.carol'].map((name) => app.contract('live', name));
  const start = Number(await carol.start());
  expect(Math.abs(start - time - DAY)).toBeLessThan(3600);
  expect(await carol['releasable(address)'](token)).toBe(0n);
  await chain.advance(400 * DAY);
  await chain.mined(carol['release(address)'](token));
  expect(await token.balanceOf(accounts.carol)).toBe(parseEther('12500.5'));

  app.edit('app/grants.csv', '\nbob,', `\nDave Li,${accounts.dave},500,30 days\nbob,`);
  expect((await app.plan('live')).changes.flatMap(({ step, verb }) => (verb === 'execute' ? [] : step))).toEqual([
    'vesting.Dave-Li',
    'fund.Dave-Li',
  ]);
  await app.settle('live');
  expect(await app.contract('live', 'vesting.Dave-Li').start()).toBeGreaterThanOrEqual(start + 400 * DAY);
  await app.settle('empty');
  for (const network of ['live', 'empty']) {
    const minted = app.contract(network, 'token');
    expect(await minted.totalSupply()).toBe(parseEther('213000.5'));
    expect(await minted.balanceOf(app.contract(network, 'vesting.Dave-Li'))).toBe(parseEther('500'));
  }

  app.edit('app/grants.csv', ',500,', ',600,');
  expect(await refusal(app.apply('live'))).toMatchObject([{ code: 'call-changed' }]);
});

test('a salted contract that would get another address than it has elsewhere is warned of, with the reason', async () => {
  const app = await stage('test/fixtures/values/kit', 'app', { a: 'params: { fee: 1 }', b: 'params: { fee: 2 }' });
  app.write(
    'app/app.yaml',
    `version: 1
networks: networks.yaml
artifacts: [.]
contracts:
  jar: { artifact: Jar, salt: v1 }
  market: { artifact: Market, salt: v1, args: [zero, [0, $params.fee]] }
  fixed: { artifact: Market, salt: v2, create: create3, args: [zero, [$now, $params.fee]] }`,
  );
  await app.apply('a');
  const warnings = async () =>
    (await app.plan('b')).diagnostics.map(({ message }) => message.replace(/ gets .*?: /, ': '));
  expect(await warnings()).toEqual(['market: its argument terms_ differs']);
  app.edit('app/Values.sol', 'Keeps what', 'Holds what');
  app.edit('app/app.yaml', '[0, $params', '[$now, $params');
  expect(await warnings()).toEqual([
    expect.stringContaining('$now is part of the address of market'),
    expect.stringContaining('jar: the metadata hash of Jar differs'),
    expect.stringContaining('market: the metadata hash'),
  ]);
});
