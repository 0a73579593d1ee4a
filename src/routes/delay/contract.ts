import { keccak256, solidityPackedKeccak256 } from 'ethers';
import type { ChainView } from '../../chain/types.js';
import type { Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { encodeValues, method } from '../../model/method.js';
import type { Carried } from '../route.js';
import { CALL } from '../safe/transaction.js';
import { zipCalls } from '../wrapper.js';
import { safeOfModule } from '../zodiac.js';

// Zodiac's Delay, a module of a Safe. Its own modules queue calls; after the cooldown anybody has the Safe make them, in
// the very order in which they were queued.

const TRANSACTION = 'address to, uint256 value, bytes data, uint8 operation';
const number = (signature: string) => method<bigint>(`function ${signature} view returns (uint256)`);

export const delayModule = {
  cooldown: number('txCooldown()'),
  expiration: number('txExpiration()'),
  /** The place in the queue of the next to be executed, and of the next to be added. */
  head: number('txNonce()'),
  tail: number('queueNonce()'),
  createdAt: number('txCreatedAt(uint256 nonce)'),
  hashAt: method<string>('function txHash(uint256 nonce) view returns (bytes32)'),
  schedule: method(`function execTransactionFromModule(${TRANSACTION})`),
  execute: method(`function executeNextTx(${TRANSACTION})`),
  skipExpired: method('function skipExpired()'),
  skipTo: method('function setTxNonce(uint256 nonce)'),
};

export async function readDelay(view: ChainView, address: string) {
  const cooldown = await delayModule.cooldown.read(view, address);
  const safe = cooldown === undefined ? undefined : await safeOfModule(view, address);
  return safe === undefined ? undefined : { safe, cooldown: Number(cooldown) };
}

export function transactionHash({ to, value, data }: Call): string {
  return solidityPackedKeccak256(['address', 'uint256', 'bytes', 'uint8'], [to, value, data, CALL]);
}

/** The same call has the same hash each time that it is queued, so Slipway's id for it includes its place in the queue. */
export function delayOperationId(address: string, nonce: number, hash: string): string {
  return keccak256(encodeValues(['address', 'uint256', 'bytes32'], [address, nonce, hash]));
}

/** From when the call at a place can be executed, and whether that time has run out. A new cooldown holds for all. */
export async function timesAt(view: ChainView, address: string, nonce: number) {
  const [createdAt = 0n, cooldown = 0n, expiration = 0n] = await Promise.all([
    delayModule.createdAt.read(view, address, nonce),
    delayModule.cooldown.read(view, address),
    delayModule.expiration.read(view, address),
  ]);
  const lapsed = expiration > 0n && createdAt + cooldown + expiration < view.now().time;
  return { readyAt: Number(createdAt + cooldown), lapsed };
}

/** The ids of the calls before a place that can still be executed, the nearest first. */
export async function liveBefore(view: ChainView, address: string, { nonce, most }: { nonce: number; most: number }) {
  const head = Number(await delayModule.head.read(view, address));
  const places = Array.from({ length: Math.min(most, Math.max(0, nonce - head)) }, (_, back) => nonce - 1 - back);
  const found = places.map(async (at) => {
    const [hash, { lapsed }] = await Promise.all([
      delayModule.hashAt.read(view, address, at),
      timesAt(view, address, at),
    ]);
    return lapsed ? [] : delayOperationId(address, at, hash!);
  });
  return (await Promise.all(found)).flat();
}

/** What a delegatecall does is not in its calldata, so that is left as it is. */
export function decodeDelayCall({ data }: Call): Carried | undefined {
  for (const verb of ['schedule', 'execute'] as const) {
    const args = argumentsOf(delayModule[verb], data);
    const calls = args && Number(args[3]) === CALL ? zipCalls(args) : undefined;
    if (calls) return { verb, calls };
  }
  return undefined;
}
