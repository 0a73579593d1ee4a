import { error, hasErrors } from '../base/errors.js';
import { labelOf } from '../model/action.js';
import { Halt } from '../model/attempt.js';
import { observe, type Observation } from '../model/observe.js';
import { ownWaiting, sharesBatch } from '../model/one-offs.js';
import type { Waiting } from '../model/types.js';
import { dueAt, dueAtBlock, isUnproven, isUpToPeople, unprovenCall, waitingForNetwork } from '../model/waiting.js';
import type { Step, World } from '../model/world.js';
import { addDiagnostics } from '../routes/book.js';
import { takeDirectSteps } from './direct.js';
import { updateHolders } from './dispatch.js';
import { routeHeldSteps, type Routing } from './indirect.js';
import { leaveStanding } from './one-offs.js';
import { outcomeOf, type Outcome } from './outcome.js';
import { warnOfLateHandOvers } from './precedence.js';
import { watchProgress } from './progress.js';
import type { Queues } from './queues.js';
import { hasMoved, nextRound, type Failure, type HeldBack, type Played, type Round, type RoundEvent } from './round.js';

/** How a round ended. Unless it has moved, `held` are the steps that nobody could take or queue. */
interface Ended extends Played {
  held: Map<Step, HeldBack>[];
  waiting: Waiting[];
  halted: boolean;
  routing?: Routing;
}

/**
 * Plays a deployment to its end. In each round our accounts do all that they can; once they can do no more, the rest
 * goes to the other holders. When that changes nothing either, this apply is over, and the rounds go on into the
 * future, so that what would fail there is refused today.
 */
export async function playRounds(first: Round, surveyed: Observation): Promise<Outcome> {
  const { world, forked, fork } = first;
  const played: Ended[] = [];
  const whyStuck = watchProgress(first);
  /** What this apply leaves waiting. Once that is known, the rounds are in the future. */
  let left: Waiting[] | undefined;
  const end = (events: RoundEvent[], complete = false) =>
    outcomeOf([...played, { future: true, events }], { world, waiting: left ?? [], complete });

  /** The queues of the last routing, while they still hold. */
  let earlier: Queues | undefined;
  let interventions = world.ledger.interventions;
  const look = async (seen: Observation) => leaveStanding(world, (await observe(world)).seen, { seen, interventions });

  for (let seen = surveyed; ; seen = await look(seen)) {
    interventions = new Map(world.ledger.interventions);
    const round = await playRound(nextRound(first, played, left !== undefined), { seen, earlier });
    const { routing } = round;
    // A batch has failed whose calls were only carried on. The next round plays them, and finds the one at fault.
    if (round.halted && routing?.isCarriedOn) {
      const isVerdict = (it: RoundEvent) =>
        it.kind === 'failed' || (it.kind === 'diagnostics' && hasErrors(it.diagnostics));
      played.push({ ...round, events: round.events.filter((it) => !isVerdict(it)) });
      earlier = undefined;
      continue;
    }
    played.push(round);
    earlier = forked && (round.future || !takesStep(world, round)) ? (routing?.queues ?? earlier) : undefined;
    if (round.halted) return end([]);
    const stuck = whyStuck(round);
    if (stuck) return end([{ kind: 'diagnostics', diagnostics: [stuck] }]);
    if (hasMoved(round)) continue;

    const { waiting, future, held } = round;
    left ??= waiting;
    // Without a fork, what fails now may yet succeed once all that is waiting has run.
    if (!forked && waiting.length > 0) return end([]);
    // What shares a batch with calls that are left out cannot be played to its end.
    if (sharesBatch(world)) return end([]);
    if (!future && waiting.some(isUpToPeople)) continue;
    const next = waiting
      .map((it) => dueAt(it) ?? 0)
      .reduce((a, b) => (b > fork.now().time ? Math.min(a, b) : a), Infinity);
    const block = Math.min(...waiting.flatMap((each) => dueAtBlock(each) ?? []));
    const timeOfBlock = block === Infinity ? Infinity : (fork.timeAt?.(block) ?? Infinity);
    if (timeOfBlock < next) await fork.warp(timeOfBlock, block);
    else if (next < Infinity) await fork.warp(next);
    // Nothing more is going to happen, so the last word is left to a round that plays every call.
    else if (routing?.isCarriedOn) earlier = undefined;
    // What follows a call that may have run cannot be judged until that is known.
    else if (waiting.some(isUnproven)) return end([]);
    else return end(conclusion(first, played), held.at(-1)!.size === 0);
  }
}

/** Whether a round has done any of the manifest's own work, on which the calls that are queued have not been tried. */
function takesStep({ project }: World, { events }: Played): boolean {
  return events.some((it) => it.kind === 'sent' && it.transaction.completes.some((id) => project.step(id)));
}

async function playRound(round: Round, known: { seen: Observation; earlier: Queues | undefined }): Promise<Ended> {
  const { future, events, world } = round;
  const ended: Ended = { future, events, held: [], waiting: [], halted: false };
  try {
    const held = await takeDirectSteps(round, known.seen);
    if (hasMoved(round)) return { ...ended, held: [held] };
    const { queues, deferred } = (ended.routing = await routeHeldSteps(round, held, known));
    const batches = await updateHolders(round, queues);
    if (!hasMoved(round)) {
      warnOfLateHandOvers(round, deferred);
      for (const [{ id }, { reason }] of deferred) round.record({ kind: 'waits', step: id, reason });
    }
    const steps = [...deferred].flatMap(([step, hold]) => waitingOf(world, step, hold));
    return { ...ended, held: [held, deferred], waiting: [...ownWaiting(world, batches), ...steps] };
  } catch (cause) {
    if (!(cause instanceof Halt)) throw cause;
    if (cause.reason.kind === 'refused') addDiagnostics(round, cause.reason.diagnostics);
    return { ...ended, halted: true };
  }
}

/** Most steps only wait for others, which are shown in their place. */
function waitingOf({ unproven }: World, step: Step, { reason, action }: HeldBack): Waiting[] {
  if (reason.kind === 'time') return [{ kind: 'time', label: labelOf(action!), until: reason.until }];
  if (reason.kind === 'network') return [waitingForNetwork(step, reason.remote)];
  return unproven.has(step.id) ? [unprovenCall(step.id, unproven.get(step.id)!)] : [];
}

/** Why the steps that are left could not be taken. */
function conclusion({ world, forked }: Round, played: Ended[]): RoundEvent[] {
  const failures = new Map<Step, Failure>();
  for (const holds of played.flatMap(({ held }) => held)) {
    for (const step of failures.keys()) if (!holds.has(step)) failures.delete(step);
    // The first failure that says more than "not allowed" is the likeliest cause; else the one that tried most.
    for (const [step, { failure }] of holds) if (failure && !failures.get(step)?.telling) failures.set(step, failure);
  }
  const last = played.at(-1)!.held.at(-1)!;
  const stuck = [...last.keys()];
  // What follows a step that waits for another network cannot be judged yet.
  const awaiting = world.project.steps.findIndex((step) => last.get(step)?.reason.kind === 'network');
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
