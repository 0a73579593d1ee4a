import { counted } from '../base/counted.js';
import { thoseThat } from '../base/group.js';
import { memo } from '../base/memo.js';
import { onSnapshot } from '../chain/fork/snapshot.js';
import type { Action } from '../model/action.js';
import { stepsAhead } from '../model/batches.js';
import type { Observation } from '../model/observe.js';
import type { Step } from '../model/world.js';
import { Placement, type Turn } from '../queue/placement.js';
import { applyFacts, createLedger } from '../records/ledger.js';
import { warpTo } from '../routes/opening.js';
import { actingAs } from '../routes/routes.js';
import { isAble, tryAs } from './ability.js';
import { advance } from './advance.js';
import { isEarlierWork, isInHaste } from './haste.js';
import {
  awaitsHandOver,
  cutOffBy,
  handOversBehind,
  pendingHandOvers,
  warnOfOvertaking,
  type PendingHandOver,
} from './precedence.js';
import { enqueue, pinsOf, type Queues } from './queues.js';
import { refusalOf } from './refusal.js';
import { newEvents, type HeldBack, type Round } from './round.js';
import { findAccount, findCarrier, searchFor, type Routed } from './senders.js';
import { carryOn, unchangedAmong } from './unchanged.js';

export interface Routing {
  queues: Queues;
  /** The steps that have to wait for a later round. */
  deferred: Map<Step, HeldBack>;
  /** Some calls were not played, since an earlier round has done that. */
  isCarriedOn?: true;
}

/**
 * Routes the steps that our accounts could not take. For each call, `senders.ts` finds on the fork who can make it,
 * `queue/placement.ts` decides whether it joins their queue, and it is then played, so that the next call is tried on top
 * of it as it would be in a batch. Nothing of that is kept but the queues.
 */
export async function routeHeldSteps(
  round: Round,
  held: Map<Step, HeldBack>,
  known: { seen: Observation; earlier: Queues | undefined },
): Promise<Routing> {
  const steps = round.world.project.steps.filter((step) => held.has(step));
  const unchanged = unchangedAmong(round, steps, known);
  if (unchanged.length > 0) {
    const trial = { ...round, ...newEvents() };
    const rest = new Map(steps.slice(0, -unchanged.length).map((step) => [step, held.get(step)!]));
    const { queues, deferred } = await routeEach(trial, rest, known.seen);
    const isTimed = [...queues.values()].some(({ calls }) => calls.some(({ call }) => call.notBefore !== undefined));
    if (deferred.size === 0 && !isTimed) {
      trial.events.forEach(round.record);
      await carryOn(round, queues, unchanged);
      return { queues, deferred, isCarriedOn: true };
    }
  }
  return routeEach(round, held, known.seen);
}

async function routeEach(round: Round, held: Map<Step, HeldBack>, seen: Observation): Promise<Routing> {
  if (held.size === 0) return { queues: new Map(), deferred: new Map() };
  const handOvers = pendingHandOvers(seen).filter(({ step }) => held.has(step));
  for (const tooEarly = new Set<Step>(); ;) {
    const trial = { ...round, world: { ...round.world, ledger: createLedger(round.world.ledger) }, ...newEvents() };
    let kept = true;
    try {
      const routing = await onSnapshot(round.fork, () => route(trial, { held, handOvers, tooEarly }));
      const step = await dependsOnOtherQueue(round, routing.queues);
      if (!step) return routing;
      tooEarly.add(step);
      kept = false;
    } finally {
      if (kept) trial.events.forEach(round.record);
    }
  }
}

/** A holder's batch may well be executed before any other's. So each is played again with none of theirs before it. */
async function dependsOnOtherQueue(round: Round, queues: Queues): Promise<Step | undefined> {
  if (queues.size < 2 || !round.forked) return undefined;
  for (const { holder, calls } of queues.values()) {
    const step = await onSnapshot(round.fork, async () => {
      for (const queued of calls) {
        await warpTo(round.fork, queued.call.notBefore);
        const tried = await tryAs(round, queued, actingAs(holder, queued.actor));
        if (!isAble(tried)) return queued.step;
        await play(round, { holder: actingAs(holder, queued.actor), tried });
      }
      return undefined;
    });
    if (step) return step;
  }
  return undefined;
}

async function play(round: Round, { holder, tried: { step, actor, action, trace } }: Routed) {
  const { to, data, value } = action;
  const paysNewAccount = value > 0n && data === '0x' && (await round.fork.balance(to!)) === 0n;
  await holder.prepare?.(round, action);
  const { receipt } = await round.fork.send({ from: actor, to, data, value }, trace, {
    checkEffect: step?.phase === 'call',
    anyGas: true,
  });
  return { ...receipt, paysNewAccount };
}

async function route(
  round: Round,
  { held, handOvers, tooEarly }: { held: Map<Step, HeldBack>; handOvers: PendingHandOver[]; tooEarly: Set<Step> },
): Promise<Routing> {
  const { queues, deferred }: Routing = { queues: new Map(), deferred: new Map() };
  const { fork, world } = round;
  const pinOf = pinsOf(world.ledger);
  const placement = new Placement(world.project, fork.now().time);
  const steps = world.project.steps.filter((step) => held.has(step));
  const once = memo();
  const visited = world.project.set();
  /** For each step that is in haste, which earlier ones it passes. */
  const hastes = new Map<Step, (earlier: Step) => boolean>();
  let isPostponed = false;
  /** The call that was played last. */
  let last: Routed | undefined;

  async function take(step: Step, action: Action): Promise<HeldBack | undefined> {
    const pin = pinOf(step, action);
    const terms = placement.terms(step, action, pin);
    isPostponed = terms.kind === 'postponed';
    if (terms.kind !== 'goes')
      return { reason: terms.kind === 'waits' ? terms.reason : { kind: 'other-calls' }, action };
    const { notBefore, sender } = terms;
    const notYet = { reason: placement.notYet(step, notBefore), action };
    await warpTo(fork, notBefore);

    const search = searchFor({ step, id: step.id, action }, { pinned: pin !== undefined });
    if (!pin && (await findAccount(round, search))) return notYet;
    const found = await findCarrier(round, search, {
      pin,
      sender,
      last,
      busy: [...queues.values()].map(({ holder }) => holder),
    });
    // Without a fork, time cannot be moved to see whether it would succeed then.
    if (!found && notYet.reason.kind === 'time' && !round.forked) return notYet;
    if (!found) return { reason: { kind: 'no-sender' }, failure: await refusalOf(round, search) };

    const { holder } = found;
    if (placement.admit(step, action, { holder, notBefore }).kind !== 'goes') return notYet;
    const needing = await cutOffBy(world, { step, action }, () => placement.unfinished(holder));
    if (needing) return { reason: { kind: 'hand-over', step: needing } };

    const { block, logs, paysNewAccount } = await play(round, found);
    last = found;
    applyFacts(world.ledger, action.effects, { block, logs });
    const placed = placement.place(step, action, holder);
    if (!pin) warnOfOvertaking(round, { step, action }, placed.passes);
    const passes = hastes.get(step);
    if (passes)
      for (const other of visited.before(step, ['same-contract'])) if (passes(other)) placed.passes.add(other);
    enqueue(round, queues, found, { logs, paysNewAccount, inHaste: passes !== undefined, ...placed });
    return undefined;
  }

  /** Which of the earlier steps of its contract a call has to wait for. */
  async function stepsAheadOf(step: Step): Promise<(earlier: Step) => boolean> {
    // An acceptance that is queued has been played, so nothing waits for it any more.
    const pending = handOvers.filter((it) => !placement.isPlaced(it.step));
    const { queued, unqueued } = await handOversBehind(world, step, pending);
    const during = [queued, unqueued].map((each) => each.map((it) => handOvers.indexOf(it)).join());
    const exempt = await once(during, async () => {
      const own = unqueued.length > 0 ? steps.filter(({ subject }) => subject === step.subject) : [];
      const isQueued = (other: Step) => held.get(other)!.reason.kind === 'on-its-way';
      return new Set(
        await thoseThat(own, (other) => awaitsHandOver(world, other, isQueued(other) ? queued : unqueued)),
      );
    });
    // A call that is on its way keeps its place: behind what was queued before it, and before what has been added since.
    const { action } = held.get(step)!;
    const pin = action && pinOf(step, action);
    const isAhead = pin ? stepsAhead(world.ledger, pin) : () => true;
    if (pin?.call.passes) hastes.set(step, ({ id }) => pin.call.passes!.includes(id));
    else if (!pin && (action ? await isInHaste(round, step, action) : step.urgent))
      hastes.set(step, ({ id }) => isEarlierWork(round, step, id));
    return (earlier) => !exempt.has(earlier) && isAhead(earlier.id) && !hastes.get(step)?.(earlier);
  }

  async function visit(step: Step): Promise<void> {
    const barred = world.unproven.has(step.id) ? 'unproven' : tooEarly.has(step) && 'other-calls';
    let turn: Turn = barred
      ? { kind: 'waits', reason: { kind: barred } }
      : placement.turn(step, await stepsAheadOf(step));
    isPostponed = false;
    const hold =
      turn.kind === 'goes' ? await advance(round, { step, tentative: true }, (it) => take(step, it)) : undefined;
    if (hold) turn = isPostponed ? { kind: 'postponed' } : { kind: 'waits', reason: hold.reason };
    if (turn.kind === 'waits') deferred.set(step, hold ?? { reason: turn.reason });
    placement.close(step, turn);
    if (turn.kind !== 'postponed') visited.add(step);
  }

  // A holder takes up a right before it uses it.
  const accepts = (step: Step) => held.get(step)!.action?.verb === 'accept';
  const counting = { task: 'Rehearsing queued calls', onCount: round.onCount };
  const inOrder = [...steps.filter(accepts), ...steps.filter((it) => !accepts(it))];
  for (const step of counted(inOrder, counting)) await visit(step);
  for (const step of counted(placement.lastPass(), counting)) await visit(step);
  return { queues, deferred };
}
