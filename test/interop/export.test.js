import fs from 'node:fs';
import { parse } from 'dotenv';
import { Contract } from 'ethers';
import fc from 'fast-check';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { exportDeployment } from '../../src/api/export.ts';
import { env } from '../../src/interop/export/env.ts';
import { markdown } from '../../src/interop/export/markdown.ts';
import { typescript } from '../../src/interop/export/typescript.ts';
import { networksFile, refusal, setUp, startChain } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { blocksOf, commandsOf } from './page.js';

const BODY = `contracts:
  gauge: { artifact: Gauge, args: [7, seven] }
  shelf: { artifact: Shelf, proxy: { kind: transparent, init: { call: setSize, args: [3] } } }
  theirs: { artifact: Shelf, at: $shelf }
`;

async function start() {
  const app = await setUp(BODY, { contracts: 'test/fixtures/interop' });
  await app.apply();
  const options = { manifest: app.path('app.yaml'), networks: ['test'], env: {} };
  const run = (more) => exportDeployment({ ...options, ...more, out: more.out && app.path(more.out) });
  return { app, run, text: async (format, networks = ['test']) => (await run({ format, networks })).content };
}

function evaluate(source) {
  const exports = {};
  const options = { compilerOptions: { module: 'commonjs' }, reportDiagnostics: true };
  const { outputText, diagnostics } = ts.transpileModule(source, options);
  expect(diagnostics).toEqual([]);
  new Function('exports', outputText)(exports);
  return exports;
}

test('merges networks by chain, in every format, with the block in which each contract came to be', async () => {
  const { app, run, text } = await start();
  const other = await startChain({ chainId: 1337 });
  const more = networksFile(other.url, { name: 'side-net', settings: 'explorer: https://scan.example/a(b)' });
  app.write('networks.yaml', app.read('networks.yaml') + more + networksFile(app.chain.url, { name: 'twin' }));
  await app.apply({ network: 'twin' });
  app.change('Shelf, proxy', 'WideShelf, proxy');
  await app.apply({ network: 'side-net' });
  fs.rmSync(app.path('contracts'), { recursive: true });
  const before = app.snapshot();
  const both = ['test', 'side-net'];

  const { chains } = JSON.parse(await text('json', both));
  const code = evaluate(await text('typescript', both));
  const variables = parse(await text('env', both));
  const table = await text('markdown', both);
  await run({ format: 'hardhat-deploy', out: 'hh', networks: both });
  for (const [chainId, network, prefix, { provider }] of [
    [31337, 'test', 'TEST', app.chain],
    [1337, 'side-net', 'SIDE_NET', other],
  ]) {
    expect([app.read(`hh/${network}/.chainId`), variables[`${prefix}_CHAIN_ID`]]).toEqual(Array(2).fill(`${chainId}`));
    expect(Object.keys(chains[chainId].contracts)).toEqual(['gauge', 'shelf', 'theirs']);
    for (const [name, getter, value] of [
      ['gauge', 'reading', 70n],
      ['shelf', 'size', 3n],
    ]) {
      const { address, abi, block, transaction } = chains[chainId].contracts[name];
      expect(await new Contract(address, abi, provider)[getter]()).toBe(value);
      expect(await provider.getTransactionReceipt(transaction)).toMatchObject({
        contractAddress: address,
        blockNumber: block,
      });
      expect(code.deployments[chainId][name]).toEqual({ address, abi, block });
      expect(code.addresses[chainId][name]).toBe(address);
      const stem = `${prefix}_${name.toUpperCase()}`;
      expect(variables).toMatchObject({ [`${stem}_ADDRESS`]: address, [`${stem}_BLOCK`]: `${block}` });
      expect(table).toMatch(new RegExp(`^\\| ${name} \\|.*${address}.* \\| ${block} \\|$`, 'm'));
      const file = app.json(`hh/${network}/${name}.json`);
      expect(file).toMatchObject({ address, abi, transactionHash: transaction, receipt: { blockNumber: block } });
      expect(file.bytecode + file.argsData.slice(2)).toBe((await provider.getTransaction(transaction)).data);
    }
  }
  expect(
    Object.keys(code)
      .filter((name) => name.startsWith('shelf'))
      .sort(),
  ).toEqual(['shelfAbi1337', 'shelfAbi31337']);
  expect([chains[1337].contracts.theirs.block, variables.TEST_THEIRS_BLOCK]).toEqual([null, undefined]);
  expect(table).toContain(`(https://scan.example/a%28b%29/address/${code.addresses[1337].gauge})`);
  expect(app.json('hh/test/shelf_Implementation.json').address).toBe(app.json('hh/test/shelf.json').implementation);

  for (const format of ['typescript', 'json', 'env', 'markdown'])
    expect(await text(format, both.toReversed())).toBe(await text(format, both));
  for (const format of ['typescript', 'json'])
    expect(await refusal(text(format, ['test', 'twin']))).toMatchObject([{ code: 'chain-collision' }]);
  const twins = parse(await text('env', ['test', 'twin']));
  expect(twins.TWIN_GAUGE_ADDRESS).toBe(app.json('deployments/twin/app/addresses.json').gauge);
  expect(twins.TEST_GAUGE_ADDRESS).toBe(app.address('gauge'));
  expect(app.snapshot()).toEqual(before);
});

test('replaces its own files, and nobody else’s', async () => {
  const { app, run } = await start();
  const codeOf = async (options) => (await refusal(run(options)))[0].code;
  await run({ out: 'web/.env.local' });
  app.edit('web/.env.local', app.address('gauge'), app.address('shelf'));
  await run({ out: 'web/.env.local' });
  expect(parse(app.read('web/.env.local')).GAUGE_ADDRESS).toBe(app.address('gauge'));

  app.write('web/.env.local', `${app.read('web/.env.local')}DEPLOYER_KEY=precious\n`);
  app.write('README.md', '# Mine\n');
  app.write('theirs/test/shelf.json', '{}');
  const before = [app.snapshot('web'), app.snapshot('theirs'), app.snapshot(), app.read('README.md')];
  for (const out of ['web/.env.local', 'README.md', 'deployments/test/app/new.json'])
    expect(await codeOf({ out })).toBe('would-overwrite');
  expect(await codeOf({ out: 'theirs', format: 'hardhat-deploy' })).toBe('would-overwrite');
  expect([app.snapshot('web'), app.snapshot('theirs'), app.snapshot(), app.read('README.md')]).toEqual(before);
  for (const options of [{}, { out: 'a.txt' }, { format: 'hardhat-deploy' }])
    expect(await codeOf(options)).toBe('usage');
  expect(await codeOf({ format: 'json', networks: ['local'] })).toBe('nothing-deployed');

  await run({ out: 'hh', format: 'hardhat-deploy' });
  app.write('hh/test/Other.json', '{}');
  app.change('gauge: {', 'meter: { renamedFrom: gauge,');
  await app.apply();
  await run({ out: 'hh', format: 'hardhat-deploy' });
  expect(['gauge', 'meter', 'Other'].map((name) => app.exists(`hh/test/${name}.json`))).toEqual([false, true, true]);
});

test('any names stay text, and no two contracts share an identifier', () => {
  const pieces = [
    'a',
    'A',
    'b',
    '1',
    '.',
    '-',
    '_',
    'é',
    '金',
    '²',
    'class',
    '|',
    '"',
    '\n',
    '\u202e',
    '*/',
    '<b>',
    '$(x)',
  ];
  const name = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 3 }).map((parts) => parts.join(''));
  const rivals = ['usdc.pool', 'usdc-pool', 'usdcPool', 'usdc_pool'];
  const property = fc.property(fc.uniqueArray(name, { minLength: 1, maxLength: 12 }), (names) => {
    const contracts = names.map((text, index) => ({
      name: text,
      contractName: text,
      address: `0x${String(index).padStart(40, '0')}`,
      abi: [{ type: 'function', name: text }],
      block: index,
    }));
    const subject = { mark: 'm', diagnostics: [], networks: [{ network: names[0], chainId: 1, contracts }] };
    const source = typescript(subject);
    const code = evaluate(source);
    expect(Object.keys(code)).toHaveLength(names.length + 2);
    for (const { name: key, address, abi, block } of contracts)
      expect(code.deployments[1][key]).toEqual({ address, abi, block });

    const lines = env(subject).trim().split('\n').slice(2);
    for (const line of lines) expect(line).toMatch(/^[A-Z_][A-Z0-9_]*=(0x)?\d+$/);
    expect(Object.keys(parse(lines.join('\n')))).toHaveLength(2 * names.length + 1);

    const rows = markdown(subject)
      .trim()
      .split('\n')
      .slice(6)
      .map((row) => row.replace(/\\./g, ''));
    expect(rows).toHaveLength(names.length);
    for (const row of rows) expect(row).toMatch(/^(\| [^|<*$]* ){4}\|$/);
    expect(source + rows.join()).not.toContain('\u202e');
    if (names === rivals) expect(subject.diagnostics).toMatchObject(Array(2).fill({ code: 'identifier-collision' }));
  });
  fc.assert(property, { seed: 7, numRuns: 40, examples: [[rivals]] });
});

test('the commands of docs/export.md run, and viem takes the types', async () => {
  const project = createProject({ 'package.json': '{"type":"module"}' }, { copy: { manifests: 'manifests' } });
  const results = [];
  for (const command of commandsOf('export.md')) results.push(await project.ok(command));
  const { sale } = project.json('deployments/local/sale/addresses.json');
  expect(results[2].stdout).toContain(`| sale | Sale | \`${sale}\` |`);
  expect(project.json('app/deployments/local/sale.json').address).toBe(sale);

  const [example] = blocksOf('export.md', 'ts');
  project.write('app/good.ts', example);
  project.write('app/bad.ts', example.replace("'rate'", "'rat'"));
  const files = ['good', 'bad', 'contracts'].map((name) => project.path(`app/${name}.ts`));
  const settings = { strict: true, skipLibCheck: true, noEmit: true, module: 'nodenext', target: 'es2022', types: [] };
  const program = ts.createProgram(files, ts.convertCompilerOptionsFromJson(settings, project.folder).options);
  const errors = files.map((file) =>
    ts
      .getPreEmitDiagnostics(program, program.getSourceFile(file))
      .map((each) => ts.flattenDiagnosticMessageText(each.messageText, '\n')),
  );
  expect(errors).toEqual([[], expect.arrayContaining([expect.stringContaining(`'"rat"' is not assignable`)]), []]);
});
