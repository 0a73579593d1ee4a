import { getAddress, ZeroAddress } from 'ethers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/chain/rpc/transport.ts';
import { accountAt, stateAt, viewAt } from '../../src/chain/rpc/view.ts';
import { addresses, startAnvil } from '../support/anvil.js';
import { startProxy } from '../support/proxy.js';
import { REVERT, STORE, word } from './programs.js';

/** Returns the word that the code leaves on the stack. */
const returning = (code) => `${code}60005260206000f3`;
const ORDINARY = {
  constant: returning('602a'),
  stored: returning('600154'),
  echo: '366000600037366000f3',
  reverts: REVERT,
  'tx.origin': returning('32'),
  'block.number': returning('43'),
};
/** What a plain multicall gets wrong. */
const PECULIAR = {
  'msg.sender': returning('33'),
  'msg.sender == 0': returning('3315'),
  'msg.sender == tx.origin': returning('333214'),
  'the code size of zero': returning('60003b'),
  'gasleft() > 2,000,000': returning('5a621e848010'),
  'a write': STORE,
  'all the gas': 'fe',
};
const PROGRAMS = { ...ORDINARY, ...PECULIAR };
const addressOf = (name) =>
  getAddress(`0x${(0xc0de00 + Object.keys(PROGRAMS).indexOf(name)).toString(16).padStart(40, '0')}`);
const [UNUSED, SPENT] = ['11', '22'].map((byte) => `0x${byte.repeat(20)}`);

let anvil;
beforeAll(async () => {
  anvil = await startAnvil();
  for (const [name, code] of Object.entries(PROGRAMS)) await anvil.rpc('anvil_setCode', addressOf(name), `0x${code}`);
  await anvil.rpc('anvil_setStorageAt', addressOf('stored'), word(1), word(7));
  await anvil.rpc('anvil_setNonce', SPENT, '0x3');
  await anvil.rpc('evm_mine');
});
afterAll(() => anvil.stop());

async function open(hooks) {
  const proxy = await startProxy(anvil.url, hooks);
  const rpc = connect({ urls: [proxy.url] });
  onTestFinished(() => (rpc.close(), proxy.stop()));
  return { proxy, view: () => viewAt(rpc, { block: 1, time: 0 }), plain: stateAt(rpc, 1) };
}

async function readAll(view, programs) {
  const targets = [...Object.keys(programs).map(addressOf), UNUSED];
  const call = (to) => view.call({ to, data: '0xabcdef' }).then(({ ok, data }) => ({ ok, data }));
  return Promise.all(
    targets.flatMap((to) => [call(to), view.code(to), view.storage(to, '0x1'), view.storage(to, '0x2')]),
  );
}

test('calls, code and storage take three calls in all, and read as they do one by one', async () => {
  const { proxy, view, plain } = await open();
  const gathered = await readAll(view(), ORDINARY);
  expect(proxy.requests.map(({ calls }) => calls.length)).toEqual([3]);
  expect(gathered).toEqual(await readAll(plain, ORDINARY));
});

test('a read that depends on its sender or on gas, or that writes, is as it is by itself', async () => {
  const { view, plain } = await open();
  expect(await readAll(view(), PROGRAMS)).toEqual(await readAll(plain, PROGRAMS));
  expect(await view().code(ZeroAddress)).toBe('0x');
});

test('an account is taken to be empty only if it has no nonce and no ether', async () => {
  const { proxy, view } = await open();
  const [shared, accounts] = [view(), [UNUSED, SPENT, addresses[0]]];
  await Promise.all(accounts.map((account) => shared.code(account)));
  const [unused, spent, funded] = await Promise.all(accounts.map((account) => accountAt(shared, account)));
  expect([unused, spent.nonce, funded.balance > 0n]).toEqual([{ balance: 0n, nonce: 0, code: '0x' }, 3, true]);
  expect(proxy.calls).toHaveLength(5);
});

const overridden = (answer) => ({
  onCall: (call, forward) => (call.params[2] && call.method === 'eth_call' ? answer(call, forward) : undefined),
});
const wipe = (call, forward) => {
  for (const override of Object.values(call.params[2])) override.state = {};
  return forward();
};

describe('reads go one by one on a node that', () => {
  test.each([
    [
      'refuses overrides',
      overridden(() => ({ error: { code: -32602, message: 'too many arguments, want at most 2' } })),
    ],
    ['ignores them', overridden(() => ({ result: '0x' }))],
    [
      'fails on them as if it were down',
      overridden(() => ({ error: { code: -32000, message: 'service unavailable' } })),
    ],
    ['cuts the reply short', overridden(async (_, forward) => ({ result: (await forward()).result.slice(0, -64) }))],
  ])('%s, and it is not asked again', async (_, hooks) => {
    const { proxy, view, plain } = await open(hooks);
    const expected = await readAll(plain, ORDINARY);
    expect(await readAll(view(), ORDINARY)).toEqual(expected);
    proxy.calls.length = 0;
    expect(await readAll(view(), ORDINARY)).toEqual(expected);
    expect(proxy.calls).toHaveLength(expected.length);
  });

  test('empties the storage of an account whose code is overridden', async () => {
    const { view } = await open(overridden(wipe));
    const shared = view();
    const slots = ['0x1', '0x2'].map((slot) => shared.storage(addressOf('stored'), slot));
    expect(await Promise.all(slots)).toEqual([word(7), word(0)]);
  });
});

test.each([
  ['take one call, once a slot that is not empty has been read', undefined, 1],
  ['are still read one by one where overriding code empties the storage', overridden(wipe), 4],
])('slots that are all empty %s', async (_, hooks, calls) => {
  const { proxy, view } = await open(hooks);
  const shared = view();
  expect(await shared.storage(addressOf('stored'), '0x1')).toBe(word(7));
  proxy.calls.length = 0;
  const slots = ['0x2', '0x3', '0x4'].map((slot) => shared.storage(addressOf('stored'), slot));
  expect([await Promise.all(slots), proxy.calls.length]).toEqual([Array(3).fill(word(0)), calls]);
});
