import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadManifest } from '../../src/manifest/load.ts';
import { ADDRESS, argsByName, load, plain, project, told, valid } from './project.js';

const argsOf = (args, more = '', options = {}) =>
  argsByName(valid(`${more}\ncontracts:\n  t: {artifact: T}\n  a:\n    artifact: A\n    args: ${args}`, options)).a;

describe('a manifest', () => {
  test('gives contracts, calls and checks, with defaults', () => {
    const manifest = valid(`
accounts: [deployer, alice]
params: { delay: 2 days }
contracts:
  council: { safe: { owners: [$accounts.alice], threshold: 1 } }
  timelock: { timelock: { delay: $params.delay, proposers: [$council], executors: [anyone] } }
  sale:
    artifact: Sale
    state: { rate: 5, allowed: { $accounts.alice: true } }
    roles: { MINTER_ROLE: [$council] }
    proxy: { kind: uups, init: { call: initialize, args: [1] } }
calls:
  open: { call: 'sale.open(uint256,address)', from: $timelock, after: [$council, timelock] }
  fund: { send: 1 ether, to: $sale, until: { read: $sale.funded, equals: true } }
checks:
  - { read: sale.rate, atLeast: 1 }`);
    const [council, timelock, sale] = manifest.contracts;
    expect(manifest).toMatchObject({ name: 'main', artifacts: [], networks: [] });
    expect(manifest.solc).toMatchObject({ optimizer: true, runs: 200, viaIR: false, bytecodeHash: 'ipfs' });
    expect(plain(council.type.owners)).toEqual(['<$accounts.alice>']);
    expect(plain(timelock.type.delay)).toBe('2 days');
    expect(sale).toMatchObject({
      create: 'create2',
      onChange: 'stop',
      proxy: { init: { call: { text: 'initialize' } } },
    });
    expect(sale.type.artifact).toMatchObject({ text: 'Sale', folder: manifest.root, place: { line: 9, column: 15 } });
    expect(sale.state.map(({ name, value }) => [name.text, plain(value)])).toEqual([
      ['rate', '5'],
      ['allowed', { '<$accounts.alice>': 'true' }],
    ]);
    expect(manifest.calls).toMatchObject([
      {
        action: { target: { contract: 'sale', function: { text: 'open(uint256,address)' } } },
        after: [{ text: 'council' }, { text: 'timelock' }],
      },
      { action: { kind: 'send', value: { text: '1 ether' } }, until: { comparison: 'equals' } },
    ]);
    expect(manifest.checks).toMatchObject([{ read: { contract: 'sale' }, comparison: 'atLeast' }]);
  });

  test('has all its errors told at once, and keeps the entries that are sound', () => {
    const loaded = load(`contracts:
  token: { artifact: Token }
  a: { artifcat: A, args: [$tokn, $deployer] }
  b: { artifact: B, onChange: replce, owner: }
  c: { artifact: C, args: [$a] }
calls:
  d: { call: token.mint, after: toke }`);
    expect(told(loaded)).toEqual([
      'main.yaml:4:8 [unknown-key] artifcat is not a key of contracts.a | did you mean artifact?',
      'main.yaml:4:28 [unknown-reference] $tokn is not defined | did you mean $token?',
      'main.yaml:4:35 [unknown-reference] $deployer is not defined | did you mean $accounts.deployer?',
      'main.yaml:5:31 [invalid-choice] contracts.b.onChange cannot be replce | did you mean replace?',
      'main.yaml:5:39 [empty-value] the value is empty | fill it in or remove it; nothing at all is written [], {} or ""',
      'main.yaml:8:33 [unknown-reference] toke is not defined | did you mean token?',
    ]);
    expect(loaded.manifest.contracts.flatMap(({ name, faulty }) => (faulty ? [] : name))).toEqual(['token', 'c']);
  });

  test('takes anchors, merge keys and x- keys', () => {
    const manifest = valid(`
x-one: &one { artifact: One, args: [1], x-note: }
x-two: &two { artifact: Two, value: 2 }
contracts:
  x-draft: 5
  a: { args: [3], <<: [*one, *two] }`);
    expect(manifest.contracts).toMatchObject([{ type: { artifact: { text: 'One' } }, value: { text: '2' } }]);
    expect(argsByName(manifest)).toEqual({ a: ['3'] });
  });

  test.each([undefined, '\t'])('may be JSON, with numbers kept as written (indent %j)', (indent) => {
    const contracts = { t: { artifact: 'T' }, a: { artifact: 'A', args: [100, 200, 77, '$t'] } };
    const json = JSON.stringify({ version: 1, contracts }, null, indent).replace('77', '9007199254740993');
    expect(argsByName(valid('', { name: 'm.json', files: { 'm.json': json } })).a).toEqual([
      '100',
      '200',
      '9007199254740993',
      '<$t>',
    ]);
  });

  test.each([
    ['', 'wrong-shape'],
    ['contracts: {}', 'missing-key'],
    ['version: 2', 'invalid-choice'],
  ])('that reads %j is refused', (text, code) => {
    expect(load('', { files: { 'main.yaml': text } }).diagnostics).toMatchObject([{ code }]);
  });

  test('that does not exist is answered with the nearest file', () => {
    const loaded = loadManifest(path.join(project({ 'sale.yml': '' }), 'sale.yaml'), { network: 'local' });
    expect(told(loaded)).toEqual([expect.stringMatching(/file-not-found.*did you mean .*sale\.yml/)]);
  });
});

describe('references', () => {
  test('come in every form', () => {
    const forms = '[$t, $t.token(), $made.Created.pool, $predicted.t, $network.chainId, $network.name, $env.A, $env.B]';
    expect(argsOf(forms, 'calls: {made: {call: t.make}}', { env: { A: '$t' } })).toEqual([
      ...['<$t>', '<$t.token()>', '<$made.Created.pool>', '<$predicted.t>', '<$network.chainId>'],
      ...['local', '$t', '<unset B>'],
    ]);
  });

  test('are interpolated, and $$ is a dollar', () => {
    const args = '["${params.a}/${t}", $$5, "$${t}", a$b, "x${env.NONE}"]';
    expect(argsOf(args, 'params: {a: "on ${network.name}"}')).toEqual([
      'on local/<$t>',
      '$5',
      '${t}',
      'a$b',
      '<unset NONE>',
    ]);
  });

  test('reach into parameters, and through them to contracts', () => {
    const params = 'params: {a: $params.b, b: {x: [1, $t], y: $params.a.x.0}, token: $t}';
    expect(argsOf('[$params.a, $params.token.decimals()]', params)).toEqual([
      { x: ['1', '<$t>'], y: '1' },
      '<$t.decimals()>',
    ]);
  });

  test('take a flag over the network, and the network over the manifest', () => {
    const more = 'params: {a: 1, b: 1, c: 1}\nnetworks: {local: {params: {b: 2, c: 2}}}';
    expect(argsOf('[$params.a, $params.b, $params.c]', more, { params: { c: '[007, $t]' } })).toEqual([
      '1',
      '2',
      ['007', '<$t>'],
    ]);
  });

  test('name a flag that overrides nothing', () => {
    expect(told(load('params: {rate: 1}', { params: { rte: '2' } }))).toEqual([
      '--param:1:1 [unknown-parameter] there is no parameter named rte | did you mean rate?',
    ]);
  });

  test('leave out what is on other networks', () => {
    const body = (key) => `networks: {far: {url: $env.URL}}
contracts: {mock: {artifact: M, networks: far, args: [$params.onlyThere]}, a: {artifact: A, ${key}: [$mock]}}`;
    expect(valid(body('after')).contracts).toMatchObject([{ name: 'a', after: [] }]);
    expect(told(load(body('args')))).toEqual([expect.stringContaining('mock is not on the network local')]);
  });
});

describe('is refused, with one error that has a place and a way out', () => {
  const a = (keys) => `contracts: {t: {artifact: T}, a: {${keys}}}`;
  const call = (keys) => `contracts: {t: {artifact: T}}\ncalls: {c: {${keys}}}`;
  const named = (name) => `contracts: {"${name}": {artifact: T}}`;
  test.each([
    ['contracts:\n\ta: {artifact: A}', 'yaml-syntax', 'indent with spaces'],
    ['name: a\n---\nname: b', 'yaml-syntax', 'second YAML document'],
    ['name: a\nname: b', 'duplicate-key', 'line 2'],
    ['name:\u00a0a\naccounts: [a]', 'yaml-syntax', 'no-break space'],
    ['name: !env A', 'yaml-tag', '!env'],
    ['params: {a: *none}\ncontracts: {a: {artifact: A, args: $params.a}}', 'unknown-anchor', '&none'],
    ['x-a: &a [*a]', 'unknown-anchor', 'complete'],
    ['contracts: [a]', 'wrong-shape', 'must be a map'],
    ['contracts: {a: A}', 'wrong-shape', 'must be a map'],
    ['params: {a: $params.b, b: [$params.a]}', 'param-cycle', '$params.a → $params.b → $params.a'],
    ['params: {a: $params.a.x}', 'param-cycle', '$params.a.x'],
    ['params: {a: "${params.a}"}', 'param-cycle', '$params.a → $params.a'],
    ['params: {a: {rate: 1}, b: $params.a.rat}', 'unknown-reference', 'did you mean rate?'],
    ['networks: {local: {params: {dealy: 1}}}\nparams: {delay: 2}', 'unknown-parameter', 'delay?'],
    [a('artifact: A, args: [1,000]'), 'ambiguous-number', '1,000'],
    [a('artifact: A, args: {cap: 1,5 ether}'), 'ambiguous-number', '1,5'],
    [a('artifact: A, args: {cap: }'), 'empty-value', 'empty'],
    [a('artifact: A, args: [$5]'), 'unknown-reference', '$$'],
    [a('artifact: A, args: ["${t"]'), 'invalid-reference', 'not closed'],
    [a('artifact: A, args: [$t.token]'), 'invalid-reference', '$t.token()'],
    [a('artifact: A, args: [$each.key]'), 'unknown-reference', '`each`'],
    [a('artifact: A, args: [$accounts.deploer]'), 'unknown-reference', '$accounts.deployer'],
    [a('artifact: A, roles: {R: }'), 'empty-value', 'empty'],
    [a('artifact: A, roles: {R: alice}'), 'wrong-shape', 'a list'],
    [a('artifact: A, networks: [locl]'), 'unknown-network', 'local?'],
    [a('artifact: A, proxy: {}'), 'missing-key', 'lacks kind'],
    [a('args: []'), 'missing-key', 'artifact, safe, timelock'],
    [a('artifact: A, timelock: {}'), 'conflicting-keys', 'timelock cannot'],
    [a(`artifact: A, at: ${ADDRESS}, args: []`), 'conflicting-keys', 'with at'],
    [a('artifact: A, create: create3'), 'conflicting-keys', 'without salt'],
    [a('safe: {threshold: 1}'), 'missing-key', 'owners'],
    [a('artifact: A, renamedFrom: t'), 'invalid-rename', 'still in'],
    [a('artifact: A, renamedFrom: ../t'), 'invalid-name', 'file name'],
    [a('artifact: A, renamedFrom: "old${network.name}", each: [1, 2]'), 'invalid-rename', 'both'],
    [call('call: t'), 'invalid-reference', 'contract.function'],
    [call('call: t.f(uint256,address)'), 'yaml-syntax', 'needs quotes'],
    [call('send: 1'), 'missing-key', 'to'],
    [call('call: t.f, until: {read: t.g, equals: 1, not: 2}'), 'conflicting-keys', 'not cannot'],
    ['contracts: {t: {artifact: T}}\ncalls: {T: {call: t.f}}', 'duplicate-name', 'only in case'],
    ['name: ../up', 'invalid-name', 'file name'],
    ['accounts: [alice, Alice]', 'duplicate-name', 'only in case'],
    ...['../a', 'a.b', 'a@1', 'a:b', 'params', 'NUL', '__proto__'].map((name) => [named(name), 'invalid-name', name]),
  ])('%s', (body, code, text) => {
    const loaded = load(body);
    expect(told(loaded)).toEqual([expect.stringContaining(text)]);
    expect(loaded.diagnostics[0]).toMatchObject({ severity: 'error', code, place: {}, hint: expect.any(String) });
  });
});
