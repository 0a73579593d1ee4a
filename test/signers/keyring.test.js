import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { encryptKeystoreJsonSync, HDNodeWallet, id, toUtf8Bytes, Wallet } from 'ethers';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { developmentKey, refuseDevelopmentKeys } from '../../src/signers/development.ts';
import { openKeyring } from '../../src/signers/keyring.ts';
import { redact } from '../../src/base/secrets.ts';
import { loadManifest } from '../../src/manifest/load.ts';
import { addresses, keys } from '../support/anvil.js';
import { blocksOf } from '../support/docs.js';
import { createProject } from '../support/project.js';

const wallet = new Wallet(id('a key for tests'));
const phrase = `${'abandon '.repeat(11)}about`;
const set = (value) => ({ value, variable: 'SECRET', place: undefined });
const key = (value) => ({ kind: 'key', key: set(value) });
const mnemonic = (value, index) => ({ kind: 'mnemonic', mnemonic: set(value), index });

function open(source, { address, recorded = {}, askPassword } = {}) {
  const accounts = [{ name: 'deployer', source, address: address && set(address) }];
  return openKeyring({ name: 'test', accounts }, { recorded: new Map(Object.entries(recorded)), askPassword });
}

function refusal(attempt) {
  try {
    attempt();
  } catch (cause) {
    return cause;
  }
}

function keystore({ password = 'correct horse', given, foundry = false } = {}) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'slipway-keystore-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const json = JSON.parse(encryptKeystoreJsonSync(wallet, toUtf8Bytes(password), { scrypt: { N: 16 } }));
  const content = foundry ? { crypto: json.Crypto, id: json.id, version: 3 } : json;
  fs.writeFileSync(path.join(folder, 'key'), JSON.stringify(content));
  return { kind: 'keystore', file: set('key'), folder, password: given && set(given) };
}

test('signs the same bytes as ethers', async () => {
  const signer = await open(key(wallet.privateKey)).signer(wallet.address);
  const amount = fc.oneof(fc.bigInt(0n, 300n), fc.bigInt(0n, 2n ** 200n));
  const size = fc.constantFrom(0, 1, 2, 55, 56, 255, 256, 70_000);
  const shape = { chainId: fc.integer({ min: 1 }), nonce: fc.nat(300), gas: fc.nat(), value: amount };
  const rest = {
    to: fc.constantFrom(undefined, `0x${'00'.repeat(19)}01`),
    size,
    byte: fc.constantFrom('00', '7f', '80'),
  };
  const property = fc.asyncProperty(
    fc.record(shape),
    fc.record(rest),
    amount,
    fc.boolean(),
    async (base, { to, size, byte }, price, legacy) => {
      const message = { ...base, to, data: `0x${byte.repeat(size)}` };
      const fees = legacy ? { kind: 'legacy', gasPrice: price } : { kind: 'eip1559', maxFee: price, tip: price / 2n };
      const prices = legacy
        ? { type: 0, gasPrice: price }
        : { type: 2, maxFeePerGas: price, maxPriorityFeePerGas: price / 2n };
      const expected = await wallet.signTransaction({ ...message, ...prices, gasLimit: base.gas });
      expect(await signer.signTransaction({ ...message, fees })).toBe(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 50 });
  const [domain, types, message] = [{ chainId: 1 }, { Note: [{ name: 'n', type: 'uint256' }] }, { n: 1n }];
  expect(await signer.signTypedData({ domain, types, message })).toBe(
    await wallet.signTypedData(domain, types, message),
  );
});

test('takes a key without 0x and a phrase however it is spaced, and hides both', () => {
  expect(open(key(` ${wallet.privateKey.slice(2).toUpperCase()}\n`)).address('deployer')).toBe(wallet.address);
  const third = HDNodeWallet.fromPhrase(phrase, '', "m/44'/60'/0'/0/2");
  expect(open(mnemonic(phrase.replace(' ', '  '), 2)).address('deployer')).toBe(third.address);
  expect(redact(`${wallet.privateKey} ${phrase} ${third.privateKey}`)).toBe('0x[hidden] [hidden] 0x[hidden]');
});

test.each([
  ['bad-key', key('0xfeedfacecafe')],
  ['bad-key', key('f'.repeat(64))],
  ['bad-mnemonic', mnemonic('abandon '.repeat(12), 0)],
  ['address-mismatch', key(wallet.privateKey), addresses[0]],
])('refuses with %s, and shows no secret', (code, source, address) => {
  const error = refusal(() => open(source, { address }));
  expect(error).toMatchObject({ code, kind: 'input' });
  expect(JSON.stringify(error.diagnostics)).not.toMatch(/feedface|abandon|[0-9a-f]{64}/);
});

test('with no key, takes the address from beside it or from the records, and says what to set', async () => {
  const recorded = { deployer: addresses[1] };
  expect(open(key(undefined), { recorded, address: addresses[2] }).address('deployer')).toBe(addresses[2]);
  expect(open(key(wallet.privateKey), { recorded }).address('deployer')).toBe(wallet.address);
  const keyring = open(key(undefined), { recorded });
  expect(keyring.accounts).toMatchObject([{ address: addresses[1], signs: 'keyless' }]);
  await expect(keyring.signer(addresses[1])).rejects.toThrow('SECRET');
  expect(() => open(key(undefined)).address('deployer')).toThrow('SECRET');
  await expect(open(undefined, { recorded }).signer(addresses[1])).rejects.toMatchObject({ code: 'cannot-sign' });
});

test("asks for a keystore's password only to sign, and only once", async () => {
  const askPassword = vi.fn(async () => 'correct horse');
  const keyring = open(keystore(), { askPassword });
  await keyring.unlock();
  expect([keyring.address('deployer'), askPassword.mock.calls]).toEqual([wallet.address, []]);
  await keyring.signer(wallet.address);
  await keyring.signer(wallet.address);
  expect(askPassword.mock.calls).toEqual([['deployer']]);
  await expect(open(keystore({ given: 'wrong horse' })).signer(wallet.address)).rejects.toMatchObject({
    code: 'wrong-password',
  });
  await expect(open(keystore()).signer(wallet.address)).rejects.toMatchObject({ code: 'needs-password' });
});

test("unlocks Foundry's keystore for its address, and checks a recorded one", async () => {
  const source = keystore({ foundry: true, password: 'ﬁve horses', given: 'ﬁve horses' });
  const keyring = open(source);
  expect(refusal(() => keyring.address('deployer')).code).toBe('unknown-address');
  await keyring.unlock();
  expect(keyring.address('deployer')).toBe(wallet.address);
  const stale = open(source, { recorded: { deployer: addresses[1] } });
  await expect(stale.signer(addresses[1])).rejects.toMatchObject({ code: 'address-mismatch' });
});

test.each([
  ["anvil's", key(keys[9])],
  ["Ganache's", key('0x4f3edf983ac636a65a842ce7c78d9aa706d3b113bce9c46f30d7d21715b23b1d')],
  ['any of a published phrase', mnemonic(`${'test '.repeat(11)}junk`, 77)],
  ['our own', { kind: 'development' }],
])('refuses %s development keys on a public chain only', (_, source) => {
  expect(refusal(() => refuseDevelopmentKeys(open(source), 84532))).toMatchObject({
    code: 'development-key',
    kind: 'input',
  });
  expect(refusal(() => refuseDevelopmentKeys(open(source), 31337))).toBeUndefined();
});

test('a key of its own, or a development address that does not sign, is fine on a public chain', () => {
  expect(refusal(() => refuseDevelopmentKeys(open(key(wallet.privateKey)), 1))).toBeUndefined();
  expect(refusal(() => refuseDevelopmentKeys(open(undefined, { address: addresses[0] }), 1))).toBeUndefined();
  expect(developmentKey('deployer')).toBe(keys[0]);
  expect(developmentKey('alice')).not.toBe(developmentKey('bob'));
});

test('the accounts of docs/signers.md are known without asking any signer', () => {
  const project = createProject({
    'app.yaml': 'version: 1\nnetworks: networks.yaml\naccounts: [deployer, alice, bob]',
    'networks.yaml': blocksOf('docs/signers.md', 'yaml')[0],
  });
  const [url, address] = ['http://127.0.0.1:1', `0x${'1'.repeat(40)}`];
  const env = {
    SEPOLIA_RPC_URL: url,
    SIGNER_URL: url,
    ALICE_ADDRESS: address,
    BOB_ADDRESS: address,
    KEY_ID: 'alias/a',
  };
  const { manifest, diagnostics } = loadManifest(project.path('app.yaml'), { network: 'sepolia', params: {}, env });
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  const { accounts } = openKeyring(manifest.network, { recorded: new Map(), prompts: {} });
  expect(accounts.map((each) => [each.signs, each.address])).toEqual([
    ['here', undefined],
    ['here', address],
    ['here', address],
  ]);
});
