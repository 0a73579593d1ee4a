import { id as hashText } from 'ethers';
import { error } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { Halt } from '../../model/attempt.js';
import { isSameCall, manifestCalls, queuedCalls, scheduledBy, shortId } from '../../model/batches.js';
import { operationsUnseen } from '../../model/log-search.js';
import { nameOf } from '../../model/names.js';
import { roleSourceAt } from '../../model/reads.js';
import type { World } from '../../model/world.js';
import type { OperationFact } from '../../records/facts.js';
import { isOpen } from '../../records/ledger.js';
import { addDiagnostics, callsIn, learn } from '../batching.js';
import { isSiblings } from '../chain.js';
import { keysOf, openBatch } from '../opening.js';
import type { Queued, Rehearsing } from '../route.js';
import { operationId, operationState, type Timelock } from './contract.js';
import { searchScheduled } from './history.js';
import { operationOutcome } from './outcome.js';
import { scheduling } from './wrappers.js';

interface Wanted {
  timelock: Timelock;
  calls: Queued[];
  predecessor: string;
}

/** Nothing, if it has to wait for a cancellation, or if the ledger has just learned that it exists. */
export async function scheduleOperation(
  rehearsal: Rehearsing,
  wanted: Wanted & { cancellers: Set<string> },
): Promise<OperationFact | undefined> {
  const { world } = rehearsal;
  const { calls } = wanted;
  const operation = await operationFor(rehearsal, wanted);
  if (!operation) return undefined;
  await refuseUnrecordedTwin(rehearsal, operation);
  const wrapper = await scheduling(world, operation);
  const { cancellers } = wanted;
  return (await openBatch(rehearsal, { calls, wrapper, delay: operation.delay, cancellers })) && operation;
}

/** The salt comes from the content and a count, so that the same change has the same id on every machine. */
async function operationFor(rehearsal: Rehearsing, wanted: Wanted): Promise<OperationFact | undefined> {
  const { timelock, predecessor } = wanted;
  const { world, chain } = rehearsal;
  const { view, ledger, project } = world;
  const calls = callsIn(wanted.calls);
  const content = [project.manifest.name, calls.map(({ step, to, value, data }) => [step, to, value, data])];
  const due = Math.max(0, ...calls.map(({ notBefore = 0 }) => notBefore));
  // The stage's clock runs ahead of the chain's, and would make the delay too short.
  const now = (rehearsal.future ? view : chain.view).now().time;
  // A proposal that schedules it may be collecting signatures, and must not change with every block or a new name.
  const proposed = scheduledBy(queuedCalls(ledger).flatMap(({ call }) => call.effects))
    .filter((it) => it.kind === 'operation')
    .find(
      (it) => it.timelock === timelock.address && it.predecessor === predecessor && keysOf(it.calls) === keysOf(calls),
    );

  for (let count = proposed ? -1 : 0; ; count++) {
    const salt = count < 0 ? proposed!.salt : hashText(stableJson([...content, count]));
    const id = operationId({ calls, predecessor, salt });
    const known = ledger.batches.get(id);
    const state = await operationState(view, timelock.address, id);
    // One that was cancelled may have been scheduled again since, and even executed.
    if (known && (isOpen(known) || known.status === 'executed' || state?.kind === 'unset')) continue;
    const unchanged = count < 0 && proposed!.calls.every((call, index) => isSameTime(world, call, calls[index]!));
    const delay = Math.max(timelock.delay, due - now, unchanged ? proposed!.delay : 0);
    const operation = { kind: 'operation', id, timelock: timelock.address, calls, predecessor, salt, delay } as const;
    if (state?.kind === 'unset') return operation;

    // An outsider has scheduled it for us, or another checkout has.
    const outcome = await operationOutcome({ ...chain, view }, ledger, operation);
    learn(rehearsal, outcome ? [operation, outcome] : [operation], { moved: true });
    return undefined;
  }
}

/** Two times of `notBefore` that have both passed are the same. */
export function isSameTime({ view }: World, a: { notBefore?: number | undefined }, b: typeof a): boolean {
  const { time } = view.now();
  return Math.max(a.notBefore ?? 0, time) === Math.max(b.notBefore ?? 0, time);
}

/** An outsider or another checkout may have scheduled a call in another batch, which these records have never seen. */
async function refuseUnrecordedTwin(rehearsal: Rehearsing, operation: OperationFact): Promise<void> {
  const { world, chain, future } = rehearsal;
  const calls = manifestCalls(operation.calls);
  if (calls.length === 0 || future || (await chain.view.code(operation.timelock)) === '0x') return;
  const { operations: logged, gap } = await searchScheduled(chain.view, roleSourceAt(world, operation.timelock));
  if (gap) addDiagnostics(rehearsal, [operationsUnseen(world, { address: operation.timelock, gap })]);
  for (const { id, timelock, calls: theirs } of logged) {
    const twin = calls.find((call) => theirs.some((it) => isSameCall(it, call)));
    const known = world.ledger.batches.get(id);
    if (!twin || (known && isOpen(known)) || isSiblings(chain, id)) continue;
    const state = await operationState(world.view, timelock, id);
    if (!state || !('readyAt' in state)) continue;
    const message = `${twin.label} already waits on ${nameOf(world, timelock)}, in operation ${shortId(id)}, which is not in the records`;
    const hint = `pull the records of whoever scheduled it; or have it cancelled first, with \`deploy timelock cancel\``;
    throw new Halt([error('already-scheduled', message, { place: world.project.step(twin.step)?.place, hint })]);
  }
}
