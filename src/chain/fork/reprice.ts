import { dataLength, ZeroHash } from 'ethers';
import { intrinsicGas } from '../gas/data-gas.js';
import type { ChainInfo, Frame, Rpc } from '../types.js';
import { stateBefore, stateDiff } from './state-diff.js';
import type { CallInBlock } from './trace.js';

/**
 * The probe has no slot that is already in use, so it cannot measure an overwrite. Where new slots are dearer,
 * overwrites are taken to be so by at most this, which is a little more than under Amsterdam.
 */
const MOST_FOR_OVERWRITE = 7500;

/**
 * Nor has it ether to fund an account with. EIP-8037 counts an account as 120 bytes of state, and a slot as 64. A
 * creation would tell as well, but `geth --dev` has the new prices for slots and accounts, and not for creations.
 */
const SLOTS_IN_ACCOUNT = 120 / 64;

/** The gas that a traced message would use at the network's prices: the fork's, and the extra for each thing it does. */
export async function reprice(anvil: Rpc, run: CallInBlock, { trace, info }: { trace: Frame; info: ChainInfo }) {
  const extra = info.extraGas!;
  const [{ slots }, touched] = await Promise.all([stateDiff(anvil, run), stateBefore(anvil, run)]);
  const frames = succeeded(trace);
  const created = frames.filter(({ type }) => type.startsWith('CREATE'));
  const isEmpty = (address = '') => {
    const { balance = '0x0', nonce = 0 } = touched[address.toLowerCase()] ?? {};
    return BigInt(balance) === 0n && nonce === 0;
  };
  const funded = new Set(frames.flatMap(({ type, to, value }) => (type === 'CALL' && value && isEmpty(to) ? to : [])));
  const filled = slots.filter(({ before }) => before === ZeroHash).length;
  const read = Object.values(touched).reduce((sum, { storage = {} }) => sum + Object.keys(storage).length, 0);
  const called = new Set(frames.slice(1).flatMap(({ type, to }) => (type.startsWith('CREATE') ? [] : to)));

  const forWrite = extra.newSlot - extra.coldSlot;
  const gas =
    trace.gasUsed +
    created.length * extra.creation +
    funded.size * Math.max(extra.creation, extra.newSlot * SLOTS_IN_ACCOUNT) +
    created.reduce((bytes, { data }) => bytes + dataLength(data), 0) * extra.codeByte +
    filled * forWrite +
    (slots.length - filled) * Math.max(0, Math.min(forWrite, MOST_FOR_OVERWRITE)) +
    Math.max(read, slots.length) * extra.coldSlot +
    called.size * extra.coldAccount;
  return Math.max(Math.ceil(gas), intrinsicGas(info, trace.input));
}

function succeeded(frame: Frame): Frame[] {
  return frame.ok ? [frame, ...frame.calls.flatMap(succeeded)] : [];
}
