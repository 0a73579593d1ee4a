import { concat, keccak256, TypedDataEncoder, ZeroAddress } from 'ethers';
import * as z from 'zod';
import type { Call } from '../../model/batches.js';
import { delegatedIn } from '../../model/delegatecall.js';
import { address, amount, count, hex, type BatchCall } from '../../records/facts.js';
import type { TypedData } from '../../signers/signer.js';
import { multiSend, safe } from './contract.js';

export const CALL = 0;
export const DELEGATECALL = 1;

// With no gas settings and no refund, a failing inner call reverts the whole transaction, and nobody is paid.
const UNMETERED = {
  safeTxGas: '0',
  baseGas: '0',
  gasPrice: '0',
  gasToken: ZeroAddress,
  refundReceiver: ZeroAddress,
} as const;

export const safeTransaction = z.strictObject({
  to: address,
  value: amount,
  data: hex,
  operation: z.literal([CALL, DELEGATECALL]),
  safeTxGas: z.literal(UNMETERED.safeTxGas),
  baseGas: z.literal(UNMETERED.baseGas),
  gasPrice: z.literal(UNMETERED.gasPrice),
  gasToken: z.literal(UNMETERED.gasToken),
  refundReceiver: z.literal(UNMETERED.refundReceiver),
  nonce: count,
});

export type SafeTransaction = z.infer<typeof safeTransaction>;

/** Which Safe a signature is for. */
export interface SafeDomain {
  chainId: number;
  address: string;
  version: string;
}

/** One transaction for all of `calls`. With none, it only uses up its nonce. */
export async function bundle(
  calls: (Call & Pick<BatchCall, 'mayChange'>)[],
  options: { safe: string; nonce: number; multiSend: string | undefined },
): Promise<SafeTransaction> {
  const rest = { ...UNMETERED, nonce: options.nonce };
  if (calls[0]?.mayChange) return { ...delegatedIn(calls[0])!, operation: DELEGATECALL, ...rest };
  if (calls.length <= 1) {
    const { to, value, data } = calls[0] ?? { to: options.safe, value: '0', data: '0x' };
    return { to, value, data, operation: CALL, ...rest };
  }
  if (options.multiSend === undefined) throw new Error('Several calls need a MultiSend.');
  return { to: options.multiSend, value: '0', data: await packCalls(calls), operation: DELEGATECALL, ...rest };
}

/** The calldata of a MultiSend. */
async function packCalls(calls: Call[]): Promise<string> {
  const { encodeMultiSendData } = await import('./kit.js');
  return multiSend.encode(encodeMultiSendData(calls.map(({ to, value, data }) => ({ to, value, data }))));
}

export function execution(transaction: SafeTransaction, signatures: string): string {
  const { to, value, data, operation, safeTxGas, baseGas, gasPrice, gasToken, refundReceiver } = transaction;
  const gas = [safeTxGas, baseGas, gasPrice, gasToken, refundReceiver];
  return safe.execute.encode(to, value, data, operation, ...gas, signatures);
}

/** What an owner signs: a transaction, or as an owner of a Safe that owns another, a message. */
export async function typedData(domain: SafeDomain, subject: SafeTransaction | string): Promise<TypedData> {
  const { generateTypedData } = await import('./kit.js');
  const typed = generateTypedData({
    safeAddress: domain.address,
    safeVersion: domain.version,
    chainId: BigInt(domain.chainId),
    data: subject,
  });
  const { EIP712Domain, ...types } = typed.types;
  // For a message, the SDK hashes the text as a person's; a Safe that asks another hands over its bytes as they are.
  const message = typeof subject === 'string' ? { message: subject } : { ...subject };
  return { domain: typed.domain, types, message };
}

/** The three hashes that a hardware wallet shows, and the bytes that the last is the hash of. */
export function hashesOf({ domain, types, message }: TypedData) {
  const domainHash = TypedDataEncoder.hashDomain(domain);
  const messageHash = TypedDataEncoder.from(types).hash(message);
  const preimage = concat(['0x1901', domainHash, messageHash]);
  return { domainHash, messageHash, preimage, safeHash: keccak256(preimage) };
}
