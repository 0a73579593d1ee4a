import { id } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, refusal, setUp } from '../support/harness.js';

const GRAPH = `
contracts:
  base: { artifact: Holder, args: [zero, 1] }
  top: { artifact: Holder, args: [$base, 2] }
  box: { artifact: Box, args: [$accounts.deployer], state: { peer: $top } }
`;

const TINY = (body) => `// SPDX-License-Identifier: MIT\npragma solidity ^0.8.24;\ncontract Tiny { ${body} }\n`;

test('a changed argument stops, and says what differs and what hangs on it; keep and replace go on', async () => {
  const app = await setUp(GRAPH);
  await app.apply();
  const [base, top] = [app.address('base'), app.address('top')];
  app.change('[zero, 1]', '[zero, 5]');
  expect(await refusal(app.apply())).toMatchObject([
    {
      code: 'contract-changed',
      message: 'base differs from what was deployed, in argument number_: 1 → 5',
      details: ['would have to be replaced as well: top', 'would be rewired: box'],
    },
  ]);
  expect(await refusal(app.apply({ replace: ['base'] }))).toMatchObject([
    { message: expect.stringMatching(/^top differs.*base \(replaced\) → base/) },
  ]);

  app.change('[zero, 5]', '[zero, 5], onChange: keep');
  expect(await app.apply()).toMatchObject({ transactions: [], diagnostics: [{ code: 'contract-kept' }] });
  expect(await app.chain.nonce()).toBe(4);

  app.change('[$base, 2]', '[$base, 2], onChange: replace');
  await app.apply({ replace: ['base'] });
  expect([await app.contract('base').number(), await app.contract('top').other()]).toEqual([5n, app.address('base')]);
  expect(await app.contract('box').peer()).toBe(app.address('top'));
  expect([app.record('base').replaced, app.record('top').replaced]).toEqual([[base], [top]]);
});

test('a comment sends nothing and changes no record; a change of code is named', async () => {
  const app = await setUp('\ncontracts:\n  tiny: { artifact: Tiny.sol:Tiny }\n', {
    files: { 'Tiny.sol': TINY('uint public a;') },
  });
  await app.apply();
  const before = app.snapshot();
  app.write('Tiny.sol', TINY('/* a remark */ uint public a;'));
  expect((await app.apply()).transactions).toEqual([]);
  expect(app.snapshot()).toEqual(before);
  app.write('Tiny.sol', TINY('uint public b;'));
  expect(await refusal(app.apply())).toMatchObject([
    { message: 'tiny differs from what was deployed, in the code of Tiny' },
  ]);
});

test('renaming sends nothing, and a contract that leaves the manifest is reported and kept', async () => {
  const app = await setUp(`${GRAPH}calls:\n  once: { call: box.push, args: [1] }\n`);
  await app.apply();
  const [box, nonce] = [app.address('box'), await app.chain.nonce()];
  app.change('  box: {', '  crate: { renamedFrom: box,');
  app.change('once: { call: box.', 'single: { renamedFrom: once, call: crate.');
  await app.apply();
  expect(app.json('deployments/test/app/addresses.json')).toEqual({
    base: app.address('base'),
    top: app.address('top'),
    crate: box,
  });

  app.write('app.yaml', app.read('app.yaml').replace(/ {2}crate:[^]*/, ''));
  expect((await app.apply()).diagnostics).toMatchObject([{ code: 'not-in-manifest', severity: 'warning' }]);
  expect([app.address('crate'), await app.chain.nonce()]).toEqual([box, nonce]);
});

test('status tells drift from change, and apply mends both', async () => {
  const app = await setUp(`
contracts:
  box: { artifact: Box, args: [$accounts.deployer], state: { value: 1, peer: zero, label: a } }
  guarded: { artifact: Guarded, args: [$accounts.deployer], roles: { WRITER_ROLE: [$accounts.alice, $accounts.bob] } }
`);
  await app.apply();
  expect((await app.cli('status', '--check')).code).toBe(0);
  const [box, guarded] = [app.contract('box'), app.contract('guarded')];
  await app.chain.mined(box.setPeer(accounts.bob));
  await app.chain.mined(box.setLabel('b'));
  await app.chain.mined(guarded.grantRole(id('WRITER_ROLE'), accounts.dave));
  await app.chain.mined(guarded.revokeRole(id('WRITER_ROLE'), accounts.alice));
  app.change('value: 1', 'value: 2');
  app.change('label: a', 'label: c');
  app.change('$accounts.bob]', '$accounts.carol]');

  const { code, json } = await app.cli('status', '--check', '--json');
  expect(code).toBe(3);
  expect(Object.fromEntries(json.differences.map(({ label, cause }) => [label, cause]))).toEqual({
    'set box.value 1 → 2': 'change',
    'set box.peer bob → zero': 'drift',
    'set box.label "b" → "c"': 'both',
    'grant guarded.WRITER_ROLE to alice': 'drift',
    'grant guarded.WRITER_ROLE to carol': 'change',
    'revoke guarded.WRITER_ROLE from bob': 'change',
    'revoke guarded.WRITER_ROLE from dave': 'drift',
  });
  await app.apply();
  expect([await box.value(), await box.getLabel(), await guarded.hasRole(id('WRITER_ROLE'), accounts.dave)]).toEqual([
    2n,
    'c',
    false,
  ]);
  expect((await app.status()).upToDate).toBe(true);

  await app.chain.rpc('anvil_setCode', app.address('guarded'), await app.chain.provider.getCode(app.address('box')));
  await app.chain.rpc('evm_mine');
  expect(await app.status()).toMatchObject({
    upToDate: false,
    diagnostics: expect.arrayContaining([expect.objectContaining({ code: 'code-drift' })]),
  });
});

test('a saved plan is sent as it was reviewed, or not at all', async () => {
  const app = await setUp(
    '\nparams: { n: 1 }\ncontracts:\n  box: { artifact: Box, args: [$accounts.deployer], state: { value: $params.n } }\n',
  );
  const save = () => app.ok('plan app.yaml --network test --out plan.json', { env: { DEPLOYER_KEY: '' } });
  const send = (...flags) => app.cli('apply', '--plan', 'plan.json', '--yes', ...flags);
  const stale = { code: 1, stderr: expect.stringContaining('error[stale-plan]') };
  await save();
  expect(await send('--param', 'n=2')).toMatchObject(stale);
  await app.chain.mined(app.chain.wallet('deployer').sendTransaction({ to: accounts.alice }));
  expect(await send()).toMatchObject(stale);
  expect(await app.chain.nonce()).toBe(1);

  await save();
  expect((await send()).code).toBe(0);
  expect(await app.contract('box').value()).toBe(1n);
  expect(await send()).toMatchObject(stale);
});
