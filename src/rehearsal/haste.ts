import { weakly } from '../base/memo.js';
import { onSnapshot } from '../chain/fork/snapshot.js';
import { methodsNamed } from '../model/abi.js';
import type { Action } from '../model/action.js';
import { queuedCalls } from '../model/batches.js';
import { transferIn } from '../model/payments.js';
import { calledIn } from '../model/trace.js';
import type { Project, Step } from '../model/world.js';
import { deferral } from '../queue/first.js';
import type { Fact } from '../records/facts.js';
import { batchView } from '../records/ledger.js';
import { pausable, pauseIn } from '../steps/results.js';
import type { Outcome } from './outcome.js';
import type { Round } from './round.js';
import { findAccount, findHolder, searchFor } from './senders.js';
import type { Survey } from './survey.js';

// An urgent step, or a pause, does not wait for what an earlier apply has left on its way.

const queuedSteps = batchView((ledger) => new Set(queuedCalls(ledger).map(({ call }) => call.step)));

const canPause = weakly(({ declared }: Project) =>
  [...new Set([...declared.values()].map(({ artifact }) => artifact))].some((it) => methodsNamed(it, 'paused')[0]),
);

/** Whether a step is work that an earlier apply has left, and was not first planned together with `step`. */
export function isEarlierWork({ chain, world }: Round, step: Step, other: string): boolean {
  const { ledger } = chain.records;
  if (step.oneOff && other.endsWith(`#${step.oneOff.errand}`)) return false;
  if (other === step.id || ledger.deferred.get(step.id)?.has(other)) return false;
  return ledger.deferred.has(other) || (queuedSteps(ledger).has(other) && queuedSteps(world.ledger).has(other));
}

/** Whether an action that is not on its way yet goes ahead of earlier work. */
export async function isInHaste(round: Round, step: Step, action: Action): Promise<boolean> {
  if (step.urgent) return true;
  const { chain, world } = round;
  const mayPause = (step.phase === 'call' || step.phase === 'state') && (step.oneOff ?? canPause(world.project));
  if (!mayPause || transferIn(action)) return false;
  const queued = queuedSteps(world.ledger);
  const isQueued = (other: string) => queued.has(other) && isEarlierWork(round, step, other);
  if (![...queuedSteps(chain.records.ledger)].some(isQueued)) return false;
  // One try answers for all calls of a function, such as a sheet's rows. Only a lone 0 or 1 is tried for each value.
  const kind = action.data.length > 74 || !/^0x.{8}(0{63}[01])?$/.test(action.data) ? 10 : Infinity;
  return chain.once(['pauses', action.to, action.data.slice(0, kind)], () => pauses(round, step, action));
}

/** Whether a call turns `paused()` true, on any contract that it reaches. Without a fork only its name can tell. */
async function pauses(round: Round, step: Step, action: Action): Promise<boolean> {
  const { fork, forked } = round;
  const { to, data, value } = action;
  if (!forked) return pauseIn(data) === true;
  const search = searchFor({ step, id: step.id, action });
  const found =
    (await findAccount(round, search)) ??
    (await findHolder(round, search, action.from === undefined ? undefined : [action.from]));
  if (!found) return false;
  const { holder, tried } = found;
  const reached = calledIn(tried.trace);
  const read = () => Promise.all(reached.map((address) => pausable.paused.read(fork, address)));
  const before = await read();
  if (!before.includes(false)) return false;
  return onSnapshot(fork, async () => {
    await holder.prepare?.(round, action);
    await fork.send({ from: tried.actor, to, data, value }, tried.trace);
    return (await read()).some((paused, index) => paused === true && before[index] === false);
  });
}

/** Records which steps were planned together with those left to a later apply, so that a pause does not pass them then. */
export function deferralsOf(
  { world, seen }: Survey,
  { changes, forked }: Pick<Outcome, 'changes'> & { forked: boolean },
): Fact[] {
  const { project, ledger } = world;
  const planned = [...changes.values()].filter(({ step }) => project.step(step));
  const stepsThat = (...whens: string[]) => planned.flatMap(({ step, when }) => (whens.includes(when) ? step : []));
  const started = new Set(stepsThat('now', 'queued', 'waiting'));
  // Without a fork, the plan has only the next transaction.
  const untried = forked ? [] : [...seen].flatMap(([{ id }, it]) => (it.actions[0] && !started.has(id) ? id : []));
  const later = [...stepsThat('later'), ...untried].filter((id) => !project.step(id)!.oneOff);
  const hasCall = later.some((id) => project.step(id)!.phase === 'call');
  const fact = deferral(
    { later: later.filter((id) => hasCall || ledger.deferred.has(id)), queued: stepsThat('queued') },
    { known: [...ledger.deferred.keys()], isPlanned: (id) => !project.part || project.step(id) !== undefined },
  );
  return fact ? [{ kind: 'deferred', ...fact }] : [];
}
