import { formatUnits } from 'ethers';
import { failure } from '../../base/errors.js';
import { greatest, least, suggestFees, type Fees, type FeeSuggestion } from '../../chain/rpc/fees.js';
import type { Block } from '../../chain/types.js';
import type { SenderState } from './submission.js';

/** Without `maxFee`, bumps end at this many times what the node suggests. */
const RUNAWAY = 8n;
/** What a replacement offers on top: a little more than the tenth that pools ask. */
export const BUMP_PERCENT = 13n;

/** Asks the node once for each block. */
export async function readMarket(state: SenderState, head?: Promise<Block>): Promise<FeeSuggestion> {
  if (!head && state.market?.block === state.head.number) return state.market.suggestion;
  const block = head ?? Promise.resolve(state.head);
  const suggestion = await suggestFees(state.rpc, block, state.network.fees);
  state.market = { block: (await block).number, suggestion };
  return suggestion;
}

export function refuseDearMarket({ floor, ceiling }: FeeSuggestion): void {
  if (floor <= ceiling) return;
  throw failure('fee-too-high', `gas costs ${gwei(floor)} now, and \`maxFee\` is ${gwei(ceiling)}`, {
    hint: "the same command resumes when it has fallen; or raise the network's `fees.maxFee`",
  });
}

/**
 * Fees that replace `old` in a pool: at least the market's, and `percent` more than before. Nothing where the limit
 * leaves no room for the tenth more, on both of its prices, that pools ask of a replacement.
 */
export function outbid(old: Fees, market: Fees, { maxFee, percent }: { maxFee?: bigint | undefined; percent: bigint }) {
  const limit = maxFee ?? RUNAWAY * topPrice(market);
  const raise = (before: bigint, suggested: bigint) => {
    const price = least(limit, greatest(suggested, before + (before * percent) / 100n + 1n));
    return price > before && price * 10n >= before * 11n ? price : undefined;
  };
  const top = raise(topPrice(old), topPrice(market));
  const tip = raise(tipOf(old), tipOf(market));
  if (top === undefined || tip === undefined) return undefined;
  const fees: Fees =
    market.kind === 'legacy' ? { kind: 'legacy', gasPrice: top } : { kind: 'eip1559', maxFee: top, tip };
  return fees;
}

/** The highest price that a bump may reach. */
export function mostForGas({ network, feeCap }: SenderState, market: FeeSuggestion, gas: number): bigint {
  const most = network.fees.maxFee ?? RUNAWAY * topPrice(market.fees);
  return feeCap === undefined ? most : least(most, feeCap / BigInt(gas));
}

/** Lowers fees until the node's cap admits them. They stay as they are where that would be too little to be mined. */
export function withinNodeCap(
  { feeCap }: SenderState,
  { fees, gas }: { fees: Fees; gas: number },
  { floor }: FeeSuggestion,
): Fees {
  const price = feeCap === undefined ? undefined : feeCap / BigInt(gas);
  if (price === undefined || price >= topPrice(fees) || price < floor) return fees;
  return atMost(fees, price);
}

export function atMost(fees: Fees, price: bigint): Fees {
  return fees.kind === 'legacy'
    ? { ...fees, gasPrice: price }
    : { ...fees, maxFee: price, tip: least(fees.tip, price) };
}

export function topPrice(fees: Fees): bigint {
  return fees.kind === 'legacy' ? fees.gasPrice : fees.maxFee;
}

function tipOf(fees: Fees): bigint {
  return fees.kind === 'legacy' ? fees.gasPrice : fees.tip;
}

export function gwei(wei: bigint): string {
  return `${formatUnits(wei, 'gwei').replace(/\.0$/, '')} gwei`;
}
