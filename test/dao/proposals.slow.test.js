import { JsonRpcSigner, toQuantity, WeiPerEther } from 'ethers';
import { expect, test } from 'vitest';
import { accounts, refusal } from '../support/harness.js';
import { codesOf, COUNCIL, DAY, GOVERNORS, ownedBox, PAY, setUpDao } from './rig.js';

async function setUpOwned(kind, { contracts = '', ...options } = {}) {
  const app = await setUpDao(GOVERNORS[kind] + ownedBox('$timelock') + contracts, options);
  await app.apply();
  if (kind === 'alpha') await app.chain.mined(app.contract('shares', 'alice').delegate(accounts.alice));
  await app.chain.advance(1);
  /** The vote is won, and strangers do the rest. */
  async function passUnseen() {
    await app.decide();
    await app.stranger('queue');
    await app.chain.advance(2 * DAY);
    await app.stranger('execute');
  }
  return { ...app, passUnseen, box: app.contract('box') };
}

const NO_VOTES = { signing: ['deployer'] };

test('with no votes at hand it is drafted and rehearsed, and found under any description', async () => {
  const app = await setUpOwned('five', NO_VOTES);
  app.append(PAY);
  const { waiting, transactions, diagnostics } = await app.apply();
  expect([transactions, diagnostics]).toEqual([[], []]);
  expect(waiting).toMatchObject([{ kind: 'draft', reason: expect.stringContaining('100e18 votes') }]);
  const { proposal } = (await app.cli('governor export', '--json')).json;
  expect(proposal.description).toContain('box.add(7)');

  await app.chain.mined(
    app.governor('bob').propose(proposal.targets, proposal.values, proposal.calldatas, 'In my words'),
  );
  await app.passUnseen();
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(await app.box.total()).toBe(7n);
});

test('what would revert only after the vote is refused today', async () => {
  const app = await setUpOwned('five', NO_VOTES);
  app.append(`calls:\n  late: { call: box.addBefore, args: [${(await app.chain.time()) + 9 * DAY}] }\n`);
  expect(await refusal(app.apply())).toMatchObject([{ code: 'reverts', message: expect.stringContaining('too late') }]);
});

test("a stranger's proposal with the wanted calls is taken for ours; one with more holds back a call", async () => {
  const app = await setUpOwned('five');
  await app.propose([['setFee', 50]], 'Raise the fee');
  app.change('fee: 0', 'fee: 50');
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [{ kind: 'vote', state: 'pending' }] });
  await app.passUnseen();

  await app.propose(
    [
      ['add', 7],
      ['add', 100],
    ],
    'Pay both',
  );
  app.append(PAY);
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [{ kind: 'draft' }] });
  await app.passUnseen();
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect([await app.box.fee(), await app.box.total()]).toEqual([50n, 107n]);
});

test('an edit cancels a pending proposal; an active one is left, and holds back only its call', async () => {
  const app = await setUpOwned('four');
  app.change('fee: 0', 'fee: 40');
  app.append(PAY);
  await app.apply();
  app.change('fee: 40', 'fee: 50');
  await app.apply();
  expect(await app.states()).toEqual(['cancelled', 'pending']);

  const [, second] = await app.proposals();
  await app.pass(second.start);
  app.change('fee: 50', 'fee: 60');
  const result = await app.apply();
  expect(codesOf(result)).toContain('stale-operation');
  expect(result.waiting).toMatchObject([{ stale: true }, { stale: false, calls: ['set box.fee 0 → 60'] }]);
  await app.passUnseen();
  await app.apply();
  await app.passUnseen();
  expect((await app.apply()).waiting).toEqual([]);
  expect(await app.states()).toEqual(['cancelled', 'defeated', 'executed', 'executed']);
  expect([await app.box.fee(), await app.box.total()]).toEqual([60n, 7n]);
});

test('a stale proposal that has passed is a warning once it would revert, and is no longer waited for', async () => {
  const app = await setUpOwned('five');
  app.change('fee: 0', 'fee: 40');
  await app.apply();
  await app.decide();
  app.change('fee: 40', 'fee: 0');
  await app.apply();
  expect(await app.status()).toMatchObject({ upToDate: false, waiting: [{ kind: 'vote', stale: true }] });

  const timelock = app.address('timelock');
  await app.chain.rpc('anvil_setBalance', timelock, toQuantity(WeiPerEther));
  await app.chain.rpc('anvil_impersonateAccount', timelock);
  await app.chain.mined(app.box.connect(new JsonRpcSigner(app.chain.provider, timelock)).renounceOwnership());
  expect(await app.status()).toMatchObject({
    differences: [],
    waiting: [],
    diagnostics: [{ code: 'moved' }, { code: 'stale-operation', hint: expect.stringContaining('would revert today') }],
  });
});

test('a defeated proposal is reported, and made again only with --replace', async () => {
  const app = await setUpOwned('five', { files: { 'why.md': '# Raise the fee\n' } });
  app.change('fee: 0', 'fee: 50');
  await app.cli('apply', '--yes', '--description', 'why.md');
  await app.decide(false);
  const result = await app.apply({ wait: true });
  expect(codesOf(result)).toEqual(['proposal-defeated']);
  expect(result).toMatchObject({
    transactions: [],
    waiting: [{ state: 'defeated', votes: { against: `1${'0'.repeat(21)}` } }],
  });
  expect((await app.status()).upToDate).toBe(false);

  const again = await app.apply({ replace: [result.waiting[0].id.slice(0, 10)], description: '# Raise the fee\n' });
  expect(codesOf(again)).toEqual([]);
  expect(await app.proposals()).toMatchObject([
    { state: 'defeated', description: '# Raise the fee\n' },
    { state: 'pending', description: expect.stringContaining('Attempt 2') },
  ]);
});

test('the commands vote, queue and execute, and the timelock shows nothing foreign', async () => {
  const app = await setUpOwned('four');
  app.append(PAY);
  await app.apply();
  const json = async (command, ...flags) => (await app.cli(command, ...flags, '--yes', '--json')).json;
  expect((await json('governor vote', '--for')).diagnostics).toMatchObject([{ code: 'cannot-vote' }]);
  const [{ start, end, number }] = await app.proposals();
  await app.pass(start);
  expect((await json('governor vote', '--for', '--from', 'deployer')).diagnostics).toMatchObject([
    { code: 'cannot-vote' },
  ]);
  // A mistake in an entry keeps nobody from voting.
  const sound = app.read('app.yaml');
  app.append('  broken: { call: nobody.add }\n');
  await json('governor vote', '--for');
  app.write('app.yaml', sound);
  expect(await app.governor().hasVoted(number, accounts.alice)).toBe(true);

  await app.pass(end);
  expect(await json('timelock execute')).toMatchObject({ executed: [], queued: [{ ours: true }] });
  expect((await json('timelock list')).operations).toMatchObject([{ ours: true, vote: { state: 'queued' } }]);
  await app.chain.advance(2 * DAY);
  expect((await json('timelock execute')).executed).toHaveLength(1);
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(await app.box.total()).toBe(7n);
});

test('a Safe with the votes proposes, and an execution on the timelock itself counts', async () => {
  const app = await setUpOwned('five', {
    contracts: COUNCIL.replace('$accounts.alice, $accounts.bob', '$accounts.carol, $accounts.dave'),
    signing: ['deployer', 'carol', 'dave'],
  });
  await app.chain.mined(app.contract('shares', 'bob').delegate(app.address('council')));
  await app.chain.advance(1);
  app.append(PAY);
  await app.apply();
  expect(await app.proposals()).toMatchObject([{ proposer: app.address('council') }]);
  await app.decide();
  await app.stranger('queue');
  await app.chain.advance(2 * DAY);
  const timelock = app.contract('timelock', 'stranger');
  const [{ args }] = await timelock.queryFilter('CallSalt');
  await app.chain.mined(timelock.executeBatch(...(await app.proposals())[0].calls, `0x${'0'.repeat(64)}`, args.salt));
  expect(await app.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(await app.box.total()).toBe(7n);
});

test('Alpha takes ten calls a proposal and one proposal a proposer; one that expires is made anew', async () => {
  const app = await setUpOwned('alpha');
  const calls = Array.from({ length: 11 }, (_, index) => `  pay${index}: { call: box.add, args: [${2 ** index}] }\n`);
  app.append(`calls:\n${calls.join('')}`);
  await app.apply();
  expect((await app.proposals()).map((it) => it.calls[0].length)).toEqual([10]);
  await app.decide();
  await app.stranger('queue');
  await app.chain.advance(17 * DAY);
  expect(codesOf(await app.apply())).toContain('operation-expired');
  await app.passUnseen();
  await app.apply();
  await app.passUnseen();
  expect((await app.apply()).waiting).toEqual([]);
  expect([await app.states(), await app.box.total()]).toEqual([['expired', 'executed', 'executed'], 2047n]);
});

test('an apply that is killed once it has proposed does not propose again', async () => {
  const app = await setUpOwned('five');
  app.append(PAY);
  await app.killOnceSent();
  await app.passUnseen();
  expect((await app.apply()).waiting).toEqual([]);
  expect([await app.states(), await app.box.total()]).toEqual([['executed'], 7n]);
});
