import { parseEther } from 'ethers';
import { expect, test } from 'vitest';
import { answerOf, feeCapIn } from '../../src/apply/sender/answers.ts';

// From geth's core/txpool/errors.go, Nethermind's TxPoolErrorMessages.cs, Besu's RpcErrorType.java and Erigon's
// txpoolcfg.go. reth and Nethermind use geth's words wherever they have none here.
const WORDS = {
  known: ['already known', 'Known transaction', 'existing txn with same hash'],
  used: ['nonce too low', 'Nonce too low'],
  contested: [
    'replacement transaction underpriced',
    'Replacement transaction underpriced',
    'could not replace existing tx',
    'replaced by transaction with higher tip',
  ],
  full: [
    'txpool is full',
    'pending sub-pool is full',
    'baseFee sub-pool is full',
    'queued sub-pool is full',
    'future transaction tries to replace pending',
    'in-flight transaction limit reached for delegated accounts',
    'gapped-nonce tx from delegated accounts',
  ],
  'over-cap': [
    'tx fee (1.06 ether) exceeds the configured cap (1.00 ether)',
    'tx fee (1060000000000000000 wei) exceeds the configured cap (1000000000000000000 wei)',
    'Transaction fee cap exceeded',
  ],
  funds: ['insufficient funds for gas * price + value', 'insufficient funds', 'Upfront cost exceeds account balance'],
  underpriced: [
    'transaction underpriced',
    'transaction gas price below minimum: gas tip cap 1, minimum needed 25',
    'max fee per gas less than block base fee',
    'Gas price below configured minimum gas price',
    'Gas price below current base fee',
    'fee too low',
  ],
  invalid: [
    'exceeds block gas limit',
    'intrinsic gas too low: gas 2, minimum needed 21000',
    'insufficient gas for floor data gas cost: gas 40000, minimum needed 61000',
    'transaction gas limit too high (cap: 16777216, tx: 17000000)',
    'only replay-protected (EIP-155) transactions allowed over RPC',
    'oversized data',
    'invalid sender',
    'gas limit reached',
    'transaction too large',
    'Transaction gas limit cap exceeded',
    'Intrinsic gas exceeds gas limit',
    'ChainId is required',
    'IntrinsicGas',
    'gas limit is too high',
    'initcode too large',
  ],
  unknown: ['account limit exceeded', 'nonce too far in future', 'spammer', 'unknown transaction'],
};

test.each(Object.entries(WORDS))("the clients' words for %s are understood", (kind, messages) => {
  expect(messages.filter((message) => answerOf(message).kind !== kind)).toEqual([]);
});

test("the node's fee cap is read in ether or in wei, and is one ether where it is not stated", () => {
  for (const message of WORDS['over-cap']) expect(feeCapIn({ message })).toBe(parseEther('1'));
  expect(feeCapIn({ message: 'tx fee (3.10 FTM) exceeds the configured cap (2.50 FTM)' })).toBe(parseEther('2.5'));
});
