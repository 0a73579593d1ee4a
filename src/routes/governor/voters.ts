import { concat, dataSlice, id, keccak256, toBeHex } from 'ethers';
import type { Fork, Frame, Message } from '../../chain/types.js';
import { addressIn } from '../../model/access.js';
import type { Action } from '../../model/action.js';
import type { Attempt } from '../../model/attempt.js';
import type { Vote } from '../../model/types.js';
import type { Prepared, Rehearsal } from '../route.js';
import type { Wrapper } from '../wrapper.js';
import { common, executorOf, voteData, type Governor } from './contract.js';
import { hasVoted } from './standing.js';

// How a rehearsal gets past what only token holders can do. All of it happens on the fork.

/** Proposes and votes in rehearsals. */
const VOTER = addressIn(id('slipway voter'));
/** What `onlyGovernance` reverts with when no proposal is being executed: in versions 4, 5.0, and later. */
const EMPTY_QUEUE = ['Empty()', 'QueueEmpty()', 'Panic(uint256)'].map((error) => id(error).slice(0, 10));

/** Makes a proposal through the real `propose`, as a holder of enough votes. */
export async function proposeOnFork(rehearsal: Rehearsal, governor: Governor, wrapper: Wrapper): Promise<Attempt> {
  const { fork } = rehearsal;
  // Alpha and Bravo allow each proposer one live proposal.
  const from = addressIn(keccak256(concat([VOTER, wrapper.action.data])));
  const votes = ((await common.threshold.read(fork, governor.address)) ?? 0n) + 1n;
  return withVotes(fork, { ...wrapper.action, from }, votes, async () => {
    const tried = await rehearsal.attempt(wrapper, from);
    if (tried.trace.ok) await rehearsal.send(tried);
    return tried;
  });
}

/** Casts enough votes for an active proposal to pass. False, if the governor would not take them. */
export async function winOnFork({ fork }: Rehearsal, governor: Governor, vote: Vote): Promise<boolean> {
  const needed = BigInt(vote.quorum ?? 2n ** 95n) + BigInt(vote.votes?.against ?? 0) + 1n;
  const message = { from: VOTER, to: governor.address, data: voteData(governor, BigInt(vote.number), 'for') };
  if (await hasVoted(fork, governor, { number: vote.number, voter: VOTER })) return true;
  return withVotes(fork, message, needed, async () => {
    const trace = await fork.trace(message);
    return trace.ok && (await fork.send(message, trace)).receipt.ok;
  });
}

/**
 * Runs `work` while the sender of a message seems to hold `votes`. The message's trace shows whom the governor asks
 * about its sender, so the token's layout need not be known: that one question gets another answer for the while.
 */
async function withVotes<T>(fork: Fork, message: Message & { from: string }, votes: bigint, work: () => Promise<T>) {
  const asked = questionsAbout(await fork.trace(message), message);
  const sources = await Promise.all(
    [...asked].map(async ([address, selectors]) => ({ address, selectors, code: await fork.code(address) })),
  );
  for (const { address, selectors, code } of sources) {
    const original = addressIn(keccak256(concat([VOTER, address])));
    await fork.setCode?.(original, code);
    await fork.setCode?.(address, answering({ selectors: [...selectors], votes, original }));
  }
  try {
    return await work();
  } finally {
    for (const { address, code } of sources) await fork.setCode?.(address, code);
  }
}

/** By contract, the selectors of the reads that the governor makes with the sender as their first argument. */
function questionsAbout(trace: Frame, { from, to }: Message & { from: string }): Map<string, Set<string>> {
  const asked = new Map<string, Set<string>>();
  const argument = toBeHex(from, 32).slice(2).toLowerCase();
  const visit = (frame: Frame): void => {
    if (frame.to === undefined || frame.to === to || frame.type === 'DELEGATECALL') return frame.calls.forEach(visit);
    if (frame.type !== 'STATICCALL' || frame.input.slice(10, 74) !== argument) return;
    asked.set(frame.to, (asked.get(frame.to) ?? new Set<string>()).add(frame.input.slice(0, 10)));
  };
  visit(trace);
  return asked;
}

/** Code that returns `votes` for these selectors, and leaves every other call to the code at `original`. */
function answering({ selectors, votes, original }: { selectors: string[]; votes: bigint; original: string }): string {
  // The lengths in bytes of one test of a selector, and of all from there to `succeeded`.
  const [test, forward] = [16, 50];
  const at = (offset: number) => `0x61${offset.toString(16).padStart(4, '0')}`;
  const succeeded = selectors.length * test + forward;
  const answer = succeeded + 5;
  return concat([
    // if (calldataload(0) >> 224 == selector) jump(answer)
    ...selectors.flatMap((selector) => ['0x60003560e01c63', selector, '0x14', at(answer), '0x57']),
    // calldatacopy(0, 0, calldatasize); ok = delegatecall(gas, original, 0, calldatasize, 0, 0)
    ...['0x366000600037', '0x6000600036600073', original, '0x5af4'],
    // returndatacopy(0, 0, returndatasize); if (ok) jump(succeeded); revert(0, returndatasize)
    ...['0x3d600060003e', at(succeeded), '0x57', '0x3d6000fd'],
    // succeeded: return(0, returndatasize)
    '0x5b3d6000f3',
    // answer: mstore(0, votes); return(0, 32)
    ...['0x5b7f', toBeHex(votes, 32), '0x60005260206000f3'],
  ]);
}

/**
 * An `onlyGovernance` function runs only if `execute` has put the hash of its calldata into a queue. That queue is
 * among the slots which the failing call reads: its two ends share a word, and its items follow in a mapping.
 */
export async function prepareFor(
  fork: Fork,
  governor: Governor,
  { to, data, value }: Pick<Action, 'to' | 'data' | 'value'>,
): Promise<Prepared> {
  if (to !== governor.address || !governor.timelock) return;
  const { address } = governor;
  const message = { from: executorOf(governor), to: address, data, value };
  const isUnexpected = async () => {
    const { ok, data: reason } = await fork.call(message);
    return !ok && EMPTY_QUEUE.some((error) => reason.startsWith(error)) && /^(0{62}31)?$/.test(reason.slice(10));
  };
  if (!(await isUnexpected())) return;
  if (!fork.slotsRead) return 'untried';
  for (const slot of await fork.slotsRead(message, address)) {
    const ends = await fork.storage(address, slot);
    const position = BigInt(dataSlice(ends, 16));
    if (BigInt(dataSlice(ends, 0, 16)) !== position) continue;
    const item = keccak256(concat([toBeHex(position, 32), toBeHex(BigInt(slot) + 1n, 32)]));
    const before = await fork.storage(address, item);
    await fork.setStorage(address, item, keccak256(data));
    await fork.setStorage(address, slot, toBeHex(((position + 1n) << 128n) | position, 32));
    if (!(await isUnexpected())) return;
    await fork.setStorage(address, slot, ends);
    await fork.setStorage(address, item, before);
  }
}
