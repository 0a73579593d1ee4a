import Ajv from 'ajv';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ADDRESS, valid } from './project.js';

const schema = JSON.parse(fs.readFileSync(new URL('../../schema.json', import.meta.url), 'utf8'));
const accepts = new Ajv({ allowUnionTypes: true }).compile(schema);

test('schema.json is up to date', () => {
  const script = fileURLToPath(new URL('../../scripts/schema.js', import.meta.url));
  expect(spawnSync(process.execPath, [script, '--check'], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('it accepts what an editor sees in a sound manifest', () => {
  const body = `
x-proxy: &proxy { kind: uups }
params: { owners: [${ADDRESS}], on: true }
solc: { optimizer: false, runs: 1 }
networks: { far: { url: [$env.URL], chainId: 5, accounts: { a: ${ADDRESS}, b: { key: $env.KEY } } } }
contracts:
  x-later: 1
  council: { safe: { owners: $params.owners, threshold: 1 } }
  a: { artifact: A, at: ${ADDRESS}, proxy: { <<: *proxy }, state: { open: true }, x-why: [1] }
checks: [{ read: a.rate, equals: 1.5e18 }]`;
  valid(body);
  accepts(parse(`version: 1\n${body}`));
  expect(accepts.errors).toBeNull();
});

test.each(['contract: {}', 'contracts: {a: {onChange: never}}', 'contracts: {a: {proxy: {}}}', 'checks: {}'])(
  'it rejects %s',
  (body) => expect(accepts(parse(`version: 1\n${body}`))).toBe(false),
);

test('every key has a description', () => {
  const bare = [];
  JSON.stringify(schema, (key, value) => {
    if (key === 'properties') bare.push(...Object.keys(value).filter((name) => !value[name].description));
    return value;
  });
  expect(bare).toEqual([]);
});
