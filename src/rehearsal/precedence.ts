import { warning } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import { isContractCode } from '../model/access.js';
import { labelOf, type Action } from '../model/action.js';
import { isSettled, type Observation } from '../model/observe.js';
import { Obstacle, Unresolved } from '../model/reads.js';
import type { Step, World } from '../model/world.js';
import { addDiagnostics } from '../routes/batching.js';
import type { HeldBack, Round } from './round.js';

// The order graph says what comes before what. Along one route that holds by itself; these keep it where routes differ.

/** A right that has yet to be given up. Without `action`, its step cannot be judged yet. */
export interface PendingHandOver {
  step: Step;
  action: Action | undefined;
}

export function pendingHandOvers(seen: Observation): PendingHandOver[] {
  return [...seen]
    .filter(([{ phase }, each]) => phase === 'release' && !isSettled(each))
    .flatMap(([step, { actions }]) => (actions.length > 0 ? actions : [undefined]).map((action) => ({ step, action })));
}

/**
 * The held steps that a call comes after without naming them. One that may be waiting for its contract's hand-over is
 * left out, because the hand-over may in turn wait for this call.
 */
export async function heldOnSameContract(
  world: World,
  step: Step,
  { held, handOvers }: { held: Map<Step, HeldBack>; handOvers: PendingHandOver[] },
): Promise<Step[]> {
  if (step.phase !== 'call' || held.size === 0) return [];
  const earlier = [...held.keys()].filter(
    (other) => other.subject === step.subject && world.project.precedence(step, other) === 'same-contract',
  );
  const own = earlier.length > 0 ? handOvers.filter((it) => it.step.subject === step.subject) : [];
  const found = earlier.map(async (other) => {
    const waits = own.map(async ({ step, action }) => action && cutsOff(world, { step, action }, [{ step: other }]));
    return (await Promise.all(waits)).every(Boolean) ? [other] : [];
  });
  return (await Promise.all(found)).flat();
}

/** A call that need not wait for an earlier one still should not overtake it unannounced. */
export function warnOfOvertaking(
  round: Round,
  { step, action }: { step: Step; action: Action },
  held: Iterable<Step>,
): void {
  if (step.phase !== 'call' || round.future) return;
  const overtaken = [...held].find((it) => it.phase === 'call' && round.world.project.precedence(step, it));
  if (!overtaken) return;
  const message = `${labelOf(action)} is sent before ${overtaken.id}, which stands before it but takes a longer route`;
  const hint = `if it has to wait, write after: [${overtaken.id}]`;
  addDiagnostics(round, [warning('out-of-order', message, { place: step.place, hint })]);
}

/** A step that has not taken effect, and who is going to make its call, where that is known. */
export interface Unfinished {
  step: Step;
  actor?: string | undefined;
}

/** Whether an action would take away a right that an unfinished step before it may still need. */
export async function cutsOff(
  world: World,
  { step, action: { takesFrom, verb, renounces } }: { step: Step; action: Action },
  unfinished: Unfinished[],
): Promise<boolean> {
  if (takesFrom === undefined || verb === 'accept') return false;
  // What an account could do has been done; what is left over is likely to be a contract's. And after a renouncing
  // there is nobody left to take it over.
  const isLikely = async () => renounces === true || isContractCode(await world.view.code(takesFrom));
  for (const other of unfinished) {
    if (other.step.subject !== step.subject || other.step.phase === 'release') continue;
    if (!world.project.precedence(step, other.step)) continue;
    const actor = other.actor ?? (await other.step.sender?.(world).catch(unknown));
    if (actor === undefined ? await isLikely() : actor === takesFrom) return true;
  }
  return false;
}

/** A call that is held back for years would keep a hand-over waiting just as long. */
export function warnOfLateHandOvers(round: Round, deferred: Step[], timed: Map<Step, number>): void {
  if (round.future) return;
  for (const [call, until] of timed) {
    const handOver = deferred.find((step) => round.world.project.precedence(step, call) === 'hand-over');
    if (!handOver) continue;
    const message = `${handOver.subject} is not handed over until ${call.id} has run, which is not before ${formatTime(until)}`;
    const hint = `to hand it over now, name the new holder as the from of ${call.id}`;
    addDiagnostics(round, [warning('handover-waits', message, { place: handOver.place, hint })]);
  }
}

function unknown(cause: unknown): undefined {
  if (cause instanceof Unresolved || cause instanceof Obstacle) return undefined;
  throw cause;
}
