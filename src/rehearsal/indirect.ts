import { onSnapshot } from '../chain/fork/snapshot.js';
import type { Receipt } from '../chain/types.js';
import { labelOf, type Action } from '../model/action.js';
import { stepsAheadOfCall } from '../model/batches.js';
import type { Observation } from '../model/observe.js';
import type { Waiting } from '../model/types.js';
import type { Step } from '../model/world.js';
import { applyFacts, createLedger } from '../records/ledger.js';
import type { Holder } from '../routes/route.js';
import { actingAs, identify } from '../routes/routes.js';
import { isAble, tryAs } from './ability.js';
import { advance } from './advance.js';
import {
  cutsOff,
  heldOnSameContract,
  pendingHandOvers,
  warnOfOvertaking,
  type PendingHandOver,
  type Unfinished,
} from './precedence.js';
import { enqueue, pinsOf, type Queues } from './queues.js';
import { refusalOf } from './refusal.js';
import { newEvents, type HeldBack, type Round } from './round.js';
import { findAccount, findHolder, firstAble, searchFor, type Routed } from './senders.js';

export interface Routing {
  queues: Queues;
  /** The steps that have to wait for a later round. */
  deferred: Map<Step, HeldBack>;
  /** The steps that wait for their time, and for nothing else. */
  timed: Map<Step, Waiting & { kind: 'time' }>;
}

/**
 * Finds who can take each step that our accounts could not, by making its calls in their name, one after another as
 * a batch would. Nothing of that is kept but the queues.
 */
export async function routeHeldSteps(round: Round, held: Map<Step, HeldBack>, seen: Observation): Promise<Routing> {
  if (held.size === 0) return { queues: new Map(), deferred: new Map(), timed: new Map() };
  const handOvers = pendingHandOvers(seen).filter(({ step }) => held.has(step));
  for (const tooEarly = new Set<Step>(); ;) {
    const trial: Round = {
      ...round,
      world: { ...round.world, ledger: createLedger(round.world.ledger) },
      ...newEvents(),
    };
    let kept = true;
    try {
      const routing = await onSnapshot(round.stage, () => route(trial, { held, handOvers, tooEarly }));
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
    const step = await onSnapshot(round.stage, async () => {
      for (const queued of calls) {
        const { notBefore = 0 } = queued.call;
        if (notBefore > round.stage.now().time) await round.stage.warp(notBefore);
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

async function play(round: Round, { holder, tried: { step, actor, action, trace } }: Routed): Promise<Receipt> {
  const { to, data, value } = action;
  await holder.prepare?.(round, action);
  return (await round.stage.send({ from: actor, to, data, value }, trace, { checkEffect: step?.phase === 'call' }))
    .receipt;
}

async function route(
  round: Round,
  { held, handOvers, tooEarly }: { held: Map<Step, HeldBack>; handOvers: PendingHandOver[]; tooEarly: Set<Step> },
): Promise<Routing> {
  const routing: Routing = { queues: new Map(), deferred: new Map(), timed: new Map() };
  const { stage, world } = round;
  const { project } = world;
  const now = stage.now().time;
  const pinOf = pinsOf(world.ledger);

  /** The steps that are queued, or that follow from queued ones: who makes them, and no earlier than when. */
  const placed = new Map<Step, { holder: Holder; notBefore: number | undefined }>();
  /** Calls that are held back come last, with all that follows from them, so that they hold back nothing else. */
  const postponed = new Set<Step>();
  let lastPass = false;

  const unfinished = ({ address }: Holder): Unfinished[] => [
    ...[...routing.deferred.keys(), ...postponed].map((step) => ({ step })),
    ...[...placed].flatMap(([step, { holder }]) => (holder.address === address ? [] : { step, actor: holder.sender })),
  ];

  /** The earlier steps of its contract that a call has not waited for, and that will take effect after it. */
  const passedBy = (step: Step, due = 0): Step[] =>
    [
      ...routing.deferred.keys(),
      ...postponed,
      ...[...placed].flatMap(([other, { notBefore = 0 }]) => (notBefore > Math.max(due, now) ? other : [])),
    ].filter((other) => other.subject === step.subject && project.precedence(step, other) === 'same-contract');

  async function take(step: Step, action: Action): Promise<HeldBack | undefined> {
    const ahead = placed.get(step);
    if (ahead && action.timeIsRead) return {};
    const notBefore = Math.max(action.notBefore ?? 0, ahead?.notBefore ?? 0);
    const early = notBefore > now;
    if (early && !lastPass) {
      postponed.add(step);
      return {};
    }
    if (notBefore > stage.now().time) await stage.warp(notBefore);
    const wait = (): HeldBack => {
      if (early) routing.timed.set(step, { kind: 'time', label: labelOf(action), until: notBefore });
      return {};
    };
    const pin = pinOf(step, action);
    const senders = new Set([action.from, ahead?.holder.sender, pin?.actor].filter((actor) => actor !== undefined));
    if (senders.size > 1 || (pin && ahead && pin.holder !== ahead.holder.address)) return wait();

    const search = searchFor({ step, id: step.id, action }, { pinned: pin !== undefined });
    if (!pin && (await findAccount(round, search))) return wait();
    const bound = pin && actingAs(await identify(world.view, pin.holder), pin.actor);
    const found = bound
      ? await firstAble(round, search, [bound])
      : await findHolder(round, search, senders.size > 0 ? [...senders] : undefined);
    // Without a fork, time cannot be moved to see whether it would succeed then.
    if (!found && early && !round.forked) return wait();
    if (!found) return { failure: await refusalOf(round, search) };
    const { holder } = found;
    const waitsHere = early && (!holder.delays || action.timeIsRead);
    if (waitsHere || (ahead && ahead.holder.address !== holder.address)) return wait();
    if (await cutsOff(world, { step, action }, unfinished(holder))) return {};

    const { block, logs } = await play(round, found);
    applyFacts(world.ledger, action.effects, { block, logs });
    const due = early ? notBefore : (action.notBefore ?? ahead?.notBefore);
    const passes = passedBy(step, due);
    if (!pin) warnOfOvertaking(round, { step, action }, passes);
    enqueue(round, routing.queues, found, { logs, notBefore: due, passes });
    placed.set(step, { holder, notBefore: due });
    return undefined;
  }

  async function visit(step: Step): Promise<void> {
    if (tooEarly.has(step) || world.unproven.has(step.id)) return void routing.deferred.set(step, {});
    const { action } = held.get(step)!;
    // An acceptance that is queued has been played, so nothing waits for it any more.
    const pending = handOvers.filter((it) => !placed.has(it.step));
    const earlier = await heldOnSameContract(world, step, { held, handOvers: pending });
    // A call that is on its way keeps its place: behind what was queued before it, and before what has been added since.
    const pin = action && pinOf(step, action);
    const behind = pin && earlier.length > 0 ? stepsAheadOfCall(world.ledger, pin) : undefined;
    const implied = earlier.filter(({ id }) => behind?.includes(id) ?? true);
    const edges = [
      ...project.before(step).map(({ step: other, need }) => ({ step: other, forResult: need.kind === 'result' })),
      ...implied.map((other) => ({ step: other, forResult: false })),
    ];
    if (edges.some((edge) => postponed.has(edge.step))) return void postponed.add(step);
    const ahead = edges.flatMap(({ step: other, forResult }) =>
      placed.has(other) ? [{ ...placed.get(other)!, forResult }] : [],
    );
    const joins = ahead.every(({ holder, forResult }) => holder.address === ahead[0]!.holder.address && !forResult);
    if (!joins || edges.some((edge) => routing.deferred.has(edge.step))) return void routing.deferred.set(step, {});
    const notBefore = Math.max(0, ...ahead.map((each) => each.notBefore ?? 0));
    if (ahead[0]) placed.set(step, { holder: ahead[0].holder, notBefore: notBefore > now ? notBefore : undefined });
    const hold = await advance(round, { step, tentative: true }, (action) => take(step, action));
    if (hold && !postponed.has(step)) routing.deferred.set(step, hold);
  }

  // A holder takes up a right before it uses it.
  const accepts = (step: Step) => held.get(step)!.action?.verb === 'accept';
  const order = project.steps.filter((step) => held.has(step));
  for (const step of [...order.filter(accepts), ...order.filter((step) => !accepts(step))]) await visit(step);
  lastPass = true;
  const rest = [...postponed];
  postponed.clear();
  for (const step of rest) await visit(step);
  return routing;
}
