import { parseEther } from 'ethers';
import { printable } from '../../base/text.js';

/**
 * Nodes agree on no codes, so their words decide. The first that matches counts. test/sender/answers.test.js has the
 * words of geth, reth, Nethermind, Besu and Erigon.
 */
const WORDS = [
  ['known', /already.?(known|imported|exists|in (the )?(mem)?pool)|(?<!un)known transaction|duplicate|with same hash/i],
  ['used', /nonce (is )?too low|old.?nonce|nonce has already been used/i],
  ['contested', /replacement|ReplacementNotAllowed|same nonce|could not replace|replaced by/i],
  ['full', /pool.*full|tries to replace pending|delegated accounts/i],
  ['over-cap', /exceeds the configured cap|fee cap exceeded/i],
  ['funds', /insufficient.?(funds|balance)|enough funds|exceeds (account|transaction sender account) balance/i],
  [
    'underpriced',
    /underpriced|(fee|price|tip)( ?cap)? ?(is )?(too ?low|below)|base ?fee|(below|less than|minimum).*(price|tip|fee)/i,
  ],
  [
    'invalid',
    /intrinsic ?gas|floor data gas|gas ?limit|oversized|too ?large|invalid (sender|signature)|chain ?id|replay.protected|not (allowed|authorized|supported)/i,
  ],
] as const;

/** What a node said to a transaction that it was offered. */
export interface Answer {
  kind: (typeof WORDS)[number][0] | 'taken' | 'unknown';
  message: string;
}

export function answerOf(message: string): Answer {
  const [kind = 'unknown'] = WORDS.find(([, words]) => words.test(message)) ?? [];
  return { kind, message: printable(message) };
}

/** The most that the node lets a transaction's gas cost, in wei. geth states it in ether, reth in wei, and Besu not at all. */
export function feeCapIn({ message }: Answer): bigint {
  const [, amount = '1', unit] = /configured cap \((\d+(?:\.\d{1,18})?) (\w+)/.exec(message) ?? [];
  return unit === 'wei' ? BigInt(amount.split('.')[0]!) : parseEther(amount);
}
