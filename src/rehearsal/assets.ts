import { id, zeroPadValue } from 'ethers';
import { memoise } from '../base/memo.js';
import type { Attempt } from '../model/attempt.js';
import { effectiveFrames, logsOf } from '../model/trace.js';

const hashOf = memoise(id);

const SPENDING = [
  'transfer(address,uint256)',
  'approve(address,uint256)',
  'approve(address,address,uint160,uint48)',
  'increaseAllowance(address,uint256)',
  'decreaseAllowance(address,uint256)',
  'setApprovalForAll(address,bool)',
  'burn(uint256)',
  'delegate(address)',
];

/** `transferFrom` and `safeTransferFrom` of ERC-20, ERC-721 and ERC-1155. Their first argument says whose tokens go. */
const TRANSFERS_FROM = ['0x23b872dd', '0x42842e0e', '0xb88d4fde', '0xf242432a', '0x2eb2c2d6'];

/** Each event of a token that moves or approves, with the topic that names whose tokens those are. */
const HOLDER_TOPIC = {
  'Transfer(address,address,uint256)': 1,
  'Approval(address,address,uint256)': 1,
  'ApprovalForAll(address,address,bool)': 1,
  'TransferSingle(address,address,address,uint256,uint256)': 2,
  'TransferBatch(address,address,address,uint256[],uint256[])': 2,
};

/** Whether a call spends or approves its sender's own ether or tokens, without naming that sender in its arguments. */
export function usesOwnAssets({ action, actor, trace }: Attempt): boolean {
  if (action.value > 0n || SPENDING.some((signature) => action.data.startsWith(hashOf(signature).slice(0, 10))))
    return true;
  const word = zeroPadValue(actor, 32).toLowerCase();
  if (action.data.startsWith(word.slice(2), 10) && TRANSFERS_FROM.includes(action.data.slice(0, 10))) return false;
  const events = new Map(Object.entries(HOLDER_TOPIC).map(([signature, topic]) => [hashOf(signature), topic]));
  const pulls = `${hashOf('transferFrom(address,address,uint256)').slice(0, 10)}${word.slice(2)}`;
  return (
    logsOf(trace).some(({ topics }) => topics[events.get(topics[0] ?? '') ?? -1] === word) ||
    effectiveFrames(trace).some(({ input }) => input.startsWith(pulls))
  );
}
