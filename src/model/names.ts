import { formatUnits, ZeroAddress, type ParamType } from 'ethers';
import type { Artifact } from '../artifacts/types.js';
import type { AbiValue } from '../manifest/convert.js';
import { showMember } from '../manifest/enums.js';
import type { Contract } from '../manifest/types.js';
import type { ContractFact } from '../records/facts.js';
import type { Ledger } from '../records/ledger.js';
import type { KnownAccount } from '../signers/signer.js';
import type { Party } from './effects.js';

/** Enough to put names to addresses and to calldata. The records alone can give it. */
export interface Directory {
  ledger: Ledger;
  keyring: { accounts: KnownAccount[] };
  artifact(id: string | undefined): Artifact | undefined;
  /** The same for each network whose parent this one is. */
  children?(): ReadonlyMap<string, Directory>;
  /** The manifest's own artifacts, where it has been compiled. */
  project?: {
    declared: ReadonlyMap<string, { artifact: Artifact; contract: Pick<Contract, 'forwards'> }>;
    uses?: { spellings: ReadonlyMap<string | bigint, string> };
  };
}

export function contractAt({ ledger }: Directory, address: string): ContractFact | undefined {
  for (const contract of ledger.contracts.values()) if (contract.address === address) return contract;
  return ledger.history.findLast((contract) => contract.address === address);
}

/** The manifest's name for an address. One that has none is shown whole: a shortened address is easy to imitate. */
export function nameOf(directory: Directory, address: string): string {
  if (address === ZeroAddress) return 'zero';
  const contract = contractAt(directory, address);
  if (contract) return directory.ledger.history.includes(contract) ? `${contract.name} (replaced)` : contract.name;
  return directory.keyring.accounts.find((account) => account.address === address)?.name ?? address;
}

export function partyAt(directory: Directory, address: string): Party {
  return { name: nameOf(directory, address), address };
}

export function showValue(directory: Directory, value: AbiValue, type: ParamType): string {
  if (Array.isArray(value)) {
    const items = value.map((item, index) => {
      const field = type.components?.[index];
      const shown = showValue(directory, item, field ?? type.arrayChildren ?? type);
      return field?.name ? `${field.name}: ${shown}` : shown;
    });
    return type.isTuple() ? `{${items.join(', ')}}` : `[${items.join(', ')}]`;
  }
  if (typeof value === 'boolean') return String(value);
  const member = typeof value === 'bigint' ? showMember(value, type) : undefined;
  if (member !== undefined) return member;
  const spelling = /^(address|string)$/.test(type.type) ? undefined : directory.project?.uses?.spellings.get(value);
  if (spelling !== undefined) return spelling;
  if (typeof value === 'bigint') return showInteger(value);
  if (type.type === 'address') return nameOf(directory, value);
  return type.type === 'string' ? JSON.stringify(value) : showBytes(value);
}

export function showArguments(directory: Directory, values: AbiValue[], inputs: readonly ParamType[]): string {
  return inputs.map((input, index) => showValue(directory, values[index] ?? '', input)).join(', ');
}

export function showBytes(data: string): string {
  return data.length > 202 ? `${data.slice(0, 74)}… (${data.length / 2 - 1} bytes)` : data;
}

export function showEther(wei: bigint): string {
  return `${inUnits(wei)} ether`;
}

/** A number long enough to be miscounted is shown scaled, with no digit lost. */
export function showInteger(value: bigint): string {
  if (value === 2n ** 256n - 1n) return 'max';
  const digits = (value < 0n ? -value : value).toString();
  if (digits.length > 15 && digits.endsWith('000000')) return `${inUnits(value)}e18`;
  return value.toString();
}

export function inUnits(amount: bigint | string, decimals = 18): string {
  const [whole = '', fraction = '0'] = formatUnits(amount, decimals).split('.');
  return whole.replace(/\B(?=(\d{3})+$)/g, '_') + (fraction === '0' ? '' : `.${fraction}`);
}
