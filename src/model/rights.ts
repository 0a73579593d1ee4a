import { id, ZeroAddress, ZeroHash } from 'ethers';
import type { Artifact } from '../artifacts/types.js';
import { weakly } from '../base/memo.js';
import type { Log } from '../chain/types.js';
import { functionNames } from './abi.js';
import { addressIn } from './access.js';
import { artifactAt } from './decode.js';
import type { Directory } from './names.js';

/** One right over a contract that changes hands. Without `gained` it is only taken away; without `lost`, only given. */
export interface RightChange {
  contract: string;
  right: 'owner' | 'pending owner' | 'role' | 'implementation' | 'beacon' | 'admin' | 'signer' | 'module' | 'guard';
  /** The role's id. */
  role?: string | undefined;
  gained?: string | undefined;
  lost?: string | undefined;
}

/** Takes an event's arguments as words. Contracts differ in which of them they index. */
type Reader = (words: string[]) => Omit<RightChange, 'contract'>;

const holder = (word: string | undefined) => {
  const address = addressIn(word ?? ZeroHash);
  return address === ZeroAddress ? undefined : address;
};

const EVENTS: Record<string, Reader> = {
  'OwnershipTransferred(address,address)': ([from, to]) => ({ right: 'owner', lost: holder(from), gained: holder(to) }),
  'OwnershipTransferStarted(address,address)': ([, to]) => ({ right: 'pending owner', gained: holder(to) }),
  // The zero address can hold a role: in a timelock it stands for anyone.
  'RoleGranted(bytes32,address,address)': ([role, to = '0x']) => ({ right: 'role', role, gained: addressIn(to) }),
  'RoleRevoked(bytes32,address,address)': ([role, from = '0x']) => ({ right: 'role', role, lost: addressIn(from) }),
  'Upgraded(address)': ([to]) => ({ right: 'implementation', gained: holder(to) }),
  'BeaconUpgraded(address)': ([to]) => ({ right: 'beacon', gained: holder(to) }),
  'AdminChanged(address,address)': ([from, to]) => ({ right: 'admin', lost: holder(from), gained: holder(to) }),
  'NewAdmin(address,address)': ([from, to]) => ({ right: 'admin', lost: holder(from), gained: holder(to) }),
  'NewAdmin(address)': ([to]) => ({ right: 'admin', gained: holder(to) }),
  'AddedOwner(address)': ([to]) => ({ right: 'signer', gained: holder(to) }),
  'RemovedOwner(address)': ([from]) => ({ right: 'signer', lost: holder(from) }),
  'EnabledModule(address)': ([to]) => ({ right: 'module', gained: holder(to) }),
  'DisabledModule(address)': ([from]) => ({ right: 'module', lost: holder(from) }),
  'ChangedGuard(address)': ([to]) => ({ right: 'guard', gained: holder(to) }),
  'ChangedMasterCopy(address)': ([to]) => ({ right: 'implementation', gained: holder(to) }),
};

export const RIGHT_EVENTS = Object.keys(EVENTS);

let readers: Map<string, Reader> | undefined;

/** The changes of rights that Ownable, AccessControl, ERC-1967 proxies, Compound's contracts and Safes announce. */
export function rightsIn(logs: Log[]): RightChange[] {
  readers ??= new Map(Object.entries(EVENTS).map(([signature, read]) => [id(signature), read]));
  return logs.flatMap((log) => {
    const change = readers!.get(log.topics[0] ?? '')?.(wordsOf(log));
    return change && (change.gained !== change.lost || change.right === 'guard')
      ? { ...change, contract: log.address }
      : [];
  });
}

/** An event's indexed arguments, and then the others. */
export function wordsOf({ topics, data }: Log): string[] {
  return [...topics.slice(1), ...wordsIn(data.slice(2))];
}

/** Hex digits in words of 32 bytes. */
export function wordsIn(digits: string): string[] {
  return (digits.match(/.{64}/g) ?? []).map((word) => `0x${word}`);
}

const ADMIN_NAME = [ZeroHash, 'DEFAULT_ADMIN_ROLE'] as const;

const rolesOf = weakly((artifact: Artifact) => {
  const names = functionNames(artifact).filter((name) => /^[A-Z][A-Z0-9_]+$/.test(name));
  const hashed = names.flatMap((name) => [name.replace(/_ROLE$/, ''), name].map((text) => [id(text), name] as const));
  return new Map([ADMIN_NAME, ...hashed]);
});

/** A contract's roles by id. A role is usually the hash of the name of one of its constants, in Aave without `_ROLE`. */
export function roleNames(artifact: Artifact | undefined): Map<string, string> {
  return artifact ? rolesOf(artifact) : new Map([ADMIN_NAME]);
}

/** `owner`, `implementation`, or a role's name. */
export function nameOfRight(directory: Directory, { contract, right, role }: RightChange): string {
  return role === undefined ? right : (roleNames(artifactAt(directory, contract)).get(role) ?? `role ${role}`);
}
