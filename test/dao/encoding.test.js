import { Interface } from 'ethers';
import { expect, test } from 'vitest';
import { describeVote } from '../../src/model/vote-wording.ts';
import { joinSignatures } from '../../src/routes/wrapper.ts';
import { repeated } from '../../src/routes/governor/description.ts';
import { accounts } from '../support/harness.js';

test('an action with a signature is the same call as one with the selector in its data', () => {
  const data = new Interface(['function add(uint256)']).encodeFunctionData('add', [7]);
  const [to, args] = [accounts.bob, `0x${data.slice(10)}`];
  const call = { to, value: '0', data };
  expect(
    joinSignatures([
      [to, to],
      [0n, 0n],
      ['add(uint256)', ''],
      [args, data],
    ]),
  ).toEqual([call, call]);
});

test('a repeated description still ends in the restriction to one proposer', () => {
  const restriction = `#proposer=${accounts.alice}`;
  expect(repeated(`Pay Bob\n${restriction}`, 2)).toBe(`Pay Bob\n\n(Attempt 2)\n${restriction}`);
  expect(repeated('Pay Bob', 1)).toBe('Pay Bob');
});

test('a vote by blocks gives its deadline in blocks', () => {
  const vote = { state: 'active', clock: 'blocks', now: 100, start: 90, deadline: 50_500, quorum: '40' };
  expect(describeVote({ ...vote, votes: { for: '30', against: '5', abstain: '1' } }, 0)).toBe(
    'voting until block 50500, in 50,400 blocks; 30 for, 5 against, 1 abstain; quorum 40',
  );
});
