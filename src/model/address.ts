import { getCreateAddress } from 'ethers';
import { memoise } from '../base/memo.js';

const createdBy = memoise((from: string) => memoise((nonce: number) => getCreateAddress({ from, nonce })));

/** The address of the contract that an account creates at a nonce. A plan asks for each several times. */
export function createdAddress(from: string, nonce: number): string {
  return createdBy(from)(nonce);
}
