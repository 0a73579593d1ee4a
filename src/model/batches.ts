import * as z from 'zod';
import type { BatchCall, BatchFact, Fact } from '../records/facts.js';
import { batchView, isOpen, openBatches, type Batch, type Ledger } from '../records/ledger.js';
import { keyOf } from './attempt.js';
import type { Step } from './world.js';

// What the records say of the calls that are on their way, whatever their route.

export interface Call {
  to: string;
  /** In wei. */
  value: string;
  data: string;
}

/** A queued call, its batch, the contract that holds that, and the address that the call will come from. */
export interface QueuedCall {
  call: BatchCall;
  batch: BatchFact;
  holder: string;
  actor: string;
}

/** How a route finds its own batches in the records, with their details checked and typed. */
export interface BatchKind<D> {
  route: string;
  is: <B extends BatchFact>(batch: B | undefined) => batch is B & BatchFact<D>;
  /** Oldest first. */
  all: (ledger: Ledger) => Batch<D>[];
  open: (ledger: Ledger, address?: string) => Batch<D>[];
  /** Those that a call in another batch is going to open. With `among`, the batches that are open there count. */
  pending: (ledger: Ledger, among?: Ledger) => BatchFact<D>[];
}

export function batchKind<D extends object>(route: string, details: z.ZodType<D>): BatchKind<D> {
  const checked = new WeakSet<object>();
  function is<B extends BatchFact>(batch: B | undefined): batch is B & BatchFact<D> {
    if (batch?.route !== route) return false;
    if (!checked.has(batch.details) && details.parse(batch.details)) checked.add(batch.details);
    return true;
  }
  const all = batchView((ledger) => [...ledger.batches.values()].filter(is));
  return {
    route,
    is,
    all,
    open: (ledger, address) => all(ledger).filter((it) => isOpen(it) && it.address === (address ?? it.address)),
    pending(ledger, among = ledger) {
      const calls = openBatches(among).flatMap((batch) => queuedIn(ledger.batches.get(batch.id) ?? batch));
      return scheduledBy(calls.flatMap(({ call }) => call.effects)).filter(is);
    },
  };
}

/**
 * The calls that are on their way. A withdrawn proposal can be executed until its nonce is used, so the manifest's
 * calls in it must not take another way before then.
 */
export const queuedCalls = batchView((ledger): readonly QueuedCall[] => {
  const open = openBatches(ledger);
  const signed = (status: string) => open.filter((it) => it.offChain && it.status === status).flatMap(queuedIn);
  return [
    ...signed('stale').filter(({ call }) => isManifestCall(call)),
    ...open.filter(({ offChain }) => !offChain).flatMap(queuedIn),
    ...signed('waiting'),
  ];
});

/** A batch's calls, and those of the batches that it opens, at any depth. */
export function queuedIn(batch: BatchFact): QueuedCall[] {
  return batch.calls.flatMap((call) => [
    { call, batch, holder: batch.address, actor: call.from ?? batch.sender },
    ...scheduledBy(call.effects).flatMap(queuedIn),
  ]);
}

const queuedFacts = batchView((ledger) => {
  const facts = queuedCalls(ledger).flatMap(({ call }) => call.effects);
  return new Map(facts.map((it) => [`${it.kind} ${'name' in it ? it.name : 'step' in it ? it.step : ''}`, it]));
});

/** The newest fact of a kind, about an entry or a step, that a call on its way will bring about. */
export function queuedFact<K extends Fact['kind']>(ledger: Ledger, kind: K, name: string) {
  return queuedFacts(ledger).get(`${kind} ${name}`) as Extract<Fact, { kind: K }> | undefined;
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

/** The entries of `calls` that are made the moment that a call is: itself, or those that it has a contract forward. */
export function madeAtOnce(call: BatchCall): BatchCall[] {
  return isManifestCall(call) ? [call] : forwardedBy(call.effects).filter(isManifestCall);
}

/** The calls, at any depth, of the batches that a call with these effects both opens and executes. */
export function forwardedBy(effects: Fact[]): (BatchCall & { from: string })[] {
  const executed = effects.flatMap((it) => (it.kind === 'outcome' && it.status === 'executed' ? it.id : []));
  return scheduledBy(effects)
    .filter(({ id }) => executed.includes(id))
    .flatMap(({ calls, sender }) =>
      calls.flatMap((call) => [{ ...call, from: call.from ?? sender }, ...forwardedBy(call.effects)]),
    );
}

const holders = batchView((ledger) => {
  const bySteps = new Map<string, Batch[]>();
  for (const batch of openBatches(ledger))
    for (const { step } of manifestCalls(batch.calls)) bySteps.set(step, [...(bySteps.get(step) ?? []), batch]);
  return bySteps;
});

/**
 * The batches that the chain may still execute, and that would make one of the manifest's calls among these. A setting
 * that is made twice does no harm, but a call does: so a call is never put into two batches that could both run.
 */
export function batchesHolding(ledger: Ledger, calls: BatchCall[]): Batch[] {
  return [...new Set(manifestCalls(calls).flatMap(({ step }) => holders(ledger).get(step) ?? []))];
}

/** Why an open batch of ours must not be signed or executed, if it must not. */
export function staleReason(ledger: Ledger, batch: Batch): string | undefined {
  if (ledger.cancellations.has(batch.id)) return 'its cancellation has been asked for';
  if (batch.status === 'stale') return 'the manifest no longer wants it';
  const first = displacerOf(ledger, batch);
  if (first) return `${shortId(first.id)} goes first, in its place`;
  const since = batch.opened.block ?? Infinity;
  const ran = manifestCalls(batch.calls).find(({ step }) => (ledger.calls.get(step)?.block ?? 0) > since);
  if (ran) return `${ran.step} has run since, by another way`;
  const patched = queuedIn(batch).flatMap(({ call }) => upgradedByOthers(ledger, call) ?? [])[0];
  if (patched) return `somebody else has upgraded ${patched}, and that stands`;
  if (batch.after?.some((id) => !ledger.batches.has(id))) return 'it has to follow a batch that has not been made yet';
  const lost = lostPredecessor(ledger, batch);
  return lost && `it has to follow ${labelsOf(lost.calls).join('; ')}, which has not run`;
}

/** The proxy that a call upgrades, if it runs other code than we last gave it, and nobody has agreed to replace that. */
function upgradedByOthers(
  { contracts, baselines, overrides }: Ledger,
  { step, effects }: BatchCall,
): string | undefined {
  const name = effects.find((fact) => fact.kind === 'upgrade')?.name;
  const [running, ours] = [contracts.get(name ?? '')?.proxy?.implementation.address, baselines.get(step)];
  return running && ours?.startsWith('0x') && ours !== running && !overrides.get(step)?.includes(running)
    ? name
    : undefined;
}

const displacers = batchView((ledger) => {
  const waiting = openBatches(ledger).filter(({ status }) => status === 'waiting');
  return new Map(waiting.flatMap((batch) => (batch.displaces ?? []).map((id) => [id, batch] as const)));
});

/** The batch that goes first in this one's place. Until one of the two has run, either still can. */
export function displacerOf(ledger: Ledger, { id }: { id: string }): Batch | undefined {
  return displacers(ledger).get(id);
}

/** The batches that have to be executed before this one, and have not been. */
function unmetPredecessors({ batches }: Ledger, { after = [] }: Batch): Batch[] {
  const ids = new Set(after);
  for (const id of ids) for (const earlier of batches.get(id)?.after ?? []) ids.add(earlier);
  return [...ids].flatMap((id) => batches.get(id) ?? []).filter(({ status }) => status !== 'executed');
}

/** Finds the nearest unmet predecessor that `counts`. A sheet may be a line of thousands, so each is asked only once. */
function predecessorThat(counts: (ledger: Ledger, earlier: Batch) => boolean) {
  const found = batchView((ledger) => {
    const known = new Map<Batch, Batch | undefined>();
    function nearest(batch: Batch): Batch | undefined {
      if (known.has(batch)) return known.get(batch);
      known.set(batch, undefined);
      const direct = (batch.after ?? []).toReversed().flatMap((id) => ledger.batches.get(id) ?? []);
      const own = direct.find((it) => it.status !== 'executed' && counts(ledger, it));
      return known.set(batch, own ?? direct.map(nearest).find(Boolean)).get(batch);
    }
    // From the oldest on, the answer for a predecessor is nearly always there already.
    for (const batch of ledger.batches.values()) nearest(batch);
    return nearest;
  });
  return (ledger: Ledger, batch: Batch) => found(ledger)(batch);
}

/** The nearest batch that has to be executed before this one, and has not been. */
export const unmetPredecessor = predecessorThat(() => true);

const lostPredecessor = predecessorThat((ledger, it) => !isOpen(it) || displacerOf(ledger, it) !== undefined);

/** Numbers all waiting calls, the oldest first. It gives the number of each batch's start, and of each step's first call. */
const places = batchView((ledger) => {
  const open = openBatches(ledger);
  const oldestFirst = [...new Set([...open, ...open.flatMap(queuedIn).map(({ batch }) => batch)])];
  const first = new Map<string, number>();
  const starts = new Map<string, number>();
  const ofCalls = new Map<BatchCall, number>();
  for (const { id, address, calls } of oldestFirst) {
    if (!starts.has(id)) starts.set(id, ofCalls.size);
    for (const call of calls) {
      if (!first.has(`${address} ${call.step}`)) first.set(`${address} ${call.step}`, ofCalls.size);
      ofCalls.set(call, ofCalls.size);
    }
  }
  return { first, starts, ofCalls };
});

/**
 * Tells which steps a batch, or one call of it, stands behind: those of its predecessors, and those that wait before it
 * with the same holder. A reorg can open a batch again that had been executed, and so was not made a predecessor. A batch
 * that another has yet to open is younger than all that are open.
 */
export function stepsAhead(ledger: Ledger, { batch, call }: { batch: BatchFact; call?: BatchCall }) {
  const { first, starts, ofCalls } = places(ledger);
  const place = (call && ofCalls.get(call)) ?? starts.get(batch.id) ?? 0;
  const recorded = ledger.batches.get(batch.id);
  // A batch that was never made, because its proposal was rejected, may have held any step.
  const followsUnknown = recorded?.after?.some((id) => !ledger.batches.has(id)) ?? false;
  return (step: string): boolean =>
    followsUnknown ||
    (first.get(`${batch.address} ${step}`) ?? Infinity) < place ||
    (!!recorded && unmetPredecessors(ledger, recorded).some(({ calls }) => calls.some((it) => it.step === step)));
}

/** The batches that a call with these effects opens. */
export function scheduledBy(effects: Fact[]): BatchFact[] {
  return effects.filter((fact) => fact.kind === 'batch');
}

/** A batch's calls; for one that opens another batch, what that will do. */
export function labelsOf(calls: BatchCall[]): string[] {
  return calls.flatMap(({ label, effects }) => {
    const inner = scheduledBy(effects).flatMap((batch) => labelsOf(batch.calls));
    const verb = forwardedBy(effects).length > 0 ? 'forward' : 'schedule';
    return inner.length > 0 ? inner.map((each) => `${verb}: ${each}`) : [label];
  });
}

type Message = { to: string | undefined; data: string; value: bigint | string };

export function isSameCall(a: Message, b: Message): boolean {
  return a.to === b.to && a.data === b.data && BigInt(a.value) === BigInt(b.value);
}

/** The same for two messages just where `isSameCall` holds. */
export function bytesOf({ to, value, data }: Message): string {
  return `${to} ${value} ${data}`;
}

/** The same for two lists of calls just where they do the same for the same entries. */
export function keysOf(calls: BatchCall[]): string {
  return calls.map((call) => keyOf(call.step, call)).join();
}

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
  return queuedFact(ledger, 'replaced', name) !== undefined;
}
