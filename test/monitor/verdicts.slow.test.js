import { expect, test } from 'vitest';
import { importRecords } from '../../src/index.ts';
import { bank, till, warned, watched } from './rig.js';

test('no command says that the chain matches while a contract runs other code than its artifact', async () => {
  const app = await watched(till());
  const live = await app.liveBank();
  const entries = (artifact, more = '') => `${till()}  used: { artifact: ${artifact}, at: "${live.target}"${more} }\n`;
  app.rewrite(entries('Till'));
  for (const command of ['apply', 'plan', 'status'])
    expect(warned(await app[command](), 'code-differs')).toHaveLength(1);

  app.rewrite(entries('Till', ', onChange: keep'));
  expect(warned(await app.plan(), 'code-differs')).toEqual([]);
  // Solady's clone of the till.
  const clone = `0x3d3d3d3d363d3d37363d73${app.address('till').slice(2)}5af43d3d93803e602a57fd5bf3`;
  await app.chain.rpc('anvil_setCode', live.target, clone);
  app.rewrite(entries('Till'));
  expect(warned(await app.status(), 'code-differs')).toEqual([]);
});

test('what is listed as still to do is what an apply would send', async () => {
  const app = await watched(bank('state: { paused: false, fee: 3 }') + till());
  await app.apply();
  await app.mined(app.contract('bank').pause());
  app.change('fee: 3', 'fee: 4');
  app.change('rate: 1', 'rate: 2');

  const { stdout } = await app.cli('plan', '--markdown', '--only', 'till.rate');
  expect([/^\| .*till\.rate/m.test(stdout), /^\| .*bank\.fee/m.test(stdout)]).toEqual([true, false]);

  const pay = (amount) => `calls: { gift: { send: ${amount}, to: $accounts.bob } }\n`;
  const before = app.read('app.yaml');
  app.write('app.yaml', before + pay(5));
  const target = { manifest: app.path('app.yaml'), network: 'test', env: app.env };
  const imported = await importRecords({ ...target, done: { gift: undefined } });
  expect(imported.remaining.map(({ subject }) => subject).sort()).toEqual(['bank.fee', 'till.rate']);
  expect(warned(imported, 'undoes-emergency')).toHaveLength(1);

  app.write('app.yaml', before + pay(6));
  const [{ hint }] = warned(await app.status(), 'call-edited');
  expect([hint.includes('the whole amount again'), hint.includes('resend')]).toEqual([true, false]);
});
