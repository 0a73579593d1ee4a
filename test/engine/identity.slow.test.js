import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { as, codes, DAY } from '../operations/rig.js';
import { refusal } from '../support/harness.js';
import { COUNCIL, PAYEE, team, timelock } from './team.js';

const pay = (name, from, more = '') => `${name}: { send: 10 wei, to: '${PAYEE}', from: ${from}${more} }`;

describe('a renamed payment is made once', () => {
  test('inside a proposal that keeps its signatures, and after it has run unseen', async () => {
    const app = await team([COUNCIL, timelock('$council')]);
    await app.fund('timelock');
    app.calls(pay('a', '$timelock'));
    const [{ id }] = (await app.apply(as('deployer', 'alice'))).waiting;
    app.calls(pay('b', '$timelock', ', renamedFrom: a'));
    expect((await app.apply()).waiting).toMatchObject([{ id, signed: ['alice'] }]);
    await app.pass();
    await app.chain.advance(DAY);
    await app.execute();
    app.calls(pay('c', '$timelock', ', renamedFrom: b'));
    expect([(await app.apply()).waiting, await app.paid()]).toEqual([[], 10n]);
  });

  test('with an outsider', async () => {
    const app = await team(['stall: { artifact: Stall, args: [1] }']);
    app.calls(pay('b', '$accounts.carol'));
    await app.apply();
    app.calls(pay('c', '$accounts.carol', ', renamedFrom: b'));
    await app.apply();
    await app.chain.mined(app.chain.wallet('carol').sendTransaction({ to: PAYEE, value: 10 }));
    expect([(await app.apply()).waiting, await app.paid()]).toEqual([[], 10n]);
  });
});

describe('two manifests each get their own payment', () => {
  async function sharing(contracts, holder, kind) {
    const app = await team(contracts);
    await app.fund(holder);
    const [head] = app.read('app.yaml').split('contracts:\n');
    const entry = `${holder}: { ${kind}: {}, at: '${app.address(holder)}' }`;
    app.write('other.yaml', `${head}contracts:\n  ${entry}\ncalls:\n  ${pay('pay', `$${holder}`)}\n`);
    app.calls(pay('pay', `$${holder}`));
    const other = { manifest: app.path('other.yaml') };
    await app.apply();
    await app.apply(other);
    return { app, other };
  }

  test('from one Safe', async () => {
    const { app, other } = await sharing([COUNCIL], 'council', 'safe');
    await app.pass();
    expect([await app.paid(), (await app.status(other)).upToDate]).toEqual([10n, false]);
    await app.pass(other);
    expect([await app.paid(), (await app.status(other)).upToDate]).toEqual([20n, true]);
  });

  test('from one timelock', async () => {
    const { app, other } = await sharing([timelock('$accounts.deployer')], 'timelock', 'timelock');
    await app.chain.advance(DAY);
    await app.apply();
    await app.apply(other);
    expect(await app.paid()).toBe(20n);
  });
});

describe('records that are behind', () => {
  test('lead to no second contract, and the refusal says how to adopt the first', async () => {
    const app = await team(['coin: { artifact: Coin, args: [$accounts.alice] }']);
    const address = app.address('coin');
    fs.rmSync(app.path('deployments'), { recursive: true });
    const [{ code, hint }] = await refusal(app.apply());
    expect([code, await app.chain.nonce()]).toEqual(['records-behind', 1]);

    expect((await app.cli('import', .../--from [^`]+/.exec(hint)[0].split(' '))).code).toBe(0);
    expect([(await app.apply()).transactions, app.address('coin')]).toEqual([[], address]);
  });

  test("are not suspected because of another project's timelock", async () => {
    const app = await team([timelock('$accounts.deployer')]);
    fs.rmSync(app.path('deployments'), { recursive: true });
    expect(codes(await refusal(app.apply()))).toEqual(['records-behind']);
    app.change('  timelock:', '  club: { artifact: Club }\n  timelock:');
    expect(codes((await app.apply()).diagnostics)).toEqual(['unrecorded-transactions']);
  });

  test('can be left behind on purpose, and other transactions of the key are only mentioned', async () => {
    const app = await team(['coin: { artifact: Coin, args: [$accounts.alice] }']);
    fs.rmSync(app.path('deployments'), { recursive: true });
    const { diagnostics, transactions } = await app.apply({ replace: ['coin'] });
    expect([codes(diagnostics), transactions.length]).toEqual([['unrecorded-transactions'], 1]);
  });
});
