import type { Signature } from 'ethers';
import type { UnsignedTransaction } from './signer.js';

// ethers encodes through arrays of numbers and hex text, which for creation code costs more than the signature.

/** The bytes to sign, or with `signature` the bytes to send: EIP-155 for legacy fees, else EIP-1559. */
export function encodeTransaction(transaction: UnsignedTransaction, signature?: Signature): Buffer {
  const { chainId, nonce, fees, gas, to = '0x', value, data } = transaction;
  const call = [integer(gas), bytes(to), integer(value), bytes(data)];
  const signed = (v: bigint) => (signature ? [v + BigInt(signature.yParity), signature.r, signature.s] : undefined);
  if (fees.kind === 'legacy') {
    const tail = signed(BigInt(chainId) * 2n + 35n) ?? [chainId, 0, 0];
    return list([integer(nonce), integer(fees.gasPrice), ...call, ...tail.map(integer)]);
  }
  const lead = [chainId, nonce, fees.tip, fees.maxFee].map(integer);
  return Buffer.concat([Buffer.of(2), list([...lead, ...call, list([]), ...(signed(0n) ?? []).map(integer)])]);
}

function integer(value: number | bigint | string): Buffer {
  return bytes(BigInt(value) === 0n ? '0x' : evenHex(value));
}

function bytes(hex: string): Buffer {
  const content = Buffer.from(hex.slice(2), 'hex');
  // `Buffer.from` stops silently at the first bad digit.
  if (content.length * 2 + 2 !== hex.length) throw new Error('A field of a transaction is not hex.');
  return content.length === 1 && content[0]! < 0x80 ? content : prefixed(0x80, content);
}

function list(items: Buffer[]): Buffer {
  return prefixed(0xc0, Buffer.concat(items));
}

function prefixed(offset: number, content: Buffer): Buffer {
  if (content.length <= 55) return Buffer.concat([Buffer.of(offset + content.length), content]);
  const length = Buffer.from(evenHex(content.length).slice(2), 'hex');
  return Buffer.concat([Buffer.of(offset + 55 + length.length), length, content]);
}

function evenHex(value: number | bigint | string): string {
  const digits = BigInt(value).toString(16);
  return `0x${digits.length % 2 ? '0' : ''}${digits}`;
}
