import { Wallet } from 'ethers';
import { expect, test } from 'vitest';
import * as slipway from '../../src/index.ts';
import { accounts, keyOf, refusal, setUp } from '../support/harness.js';
import { createProject, ROOT } from '../support/project.js';
import { unexportedTypes } from '../support/public-types.js';

test('every type that the library mentions is exported', () => {
  expect(unexportedTypes(ROOT)).toEqual([]);
});

test('a type that is not exported is found, however a result comes by it', () => {
  const { folder } = createProject({
    'src/index.ts': `interface Plain { a: 1 } interface Picked { a: 1 } interface Indexed { a: 1 } interface Kept { a: 1 }
      interface Inherited { a: 1 } interface Dropped { a: 1 } interface Base { inherited: Inherited }
      interface Lender { picked: Picked; indexed: Indexed[]; dropped: Dropped }
      export interface Result extends Base, Pick<Lender, 'picked'> {
        plain: Plain | undefined; indexed: Lender['indexed']; rest: Omit<{ kept: Kept; dropped: Dropped }, 'dropped'>;
      }
      export function inferred() { return 1; }`,
  });
  expect(unexportedTypes(folder)).toEqual(
    ['Indexed', 'Inherited', 'Kept', 'Picked', 'Plain', 'inferred states no result'].map((it) => `src/index.ts ${it}`),
  );
});

test("a program's arguments are plain data, and one that may be wrong is never sent", async () => {
  const source = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;
contract Book {
  struct Row { address who; uint256 sum; }
  uint256 public total;
  string public note;
  function enter(Row[] calldata rows, string calldata text) external { total += sumOf(rows); note = text; }
  function sumOf(Row[] calldata rows) public pure returns (uint256 sum) { for (uint i; i < rows.length; i++) sum += rows[i].sum; }
}`;
  const app = await setUp('contracts: { book: { artifact: Book } }', {
    signing: [],
    files: { 'contracts/Book.sol': source },
  });
  const signers = { deployer: new Wallet(keyOf('deployer')) };
  const target = { manifest: app.path('app.yaml'), network: 'test', env: {}, signers };
  const enter = (...args) => slipway.call({ ...target, target: 'book.enter', args });
  await slipway.apply(target);

  const large = 2n ** 70n + 1n;
  const rows = [{ who: 'alice', sum: large }, [accounts.bob, 2]];
  expect((await slipway.read({ ...target, getter: 'book.sumOf', args: [rows] })).value).toBe(String(large + 2n));
  expect(await refusal(enter([['alice', Number(large) / 1024]], ''))).toMatchObject([{ code: 'type-mismatch' }]);
  expect(await refusal(enter(rows, undefined))).toMatchObject([{ code: 'type-mismatch' }]);
  expect((await enter(rows, 'a, "b"')).done).toBe(true);
  expect([await app.contract('book').total(), await app.contract('book').note()]).toEqual([large + 2n, 'a, "b"']);
});

test('a program with signers of ethers, and no key in its environment, pays through a Safe and a timelock', async () => {
  const app = await setUp(
    `contracts:
  safe: { safe: { owners: [$accounts.alice], threshold: 1 } }
  lock: { timelock: { delay: 1 day, proposers: [$accounts.deployer], executors: [anyone] } }
calls:
  fundSafe: { send: 5, to: $safe }
  fundLock: { send: 5, to: $lock }
  bySafe: { send: 2, to: $accounts.bob, from: $safe, after: [fundSafe] }
  byLock: { send: 3, to: $accounts.bob, from: $lock, after: [fundLock] }`,
    { signing: [] },
  );
  const { provider } = app.chain;
  const target = { manifest: app.path('app.yaml'), network: 'test', env: {} };
  const as = (name, signer = new Wallet(keyOf(name))) => ({ ...target, signers: { [name]: signer } });
  const start = await provider.getBalance(accounts.bob);
  const paid = async () => (await provider.getBalance(accounts.bob)) - start;

  const wrong = new Wallet(keyOf('bob'));
  expect(await refusal(slipway.apply(as('deployer', wrong)))).toMatchObject([{ code: 'address-mismatch' }]);
  expect(await refusal(slipway.apply(as('deplyer', wrong)))).toMatchObject([{ code: 'unknown-account' }]);
  await slipway.apply(as('deployer'));
  await slipway.signProposals(as('alice', await provider.getSigner(accounts.alice)));
  await slipway.executeProposals(as('deployer', await provider.getSigner(accounts.deployer)));
  expect(await paid()).toBe(2n);

  // The question comes before the wait.
  const waiting = slipway.apply({
    ...as('deployer'),
    wait: true,
    confirm: () => false,
    signal: AbortSignal.timeout(90_000),
  });
  expect(await refusal(waiting)).toMatchObject([{ code: 'declined' }]);

  expect((await slipway.cancelOperation(as('deployer'))).operation.state).toBe('cancelled');
  await slipway.apply(as('deployer'));
  await app.chain.advance(90_000);
  await slipway.executeOperations(as('deployer'));
  expect(await paid()).toBe(5n);
});
