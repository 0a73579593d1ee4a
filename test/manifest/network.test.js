import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { hideUrl, redact, signingSecrets } from '../../src/base/secrets.ts';
import { need } from '../../src/manifest/setting.ts';
import { ADDRESS, argsByName, load, plain, refusal, told, valid } from './project.js';

const far = (keys, more = '') => `networks:\n  far:\n    url: http://127.0.0.1:1\n    ${keys}\n${more}`;
const onFar = (options) => ({ network: 'far', ...options });
const sources = ({ network }) => network.accounts.map(({ name, source }) => `${name} ${source?.kind}`);

describe('a network', () => {
  test('that is local or supplied needs no entry, and has development keys', () => {
    for (const options of [{}, { network: 'fixture', supplied: true }]) {
      const manifest = valid('accounts: [a, b]', options);
      expect(manifest.network.urls).toEqual([]);
      expect(sources(manifest)).toEqual(['a development', 'b development']);
    }
  });

  test('is read from its file, with paths relative to it', () => {
    const networks = `far:
  url: [$env.RPC, "http://127.0.0.1:2/\${env.TOKEN}"]
  chainId: 11_155_111
  pipeline: serial
  params: { forAnotherManifest: 1 }
  accounts:
    deployer: { key: $env.KEY }
    alice: ${ADDRESS.toLowerCase()}
    carol: { mnemonic: $env.PHRASE, index: 2 }
    dave: { keystore: keys/dave.json, password: $env.PASSWORD }
    erin: { signer: "http://127.0.0.1:3", address: ${ADDRESS} }
  fees: { maxFee: 80 gwei, bumpAfter: 45 seconds }
  verify: { sourcify: {}, etherscan: { apiKey: $env.SCAN } }`;
    const env = {
      TOKEN: 'token-of-the-node',
      KEY: `0x${'a7'.repeat(32)}\r`,
      PASSWORD: 'pass word ',
      SCAN: 'scan-api-key',
      PHRASE: '',
    };
    const files = { 'config/networks.yaml': networks };
    const manifest = valid('networks: config/networks.yaml\naccounts: [deployer, bob]', onFar({ files, env }));
    const { network } = manifest;
    expect(sources(manifest)).toEqual([
      'deployer key',
      'bob undefined',
      'alice undefined',
      'carol mnemonic',
      'dave keystore',
      'erin signer',
    ]);
    expect(network).toMatchObject({
      chainId: 11155111,
      pipeline: 'serial',
      fees: { maxFee: 80n * 10n ** 9n, bumpAfter: 45 },
    });
    expect(network.accounts[2].address.value).toBe(ADDRESS);
    expect(network.accounts[4].source).toMatchObject({
      folder: path.join(manifest.root, 'config'),
      password: { value: 'pass word ' },
    });
    expect(network.verify.map(({ kind }) => kind)).toEqual(['etherscan', 'sourcify']);
    expect(need(network.urls[1], 'the URL')).toBe('http://127.0.0.1:2/token-of-the-node');
    expect(refusal(() => need(network.urls[0], 'the URL'))).toMatchObject({
      kind: 'input',
      code: 'unset-variable',
      message: 'the variable RPC is not set, and is needed for the URL',
    });
    expect(() => need(network.accounts[3].source.mnemonic, 'carol')).toThrow('PHRASE is empty');
    expect(redact(`${env.TOKEN} ${env.SCAN} ${env.PASSWORD}`)).toBe('[hidden] [hidden] [hidden]');
    expect(signingSecrets()).toContain('a7'.repeat(32));
  });

  test('overrides creation with its `at`', () => {
    const contracts = `contracts:
  mock: { artifact: M, networks: local }
  weth: { artifact: W, args: [$mock], salt: a }
  council: { safe: {} }
  vault: { artifact: V, args: [1], proxy: { kind: uups, init: { call: init, args: [$mock] } } }`;
    const at = `at: {weth: $env.WETH, council: ${ADDRESS}, vault: ${ADDRESS}}`;
    const [weth, , vault] = valid(far(at, contracts), onFar({ env: { WETH: ADDRESS } })).contracts;
    expect(weth).toMatchObject({ at: { text: ADDRESS }, args: undefined, salt: undefined });
    expect([plain(vault.args), vault.proxy.kind, vault.proxy.init]).toEqual([['1'], 'uups', undefined]);
  });

  test.each([
    [far('chainId: 1').replace('far', 'fra'), 'unknown-network'],
    ['networks: {far: {chainId: 1}}', 'missing-key'],
    ['networks: {far: {url: "localhost:8545"}}', 'invalid-url'],
    [far('chainid: 1'), 'unknown-key'],
    [far('chainId: 0'), 'out-of-range'],
    [far('at: {nothing: zero}'), 'unknown-contract'],
    [far('fees: {maxFee: 80, minTip: 1 gwei}'), 'out-of-range'],
    [far('explorer: ftp://127.0.0.1'), 'invalid-url'],
    [far('accounts: {a: {kye: $env.K}}'), 'unknown-key'],
    [far('accounts: {a: {key: $env.K, mnemonic: $env.M}}'), 'conflicting-keys'],
    [far('accounts: {a: {signer: $env.S}}'), 'missing-key'],
    [far(`accounts: {a: ${ADDRESS.replace('F', 'f')}}`), 'bad-checksum'],
  ])('is refused: %s', (body, code) => {
    expect(load(body, onFar()).diagnostics).toMatchObject([{ code }]);
  });
});

test('the address of an account is checksummed as it is loaded', () => {
  const { network } = valid(far('accounts: {deployer: $env.A}'), onFar({ env: { A: ` ${ADDRESS.toLowerCase()} ` } }));
  expect(network.accounts[0].address.value).toBe(ADDRESS);
});

test('a private key in the variable of an address is refused, and not shown', () => {
  const key = 'a7'.repeat(32);
  const { diagnostics } = load(far('accounts: {a: {address: $env.A}}'), onFar({ env: { A: `0x${key}` } }));
  expect(diagnostics).toMatchObject([{ code: 'invalid-address' }]);
  expect(JSON.stringify(diagnostics) + redact(key)).not.toContain(key);
});

test('the index of a mnemonic has to fit in a derivation path', () => {
  const loaded = (index) => load(far(`accounts: {a: {mnemonic: $env.PHRASE, index: ${index}}}`), onFar());
  expect(loaded(2 ** 32 - 1).diagnostics).toEqual([]);
  expect(loaded(2 ** 32).diagnostics).toMatchObject([{ code: 'out-of-range', place: { line: 5 } }]);
});

test.each([
  ['socks5://me:hunter22@127.0.0.1:1', 'socks5://127.0.0.1:1'],
  ['socks5://127.0.0.1:1080', 'socks5://127.0.0.1:1080'],
  ['me:hunter22@127.0.0.1', '[hidden]'],
  ['https://127.0.0.1:443/v2/token', 'https://127.0.0.1'],
])('the URL %s is shown as %s', (url, name) => expect(hideUrl(url)).toBe(name));

describe('a secret written in a file', () => {
  const key = 'c3'.repeat(32);
  const phrase = 'legal winner thank year wave sausage worth useful legal winner thank yellow';
  test.each([
    [far(`accounts: {a: {key: 0x${key}}}`), key, 'secret-in-manifest'],
    [far(`accounts: {a: ${key}}`), key, 'secret-in-manifest'],
    [far('accounts: {a: {key: $params.k}}', `params: {k: ${key}}`), key, 'secret-in-manifest'],
    [far(`accounts: {a: {mnemonic: ${phrase}}}`), 'sausage', 'secret-in-manifest'],
    [`accounts: [0x${'d4'.repeat(32)}]`, 'd4d4d4', 'invalid-name'],
    [far(`accounts: {a: {key: "${'e5'.repeat(32)}}}`), 'e5e5e5', 'yaml-syntax'],
    [far('accounts: {a: {keystore: k, password: open-sesame, oops: 1}}'), 'sesame', 'unknown-key'],
    ['networks: {far: {url: "http://me:pw0rd@127.0.0.1/v2/node-token", oops: 1}}', /pw0rd|node-token/, 'unknown-key'],
  ])('is never shown, even if its network is not in use: %s', (body, secret, code) => {
    const { diagnostics } = load(body);
    expect(diagnostics[0].code).toBe(code);
    expect(JSON.stringify(diagnostics)).not.toMatch(secret);
  });

  test('is not suspected in a bytes32 argument', () => {
    expect(argsByName(valid(`contracts: {a: {artifact: A, args: {key: 0x${key}}}}`)).a).toEqual({ key: `0x${key}` });
  });
});

describe('.env', () => {
  const body = 'contracts: {a: {artifact: A, args: [$env.A, $env.B, $env.C]}}';
  const name = 'manifests/main.yaml';

  test('is read from the folder and the root, under the environment, which it leaves alone', () => {
    const files = {
      '.env': 'A=root\nexport B="two\nC=lines" # note\n',
      'manifests/.env': Buffer.from('\uFEFFC=é\r\n', 'utf16le'),
    };
    const env = { A: 'given' };
    expect(argsByName(valid(body, { name, files, env })).a).toEqual(['given', 'two\nC=lines', 'é']);
    expect([env, process.env.C]).toEqual([{ A: 'given' }, undefined]);
  });

  test('has a variable with two values named, without showing them', () => {
    const loaded = load(body, { files: { '.env': 'A=first\nB=1\nB=1\nA=second\nUNUSED=1\nUNUSED=2' } });
    expect(told(loaded)).toEqual([expect.stringMatching(/^\.env:4:1 \[duplicate-variable\] A .* lines 1 and 4/)]);
    expect(JSON.stringify(loaded.diagnostics)).not.toMatch(/first|second/);
  });

  test('beside the manifest wins over the root, with a warning', () => {
    const loaded = load(body, { name, files: { '.env': 'A=root\nB=${A}', 'manifests/.env': 'A=near' } });
    expect(argsByName(loaded.manifest).a).toEqual(['near', '${A}', '<unset C>']);
    expect(loaded.diagnostics).toMatchObject([
      { severity: 'warning', code: 'duplicate-variable' },
      { severity: 'warning', code: 'unexpanded-variable' },
    ]);
  });
});
