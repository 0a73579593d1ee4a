import { solidityPacked, ZeroHash } from 'ethers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DAY, executeByHand } from '../operations/rig.js';
import { startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';
import { COUNCIL, kinds, PAYEE, team, timelock } from './team.js';
import { refusing } from './refusing.js';

describe("an outsider's call", () => {
  const WALLET = ['wallet: { artifact: StoredCalls }', 'shop: { artifact: Shop, args: [$wallet] }'];

  test('by a contract is done only once its trace shows it', async () => {
    const app = await team(WALLET);
    await app.fund('wallet');
    app.calls(`pay: { send: 10 wei, to: '${PAYEE}', from: $wallet }`, 'quiet: { call: shop.noteQuietly, args: [4] }');
    const { waiting } = await app.apply();
    const wallet = app.contract('wallet', 'stranger');
    for (const { to, value, data } of waiting) await app.chain.mined(wallet.store(to, value, data));
    await app.chain.mined(wallet.store(PAYEE, 9, '0x'));
    await app.chain.mined(wallet.make(2, { gasLimit: 200_000 }));
    // With too little gas the inner call fails, in a transaction that succeeds.
    await app.chain.mined(wallet.make(1, { gasLimit: 60_000 }));
    expect([await app.notes(), kinds((await app.apply()).waiting)]).toEqual([[], ['outsider', 'outsider']]);

    for (const index of [0, 1]) await app.chain.mined(wallet.make(index, { gasLimit: 200_000 }));
    expect([(await app.apply()).waiting, await app.paid(), await app.notes()]).toEqual([[], 19n, [4]]);
  });

  test('is not asked for again where the node cannot tell, until a person has settled it', async () => {
    const chain = await startChain();
    const app = await team(WALLET, { chain, url: await refusing(chain, /^debug_traceTransaction$/) });
    app.calls('note: { call: shop.note, args: [4] }');
    const [{ to, data }] = (await app.apply()).waiting;
    const wallet = app.contract('wallet', 'stranger');
    await chain.mined(wallet.store(to, 0, data));
    expect(kinds((await app.status()).waiting)).toEqual(['outsider']);
    const { hash } = await chain.mined(wallet.make(0, { gasLimit: 200_000 }));

    expect((await app.apply()).waiting).toMatchObject([{ kind: 'unproven', reason: expect.stringContaining(hash) }]);
    expect((await app.status()).upToDate).toBe(false);
    expect((await app.cli('import', '--done', `note=${hash}`)).code).toBe(0);
    expect((await app.status()).upToDate).toBe(true);
  });

  test('by an account is not asked for again where the node has no receipt of it', async () => {
    const chain = await startChain();
    const proxy = await startProxy(chain.url);
    onTestFinished(() => proxy.stop());
    const app = await team(['stall: { artifact: Stall, args: [1] }'], { chain, url: proxy.url });
    app.calls(`pay: { send: 10 wei, to: '${PAYEE}', from: $accounts.carol }`);
    await app.apply();
    const { hash } = await chain.mined(chain.wallet('carol').sendTransaction({ to: PAYEE, value: 10 }));
    proxy.onCall = ({ method }) => (method.includes('Receipt') ? { result: null } : undefined);
    expect((await app.apply()).waiting).toMatchObject([{ kind: 'unproven', reason: expect.stringContaining(hash) }]);
  });

  test('by an account is found thousands of blocks later', async () => {
    const app = await team(['stall: { artifact: Stall, args: [1] }']);
    app.calls(`pay: { send: 10 wei, to: '${PAYEE}', from: $accounts.carol }`);
    await app.apply();
    await app.chain.mined(app.chain.wallet('carol').sendTransaction({ to: PAYEE, value: 10 }));
    await app.chain.rpc('anvil_mine', '0x7e0');
    expect((await app.apply()).waiting).toEqual([]);
  });

  test('that now goes another way is said to be still out there', async () => {
    const app = await team(['stall: { artifact: Stall, args: [1] }']);
    app.calls(`pay: { send: 10 wei, to: '${PAYEE}', from: $accounts.carol }`);
    await app.apply();
    app.change('from: $accounts.carol', 'from: $accounts.deployer');
    expect((await app.plan()).diagnostics).toMatchObject([{ code: 'request-withdrawn' }]);
  });

  test('that was made before apply asked for it is neither taken as done nor asked for', async () => {
    const app = await team(['stall: { artifact: Stall, args: [1] }']);
    app.calls(`pay: { send: 10 wei, to: '${PAYEE}', from: $accounts.carol }`);
    expect((await app.cli('plan')).stdout).toContain('apply prints the transaction');
    await app.chain.mined(app.chain.wallet('carol').sendTransaction({ to: PAYEE, value: 10 }));
    for (let run = 0; run < 2; run++) expect(kinds((await app.apply()).waiting)).toEqual(['unproven']);
    await app.apply({ replace: ['pay'] });
    expect(kinds((await app.status()).waiting)).toEqual(['outsider']);
  });
});

describe("a Safe's calls", () => {
  const SHOP = [COUNCIL, 'shop: { artifact: Shop, args: [$council] }'];
  function inApp(app, calls) {
    const packed = calls.map(({ to, value = 0, data = '0x' }) =>
      solidityPacked(
        ['uint8', 'address', 'uint256', 'uint256', 'bytes'],
        [0, to, value, data.length / 2 - 1, data],
      ).slice(2),
    );
    const multiSend = app.contract('safe@multiSend');
    const data = multiSend.interface.encodeFunctionData('multiSend', [`0x${packed.join('')}`]);
    return executeByHand(app.chain, app.contract('council', 'stranger'), { to: multiSend.target, data, operation: 1 });
  }

  test('are noticed one by one, where the owners make only a part of the batch in their app', async () => {
    const app = await team(SHOP);
    await app.fund('council');
    app.calls(`pay: { send: 10 wei, to: '${PAYEE}', from: $council }`, 'note: { call: shop.note, args: [1] }');
    await app.apply();
    await inApp(app, [{ to: PAYEE, value: 10 }]);
    await app.apply();
    await app.pass();
    expect([await app.paid(), await app.notes(), (await app.status()).upToDate]).toEqual([10n, [1], true]);
  });

  test('keep their own events, beside a call of the owners that emits the same', async () => {
    const app = await team(SHOP);
    app.change('  shop:', '  stall: { artifact: Stall, at: $make.Minted.stall }\n  shop:');
    app.calls('make: { call: shop.mint, args: [1] }');
    await app.apply();
    const shop = app.contract('shop');
    await inApp(
      app,
      [7, 1, 8].map((tag) => ({ to: shop.target, data: shop.interface.encodeFunctionData('mint', [tag]) })),
    );
    await app.apply();
    expect(await app.contract('stall').tag()).toBe(1n);
  });

  test('keep their events where the Safe also executes for the timelock', async () => {
    const app = await team([COUNCIL, timelock('$council', '$council'), 'shop: { artifact: Shop, args: [$timelock] }']);
    app.change('  shop:', '  stall: { artifact: Stall, at: $second.Minted.stall }\n  shop:');
    app.calls('first: { call: shop.mint, args: [1] }', 'second: { call: shop.mint, args: [2] }');
    for (const wait of [0, DAY]) {
      await app.chain.advance(wait + 1);
      await app.apply();
      await app.pass();
    }
    await app.apply();
    expect(await app.contract('stall').tag()).toBe(2n);
  });

  test('are found on a node that serves no logs', async () => {
    const chain = await startChain();
    const app = await team(SHOP, { chain, url: await refusing(chain, /^eth_getLogs$/) });
    app.calls('note: { call: shop.note, args: [1] }');
    await app.apply();
    await app.pass();
    await chain.rpc('anvil_mine', '0x10');
    expect([(await app.apply()).waiting, await app.notes()]).toEqual([[], [1]]);
  });
});

describe('what somebody else has executed', () => {
  const SHOP = [timelock('$accounts.deployer'), 'shop: { artifact: Shop, args: [$timelock] }'];

  test('is taken back with its block, and executed again', async () => {
    const app = await team(SHOP);
    app.calls('note: { call: shop.note, args: [1] }');
    await app.apply();
    await app.chain.advance(DAY);
    const before = await app.chain.rpc('evm_snapshot');
    await app.execute();
    expect((await app.apply()).waiting).toEqual([]);
    await app.chain.rpc('evm_revert', before);
    await app.chain.advance(5);
    expect((await app.status()).upToDate).toBe(false);
    await app.apply();
    expect(await app.notes()).toEqual([1]);
  });

  test('counts for a call of ours that was scheduled by hand, after its batch was cancelled', async () => {
    const app = await team(SHOP);
    app.calls('a: { call: shop.note, args: [1] }', 'b: { call: shop.note, args: [2] }');
    const [{ id }] = (await app.apply()).waiting;
    const [lock, shop] = [app.contract('timelock'), app.contract('shop')];
    const call = [shop.target, 0, shop.interface.encodeFunctionData('note', [1]), ZeroHash, ZeroHash];
    await app.chain.mined(lock.cancel(id));
    await app.chain.mined(lock.schedule(...call, DAY));
    await app.chain.advance(DAY);
    await app.chain.mined(lock.execute(...call));
    await app.apply();
    await app.chain.advance(DAY);
    await app.apply();
    expect(await app.notes()).toEqual([1, 2]);
  });

  test('is not done until it has its confirmations', async () => {
    const app = await team(['shop: { artifact: Shop, args: [$accounts.carol] }'], { settings: 'confirmations: 3' });
    app.calls('note: { call: shop.note, args: [1] }');
    await app.apply();
    await app.chain.mined(app.contract('shop', 'carol').note(1));
    await app.chain.rpc('evm_setAutomine', false);
    expect(await app.status()).toMatchObject({ upToDate: false, waiting: [{ kind: 'unproven' }] });
    await app.chain.rpc('anvil_mine', '0x2');
    expect((await app.status()).upToDate).toBe(true);
  });
});
