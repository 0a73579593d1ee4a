import { counted } from '../base/counted.js';
import { error } from '../base/errors.js';
import { labelOf, type Action } from '../model/action.js';
import { refused } from '../model/attempt.js';
import { inspect, isSettled, type Observation } from '../model/observe.js';
import type { Step } from '../model/world.js';
import type { Wait } from '../queue/wait.js';
import { addDiagnostics } from '../routes/book.js';
import { advance } from './advance.js';
import { isEarlierWork, isInHaste } from './haste.js';
import { perform } from './perform.js';
import { awaitsHandOver, cutOffBy, handOversBehind, pendingHandOvers, warnOfOvertaking } from './precedence.js';
import { pinsOf } from './queues.js';
import { refusalOf } from './refusal.js';
import { hasMoved, type HeldBack, type Round } from './round.js';
import { findAccount, searchFor } from './senders.js';

/** Takes, in order, every step that our own accounts can. Returns the others. */
export async function takeDirectSteps(round: Round, seen: Observation): Promise<Map<Step, HeldBack>> {
  const { world } = round;
  const { project } = world;
  const held = new Map<Step, HeldBack>();
  const disturbed = new Set<Step>();
  const pinOf = pinsOf(world.ledger);
  const releases = project.steps.filter(({ phase }) => phase === 'release');
  const handOvers = pendingHandOvers(seen);
  let called = false;
  const heldSteps = project.set();
  /** The first step that waits for another network. */
  let awaiting: Step | undefined;

  /** Why an action has to wait, whoever could make it. */
  async function waitOf(step: Step, action: Action): Promise<Wait | undefined> {
    let passed: Step | undefined;
    const { queued, unqueued } = await handOversBehind(world, step, handOvers);
    for (const earlier of heldSteps.before(step, ['same-contract'])) {
      const during = held.get(earlier)!.reason.kind === 'on-its-way' ? queued : unqueued;
      // No right is given up while a step waits for another network, so no step can be waiting for a hand-over then.
      if (!awaiting && (await awaitsHandOver(world, earlier, during))) continue;
      if (!isEarlierWork(round, step, earlier.id)) return { kind: 'follows', step: earlier };
      if (!passed && !(await isInHaste(round, step, action))) return { kind: 'follows', step: earlier };
      passed = earlier;
    }
    const needing =
      // A step that waits for another network could not be rehearsed, so nobody knows which rights it will need.
      (action.takesFrom !== undefined && action.verb !== 'accept' ? awaiting : undefined) ??
      // No fork has shown that a step which fails now will succeed later, so no right is given up while one does.
      (!round.forked && step.phase === 'release' ? [...held].find(([, it]) => it.failure?.telling)?.[0] : undefined) ??
      (await cutOffBy(world, { step, action }, () => [...held.keys()].map((other) => ({ step: other }))));
    return needing && { kind: 'hand-over', step: needing };
  }

  async function take(step: Step, action: Action): Promise<HeldBack | undefined> {
    const { notBefore: until = 0 } = action;
    if (pinOf(step, action)) return { reason: { kind: 'on-its-way' }, action };
    if (until > world.view.now().time) return { reason: { kind: 'time', until }, action };
    const reason = await waitOf(step, action);
    if (reason) return { reason, action };

    const search = searchFor({ step, id: step.id, action });
    const found = await findAccount(round, search);
    if (!found && action.shortcut) return take(step, { ...action, ...action.shortcut, shortcut: undefined });
    if (!found) {
      const failure = search.failed.length > 0 ? await refusalOf(round, search) : undefined;
      return { reason: { kind: 'no-sender' }, action, failure };
    }
    warnOfOvertaking(round, { step, action }, heldSteps.before(step, ['needed', 'same-contract', 'listed']));
    called ||= step.phase === 'call';
    await perform(round, found.tried);
    return undefined;
  }

  async function visit(step: Step): Promise<void> {
    const edges = project.before(step);
    const settled = isSettled(seen.get(step)!);
    const unsure =
      edges.some((edge) => disturbed.has(edge.step)) || step.needs.some(({ kind }) => kind === 'predicted');
    if (settled && !unsure) return addDiagnostics(round, seen.get(step)!.diagnostics);
    disturbed.add(step);
    const earlier = edges.find((edge) => held.has(edge.step))?.step;
    const reason: Wait | undefined = world.unproven.has(step.id)
      ? { kind: 'unproven' }
      : earlier && { kind: 'follows', step: earlier };
    if (reason && settled && isSettled(await inspect(world, step))) return;
    const hold = reason ? { reason } : await advance(round, { step }, (action) => take(step, action));
    if (!hold) return;
    held.set(step, hold);
    heldSteps.add(step);
    if (hold.reason.kind === 'network') awaiting ??= step;
  }

  for (const step of counted(project.steps, { task: 'Rehearsing steps', onCount: round.onCount }))
    if (step.phase !== 'release') await visit(step);
  if (hasMoved(round) && (await hasBecomePossible(round, held))) return held;
  // A call may have undone a setting, so all is looked at again while the rights to mend it are still there.
  if (!called) for (const step of releases) await visit(step);
  return held;
}

/**
 * Whether a later step has made way for one that failed. A setting then gets its turn before any right is given up.
 * A call does not: the order of calls is the manifest's to say.
 */
async function hasBecomePossible(round: Round, held: Map<Step, HeldBack>): Promise<boolean> {
  for (const [step, { action, failure }] of held) {
    if (!failure) continue;
    if (!action) {
      if (!(await inspect(round.world, step)).obstacles) return true;
      continue;
    }
    if (!(await findAccount(round, searchFor({ step, id: step.id, action })))) continue;
    if (step.phase !== 'call') return true;
    const hint = 'it succeeds after a later call: move it down, or name that call in after';
    const [reason = error('reverts', `${labelOf(action)} would revert`)] = failure.diagnostics;
    throw refused([{ ...reason, hint }]);
  }
  return false;
}
