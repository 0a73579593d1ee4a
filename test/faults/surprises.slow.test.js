import { getCreateAddress, parseEther } from 'ethers';
import { describe, expect, test } from 'vitest';
import { accounts, refusal } from '../support/harness.js';
import { applyAndKill, nth } from './kills.js';
import { asks, expectSettled, part, RECEIPT, SEND, SMALL, SMALL_EFFECTS, stage } from './stage.js';

const addressAt = (nonce) => getCreateAddress({ from: accounts.deployer, nonce });
const naming = (world, address) =>
  world.wire().filter(({ to, data }) => to === address || data.includes(address.slice(2).toLowerCase()));

/** Only a fresh look at the chain, as before each plan, asks for the pending block. */
const readsChain = ({ calls }) => calls.some(({ params }) => params[0] === 'pending');

/** Runs `act` once, after a plan has been rehearsed and agreed to. */
function afterRehearsal(act) {
  let acted;
  return { confirm: () => (acted ??= act()).then(() => true) };
}

/** Leaves the first wave in the journal, and nowhere else. */
async function stopBeforeSending(world) {
  const stop = new AbortController();
  world.proxy.onRequest = (request) => (asks(request, SEND) ? (stop.abort(), 'hang') : undefined);
  expect(await refusal(world.apply({ signal: stop.signal }))).toMatchObject([{ code: 'interrupted' }]);
  world.proxy.onRequest = undefined;
  world.proxy.calls.length = 0;
}

/** Runs `act` once, as the wave of this number is about to go out; with `signed`, after the node has tried it. */
function beforeWave(world, wave, act, { signed = false } = {}) {
  let [due, acted] = [false, undefined];
  world.proxy.onRequest = async (request) =>
    void (due && (!signed || asks(request, SEND)) && (await (acted ??= act())));
  return { onEvent: (event) => void (due ||= event.type === 'wave' && event.number === wave) };
}

describe('when a stranger uses the key', () => {
  test('after the rehearsal, nothing that names a void address is sent', async () => {
    const world = await stage(SMALL);
    await world.apply(afterRehearsal(() => world.intrude()));
    expect(naming(world, addressAt(0))).toEqual([]);
    await expectSettled(world, SMALL_EFFECTS);
  });

  test('between a stopped run and the next, what that run signed is never sent', async () => {
    const world = await stage(SMALL);
    await stopBeforeSending(world);
    await world.intrude();
    await world.apply();
    expect(naming(world, addressAt(0))).toEqual([]);
    await expectSettled(world, SMALL_EFFECTS);
  });

  test('between two waves, the rest is planned again', async () => {
    const world = await stage(SMALL);
    await world.apply(beforeWave(world, 2, () => world.intrude()));
    expect(await world.chain.nonce()).toBe(7);
    await expectSettled(world, SMALL_EFFECTS);
  });

  test('abandoned transactions are cancelled, but not without a yes', async () => {
    const world = await stage(SMALL);
    await stopBeforeSending(world);
    await world.intrude();
    await refusal(world.apply({ confirm: ({ kind }) => kind === 'resume' }));
    world.write('app.yaml', world.read('app.yaml').replace(/contracts:[^]*/, 'contracts: {}\n'));
    expect(await refusal(world.apply({ confirm: () => false }))).toMatchObject([{ code: 'declined' }]);
    expect(world.wire()).toEqual([]);
    await world.apply();
    expect(world.wire()).toMatchObject([1, 2, 3].map((nonce) => ({ nonce, to: accounts.deployer, data: '0x' })));
  });
});

test('a second machine that planned the same transactions takes them for its own', async () => {
  const world = await stage(SMALL);
  await world.apply(afterRehearsal(() => world.apply({ deployments: world.path('other') })));
  expect(await world.chain.nonce()).toBe(6);
  await expectSettled(world, SMALL_EFFECTS);
});

describe('when a creation fails after a clean rehearsal', () => {
  const body = `contracts:
${part('fragile')}${part('a', { state: '{ link: $fragile }', owner: '$fragile', allow: '[locked-out]' })}calls:
  pay: { call: fragile.ping, args: [pay], value: 1 ether }
`;

  test('under safe, no call, ether or ownership goes to its empty address', async () => {
    const world = await stage(body, { settings: 'pipeline: safe' });
    const [problem] = await refusal(world.apply(afterRehearsal(world.trip)));
    expect(problem).toMatchObject({ code: 'reverted', place: { line: 6 } });
    expect(problem.message).toMatch(/^create fragile reverted in 0x\w{64}: Tripped\(.*5\)/);
    expect(naming(world, addressAt(0))).toEqual([]);
    expect(await world.contract('a').owner()).toBe(accounts.deployer);
    expect(world.json('deployments/test/app/addresses.json')).toEqual({ a: addressAt(1) });

    await world.untrip();
    await world.apply();
    await expectSettled(world, ['call pay', 'create a', 'create fragile', 'link a']);
  });

  describe('under eager', () => {
    const eager = `contracts:
${part('fragile')}${part('a', { state: '{ link: $fragile }' })}${part('b', { peer: '$fragile', state: '{ value: 7 }' })}calls:
  hello: { call: fragile.ping, args: [hello] }
  next: { call: a.ping, args: [next] }
  pay: { call: fragile.ping, args: [pay], value: 1 ether }
`;
    // The first b named the empty address, so it is left unused with its value. So is the first link.
    const [first, second] = [
      ['create b', 'link a', 'value b'],
      ['call hello', 'call next', 'call pay', 'create fragile'],
    ];

    async function expectMadeGood(world) {
      const hello = world.wire().find(({ to }) => to === addressAt(0));
      expect((await world.chain.provider.getTransactionReceipt(hello.hash)).status).toBe(1);
      expect(await world.chain.provider.getBalance(addressAt(0))).toBe(0n);
      expect(await world.effects()).toEqual(['create a', ...first]);
      expect(world.json('deployments/test/app/addresses.json')).toEqual({ a: addressAt(1) });

      await world.untrip();
      await world.apply();
      expect(await world.effects()).toEqual(['create a', ...first, ...first, ...second].sort());
      for (const got of [world.contract('a').link(), world.contract('b').peer()])
        expect(await got).toBe(world.address('fragile'));
      expect(await world.contract('b').value()).toBe(7n);
      expect(await world.chain.provider.getBalance(world.address('fragile'))).toBe(parseEther('1'));
      expect(await world.apply()).toMatchObject({ transactions: [], waiting: [] });
    }

    test('a call that met the empty address is not done, and is sent once the contract exists', async () => {
      const world = await stage(eager);
      const confirmed = [];
      const onEvent = ({ type, label }) => type === 'confirmed' && confirmed.push(label);
      const problems = await refusal(world.apply({ onEvent, ...afterRehearsal(world.trip) }));
      expect(problems.map(({ code }) => code).join(' ')).toBe('reverted unsound unsound unsound unsound reverts');
      expect(confirmed).toEqual(['create a']);
      await expectMadeGood(world);
    });

    test('nor is it done for the run that resumes after a kill', async () => {
      const world = await stage(eager);
      let tripped;
      world.proxy.onRequest = async (request) => void (asks(request, SEND) && (await (tripped ??= world.trip())));
      expect(await applyAndKill(world, { point: 'waiting', when: nth(1) })).toMatchObject({ signal: 'SIGKILL' });
      expect(await refusal(world.apply())).toMatchObject([{ code: 'reverts' }]);
      await expectMadeGood(world);
    });
  });

  test('even under full, no CREATE3 address is spent on a contract that names it', async () => {
    const fixed = part('a', { peer: '$fragile', salt: 'a', create: 'create3' });
    const world = await stage(`contracts:\n${part('fragile')}${fixed}`, { settings: 'pipeline: full' });
    await refusal(world.apply(afterRehearsal(world.trip)));
    await world.untrip();
    await world.apply();
    expect(await world.contract('a').peer()).toBe(world.address('fragile'));
  });

  test('under full, what went there is reported and done again, and ownership still stays', async () => {
    const world = await stage(body, { settings: 'pipeline: full' });
    const problems = await refusal(world.apply(afterRehearsal(world.trip)));
    expect(problems.slice(0, 3).map(({ code }) => code)).toEqual(['reverted', 'unsound', 'unsound']);
    expect(problems[2].message).toContain('names a contract that was not created');
    expect(await world.chain.provider.getBalance(addressAt(0))).toBe(parseEther('1'));
    expect(await world.contract('a').owner()).toBe(accounts.deployer);

    await world.untrip();
    await world.apply();
    await expectSettled(world, ['call pay', 'create a', 'create fragile', 'link a', 'link a']);
    expect(await world.contract('a').link()).toBe(world.address('fragile'));
  });
});

test('a call that reverts for real gives its reason, is not recorded, and holds back the hand-over', async () => {
  const world = await stage(`${SMALL}  risky: { call: b.ping, args: [fragile] }\n`);
  const [problem] = await refusal(world.apply(beforeWave(world, 2, world.trip, { signed: true })));
  expect(problem.message).toMatch(/reverted in 0x\w{64}: Tripped\(.*5\)/);
  expect(await world.contract('a').owner()).toBe(accounts.deployer);
  await world.untrip();
  await world.apply();
  await expectSettled(world, [...SMALL_EFFECTS, 'call fragile']);
});

test('a call that the node shows would revert is not sent', async () => {
  const world = await stage(`${SMALL}  risky: { call: b.ping, args: [fragile] }\n`);
  const [problem] = await refusal(world.apply(beforeWave(world, 2, world.trip)));
  expect(problem).toMatchObject({ code: 'reverts', message: expect.stringMatching(/was not sent.*Tripped\(5\)/) });
  for (const { hash } of world.wire()) expect((await world.chain.provider.getTransactionReceipt(hash)).status).toBe(1);
});

test('a revert that a stopped run never saw is in the result of the run that makes up for it', async () => {
  const world = await stage(`contracts:\n${part('fragile')}`);
  await stopBeforeSending(world);
  await world.trip();
  // The cause is gone by the time of the next plan, but not before the reason has been read.
  world.proxy.onRequest = async (request) =>
    void (world.wire().length > 0 && readsChain(request) && (await world.intrude('alice'), await world.untrip()));
  const { diagnostics } = await world.apply();
  expect(diagnostics).toMatchObject([
    { severity: 'warning', code: 'reverted', message: expect.stringMatching(/Tripped/) },
  ]);
  await expectSettled(world, ['create fragile']);
});

describe('a reorg', () => {
  const undo = (world, blocks) => world.chain.rpc('anvil_reorg', blocks, []);

  test("that undoes another sender's creation is mended before anything is sent to it", async () => {
    const body = `contracts:\n${part('a', { from: '$accounts.alice' })}calls:\n  pay: { call: a.ping, args: [pay], value: 1 ether }\n`;
    const world = await stage(body, { signing: ['deployer', 'alice'] });
    await world.apply(beforeWave(world, 2, () => undo(world, 1)));
    await expectSettled(world, ['call pay', 'create a']);
  });

  test('after the last wave is mended by the same run, which reports each transaction once', async () => {
    const world = await stage(`contracts:\n${part('a')}calls:\n  pay: { call: a.ping, args: [pay], value: 1 ether }\n`);
    let [confirmed, undone] = [0, undefined];
    world.proxy.onRequest = async () => void (confirmed === 2 && (await (undone ??= undo(world, 2))));
    const { transactions } = await world.apply({ onEvent: ({ type }) => (confirmed += Number(type === 'confirmed')) });
    expect(undone).toBeDefined();
    expect(transactions.map(({ block }) => block)).toEqual([3, 4]);
    await expectSettled(world, ['call pay', 'create a']);
  });
});

test('a replica that lags after each receipt leads to nothing being sent twice', async () => {
  const world = await stage(SMALL);
  let [lag, stale] = [0, 0];
  world.proxy.onRequest = (request) => void (lag = asks(request, RECEIPT) ? 3 : lag - 1);
  world.proxy.onCall = async ({ method, params }) => {
    if (lag <= 0 || method === RECEIPT || method === SEND) return undefined;
    stale++;
    const tag = method === 'eth_getBlockByNumber' ? params[0] : params.at(-1);
    if (/^0x[1-9a-f]/.test(tag)) return { error: { code: -32000, message: 'header not found' } };
    if (tag !== 'latest' && tag !== 'pending') return undefined;
    const old = params.map((param) => (param === tag ? '0x0' : param));
    return world.chain.rpc(method, ...old).then((result) => ({ result }));
  };
  await world.apply();
  expect(stale).toBeGreaterThan(10);
  expect(await world.chain.nonce()).toBe(6);
  await expectSettled(world, SMALL_EFFECTS);
});

test('a chain that was reset is refused, until --archive puts its records aside', async () => {
  const world = await stage(SMALL);
  const empty = await world.chain.rpc('evm_snapshot');
  await world.apply();
  const old = world.snapshot('deployments/test/app');
  await world.chain.rpc('evm_revert', empty);
  for (let block = 0; block < 6; block++) await world.intrude('alice');

  expect(await refusal(world.apply())).toMatchObject([
    { code: 'chain-reset', hint: expect.stringMatching(/--archive/) },
  ]);
  expect(await world.chain.nonce()).toBe(0);
  expect((await world.begin('--archive').done).code).toBe(0);
  expect(world.snapshot('deployments/test/.archive/app-1')).toEqual(old);
  await expectSettled(world, SMALL_EFFECTS);
  expect((await world.apply({ archive: true })).transactions).toEqual([]);
});
