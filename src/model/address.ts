import { getCreateAddress } from 'ethers';

const known = new Map<string, string>();

/** The address of the contract that an account creates at a nonce. A plan asks for each several times. */
export function createdAddress(from: string, nonce: number): string {
  const key = `${from} ${nonce}`;
  if (!known.has(key)) known.set(key, getCreateAddress({ from, nonce }));
  return known.get(key)!;
}
