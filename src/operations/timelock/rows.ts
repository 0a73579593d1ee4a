import type { Manifest } from '../../manifest/types.js';
import { manifestCalls, unmetPredecessor } from '../../model/batches.js';
import type { World } from '../../model/world.js';
import type { Batch } from '../../records/ledger.js';
import type { Operation } from '../../routes/operation.js';
import { callsOf } from '../queue/execution.js';
import { obstacleTo } from './obstacles.js';

// An operation is sent only once those that it follows are mined. The rows of one sheet are the exception, as they are
// in an apply: nothing orders them but their place in the list.

/** The entry with `each` of which all the calls of a batch are rows, if they are, and none names another as `after`. */
function sheetOf(manifest: Manifest, batch: Batch | undefined): string | undefined {
  const entries = callsOf(manifest);
  const sheets = (batch?.calls ?? []).map((call) => {
    const [own] = manifestCalls([call]);
    const { copyOf, after = [] } = (own === call && entries.get(call.step)) || {};
    return after.some(({ text }) => entries.get(text)?.copyOf === copyOf) ? undefined : copyOf;
  });
  return new Set(sheets).size === 1 ? sheets[0] : undefined;
}

/** The operations that hold the next rows of the same sheet as `first`, and wait for nothing but it and each other. */
export async function nextRows(
  { world, manifest }: { world: World; manifest: Manifest },
  first: Operation,
  later: Operation[],
): Promise<Operation[]> {
  const { ledger } = world;
  const sheet = sheetOf(manifest, ledger.batches.get(first.report.id));
  const ahead = new Set([first.report.id]);
  const isMet = (id: string) => {
    const batch = ledger.batches.get(id);
    return ahead.has(id) || (batch?.status === 'executed' && !unmetPredecessor(ledger, batch));
  };
  const rows: Operation[] = [];
  for (const next of sheet === undefined ? [] : later) {
    const { id, address, ours, state } = next.report;
    if (address !== first.report.address || !ours || state === 'executed') continue;
    const batch = ledger.batches.get(id)!;
    if (!next.queues !== !first.queues || sheetOf(manifest, batch) !== sheet || !(batch.after ?? []).every(isMet))
      break;
    // Where the contract itself keeps it behind another operation, the fork shows whether that is among these.
    const obstacle = await obstacleTo(world, next);
    if (obstacle && (obstacle.code !== 'predecessor-pending' || next.queues)) break;
    ahead.add(id);
    rows.push(next);
  }
  return rows;
}
