import { keccak256 } from 'ethers';
import { createKeccak } from 'hash-wasm';

/**
 * Every address checksum, selector and signature takes a hash, and WebAssembly computes one several times as fast as
 * ethers does. The command has its own copy of ethers; the library shares the user's, and leaves it as it is.
 */
export async function speedUpKeccak(): Promise<void> {
  // Node can be run without WebAssembly.
  const hasher = await createKeccak(256).catch(() => undefined);
  if (hasher) keccak256.register((data) => `0x${hasher.init().update(data).digest('hex')}`);
}
