import { error, hasErrors } from '../base/errors.js';
import { Halt } from '../model/attempt.js';
import { observe, type Observation } from '../model/observe.js';
import type { Waiting } from '../model/types.js';
import { dueAt, dueAtBlock, isUpToPeople, unprovenCall, waitingForNetwork } from '../model/waiting.js';
import type { Step } from '../model/world.js';
import { addDiagnostics } from '../routes/batching.js';
import { takeDirectSteps } from './direct.js';
import { settleHolders } from './dispatch.js';
import { routeHeldSteps } from './indirect.js';
import { outcomeOf, type Outcome } from './outcome.js';
import { warnOfLateHandOvers } from './precedence.js';
import {
  hasMoved,
  startRound,
  type Failure,
  type HeldBack,
  type Played,
  type Rehearsal,
  type Round,
  type RoundEvent,
} from './round.js';

/** Far more than any manifest needs: each round takes all that can be taken. */
const MOST_ROUNDS = 1000;
const MOST_UNDONE = 10;

/** How a round ended. Unless it has moved, `held` are the steps that nobody could take or queue. */
interface Ended extends Played {
  held: Map<Step, HeldBack>[];
  waiting: Waiting[];
  halted: boolean;
}

/**
 * Plays a deployment to its end. In each round our accounts do all that they can; once they can do no more, the rest
 * goes to the other holders. When that changes nothing either, this apply is over, and the rounds go on into the
 * future, so that what would fail there is refused today.
 */
export async function playRounds(rehearsal: Rehearsal, first: Observation): Promise<Outcome> {
  const { world, forked, stage } = rehearsal;
  const played: Ended[] = [];
  /** What this apply leaves waiting. Once that is known, the rounds are in the future. */
  let left: Waiting[] | undefined;
  const end = (events: RoundEvent[], complete = false) =>
    outcomeOf([...played, { future: true, events }], { world, waiting: left ?? [], complete });

  for (let seen = first; played.length < MOST_ROUNDS && !isGoingInCircles(rehearsal); { seen } = await observe(world)) {
    const round = await playRound(startRound(rehearsal, played, left !== undefined), seen);
    played.push(round);
    if (round.halted) return end([]);
    if (hasMoved(round)) continue;

    const { waiting, future, held } = round;
    left ??= waiting;
    // Without a fork, what fails now may yet succeed once all that is waiting has run.
    if (!forked && waiting.length > 0) return end([]);
    if (!future && waiting.some(isUpToPeople)) continue;
    const next = Math.min(...waiting.map((each) => dueAt(each) ?? 0).filter((time) => time > stage.now().time));
    const block = Math.min(...waiting.map((each) => dueAtBlock(each) ?? Infinity));
    const timeOfBlock = block === Infinity ? Infinity : (stage.timeAt?.(block) ?? Infinity);
    if (timeOfBlock < next) await stage.warp(timeOfBlock, block);
    else if (next < Infinity) await stage.warp(next);
    else return end(conclusion(rehearsal, played), held.at(-1)!.size === 0);
  }
  const message = 'the steps of the manifest keep undoing each other';
  return end([{ kind: 'diagnostics', diagnostics: [error('does-not-converge', message)] }]);
}

/** A batch that the rehearsal has opened may turn out to be stale, but not again and again. */
function isGoingInCircles({ world: { ledger, project }, chain }: Rehearsal): boolean {
  const undone = [...ledger.batches.values()].filter(
    ({ id, status }) => status === 'cancelled' && !chain.records.ledger.batches.has(id),
  );
  return undone.length > MOST_UNDONE + project.steps.length;
}

async function playRound(round: Round, seen: Observation): Promise<Ended> {
  const { future, events, world } = round;
  const ended: Ended = { future, events, held: [], waiting: [], halted: false };
  try {
    const held = await takeDirectSteps(round, seen);
    if (hasMoved(round)) return { ...ended, held: [held] };
    const { queues, deferred, timed } = await routeHeldSteps(round, held, seen);
    const waiting = await settleHolders(round, queues);
    if (!hasMoved(round))
      warnOfLateHandOvers(round, [...deferred.keys()], new Map([...timed].map(([step, { until }]) => [step, until])));
    const unproven = [...world.unproven].filter(([name]) => deferred.has(world.project.step(name)!));
    const remote = [...deferred].flatMap(([step, { awaits }]) => (awaits ? waitingForNetwork(step, awaits) : []));
    return {
      ...ended,
      held: [held, deferred],
      waiting: [...waiting, ...timed.values(), ...remote, ...unproven.map((it) => unprovenCall(...it))],
    };
  } catch (cause) {
    if (!(cause instanceof Halt)) throw cause;
    addDiagnostics(round, cause.diagnostics);
    return { ...ended, halted: true };
  }
}

/** Why the steps that are left could not be taken. */
function conclusion({ world, forked }: Rehearsal, played: Ended[]): RoundEvent[] {
  const failures = new Map<Step, Failure>();
  for (const holds of played.flatMap(({ held }) => held)) {
    for (const step of failures.keys()) if (!holds.has(step)) failures.delete(step);
    // The first failure that says more than "not allowed" is the likeliest cause; else the one that tried most.
    for (const [step, { failure }] of holds) if (failure && !failures.get(step)?.telling) failures.set(step, failure);
  }
  const stuck = [...played.at(-1)!.held.at(-1)!.keys()];
  // What follows a call that may have run cannot be judged until that is settled.
  if (stuck.some(({ id }) => world.unproven.has(id))) return [];
  // Nor can what follows a step that waits for another network.
  const awaiting = world.project.steps.findIndex((step) => played.at(-1)!.held.at(-1)!.get(step)?.awaits);
  for (const step of awaiting < 0 ? [] : world.project.steps.slice(awaiting)) failures.delete(step);
  const events = [...failures.values()].flatMap(({ diagnostics, attempt }): RoundEvent[] => [
    { kind: 'diagnostics', diagnostics },
    ...(attempt ? [{ kind: 'failed', attempt } as const] : []),
  ]);
  const all = [...played.flatMap((round) => round.events), ...events];
  if (awaiting >= 0) return events;
  if (!stuck[0] || all.some((event) => event.kind === 'diagnostics' && hasErrors(event.diagnostics))) return events;
  const message = `${stuck.map(({ id }) => id).join(', ')} can never be taken`;
  const hint = forked
    ? 'one of them refers to something that never comes to exist, or needs a right that another gives up'
    : 'without a fork, $predicted cannot be known: set the address afterwards, in state';
  return [{ kind: 'diagnostics', diagnostics: [error('deadlock', message, { place: stuck[0].place, hint })] }];
}
