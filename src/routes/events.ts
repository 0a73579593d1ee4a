import { isSameCall } from '../model/batches.js';
import type { BatchCall, Fact, Origin } from '../records/facts.js';
import type { Chain } from './chain.js';
import { traceOf } from './search.js';

/** The records of calls that shared a transaction with others', each with its own logs, as the trace shows them. */
export async function tracedCallFacts(
  chain: Chain,
  { calls, actor }: { calls: BatchCall[]; actor: string },
  { transaction, block }: Origin,
): Promise<Fact[]> {
  if (calls.length === 0 || transaction === undefined) return [];
  const made = await traceOf(chain, transaction);
  return calls.flatMap((call) => {
    const theirs = made?.filter((it) => it.from === actor && isSameCall(it, call)) ?? [];
    const ours = calls.filter((it) => isSameCall(it, call));
    const own = theirs.length === ours.length ? theirs[ours.indexOf(call)] : undefined;
    const { step: name, to, data, value } = call;
    return own ? [{ kind: 'call', name, to, data, value, transaction, block, logs: own.logs }] : [];
  });
}
