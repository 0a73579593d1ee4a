import type { Frame, Log } from '../../chain/types.js';
import type { TransferEffect } from '../../model/effects.js';
import { method } from '../../model/method.js';
import { inUnits, showEther } from '../../model/names.js';
import { MOST_DECIMALS } from '../../model/payments.js';
import type { TraceContext } from './context.js';
import { standardEvent } from './events.js';

const decimals = method<bigint>('function decimals() view returns (uint8)');

/** The ether that a call moves, and the tokens, as far as they log it as ERC-20, ERC-721 and ERC-1155 say. */
export async function transferEffects(context: TraceContext, frames: Frame[], logs: Log[]): Promise<TransferEffect[]> {
  // A delegatecall shows its caller's value again, and moves none.
  const paying = frames.filter(({ type, value }) => value > 0n && type !== 'DELEGATECALL' && type !== 'CALLCODE');
  const ether = paying.flatMap(({ from, to, value }) =>
    to ? { from: context.party(from), to: context.party(to), amount: String(value), text: showEther(value) } : [],
  );
  return [...ether, ...(await Promise.all(logs.map((log) => tokensIn(context, log)))).flat()];
}

async function tokensIn(context: TraceContext, log: Log): Promise<TransferEffect[]> {
  const { fragment, values = [] } = standardEvent(log) ?? {};
  if (!fragment?.name.startsWith('Transfer')) return [];
  const token = context.party(log.address);
  const [from, to, first, second] = fragment.name === 'Transfer' ? values : values.slice(1);
  const move = { token, from: context.party(from as string), to: context.party(to as string) };
  if (fragment.name !== 'Transfer') {
    const amounts = [second].flat().map(String);
    return [first]
      .flat()
      .map(String)
      .map((tokenId, index) => {
        const amount = amounts[index] ?? '0';
        return { ...move, tokenId, amount, text: `${amount} of ${token.name} #${tokenId}` };
      });
  }
  const number = String(first);
  if (log.topics.length === 4) return [{ ...move, tokenId: number, amount: '1', text: `${token.name} #${number}` }];
  const scale = await decimals.read(context.view, log.address);
  const text = scale === undefined || scale > MOST_DECIMALS ? `${number} units of` : inUnits(number, Number(scale));
  return [{ ...move, amount: number, text: `${text} ${token.name}` }];
}
