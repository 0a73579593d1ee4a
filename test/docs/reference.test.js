import Ajv from 'ajv';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { blocksOf } from '../support/docs.js';
import { createProject, ROOT } from '../support/project.js';

const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
const schema = JSON.parse(read('schema.json'));
const fits = new Ajv({ allowUnionTypes: true }).compile(schema);

/** The keys and examples in the tables under one heading of a page. */
function examplesIn(page, heading) {
  const section = read(page)
    .split(/^## /m)
    .find((part) => part.startsWith(`${heading}\n`));
  return [...section.matchAll(/^\| `([\w.]+)` +\| `([^`]+)` +\|/gm)].map(([, key, example]) => [key, parse(example)]);
}

/** The keys of the map that a part of the schema describes, or of each of its values. */
function keysOf(part) {
  const found = part.$ref
    ? part.$ref
        .split('/')
        .slice(1)
        .reduce((at, step) => at[step], schema)
    : part;
  if (found.properties) return Object.keys(found.properties);
  return [found.additionalProperties, ...(found.anyOf ?? [])].flatMap((each) =>
    typeof each === 'object' ? keysOf(each) : [],
  );
}

test.each([
  ['contracts', 'docs/manifest.md', ['Contracts', 'Keys that entries share']],
  ['calls', 'docs/manifest.md', ['Calls', 'Keys that entries share']],
  ['networks', 'docs/networks.md', ['Settings']],
])('every key under %s has an example, which fits the schema', (section, page, headings) => {
  const examples = headings.flatMap((heading) => examplesIn(page, heading));
  const documented = new Set(examples.map(([key]) => key.split('.')[0]));
  expect([...documented].sort()).toEqual(keysOf(schema.properties[section]).sort());
  for (const [key, example] of examples) {
    const entry = key.split('.').reduceRight((value, step) => ({ [step]: value }), example);
    fits({ version: 1, [section]: { entry } });
    expect(fits.errors, key).toBeNull();
  }
});

test('the examples on the page about the manifest add up to one that deploys', async () => {
  const add = (whole, part) =>
    Array.isArray(part) ? [...(whole ?? []), ...part] : typeof part === 'object' ? { ...whole, ...part } : part;
  const manifest = {};
  for (const block of blocksOf('docs/manifest.md', 'yaml')) {
    for (const [key, part] of Object.entries(parse(block))) manifest[key] = add(manifest[key], part);
  }
  const project = createProject(
    {
      'deploy.yaml': stringify(manifest),
      'common.yaml': 'params: { delay: 1 day }',
      'market.yaml': 'checks: [{ read: $params.asset.symbol, equals: EXM }]',
    },
    { copy: { manifests: 'manifests' } },
  );
  const { json } = await project.ok('apply --json');
  expect(json).toMatchObject({ waiting: [], diagnostics: [] });
  expect(json.checks.map(({ holds }) => holds)).toEqual(Array(6).fill(true));
  await project.ok('status --strict');
});

test.each([
  ["docs/safes.md#Sign in Safe's app", (settings) => ({ sepolia: settings })],
  ['docs/verification.md', (networks) => networks],
])('the settings of a network in %s fit the schema', (page, networksOf) => {
  fits({ version: 1, networks: networksOf(parse(blocksOf(page, 'yaml')[0])) });
  expect(fits.errors).toBeNull();
});

test('the examples on the page about artifacts find the built contract, and not its mock', async () => {
  const built = (source, name, code) =>
    JSON.stringify({ contractName: name, sourceName: source, abi: [], bytecode: code, deployedBytecode: '0x' });
  const project = createProject({
    'deploy.yaml': ['version: 1\n', ...blocksOf('docs/artifacts.md', 'yaml')].join(''),
    'vendor/Feed.json': '[]',
    'out/Token.sol/Token.json': built('src/Token.sol', 'Token', '0x60016000f3'),
    'out/Oracle.sol/Oracle.json': built('test/Oracle.sol', 'Oracle', '0x60026000f3'),
    'out/src/Oracle.sol/Oracle.json': built('src/Oracle.sol', 'Oracle', '0x60036000f3'),
  });
  const { stdout } = await project.ok('plan');
  expect(stdout).toMatch(/Token\(\) from src\/Token.sol[^]*Oracle\(\) from src\/Oracle.sol/);
});
