import { dataSlice, id, keccak256, toBeHex } from 'ethers';
import type { ChainView } from '../../chain/types.js';
import { addressIn } from '../../model/access.js';
import { queuedIn, type Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { encodeValues, method } from '../../model/method.js';
import type { Directory } from '../../model/names.js';
import { recordedWith } from '../opening.js';
import type { Carried } from '../route.js';

// OpenZeppelin's AccessManager. A member with a delay schedules a call there, and makes it once the delay is over.

export const ADMIN = 0n;
export const PUBLIC_ROLE = 2n ** 64n - 1n;
const OPERATION = 'address caller, address target, bytes data';

export const accessManager = {
  authority: method<string>('function authority() view returns (address)'),
  publicRole: method<bigint>('function PUBLIC_ROLE() view returns (uint64)'),
  canCall: method<[boolean, bigint]>('function canCall(address, address, bytes4) view returns (bool, uint32)'),
  hasRole: method<[boolean, bigint]>('function hasRole(uint64 role, address account) view returns (bool, uint32)'),
  roleOf: method<bigint>('function getTargetFunctionRole(address target, bytes4 selector) view returns (uint64)'),
  roleAdmin: method<bigint>('function getRoleAdmin(uint64 role) view returns (uint64)'),
  adminDelay: method<bigint>('function getTargetAdminDelay(address target) view returns (uint32)'),
  readyAt: method<bigint>('function getSchedule(bytes32 id) view returns (uint48)'),
  nonce: method<bigint>('function getNonce(bytes32 id) view returns (uint32)'),
  schedule: method('function schedule(address target, bytes data, uint48 when)'),
  execute: method('function execute(address target, bytes data) payable'),
  cancel: method(`function cancel(${OPERATION})`),
};

const selectorsOf = (...signatures: string[]) => signatures.map((signature) => id(signature).slice(0, 10));
/** The manager's own functions that the admin of a role may call, and those that a target's admin delay holds back. */
const BY_ROLE_ADMIN = selectorsOf('grantRole(uint64,address,uint32)', 'revokeRole(uint64,address)');
const BY_TARGET = selectorsOf(
  'updateAuthority(address,address)',
  'setTargetClosed(address,bool)',
  'setTargetFunctionRole(address,bytes4[],uint64)',
);

export interface Guarded {
  manager: string;
  to: string;
  data: string;
}

export async function isManager(view: ChainView, address: string): Promise<boolean> {
  return (await accessManager.publicRole.read(view, address)) === PUBLIC_ROLE;
}

/** The manager that a contract asks who may call it. */
export async function managerOf(view: ChainView, target: string): Promise<string | undefined> {
  const [authority, itself] = await Promise.all([accessManager.authority.read(view, target), isManager(view, target)]);
  if (itself) return target;
  return authority !== undefined && (await isManager(view, authority)) ? authority : undefined;
}

/** The role that a call takes. */
export async function roleFor(view: ChainView, { manager, to, data }: Guarded): Promise<bigint> {
  const selector = data.slice(0, 10);
  const role =
    to === manager && BY_ROLE_ADMIN.includes(selector)
      ? accessManager.roleAdmin.read(view, manager, BigInt(dataSlice(data, 4, 36)))
      : accessManager.roleOf.read(view, manager, to, selector);
  return (await role) ?? ADMIN;
}

/** The seconds that a caller has to wait with a call. Nothing, if it may not make it at all. */
export async function delayFor(view: ChainView, call: Guarded, caller: string): Promise<number | undefined> {
  const { manager, to, data } = call;
  const selector = data.slice(0, 10);
  if (selector.length < 10) return undefined;
  if (to !== manager) {
    const [immediate, delay] = (await accessManager.canCall.read(view, manager, caller, to, selector)) ?? [];
    return immediate || delay ? Number(delay) : undefined;
  }
  const [isMember, delay] = (await accessManager.hasRole.read(view, manager, await roleFor(view, call), caller)) ?? [];
  const target = BY_TARGET.includes(selector) ? addressIn(dataSlice(data, 4, 36)) : undefined;
  const ofTarget = target && (await accessManager.adminDelay.read(view, manager, target));
  return isMember ? Math.max(Number(delay), Number(ofTarget ?? 0)) : undefined;
}

export function operationHash(caller: string, { to, data }: { to: string; data: string }): string {
  return keccak256(encodeValues(accessManager.cancel.fragment.inputs, [caller, to, data]));
}

/** The same call has the same hash each time that it is scheduled, so Slipway's id for it includes its nonce. */
export function managerOperationId(manager: string, hash: string, nonce: bigint | number | string): string {
  return keccak256(encodeValues(['address', 'bytes32', 'uint256'], [manager, hash, toBeHex(nonce, 32)]));
}

/** Wallets have an `execute` of the same form that delegates, so only the calls of a known manager are decoded. */
export function decodeManagerCall({ to: manager, value, data }: Call, directory: Directory): Carried | undefined {
  for (const verb of ['schedule', 'execute', 'cancel'] as const) {
    const args = argumentsOf(accessManager[verb], data);
    if (!args) continue;
    const isKnown =
      recordedWith(directory, 'consumeScheduledOp').includes(manager) ||
      [...directory.ledger.batches.values()].flatMap(queuedIn).some(({ holder }) => holder === manager);
    const [to, inner] = args.slice(verb === 'cancel' ? 1 : 0) as [string, string];
    const when = verb === 'schedule' && Number(args[2]) > 0 && { readyAt: Number(args[2]) };
    return verb === 'execute' && !isKnown ? undefined : { verb, calls: [{ to, value, data: inner }], ...when };
  }
  return undefined;
}
