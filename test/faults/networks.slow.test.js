import { keccak256, parseEther, toQuantity, Transaction } from 'ethers';
import { describe, expect, test } from 'vitest';
import { accounts, refusal } from '../support/harness.js';
import { expectSettled, part, RECEIPT, SEND, SMALL, SMALL_EFFECTS, stage } from './stage.js';

const codes = (diagnostics) => diagnostics.map(({ code }) => code);

test.each([
  ['serial', [[0], [1], [2], [3], [4], [5]]],
  ['safe', [[0, 1], [2, 3, 4], [5]]],
  ['eager', [[0, 1, 2, 3], [4], [5]]],
  ['full', [[0, 1, 2, 3, 4], [5]]],
])('under %s, the node sees the nonces %j, each group after the receipts of the last', async (pipeline, expected) => {
  const world = await stage(SMALL, { settings: `pipeline: ${pipeline}` });
  const [groups, open] = [[], new Set()];
  world.proxy.onCall = async ({ method, params }, forward) => {
    if (method === RECEIPT && (await forward()).result) open.delete(params[0]);
    if (method !== SEND || open.has(keccak256(params[0]))) return;
    if (open.size === 0) groups.push([]);
    groups.at(-1).push(Transaction.from(params[0]).nonce);
    open.add(keccak256(params[0]));
  };
  await world.apply();
  expect(groups).toEqual(expected);
});

test('too little balance for the whole plan is refused, and the stated shortfall is enough', async () => {
  const world = await stage(SMALL);
  await world.chain.rpc('anvil_setBalance', accounts.deployer, toQuantity(parseEther('0.5')));
  const [{ code, hint }] = await refusal(world.apply());
  expect(code).toBe('insufficient-funds');
  expect(world.wire()).toEqual([]);
  expect(world.snapshot()).toEqual({});

  const shortfall = parseEther(/short by ([\d.]+) ether/.exec(hint)[1]);
  await world.chain.rpc('anvil_setBalance', accounts.deployer, toQuantity(parseEther('0.5') + shortfall));
  await world.apply();
  await expectSettled(world, SMALL_EFFECTS);
});

test('a step over the gas cap is refused before any is signed, and a margin is clamped to it', async () => {
  const world = await stage(`contracts:\n${part('a')}`, { settings: 'limits: { transactionGas: 100000 }' });
  expect(codes(await refusal(world.apply()))).toEqual(['too-much-gas']);
  expect(world.snapshot()).toEqual({});

  world.edit('networks.yaml', '100000', '9000000');
  const cap = (await world.plan()).cost.gas + 5000;
  world.edit('networks.yaml', '9000000', String(cap));
  await world.apply();
  expect(world.wire()).toMatchObject([{ gasLimit: BigInt(cap) }]);
});

test("where the node charges for data as a rollup does, every transaction has the node's gas", async () => {
  const world = await stage(SMALL);
  const SURCHARGE = 2_000_000n;
  world.proxy.onCall = async ({ method }, forward) => {
    const { result } = method === 'eth_estimateGas' ? await forward() : {};
    return result && { result: toQuantity(BigInt(result) + SURCHARGE) };
  };
  const { transactions } = await world.apply();
  expect(transactions).toHaveLength(6);
  for (const { hash, gasUsed } of transactions) {
    expect(world.wire().find((sent) => sent.hash === hash).gasLimit).toBeGreaterThan(BigInt(gasUsed) + SURCHARGE);
  }
});

test.each([
  ['an outage', { status: 503, body: 'Service Unavailable' }, /^rpc-/],
  ['a refusal', { error: { code: -32000, message: 'missing trie node' } }, /^read-refused$/],
])('%s during the rehearsal is no revert, and no reason to go step by step', async (_, fault, expected) => {
  const world = await stage(`contracts:\n${part('a')}`, { settings: 'rpc: { patience: 1 seconds }' });
  await world.apply();
  world.change('$accounts.deployer] }', '$accounts.deployer], state: { value: 7 } }');
  const before = world.snapshot();
  // Only a fork reads these contracts' storage by the slot: many at once, under an override of their code, or one by one.
  const isForks = ({ method, params }) =>
    method === 'eth_call'
      ? Object.keys(params[2] ?? {}).length > 1
      : method === 'eth_getStorageAt' && BigInt(params[1]) < 10n;
  if (fault.error) world.proxy.onCall = (call) => (isForks(call) ? fault : undefined);
  else world.proxy.onRequest = ({ calls }) => (calls.some(isForks) ? fault : undefined);

  expect(codes(await refusal(world.apply()))).toEqual([expect.stringMatching(expected)]);
  expect(world.wire()).toHaveLength(1);
  expect(world.snapshot()).toEqual(before);
});

describe('step by step', () => {
  test('a whole graph is deployed: events, salts and a timelock', async () => {
    const body = `contracts:
  timelock: { timelock: { delay: 1 hour, proposers: [$accounts.deployer], executors: [anyone] } }
  child: { artifact: Child, at: $spawn.Spawned.child }
${part('a', { state: '{ value: 7, link: $child }', owner: '$timelock' })}${part('b', { peer: '$a', salt: 'b', create: 'create3' })}calls:
  spawn: { call: b.spawn, args: [spawn] }
  late: { call: a.ping, args: [late], from: $timelock }
`;
    const world = await stage(body, { settings: 'rehearsal: steps' });
    const questions = [];
    const { waiting, diagnostics } = await world.apply({ confirm: (question) => questions.push(question) > 0 });
    expect(codes(diagnostics)).toContain('not-rehearsed');
    expect(questions).toHaveLength(1);
    expect(waiting).toMatchObject([{ kind: 'operation' }]);
    await world.chain.advance(3600);
    await world.apply();
    await expectSettled(world, ['call late', 'call spawn', 'create a', 'create b', 'link a', 'value a']);
    expect(await world.contract('a').owner()).toBe(world.address('timelock'));
  });

  test('is chosen, with a warning, for a chain whose EVM is its own, unless the network insists', async () => {
    const world = await stage(SMALL, { node: { chainId: 300 } });
    expect(await world.plan()).toMatchObject({ rehearsal: 'steps', diagnostics: [{ code: 'not-rehearsed' }] });
    world.edit('networks.yaml', '  accounts:', '  rehearsal: fork\n  accounts:');
    expect((await world.plan()).rehearsal).toBe('fork');
  });

  test('is chosen where anvil cannot fork the chain, and a step that would revert is not sent', async () => {
    const world = await stage(`${SMALL}  risky: { call: b.ping, args: [fragile] }\n`);
    await world.trip();
    world.proxy.onCall = async ({ method }, forward) => {
      const { result } = method === 'eth_getBlockByNumber' ? await forward() : {};
      return result ? { result: { ...result, stateRoot: 'its own kind' } } : undefined;
    };
    expect(await world.plan()).toMatchObject({ rehearsal: 'steps', diagnostics: [{ code: 'not-rehearsed' }] });
    expect(await refusal(world.apply())).toMatchObject([
      { code: 'reverts', message: expect.stringMatching(/Tripped/) },
    ]);
    expect(await world.effects()).toEqual(SMALL_EFFECTS);
    expect(await world.chain.nonce()).toBe(5);
    expect(await world.contract('a').owner()).toBe(accounts.deployer);
  });
});
