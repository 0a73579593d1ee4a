import { Contract, id, parseEther } from 'ethers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { accounts, networksFile, refusal, setUp, startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';

const ACCOUNT = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

contract SmartAccount {
    receive() external payable {}

    function run(address to, uint256 value, bytes calldata data) external {
        (bool ok,) = to.call{value: value}(data);
        require(ok);
    }
}
`;
const PAYEE = '0x000000000000000000000000000000000000bEEF';
const payment = (name) => `  ${name}: { send: 1 ether, to: "${PAYEE}", from: $accounts.carol }\n`;

/** Carol's wallet broadcasts by itself, in the way that `app.wallet` is set to: one of `app.ways`. */
async function setUpWallet({ smart = true, traces = true } = {}) {
  const chain = await startChain();
  const isBarred = (method) => !traces && method === 'debug_traceTransaction';
  const unknown = { error: { code: -32601, message: 'method not found' } };
  const node = await startProxy(chain.url, { onCall: ({ method }) => (isBarred(method) ? unknown : undefined) });
  const server = await startProxy(undefined, {
    async onCall({ method, params }) {
      if (method !== 'eth_sendTransaction') return unknown;
      const { to, value, data, nonce } = params[0];
      const answer = await app.wallet({ to, value, data, nonce: Number(nonce) });
      return answer.hash ? { result: answer.hash } : answer;
    },
  });
  onTestFinished(() => Promise.all([node.stop(), server.stop()]));
  const networks = networksFile(node.url, { settings: 'fees: { bumpAfter: 1 }\nrpc: { patience: 3 }' }).replace(
    `carol: ${accounts.carol}`,
    `carol: { signer: "${server.url}", address: ${accounts.carol} }`,
  );
  const app = await setUp('contracts:\n  account: { artifact: SmartAccount }\n', {
    chain,
    files: { 'contracts/SmartAccount.sol': ACCOUNT, 'networks.yaml': networks },
  });
  await app.apply();
  if (smart) await chain.rpc('anvil_setCode', accounts.carol, `0xef0100${app.address('account').slice(2)}`);
  app.write('app.yaml', `${app.read('app.yaml')}calls:\n${payment('pay')}`);

  const carol = chain.wallet('carol');
  const through = (sender) => (it) =>
    chain.mined(
      new Contract(accounts.carol, app.record('account').abi, chain.wallet(sender)).run(it.to, it.value, it.data),
    );
  app.ways = {
    'as asked': (it) => chain.mined(carol.sendTransaction(it)),
    'through a relay': through('stranger'),
    'in a batch': through('carol'),
    async 'at another nonce'(it) {
      await chain.mined(carol.sendTransaction({ to: accounts.dave, nonce: it.nonce }));
      return chain.mined(carol.sendTransaction({ ...it, nonce: it.nonce + 1 }));
    },
  };
  return Object.assign(app, { paid: async () => Number((await chain.provider.getBalance(PAYEE)) / parseEther('1')) });
}

test.each(['through a relay', 'in a batch', 'at another nonce'])(
  'two like payments that a wallet sends %s are each made once, and recorded',
  async (way) => {
    const app = await setUpWallet();
    app.write('app.yaml', app.read('app.yaml') + payment('bonus'));
    app.wallet = app.ways[way];
    expect((await app.apply()).transactions).toHaveLength(2);
    expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
    expect(await app.paid()).toBe(2);
  },
);

test('two like payments through a relay are not made again after a reorg has moved them to other blocks', async () => {
  const app = await setUpWallet();
  app.write('app.yaml', app.read('app.yaml') + payment('bonus'));
  app.wallet = app.ways['through a relay'];
  const { transactions } = await app.apply();
  const raws = await Promise.all(transactions.map(({ hash }) => app.chain.rpc('eth_getRawTransactionByHash', hash)));
  await app.chain.rpc('anvil_reorg', 2, []);
  for (const raw of raws) await app.chain.rpc('eth_sendRawTransactionSync', raw);

  await app.apply();
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [{ kind: 'unproven', label: 'pay' }] });
  expect(await app.paid()).toBe(2);
});

describe('a payment that the wallet may have made', () => {
  const UNPROVEN = { transactions: [], waiting: [{ kind: 'unproven', label: 'pay' }] };
  const then = (way, answer) => (app) => async (it) => (await app.ways[way](it), answer);
  const FAILED = { error: { code: -32603, message: 'internal error' } };

  test.each([
    ['is relayed, on a node with no traces', { traces: false }, (app) => app.ways['through a relay']],
    ['is batched, on a node with no traces', { traces: false }, (app) => app.ways['in a batch']],
    ['has other data', { smart: false }, (app) => (it) => app.ways['as asked']({ ...it, data: '0xcafe' })],
    ["has a user operation's hash", {}, then('through a relay', { hash: id('a user operation') })],
    ['is relayed, and the answer is lost', {}, then('through a relay', FAILED)],
    ['has another nonce, and the answer is lost', { smart: false }, then('at another nonce', FAILED)],
  ])('is unproven where it %s', async (_, options, wallet) => {
    const app = await setUpWallet(options);
    app.wallet = wallet(app);
    await refusal(app.apply());
    app.wallet = app.ways['as asked'];
    expect(await app.apply()).toMatchObject(UNPROVEN);
    expect(await app.apply()).toMatchObject(UNPROVEN);
    expect(await app.paid()).toBe(1);
  });

  test('is sent again once a person says that it was not made', async () => {
    const app = await setUpWallet();
    app.wallet = () => FAILED;
    await refusal(app.apply());
    app.wallet = app.ways['as asked'];
    expect(await app.apply()).toMatchObject(UNPROVEN);
    await app.apply({ replace: ['pay'] });
    expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
    expect(await app.paid()).toBe(1);
  });
});

test.each([
  ['the user has rejected it', {}, { code: 4001, message: 'User rejected the request.' }],
  ['an account with no code has sent nothing', { smart: false }, { code: -32603, message: 'internal error' }],
])('a payment is simply asked for again where %s', async (_, options, error) => {
  const app = await setUpWallet(options);
  app.wallet = () => ({ error });
  await refusal(app.apply());
  app.wallet = app.ways['as asked'];
  expect(await app.apply()).toMatchObject({ transactions: [{ from: accounts.carol }], waiting: [] });
  expect(await app.paid()).toBe(1);
});
