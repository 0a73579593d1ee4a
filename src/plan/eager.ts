import { id } from 'ethers';
import type { Frame } from '../chain/types.js';
import type { Transaction } from '../model/attempt.js';
import { runsOnce } from '../model/batches.js';
import { framesOf, logsOf } from '../model/trace.js';
import { changedBy, createdBy } from './results.js';

// Under `pipeline: eager` a call goes out beside the creations that it needs, and is mined even if one of them fails.
// It is then `unsound`, and the next plan makes it again. This file decides for which calls that can do no harm.

/** A transaction of the wave that creates contracts. */
export interface Creator {
  transaction: Transaction;
  /** If one of these fails, it is unsound too. */
  needs: Creator[];
}

/** The events of ERC-20, ERC-721, ERC-777, ERC-1155 and ERC-6909 that move tokens or let somebody else move them. */
const TOKEN_EVENTS = [
  'Transfer(address,address,uint256)',
  'Approval(address,address,uint256)',
  'ApprovalForAll(address,address,bool)',
  'Sent(address,address,address,uint256,bytes,bytes)',
  'Minted(address,address,uint256,bytes,bytes)',
  'AuthorizedOperator(address,address)',
  'TransferSingle(address,address,address,uint256,uint256)',
  'TransferBatch(address,address,address,uint256[],uint256[])',
  'Transfer(address,address,address,uint256,uint256)',
  'Approval(address,address,uint256,uint256)',
  'OperatorSet(address,address,bool)',
];
/** For tokens that log nothing. */
const TOKEN_CALLS = [
  'transfer(address,uint256)',
  'transferFrom(address,address,uint256)',
  'mint(address,uint256)',
  'approve(address,uint256)',
  'increaseAllowance(address,uint256)',
  'setApprovalForAll(address,bool)',
];

let signatures: Set<string | undefined> | undefined;

/**
 * Whether a transaction may share a wave with the creations that it `restsOn`: those that it needs, and those that the
 * calls before it need. `creatorOf` knows only the contracts of that wave.
 */
export function mayShare(
  transaction: Transaction,
  { restsOn, creatorOf }: { restsOn: Creator[]; creatorOf: (address: string) => Creator | undefined },
): boolean {
  const { step, action, trace, carries } = transaction;
  // What a wrapper has queued, and what owners have signed for it, outlives the failure.
  if (!step || carries.length > 1 || movesEther(trace) || movesTokens(trace)) return false;
  const written = writtenBy(transaction).map(creatorOf);
  if (!written.every((creator) => creator !== undefined)) return false;
  if (action.creates) return true;

  const isReplaceable = (creator: Creator) =>
    isAtNonce(creator) && !movesEther(creator.transaction.trace) && writtenBy(creator.transaction).every(creatorOf);
  /** Whichever creation fails, this contract is missing or left unused, and with it all that the call wrote there. */
  const fallsToo = (creator: Creator) => restsOn.every((it) => it === creator || creator.needs.includes(it));
  // A setting is read again and corrected. If it can be set only once, the contract has to be replaced.
  if (!runsOnce(step)) return written.every((creator) => fallsToo(creator) || isReplaceable(creator));
  // A salted creation also fails if somebody has just made the same contract, and the call has then taken effect.
  if (!restsOn.every(isAtNonce)) return false;
  if (written.every(fallsToo)) return true;
  // What a factory makes for an empty address is left unused, like a contract whose constructor named one.
  const isNamed = ({ transaction }: Creator) =>
    createdBy(transaction).some((it) => it === action.to || action.data.includes(it.slice(2).toLowerCase()));
  return createdBy(transaction).length > 0 && restsOn.every(isNamed) && written.every(isReplaceable);
}

/** Its address follows from a nonce. So if it fails, that stays empty for ever, and the next try gets another. */
function isAtNonce({ transaction }: Creator): boolean {
  return transaction.action.to === undefined;
}

/** The contracts that it may write to, but for those that it creates itself. */
function writtenBy(transaction: Transaction): string[] {
  const own = createdBy(transaction);
  return changedBy(transaction).filter((address) => !own.includes(address));
}

function movesEther(trace: Frame): boolean {
  return framesOf(trace).some(({ type, value }) => value > 0n || type === 'SELFDESTRUCT');
}

function movesTokens(trace: Frame): boolean {
  const known = (signatures ??= new Set([...TOKEN_EVENTS.map(id), ...TOKEN_CALLS.map((it) => id(it).slice(0, 10))]));
  return (
    logsOf(trace).some(({ topics }) => known.has(topics[0])) ||
    framesOf(trace).some(({ input }) => known.has(input.slice(0, 10)))
  );
}
