import { id } from 'ethers';
import { groupBy } from '../base/group.js';
import type { Frame } from '../chain/types.js';
import { argumentsOf } from './calldata.js';
import type { Party } from './effects.js';
import { method } from './method.js';
import { inUnits, nameOf, showEther, showInteger, type Directory } from './names.js';
import { effectiveFrames, logsOf } from './trace.js';

export const erc20 = {
  decimals: method<bigint>('function decimals() view returns (uint256)'),
  balanceOf: method<bigint>('function balanceOf(address) view returns (uint256)'),
  transfer: method('function transfer(address,uint256)'),
  transferFrom: method('function transferFrom(address,address,uint256)'),
};

/** With more, one whole token would not fit in 256 bits. */
export const MOST_DECIMALS = 77;

/** A token. Its decimals are absent where they are not known. */
export interface Token extends Party {
  decimals?: number | undefined;
}

/** What a call pays, as its bytes say. Without `token` it is ether, and without `payer` the caller's own. */
export interface Transfer {
  token?: string | undefined;
  payer?: string | undefined;
  payee: string;
  amount: bigint;
}

/** All that one payer pays in one token, or in ether. Amounts are in wei, or the token's smallest unit. */
export interface PaymentTotal {
  token?: Token | undefined;
  payer: Party;
  count: number;
  total: string;
  /** `entry` is the name of its entry or row, where that is known. */
  largest: { entry?: string | undefined; payee: Party; amount: string };
  /** What the payer has once all of them are made, gas aside. Less than 0, if it has too little. */
  balanceAfter?: string | undefined;
}

type Call = { to: string | undefined; data: string; value: bigint | string };

export function transferIn({ to, data, value }: Call): Transfer | undefined {
  if (to === undefined) return undefined;
  if (BigInt(value) > 0n) return { payee: to, amount: BigInt(value) };
  const args = argumentsOf(erc20.transfer, data) ?? argumentsOf(erc20.transferFrom, data);
  if (!args) return undefined;
  const [amount, payee, payer] = args.toReversed() as [bigint, string, string | undefined];
  return { token: to, payer, payee, amount };
}

let transferTopics: string[] | undefined;

/** Whether a call has moved ether or tokens, its sender's or anybody's. */
export function movesMoney(trace: Frame): boolean {
  transferTopics ??= [
    'Transfer(address,address,uint256)',
    'TransferSingle(address,address,address,uint256,uint256)',
    'TransferBatch(address,address,address,uint256[],uint256[])',
  ].map(id);
  return (
    effectiveFrames(trace).some(({ value }) => value > 0n) ||
    logsOf(trace).some(({ topics }) => transferTopics!.includes(topics[0] ?? ''))
  );
}

/** In the order in which each payer and token first appears. */
export function totalsOf(
  directory: Directory,
  transfers: (Transfer & { sender: string; entry?: string | undefined })[],
  decimals: ReadonlyMap<string, number | undefined>,
): PaymentTotal[] {
  const party = (address: string) => ({ name: nameOf(directory, address), address });
  // ERC-721 has the same `transferFrom`, with an id in place of the amount, and no decimals.
  const payments = transfers.filter(
    ({ token = '', payer }) => payer === undefined || decimals.get(token) !== undefined,
  );
  const groups = groupBy(payments, ({ token = '', payer, sender }) => `${payer ?? sender} ${token}`);
  return [...groups.values()].map((group) => {
    const largest = group.reduce((a, b) => (b.amount > a.amount ? b : a));
    const { token, sender, payer = sender, entry, payee, amount } = largest;
    return {
      token: token === undefined ? undefined : { ...party(token), decimals: decimals.get(token) },
      payer: party(payer),
      count: group.length,
      total: group.reduce((sum, each) => sum + each.amount, 0n).toString(),
      largest: { entry, payee: party(payee), amount: amount.toString() },
    };
  });
}

/** `1_250.5 usdc`, or with no token `2 ether`. */
export function showTokens(amount: bigint | string, token: Token | undefined): string {
  if (!token) return showEther(BigInt(amount));
  const { name, address, decimals } = token;
  if (decimals === undefined) return `${showInteger(BigInt(amount))} units of ${name}`;
  return `${inUnits(amount, decimals)} ${name === address ? 'of ' : ''}${name}`;
}
