import { groupBy } from '../../base/group.js';
import { bytesOf, queuedIn } from '../../model/batches.js';
import { partyAt, type Directory } from '../../model/names.js';
import { showTokens, totalsOf, transferIn, type PaymentTotal } from '../../model/payments.js';
import type { DecodedCall } from '../../routes/operation.js';

/** A call with what the records add to its bytes. Like a name, that is not proven by the bytes. */
export interface NamedCall extends DecodedCall {
  /** The row or the entry that it pays. */
  entry?: string | undefined;
  /** For a payment in tokens whose decimals are known: `1_250.5 usdc`. */
  amount?: string | undefined;
  calls: NamedCall[];
}

/** Who is paid what by a batch's calls, and by those that they schedule. The amounts come from the bytes alone. */
export function paymentsIn(
  directory: Directory,
  batch: { id: string; address: string; calls: DecodedCall[] },
): { calls: NamedCall[]; payments: PaymentTotal[] } {
  const { batches, decimals } = directory.ledger;
  const recorded = batches.get(batch.id);
  const entries = groupBy(recorded ? queuedIn(recorded) : [], ({ call }) => bytesOf(call));

  const transfers: Parameters<typeof totalsOf>[1] = [];
  const named = (call: DecodedCall, sender: string): NamedCall => {
    if (call.calls.length > 0 && call.verb === 'cancel') return call;
    if (call.calls.length > 0) return { ...call, calls: call.calls.map((inner) => named(inner, call.to)) };
    const transfer = transferIn(call);
    if (!transfer) return call;
    const queued = entries.get(bytesOf(call))?.shift();
    const entry = queued?.call.step;
    // A governor may pay through its timelock.
    transfers.push({ ...transfer, sender: queued?.actor ?? sender, entry });
    const token = { ...partyAt(directory, call.to), decimals: decimals.get(call.to) };
    const isScaled = transfer.token !== undefined && token.decimals !== undefined;
    return { ...call, entry, amount: isScaled ? showTokens(transfer.amount, token) : undefined };
  };
  const calls = batch.calls.map((call) => named(call, batch.address));
  return { calls, payments: totalsOf(directory, transfers, decimals) };
}
