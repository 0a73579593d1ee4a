import type { BatchCall, BatchFact, Fact, OperationFact, ProposalFact } from '../records/facts.js';
import { isOpen, openBatches, type Batch, type Ledger } from '../records/ledger.js';
import type { Step } from './world.js';

// What the records say of the calls that are on their way, whatever their route.

type Opened = OperationFact | ProposalFact | BatchFact;

/** A queued call, its batch, the contract that holds that, and the address that the call will come from. */
export interface QueuedCall {
  call: BatchCall;
  batch: Opened;
  holder: string;
  actor: string;
}

/** The contract that holds a batch, and the address that its calls will come from. */
export function placeOf(batch: Opened): { holder: string; actor: string } {
  if (batch.kind === 'batch') return { holder: batch.address, actor: batch.sender };
  const address = batch.kind === 'proposal' ? batch.safe : batch.timelock;
  return { holder: address, actor: address };
}

/**
 * The calls that are on their way. A withdrawn proposal can be executed until its nonce is used, so the manifest's
 * calls in it must not take another way before then.
 */
export function queuedCalls(ledger: Ledger): QueuedCall[] {
  const open = openBatches(ledger);
  const proposed = (status: string) => open.filter((it) => it.kind === 'proposal' && it.status === status);
  return [
    ...proposed('stale')
      .flatMap(queuedIn)
      .filter(({ call }) => isManifestCall(call)),
    ...open.filter(({ kind }) => kind !== 'proposal').flatMap(queuedIn),
    ...proposed('waiting').flatMap(queuedIn),
  ];
}

/** A batch's calls, and those of the batches that it opens, at any depth. */
export function queuedIn(batch: Opened): QueuedCall[] {
  const { holder, actor } = placeOf(batch);
  return batch.calls.flatMap((call) => [
    { call, batch, holder, actor: call.from ?? actor },
    ...scheduledBy(call.effects).flatMap(queuedIn),
  ]);
}

/** Those of a batch's calls, and of the batches that it opens, that are entries of the manifest's `calls`. */
export function manifestCalls(calls: BatchCall[]): BatchCall[] {
  return calls.flatMap((call) =>
    isManifestCall(call) ? [call] : scheduledBy(call.effects).flatMap((batch) => manifestCalls(batch.calls)),
  );
}

export function isManifestCall({ effects }: BatchCall): boolean {
  return effects.some(({ kind }) => kind === 'call');
}

/**
 * The batches that the chain may still execute, and that would make one of the manifest's calls among these. A setting
 * that is made twice does no harm, but a call does: so a call is never put into two batches that could both run.
 */
export function batchesHolding(ledger: Ledger, calls: BatchCall[]): Batch[] {
  const steps = new Set(manifestCalls(calls).map(({ step }) => step));
  return openBatches(ledger).filter((batch) => manifestCalls(batch.calls).some(({ step }) => steps.has(step)));
}

/** Why an open batch of ours must not be signed or executed, if it must not. */
export function staleReason(ledger: Ledger, batch: Batch): string | undefined {
  if (ledger.cancellations.has(batch.id)) return 'its cancellation has been asked for';
  if (batch.status === 'stale') return 'the manifest no longer wants it';
  const since = batch.kind === 'proposal' ? batch.block : (batch.opened.block ?? Infinity);
  const ran = manifestCalls(batch.calls).find(({ step }) => (ledger.calls.get(step)?.block ?? 0) > since);
  if (ran) return `${ran.step} has run since, by another way`;
  if (batch.after?.some((id) => !ledger.batches.has(id))) return 'it has to follow a batch that has not been made yet';
  const lost = unmetPredecessors(ledger, batch).find((earlier) => !isOpen(earlier));
  return lost && `it has to follow ${labelsOf(lost.calls).join('; ')}, which has not run`;
}

/** The batches that have to be executed before this one, and have not been. */
export function unmetPredecessors(ledger: Ledger, { after = [] }: Batch): Batch[] {
  return after.flatMap((id) => ledger.batches.get(id) ?? []).filter(({ status }) => status !== 'executed');
}

/**
 * The steps that a batch stands behind: those of its predecessors, and of its holder's older batches that are open. A
 * reorg can open one again that had been executed, and so was not made a predecessor. A batch that another has yet to
 * open is younger than all that are open.
 */
export function stepsAhead(ledger: Ledger, batch: Opened): string[] {
  const open = openBatches(ledger);
  const oldestFirst = [...new Set([...open, ...open.flatMap(queuedIn).map((queued) => queued.batch)])];
  const position = oldestFirst.findIndex(({ id }) => id === batch.id);
  const older = oldestFirst.filter((it, index) => index < position && placeOf(it).holder === placeOf(batch).holder);
  const recorded = ledger.batches.get(batch.id);
  const predecessors = recorded ? unmetPredecessors(ledger, recorded) : [];
  return [...predecessors, ...older].flatMap(({ calls }) => calls.map(({ step }) => step));
}

/** The steps that a queued call stands behind, in its own batch or ahead of that. */
export function stepsAheadOfCall(ledger: Ledger, { batch, call }: QueuedCall): string[] {
  return [...stepsAhead(ledger, batch), ...batch.calls.slice(0, batch.calls.indexOf(call)).map(({ step }) => step)];
}

/** The batches that a call with these effects opens. */
export function scheduledBy(effects: Fact[]): (OperationFact | BatchFact)[] {
  return effects.filter((fact) => fact.kind === 'operation' || fact.kind === 'batch');
}

/** A batch's calls; for one that opens another batch, what that will do. */
export function labelsOf(calls: BatchCall[]): string[] {
  return calls.flatMap(({ label, effects }) => {
    const inner = scheduledBy(effects).flatMap((batch) => labelsOf(batch.calls));
    return inner.length > 0 ? inner.map((each) => `schedule: ${each}`) : [label];
  });
}

export function isSameCall(a: Call, b: Call): boolean {
  return a.to === b.to && a.data === b.data && BigInt(a.value) === BigInt(b.value);
}

type Call = { to: string | undefined; data: string; value: bigint | string };

/** Whether a name that was given to `--replace` is the start of this batch's id. */
export function namesBatch(name: string, id: string): boolean {
  return name.length >= shortId(id).length && id.startsWith(name.toLowerCase());
}

export function shortId(id: string): string {
  return id.slice(0, 10);
}

/** An entry of `calls` with no `until`: only the records can say whether it is due. */
export function runsOnce({ phase, entry }: Step): boolean {
  return phase === 'call' && !('until' in entry && entry.until);
}

/** Whether a call that `--replace` has asked for is on its way. The flag is given once, and holds until it has run. */
export function isQueuedAgain(ledger: Ledger, name: string): boolean {
  return queuedCalls(ledger).some(
    ({ call }) => call.step === name && call.effects.some(({ kind }) => kind === 'replaced'),
  );
}
