import { SlipwayError, warning, type Diagnostic } from '../../base/errors.js';
import { stateAt } from '../../chain/rpc/view.js';
import type { Rpc } from '../../chain/types.js';
import { decodeCall, decodeRevert } from '../../model/decode.js';
import type { Directory } from '../../model/names.js';
import { nameOfSafeProposal, type Proposal } from './record.js';

/**
 * With `safeTxGas` set, as Safe's app may set it, a Safe logs `ExecutionFailure` in a receipt that shows success. It
 * keeps no reason, so the calls are tried on the block before.
 */
export async function explainFailedProposal(directory: Directory, rpc: Rpc, proposal: Proposal): Promise<Diagnostic> {
  const { address: from, calls, closed } = proposal;
  const before = stateAt(rpc, Math.max(0, (closed?.block ?? 0) - 1));
  const tried = calls.map(async (call) => {
    const result = await before.call({ from, to: call.to, data: call.data, value: BigInt(call.value) });
    return result.ok ? [] : [`${decodeCall(directory, call)} reverts with ${decodeRevert(directory, result)}`];
  });
  const [reason = 'each of them succeeds alone, so they may have had too little gas'] = await Promise.all(tried).then(
    (reasons) => reasons.flat(),
    (cause: unknown) => {
      if (cause instanceof SlipwayError && cause.code === 'read-refused') return ['the node no longer shows why'];
      throw cause;
    },
  );
  const message = `${nameOfSafeProposal(directory, proposal)} was mined in ${closed?.transaction}, but its calls failed: ${reason}`;
  return warning('proposal-failed', message, { hint: 'none of them took effect; apply proposes them again' });
}
