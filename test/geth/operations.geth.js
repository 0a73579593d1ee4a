import { getAddress, id, toBeHex } from 'ethers';
import { describe, expect, test } from 'vitest';
import { header, openApp } from '../adopt/rig.js';
import { onCall, vault } from '../emergencies/rig.js';
import { as, codes, COUNCIL, operate } from '../operations/rig.js';
import { accounts } from '../support/harness.js';
import { example, expectNoFailure, logged, MODES, startGethChain } from './rig.js';

const SOURCE = 'manifests/contracts/upgradeable/Vault.sol';

describe.each(MODES)('with blocks %s', (_, mode) => {
  // On demand, each command would first wait to see that no empty block comes. The sale shows that it does.
  const settings = mode.blockTime ? '' : 'confirmations: 1';

  test('a vault is upgraded through its timelock, adopted by another project, and watched', async () => {
    const chain = await startGethChain(mode);
    const app = example(chain, 'vault', { settings });
    app.change('delay: 2 days', 'delay: 2 seconds');
    const { addresses } = await app.deploy('apply --yes');
    await chain.mined(app.contract('vault').deposit({ value: 77 }));

    app.edit(SOURCE, ') balances;', ') balances; uint256 fee;');
    const fee = 'function fee() external view returns (uint256) { return _vault().fee + 3; }';
    app.edit(SOURCE, 'function deposit()', `${fee} function deposit()`);
    await app.deploy('apply --yes');
    await (mode.blockTime ? chain.advance(2) : chain.mine(2));
    await app.deploy('apply --yes');
    const upgraded = app.contract('vault');
    expect([await upgraded.fee(), await upgraded.balanceOf(accounts.stranger)]).toEqual([3n, 77n]);
    expect(await logged(upgraded, 'Upgraded')).toHaveLength(2);

    const other = openApp({ 'app.yaml': header(chain.url), 'contracts/Vault.sol': app.read(SOURCE) });
    await other.adopt(`vault=${addresses.vault}`);
    expect(other.read('app.yaml')).toMatch(/artifact: Vault[^]*uups/);
    expect(other.read('app.yaml')).toContain(addresses.timelock);
    expect(await other.status()).toMatchObject({ upToDate: true, moves: [] });

    const timelock = app.contract('timelock').connect(chain.wallet('deployer'));
    const data = timelock.interface.encodeFunctionData('grantRole', [id('PROPOSER_ROLE'), accounts.stranger]);
    const operation = [timelock.target, 0, data, toBeHex(0, 32), id('by hand')];
    await chain.mined(timelock.schedule(...operation, 2));
    await (mode.blockTime ? chain.advance(2) : chain.mine(2));
    const { hash } = await chain.mined(timelock.execute(...operation));
    expect(await other.status()).toMatchObject({
      upToDate: false,
      moves: [{ contract: 'timelock', gained: accounts.stranger, transaction: hash, from: accounts.deployer }],
    });
    await expectNoFailure(chain);
  });

  test('an urgent pause goes before a payment that waits, and no apply lifts it', async () => {
    const chain = await startGethChain(mode);
    const contracts = {
      council: COUNCIL,
      vault: vault('$council', 'state: { paused: false }', '$council'),
      coin: '{ artifact: Coin, args: [$council] }',
    };
    const app = await onCall(contracts, '', { chain, settings });
    const [paused, coin] = [() => app.contract('vault').paused(), app.contract('coin')];
    app.append('calls:\n  pay: { call: coin.transfer, args: [$accounts.dave, 5], from: $council }');
    await app.apply(as('deployer', 'alice'));

    const { code, output } = await app.type('call vault.pause --urgent', 'deployer', 'alice', 'bob');
    expect([code, await paused(), await coin.balanceOf(accounts.dave)], output).toEqual([0, true, 0n]);
    const { diagnostics } = await app.apply(as('deployer', 'alice', 'bob'));
    expect(codes(diagnostics)).toContain('undoes-emergency');
    expect([await paused(), await coin.balanceOf(accounts.dave)]).toEqual([true, 5n]);
    await expectNoFailure(chain);
  });

  test('a sheet that no transaction can hold is split, and each row is paid once', async () => {
    // On demand, a new account costs seven times what it does on a fork. On a timer, the node tries no call with as much
    // gas as a batch takes, or the Safe's creation.
    const [rows, args] = mode.blockTime ? [300, ['--rpc.gascap', 2_000_000]] : [100, []];
    const chain = await startGethChain({ ...mode, args });
    const payees = Array.from({ length: rows }, (_, row) => getAddress(toBeHex(0xabc000 + row, 20)));
    const sheet = `name,wallet\n${payees.map((wallet, row) => `row${row},${wallet}\n`).join('')}`;
    const app = await operate(`contracts:\n  council: ${COUNCIL}\n`, { chain, settings, files: { 'pay.csv': sheet } });
    await app.apply();
    await chain.mined(chain.wallet('stranger').sendTransaction({ to: app.address('council'), value: 10_000 }));
    const pay = '{ each: { $file: pay.csv, key: name }, send: 7 wei, to: $each.value.wallet, from: $council }';
    app.write('app.yaml', `${app.read('app.yaml')}calls:\n  pay: ${pay}\n`);

    const { waiting } = await app.apply();
    expect(waiting.length).toBeGreaterThan(1);
    await app.sign(as('alice', 'bob'));
    await app.executeSafe({ proposal: waiting[0].id });
    expect((await app.apply()).waiting).toEqual([]);
    const balances = await Promise.all(payees.map((payee) => chain.provider.getBalance(payee)));
    expect(new Set(balances)).toEqual(new Set([7n]));
    expect(await app.contract('council').nonce()).toBe(BigInt(waiting.length));
    await expectNoFailure(chain);
  });
});
