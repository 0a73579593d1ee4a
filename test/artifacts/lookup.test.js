import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { builtin, builtinCompilation } from '../../src/artifacts/builtin.ts';
import { readArtifactJson } from '../../src/artifacts/formats.ts';
import { listArtifacts } from '../../src/artifacts/list.ts';
import { builtProject, fixtures, project, solidity } from './project.js';

const fixture = (file) => JSON.parse(fs.readFileSync(path.join(fixtures, file), 'utf8'));
const counter = fixture('hardhat2/artifacts/contracts/Counter.sol/Counter.json');
const codes = ({ diagnostics }) => diagnostics.map(({ code }) => code);

describe.each(['foundry', 'hardhat2', 'hardhat3', 'truffle', 'waffle'])('a project built by %s', (tool) => {
  const source = (file) => `${tool === 'foundry' ? 'src' : 'contracts'}/${file}`;

  test('gives its built artifact and nested libraries, alike in every checkout, without compiling', async () => {
    const [here, there] = [builtProject(tool), builtProject(tool)];
    const steps = fs.readFileSync(there.at(source('Steps.sol')), 'utf8');
    there.write(source('Steps.sol'), steps.replaceAll('\n', '\r\n'));
    const catalog = await here.load(['Counter']);
    const artifact = catalog.get('Counter');
    expect([catalog.diagnostics, catalog.compiled]).toEqual([[], []]);
    const outer = catalog.library(artifact, artifact.links[0]);
    expect([outer.name, catalog.library(outer, outer.links[0]).name]).toEqual(['Outer', 'Inner']);
    expect(artifact.immutables).toEqual([{ start: expect.any(Number), length: 32 }]);
    expect((await there.load(['Counter'])).get('Counter')).toEqual(artifact);
    expect((await here.load(['Counter'])).get('Counter')).toEqual(artifact);
  });

  test('warns once its source has changed', async () => {
    const { at, load } = builtProject(tool);
    const later = new Date(Date.now() + 60_000);
    fs.utimesSync(at(source('Counter.sol')), later, later);
    // Only Waffle keeps nothing of the source, so only there must the time decide.
    expect(codes(await load(['Counter']))).toEqual(tool === 'waffle' ? ['stale-artifact'] : []);
    fs.appendFileSync(at(source('Counter.sol')), '// edited\n');
    fs.utimesSync(at(source('Counter.sol')), later, later);
    expect((await load(['Counter'])).diagnostics).toMatchObject([
      { severity: 'warning', code: 'stale-artifact', message: expect.stringContaining('Counter.sol last changed') },
    ]);
  });

  test('lists its own deployable contracts', async () => {
    const { root, write } = builtProject(tool);
    for (const sourceName of ['test/Probe.t.sol', 'script/Probe.s.sol', 'lib/other/Probe.sol']) {
      write(sourceName, solidity('contract Probe {}'));
      write(`artifacts/${sourceName}/Probe.json`, { ...counter, contractName: 'Probe', sourceName });
    }
    expect(listArtifacts(root).map(({ artifact }) => artifact.name)).toEqual(['Box', 'Counter']);
  });
});

test.each(['foundry', 'hardhat2', 'hardhat3', 'truffle'])('%s leaves enough to verify with', async (tool) => {
  const catalog = await builtProject(tool).load(['Counter']);
  const artifact = catalog.get('Counter');
  const { compiler, input } = catalog.compilation(artifact.compilation);
  expect(compiler).toBe('0.8.28+commit.7893614a');
  expect(Object.keys(input.sources).sort()).toEqual([artifact.source, artifact.source.replace('Counter', 'Steps')]);
  expect(input.settings).toMatchObject({ optimizer: { enabled: true, runs: 200 }, evmVersion: artifact.evmVersion });
  expect(input.settings).not.toHaveProperty('compilationTarget');
});

test('build-info from another build is not believed', async () => {
  const { write, load } = builtProject('hardhat2');
  write('artifacts/contracts/Counter.sol/Counter.json', { ...counter, bytecode: `${counter.bytecode}00` });
  expect((await load(['Counter'])).get('Counter')).toMatchObject({ compilation: undefined, immutables: undefined });
});

test('installed packages are searched by name and by path, with their libraries', async () => {
  const { install, load } = project();
  const artifacts = ['@uniswap/v3-core', '@uniswap/v3-periphery'];
  for (const name of artifacts) install(name);
  const byPath = '@uniswap/v3-core/artifacts/contracts/UniswapV3Factory.sol/UniswapV3Factory.json';
  const names = ['UniswapV3Factory', 'NonfungibleTokenPositionDescriptor', 'IUniswapV3Pool', byPath];
  const catalog = await load(names, { artifacts });
  expect([catalog.diagnostics, catalog.compiled]).toEqual([[], []]);
  expect(catalog.get(byPath)).toBe(catalog.get('UniswapV3Factory'));
  const descriptor = catalog.get('NonfungibleTokenPositionDescriptor');
  expect(catalog.library(descriptor, descriptor.links[0]).name).toBe('NFTDescriptor');
});

test("a package's exports hide nothing, and its artifacts are never stale", async () => {
  const { at, load } = project({
    'node_modules/closed/package.json': { name: 'closed', exports: {} },
    'node_modules/closed/built/Counter.json': counter,
    'node_modules/closed/contracts/Counter.sol': solidity('contract Counter {}'),
  });
  fs.utimesSync(at('node_modules/closed/built/Counter.json'), 0, 0);
  const names = ['Counter', 'closed/built/Counter.json', 'contracts/Other.sol:Counter'];
  const catalog = await load(names, { artifacts: ['closed'] });
  expect(names.map((name) => catalog.get(name)?.name)).toEqual(['Counter', 'Counter', undefined]);
  expect(codes(catalog)).toEqual(['unknown-artifact']);
});

test('a bare ABI serves for a contract that exists, and gives way to one with code', async () => {
  const { load } = project({
    'Feed.json': ['function latest() view returns (int256)'],
    'build/abi/Counter.json': counter.abi,
    'build/Counter.json': counter,
  });
  const catalog = await load(['Feed', 'Counter']);
  expect(catalog.get('Feed')).toMatchObject({ name: 'Feed', bytecode: '0x', abi: [{ name: 'latest' }] });
  expect(catalog.get('Counter').links).toHaveLength(1);
});

test('a name that fits several contracts is refused, with spellings that work', async () => {
  const other = { ...counter, sourceName: 'contracts/Old.sol', bytecode: `${counter.bytecode}00` };
  const { load } = project({ 'out/Counter.sol/Counter.json': counter, 'out/Old.sol/Counter.json': other });
  const [{ code, details }] = (await load(['Counter'])).diagnostics;
  expect([code, ...details]).toEqual([
    'ambiguous-artifact',
    'built:contracts/Counter.sol:Counter',
    'built:contracts/Old.sol:Counter',
  ]);
  const catalog = await load([...details, 'contracts/Old.sol:Counter']);
  expect(catalog.diagnostics).toEqual([]);
  expect(catalog.get('contracts/Old.sol:Counter')).toBe(catalog.get(details[1]));
});

test('every bad name is reported at its own place, and the good ones still load', async () => {
  const { write, load } = builtProject('hardhat2');
  write('artifacts/Torn.json', '{"abi": [');
  write('artifacts/Odd.json', { abi: [], bytecode: '0x6x' });
  write('settings.json', { port: 1 });
  const names = ['Countr', 'contracts/Box.sol:Bax', 'gone/X.json', 'Torn', 'Odd', 'settings.json', 'Counter'];
  const catalog = await load(names, { artifacts: ['artifacts', 'nowhere'] });
  expect(catalog.diagnostics).toMatchObject([
    { code: 'artifacts-not-found' },
    { code: 'unknown-artifact', hint: 'did you mean Counter?', place: { line: 1 } },
    { code: 'unknown-artifact', hint: 'did you mean Box?', place: { line: 2 } },
    { code: 'unknown-artifact', place: { line: 3 } },
    { code: 'bad-artifact', message: expect.stringContaining('not valid JSON'), place: { line: 4 } },
    { code: 'bad-artifact', message: expect.stringContaining('not hex'), place: { line: 5 } },
    { code: 'bad-artifact', message: expect.stringContaining('abi'), place: { line: 6 } },
  ]);
  expect(catalog.get('Counter').name).toBe('Counter');
});

test("an old tool's absolute source path stays out of the artifact", () => {
  const artifact = readArtifactJson({ ...counter, sourceName: 'C:\\work\\app\\contracts\\Counter.sol' }, 'Counter');
  expect(artifact.source).toBe('contracts/Counter.sol');
});

test('the built-in contracts have code, and their compiler input', () => {
  const names = `TimelockController ERC1967Proxy TransparentUpgradeableProxy ProxyAdmin BeaconProxy UpgradeableBeacon
    SafeL2 SafeProxy SafeProxyFactory CompatibilityFallbackHandler MultiSendCallOnly`.split(/\s+/);
  for (const name of names) expect(builtin(name)).toMatchObject({ name, bytecode: expect.stringMatching(/^0x60/) });
  const { compiler, input } = builtinCompilation(builtin('SafeProxy'));
  expect([compiler, ...Object.keys(input.sources)]).toEqual(['0.7.6+commit.7338295f', builtin('SafeProxy').source]);
  expect(builtinCompilation(builtin('TimelockController')).id).toBe(builtin('TimelockController').compilation);
});

test('a name in an ABI that Solidity could not have is refused, unless it is only a parameter of a function', () => {
  const parameter = { type: 'uint256', name: 'the amount' };
  const read = (fragment) => readArtifactJson([{ inputs: [], ...fragment }], 'Feed');
  expect(() => read({ type: 'function', name: 'set-fee' })).toThrow('a function named "set-fee"');
  expect(() => read({ type: 'event' })).toThrow('with no name');
  expect(() => read({ type: 'constructor', inputs: [parameter] })).toThrow('"uint256 the amount"');
  expect(() => read({ type: 'constructor', inputs: [{ type: 'uint7' }] })).toThrow('uint7');
  expect(read({ type: 'function', name: 'pay', inputs: [parameter] }).abi[0].inputs).toEqual([
    { type: 'uint256', name: '' },
  ]);
});
