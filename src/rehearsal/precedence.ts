import { warning } from '../base/errors.js';
import { thoseThat } from '../base/group.js';
import { formatTime } from '../base/time.js';
import { isContractCode } from '../model/access.js';
import { labelOf, type Action } from '../model/action.js';
import { isSettled, type Observation } from '../model/observe.js';
import { Obstacle, Unresolved } from '../model/reads.js';
import type { Step, World } from '../model/world.js';
import { firstOf } from '../queue/calls.js';
import { addDiagnostics } from '../routes/book.js';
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
 * The pending hand-overs during which a call need not wait for an earlier step of its contract that `awaitsHandOver`,
 * since they may be waiting for the call. For a step that is on its way already, `queued` has those that surely are.
 */
export async function handOversBehind(
  world: World,
  call: Step,
  handOvers: PendingHandOver[],
): Promise<Record<'unqueued' | 'queued', PendingHandOver[]>> {
  const own = handOvers.filter(({ step }) => step.subject === call.subject);
  // An acceptance waits for nothing, so it is in the way only of a call that the old holder has to make.
  const unqueued = await thoseThat(
    own,
    async ({ action }) => action?.verb !== 'accept' || (await senderOf(world, call)) === action.takesFrom,
  );
  const queued = await thoseThat(
    unqueued,
    async ({ step, action }) =>
      !action || action.verb === 'accept' || cutOffBy(world, { step, action }, () => [{ step: call }]),
  );
  return { unqueued, queued };
}

/** Whether a held step may be waiting for one of these hand-overs of its contract, and not the other way round. */
export async function awaitsHandOver(world: World, held: Step, handOvers: PendingHandOver[]): Promise<boolean> {
  for (const { step, action } of handOvers)
    if (!action || !(await cutOffBy(world, { step, action }, () => [{ step: held }]))) return true;
  return false;
}

/** A call that need not wait for an earlier one still should not overtake it unannounced. */
export function warnOfOvertaking(
  round: Round,
  { step, action }: { step: Step; action: Action },
  held: Iterable<Step>,
): void {
  if (step.phase !== 'call' || round.future) return;
  const overtaken = firstOf(held, ({ phase }) => phase === 'call');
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

/** The first unfinished step that may still need a right which an action after it would take away. */
export async function cutOffBy(
  world: World,
  { step, action: { takesFrom, verb, renounces } }: { step: Step; action: Action },
  unfinished: () => Unfinished[],
): Promise<Step | undefined> {
  if (takesFrom === undefined || verb === 'accept') return undefined;
  // What an account could do has been done; what is left over is likely to be a contract's. And after a renouncing
  // there is nobody left to take it over.
  const isLikely = async () => renounces === true || isContractCode(await world.view.code(takesFrom));
  for (const other of unfinished()) {
    if (other.step.subject !== step.subject || other.step.phase === 'release') continue;
    if (!world.project.precedence(step, other.step)) continue;
    const actor = other.actor ?? (await senderOf(world, other.step));
    if (actor === undefined ? await isLikely() : actor === takesFrom) return other.step;
  }
  return undefined;
}

/** A call that is held back for years would keep a hand-over waiting just as long. */
export function warnOfLateHandOvers(round: Round, deferred: Map<Step, HeldBack>): void {
  const handOvers = round.future
    ? []
    : [...deferred].flatMap(([step, { action }]) =>
        step.phase === 'release' && action?.verb !== 'accept' ? step : [],
      );
  for (const [call, { reason }] of deferred) {
    if (reason.kind !== 'time') continue;
    const handOver = handOvers.find((step) => round.world.project.precedence(step, call) === 'hand-over');
    if (!handOver) continue;
    const message = `${handOver.subject} is not handed over until ${call.id} has run, which is not before ${formatTime(reason.until)}`;
    const hint = `to hand it over now, name the new holder as the from of ${call.id}`;
    addDiagnostics(round, [warning('handover-waits', message, { place: handOver.place, hint })]);
  }
}

/** Who has to make a step's call, as far as that can be known yet. */
async function senderOf(world: World, step: Step): Promise<string | undefined> {
  return step.sender?.(world).catch((cause: unknown) => {
    if (cause instanceof Unresolved || cause instanceof Obstacle) return undefined;
    throw cause;
  });
}
