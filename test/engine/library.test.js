import { expect, test } from 'vitest';
import * as slipway from '../../src/index.ts';
import { refusal, setUp } from '../support/harness.js';

const BOX = '\ncontracts:\n  box: { artifact: Box, args: [$accounts.deployer], state: { value: 3 } }\n';

test('over an EIP-1193 provider a manifest is a fixture: deployed afresh each time, with contracts that can send', async () => {
  const app = await setUp(BOX);
  const provider = {
    request: ({ method, params }) =>
      app.chain.provider
        ._send({ jsonrpc: '2.0', id: 1, method, params })
        .then(([{ result, error }]) => (error ? Promise.reject(error) : result)),
  };
  const fixture = () => slipway.apply({ manifest: app.path('app.yaml'), provider });
  const [first, second] = [await fixture(), await fixture()];
  await app.chain.mined(second.contract('box').setValue(4));
  expect([await first.contract('box').value(), await second.contract('box').value()]).toEqual([3n, 4n]);
  expect(app.snapshot()).toEqual({});
  expect(() => first.contract('bxo')).toThrow('there is no deployed contract bxo');
});

test('it asks before it sends, tells what it does, and reads the records back', async () => {
  const app = await setUp(BOX);
  expect(await refusal(app.apply({ confirm: () => false }))).toMatchObject([{ code: 'declined' }]);
  expect([await app.chain.nonce(), app.snapshot()]).toEqual([0, {}]);

  const events = [];
  await app.apply({ plan: await app.plan(), onEvent: ({ type, network }) => events.push(`${network} ${type}`) });
  expect(events.filter((event) => !/notice|compile/.test(event)).map((event) => event.replace('test ', ''))).toEqual([
    'rehearse',
    'plan',
    'wave',
    'sent',
    'sent',
    'confirmed',
    'confirmed',
  ]);
  const records = await slipway.readRecords({ manifest: app.path('app.yaml'), network: 'test', env: {} });
  expect(records).toMatchObject({ chainId: 31337, contracts: [{ name: 'box', contractName: 'Box', block: 1 }] });
  expect(await app.chain.provider.getCode(records.addresses.box)).not.toBe('0x');
});
