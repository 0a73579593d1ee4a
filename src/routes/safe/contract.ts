import { id, keccak256, toBeHex } from 'ethers';
import { checksum } from '../../chain/rpc/wire.js';
import type { ChainView } from '../../chain/types.js';
import { encodeValues, method } from '../../model/method.js';

// Safe 1.3.0, 1.4.1 and 1.5.0.

export interface Safe {
  address: string;
  version: string;
  owners: string[];
  threshold: number;
  nonce: number;
}

export const safe = {
  version: method<string>('function VERSION() view returns (string)'),
  owners: method<string[]>('function getOwners() view returns (address[])'),
  threshold: method<bigint>('function getThreshold() view returns (uint256)'),
  nonce: method<bigint>('function nonce() view returns (uint256)'),
  approved: method<bigint>('function approvedHashes(address owner, bytes32 hash) view returns (uint256)'),
  approveHash: method('function approveHash(bytes32 hash)'),
  checkSignatures: method('function checkNSignatures(bytes32 hash, bytes data, bytes signatures, uint256 count) view'),
  addOwner: method('function addOwnerWithThreshold(address owner, uint256 threshold)'),
  removeOwner: method('function removeOwner(address prevOwner, address owner, uint256 threshold)'),
  swapOwner: method('function swapOwner(address prevOwner, address oldOwner, address newOwner)'),
  changeThreshold: method('function changeThreshold(uint256 threshold)'),
  modules: method<[string[], string]>(
    'function getModulesPaginated(address start, uint256 pageSize) view returns (address[], address)',
  ),
  enableModule: method('function enableModule(address module)'),
  disableModule: method('function disableModule(address prevModule, address module)'),
  setGuard: method('function setGuard(address guard)'),
  setup: method(
    'function setup(address[] owners, uint256 threshold, address to, bytes data, address fallbackHandler, ' +
      'address paymentToken, uint256 payment, address paymentReceiver)',
  ),
  execute: method(
    'function execTransaction(address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas, ' +
      'uint256 baseGas, uint256 gasPrice, address gasToken, address refundReceiver, bytes signatures) ' +
      'payable returns (bool)',
  ),
};

export const safeFactory = {
  create: method('function createProxyWithNonce(address singleton, bytes initializer, uint256 saltNonce)'),
  proxyCode: method<string>('function proxyCreationCode() pure returns (bytes)'),
};

export const multiSend = method('function multiSend(bytes transactions) payable');

export const EXECUTION_SUCCESS = id('ExecutionSuccess(bytes32,uint256)');
export const EXECUTION_FAILURE = id('ExecutionFailure(bytes32,uint256)');

/** The head of the Safe's linked lists of owners and of modules. */
export const SENTINEL = toBeHex(1, 20);

/** The Safe's storage, which is the same in every version. */
export const safeSlots = {
  nonce: toBeHex(5, 32),
  fallbackHandler: id('fallback_manager.handler.address'),
  guard: id('guard_manager.guard.address'),
  /** Since 1.5.0. */
  moduleGuard: id('module_manager.module_guard.address'),
  module: (module: string) => keccak256(encodeValues(['address', 'uint256'], [module, 1])),
  approval(owner: string, hash: string): string {
    const ofOwner = keccak256(encodeValues(['address', 'uint256'], [owner, 8]));
    return keccak256(encodeValues(['bytes32', 'bytes32'], [hash, ofOwner]));
  },
};

/** Before 1.5.0 a Safe shows an owner that is a contract the transaction's encoding; since then, its hash. */
export function asksWithEncoding(version: string): boolean {
  return /^1\.[0-4]\./.test(version);
}

/** The address in one of `safeSlots`; nothing where that is zero. */
export async function addressInSlot(view: ChainView, address: string, slot: string): Promise<string | undefined> {
  const value = BigInt.asUintN(160, BigInt(await view.storage(address, slot)));
  return value === 0n ? undefined : checksum(toBeHex(value, 20));
}

export async function readSafe(view: ChainView, address: string): Promise<Safe | undefined> {
  const [version, owners, threshold, nonce] = await Promise.all([
    safe.version.read(view, address),
    safe.owners.read(view, address),
    safe.threshold.read(view, address),
    safe.nonce.read(view, address),
  ]);
  if (version === undefined || owners === undefined || threshold === undefined || nonce === undefined) return undefined;
  return { address, version, owners, threshold: Number(threshold), nonce: Number(nonce) };
}
