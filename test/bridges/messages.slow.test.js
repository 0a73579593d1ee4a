import fs from 'node:fs';
import { toQuantity } from 'ethers';
import { describe, expect, test } from 'vitest';
import { listOperations } from '../../src/operations/timelock/list.ts';
import { codesOf, DAY } from '../dao/rig.js';
import { optionsOf } from '../routes/rig.js';
import { accounts, refusal, startChain } from '../support/harness.js';
import { CLOSED_URL } from '../support/proxy.js';
import { aliasOf } from './chains.js';
import { setUpBridge } from './rig.js';

const PAY = 'calls:\n  pay: { call: box.add, args: [7] }\n';

async function start(...args) {
  const app = await setUpBridge(...args);
  const box = app.contract('box', 'stranger');
  return {
    ...app,
    box,
    append: (text) => app.write('app.yaml', app.read('app.yaml') + text),
    paid: async () => (await box.queryFilter('Added')).map(({ args }) => Number(args[0])),
    hinder: (jammed, work = 0) => app.chain.mined(box.hinder(jammed, work)),
    scheduled: async () => (await app.parent.timelock.queryFilter('CallScheduled')).length,
  };
}
const states = ({ waiting }) => waiting.map(({ state, kind }) => state ?? kind);

describe('the OP Stack', () => {
  test('a failed message is replayed with enough gas, never sent again, and reported once it is stale', async () => {
    const app = await start('op', 'Forwarder');
    app.change('fee: 0', 'fee: 30');
    app.append(PAY);
    const { stdout } = await app.cli('plan');
    expect(stdout).toMatch(/box\.fee +0 → 30 +alice → \w+ \(1 day\) → bridge → receiver/);
    // The payment follows the setting, and a forwarder takes one call in a message.
    expect(states(await app.apply())).toEqual(['unsent']);
    await app.leave();
    expect(states(await app.status())).toEqual(['crossing']);
    await app.chain.relay();
    expect(states(await app.apply())).toEqual(['unsent']);

    await app.hinder(false, 40);
    await app.cross();
    expect([states(await app.apply()), await app.paid(), await app.scheduled()]).toEqual([['failed'], [], 2]);
    await app.hinder(true);
    expect((await app.execute()).diagnostics).toMatchObject([{ code: 'reverts' }]);
    await app.hinder(false, 40);

    app.change('args: [7]', 'args: [8]');
    const edited = await app.apply();
    expect([states(edited), codesOf(edited), await app.scheduled()]).toEqual([['unproven'], ['stale-operation'], 2]);
    expect(codesOf(await app.status())).toContain('stale-operation');
    expect((await app.execute()).executed).toEqual([]);

    app.change('args: [8]', 'args: [7]');
    await app.apply();
    expect((await app.execute()).executed).toHaveLength(1);
    expect([(await app.apply()).waiting, await app.box.fee(), await app.paid()]).toEqual([[], 30n, [7]]);
  });

  test('a deposit from a bare alias is sent once through an outage, a reorg and lost records, and anew once it has failed', async () => {
    const app = await start('op', 'alias');
    const { parent } = app;
    app.append(PAY);
    await app.apply();
    await app.leave();
    await parent.rpc('anvil_reorg', 1, []);
    expect(states(await app.status())).toEqual(['unsent']);
    await app.leave();

    app.edit('networks.yaml', `url: ${parent.url}`, `url: ${CLOSED_URL}\n  rpc: { patience: 1s }`);
    expect(states(await app.apply())).toEqual(['unproven']);
    app.edit('networks.yaml', CLOSED_URL, parent.url);
    fs.renameSync(app.path('deployments/main'), app.path('aside'));
    expect(states(await app.apply())).toEqual(['crossing']);
    fs.renameSync(app.path('aside'), app.path('deployments/main'));
    expect(await app.scheduled()).toBe(1);

    await app.hinder(true);
    await app.chain.relay();
    await app.hinder(false);
    expect(codesOf(await app.apply())).toEqual(['operation-expired']);
    await app.cross();
    expect([(await app.apply()).waiting, await app.paid()]).toEqual([[], [7]]);
  });

  test('refuses a wrong parent, and a right that nobody could use from the parent', async () => {
    const app = await setUpBridge('op', 'QuietForwarder', { applied: false });
    const holder = app.parent.timelock.target;
    const refused = async () =>
      (await refusal(app.apply())).map(({ code, message, hint }) => `${code} ${message} ${hint}`).join();
    const [manifest, networks] = [app.read('app.yaml'), app.read('networks.yaml')];

    app.change('args: [$receiver]', `args: [$accounts.deployer], owner: "${holder}"`);
    expect(await refused()).toMatch(new RegExp(`^locked-out .*a contract on main.*${aliasOf(holder)}`));
    app.change(`owner: "${holder}"`, `owner: "${aliasOf(accounts.bob)}"`);
    expect(await refused()).toMatch(/^locked-out .*alias of a key/);
    app.write('app.yaml', manifest.replace(holder, aliasOf(holder)));
    expect(await refused()).toMatch(/^locked-out .*which obeys/);

    app.write('app.yaml', manifest);
    app.edit('networks.yaml', 'parent: main', `parent: { network: main, inbox: "${holder}" }`);
    expect(await refused()).toMatch(/^wrong-parent .*no Arbitrum chain/);
    app.write('networks.yaml', networks.replace(app.parent.url, (await startChain({ chainId: 5 })).url));
    expect(await refused()).toMatch(/^wrong-parent .*no messenger there/);
    expect(await app.chain.nonce()).toBe(0);

    app.write('networks.yaml', networks);
    await app.apply();
    app.change('fee: 0', 'fee: 30');
    await app.apply();
    await app.cross();
    expect(await app.contract('box').fee()).toBe(30n);
  });
});

describe('Arbitrum', () => {
  test("a one-off crosses beside a waiting message; and a set that the receiver's guardian cancels is sent anew", async () => {
    const app = await start('arbitrum', 'Executor');
    app.change('fee: 0', 'fee: 30');
    await app.apply();
    await app.ok('call app.yaml box.add 9 -n test --yes');
    await app.cross();
    expect(states(await app.status())).toEqual(['operation', 'operation']);
    await app.chain.mined(app.contract('receiver').cancel(0));
    await app.chain.advance(DAY);
    expect(codesOf(await app.apply())).toEqual(['operation-expired']);
    await app.pass();
    expect([(await app.apply()).waiting, await app.box.fee(), await app.paid()]).toEqual([[], 30n, [9]]);
  });

  test('a ticket outlasts ten times the base fee, is redeemed when it fails, and is sent anew only once it has expired', async () => {
    const app = await start('arbitrum', 'alias');
    const { parent, chain } = app;
    const holder = parent.timelock.target;
    const setBaseFee = (gwei) => parent.rpc('anvil_setNextBlockBaseFeePerGas', toQuantity(gwei * 10 ** 9));
    app.append(PAY);
    await parent.rpc('anvil_setBalance', holder, '0x0');
    expect((await refusal(app.apply()))[0].message).toMatch(/^on main, /);
    await parent.rpc('anvil_setBalance', holder, toQuantity(10n ** 18n));

    await setBaseFee(30);
    await parent.rpc('evm_mine');
    expect((await app.cli('plan')).stdout).toMatch(new RegExp(`Then, on main:[^]*${holder} pays 0\\.\\d+ ether`));
    await app.apply();
    await parent.advance(DAY + 60);
    const [{ args: call }] = await parent.timelock.queryFilter('CallScheduled');
    const [{ args: salt }] = await parent.timelock.queryFilter('CallSalt');
    await setBaseFee(300);
    const operation = [[call.target], [call.value], [call.data], call.predecessor, salt.salt];
    const fees = { gasLimit: 1_000_000, gasPrice: 400n * 10n ** 9n };
    expect((await parent.mined(parent.timelock.executeBatch(...operation, fees))).status).toBe(1);
    await setBaseFee(1);

    await app.hinder(true);
    await chain.relay();
    await app.hinder(false);
    expect([...chain.tickets.values()]).toMatchObject([{ refund: aliasOf(holder), beneficiary: aliasOf(holder) }]);
    expect((await app.cli('timelock list')).stdout).toMatch(/has failed, and can be tried again until/);
    await chain.advance(6 * DAY);
    expect([states(await app.apply()), await app.scheduled()]).toEqual([['failed'], 1]);
    await chain.advance(2 * DAY);
    expect(codesOf(await app.apply())).toEqual(['operation-expired']);

    await app.hinder(false, 40);
    await app.cross();
    expect(await app.paid()).toEqual([]);
    await app.execute();
    await chain.advance(8 * DAY);
    expect([(await app.apply()).waiting, await app.paid(), await app.scheduled()]).toEqual([[], [7], 2]);
  });
});

test('a mistake in an entry does not keep the queue commands from reading the parent', async () => {
  const app = await start('op', 'Forwarder');
  app.change('fee: 0', 'fee: 30');
  await app.apply();
  app.append('  broken: { artifact: Gone, args: [$nobody] }\n');
  const { operations } = await listOperations(optionsOf(app));
  expect(operations).toMatchObject([{ ours: true, message: { from: 'main', state: 'unsent' } }]);
});
