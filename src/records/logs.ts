import { id, toBeHex } from 'ethers';
import type { Log } from '../chain/types.js';
import type { BatchCall, BatchFact, OperationFact, ProposalFact } from './facts.js';

const CALL_EXECUTED = id('CallExecuted(bytes32,uint256,address,uint256,bytes)');

/**
 * Shares out the logs of the transaction that executed a batch among its calls. Where it is not clear whose a log is,
 * every call that may have emitted it gets it: a reference to that event is then ambiguous, and never silently wrong.
 */
export function shareLogs(logs: Log[], calls: BatchCall[]): { shares: Log[][]; exact: boolean } {
  const ends = calls.map(({ closedBy }) => logs.findIndex((log) => closedBy && startsWith(log, closedBy)));
  if (calls.length === 0 || ends.includes(-1)) return shareByTopic(logs, calls);
  // The first call has no log in front of it, so what came before the batch has to be told apart by topic.
  const { address, topics } = calls[0]!.closedBy!;
  const before = logs.slice(0, ends[0]);
  const start = before.findLastIndex((log) => startsWith(log, { address, topics: topics.slice(0, 1) })) + 1;
  const { shares, exact } = shareByTopic(carriesBatch(calls[0]!) ? before : before.slice(start), calls.slice(0, 1));
  return { shares: [...shares, ...ends.slice(1).map((end, index) => logs.slice(ends[index]! + 1, end))], exact };
}

/** Each topic's logs go to the calls in the order of the rehearsal, if there are just as many as it showed. */
function shareByTopic(logs: Log[], calls: BatchCall[]): { shares: Log[][]; exact: boolean } {
  const owners = new Map<Log, number[]>();
  let exact = true;
  for (const topic of new Set(calls.flatMap(({ emits }) => emits))) {
    const expected = calls.flatMap(({ emits }, index) => emits.filter((each) => each === topic).map(() => index));
    const found = logs.filter(({ topics }) => topics[0] === topic);
    const fits = found.length === expected.length;
    found.forEach((log, position) => owners.set(log, fits ? [expected[position]!] : expected));
    exact &&= fits;
  }
  const shares = calls.map((call, index) =>
    carriesBatch(call) && call.emits.length === 0 ? logs : logs.filter((log) => owners.get(log)?.includes(index)),
  );
  return { shares, exact };
}

function carriesBatch({ effects }: BatchCall): boolean {
  return effects.some((fact) => fact.kind === 'outcome' && fact.status === 'executed');
}

function startsWith(log: Log, { address, topics }: { address: string; topics: string[] }): boolean {
  return log.address === address && topics.every((topic, index) => log.topics[index] === topic);
}

/** A batch's calls, each with the log that ends it. For an operation that follows from its id, and is not recorded. */
export function callsWithEnds(batch: OperationFact | ProposalFact | BatchFact): BatchCall[] {
  if (batch.kind !== 'operation') return batch.calls;
  return batch.calls.map((call, index) => ({
    closedBy: { address: batch.timelock, topics: [CALL_EXECUTED, batch.id, toBeHex(index, 32)] },
    ...call,
  }));
}
