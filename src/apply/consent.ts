import { id } from 'ethers';
import { failure } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import type { Payer } from '../model/effects.js';
import type { Change, Plan } from '../model/types.js';
import { dueAt } from '../model/waiting.js';
import { parseStepId } from '../records/step-id.js';

/** What the user is asked: whether to carry out a plan, or to finish sending what a stopped run has signed. */
export type Question =
  { kind: 'plan'; plan: Plan } | { kind: 'resume'; network: string; transactions: string[]; senders: Payer[] };

/** The part of a saved plan that decides whether it still holds. */
export type SavedPlan = Pick<Plan, 'name' | 'network' | 'chainId'> & {
  /** What `$now` was. */
  time?: number | undefined;
  changes: Pick<
    Change,
    'step' | 'verb' | 'label' | 'to' | 'address' | 'dataHash' | 'value' | 'when' | 'route' | 'notBefore'
  >[];
} & Partial<Pick<Plan, 'waiting'>>;

type Compared = SavedPlan['changes'][number];

/** Whether a later plan of the same apply holds nothing that the user has not seen in `agreed`. */
export function isCovered(plan: Plan, agreed: Plan[]): boolean {
  const seen = agreed.flatMap(({ changes }) => changes);
  const shown = (change: Change) => `${change.label} ${change.after} ${actorOf(change)?.name}`;
  const labels = new Set(seen.map(shown));
  // A step that could not be rehearsed was shown by its name alone.
  const untried = new Set(seen.flatMap(({ route, step }) => (route.length === 0 ? parseStepId(step).entry : [])));
  return (
    plan.changes
      .filter((change) => !carries(change) && change.route.length > 0)
      .every((it) => labels.has(shown(it)) || untried.has(parseStepId(it.step).entry)) &&
    agreed.every((it) => retimed(it, plan).length === 0)
  );
}

export function digestOf(saved: SavedPlan): string {
  return id(
    stableJson(
      saved.changes
        .filter((change) => !carries(change))
        .map(fingerprint)
        .sort(),
    ),
  );
}

/**
 * Refuses to go on unless `plan` makes the very calls of the saved one, byte for byte and by the same actors; once
 * that has been `started`, the rest of them. Whose keys sign and pay may differ: a plan is often made with none.
 */
export function refuseIfStale(saved: SavedPlan, plan: Plan, { started }: { started: boolean }): void {
  const where = (of: SavedPlan) => `${of.name} on ${of.network} (chain ${of.chainId})`;
  if (where(saved) !== where(plan)) throw stale([`it is for ${where(saved)}, not ${where(plan)}`]);
  const key = (change: Compared) => (started ? fingerprint(change) : `${fingerprint(change)} ${labelOf(change)}`);
  const missing = (from: SavedPlan, other: SavedPlan) => {
    const keys = new Set(other.changes.map(key));
    return from.changes.filter((change) => !carries(change) && !keys.has(key(change)));
  };
  const waited = new Set(saved.changes.flatMap(({ when, step }) => (when === 'waiting' ? step : [])));
  const ripened = plan.changes.filter(
    (it) => it.when === 'now' && waited.has(it.step) && it.route.some((hop) => 'delay' in hop),
  );
  const reasons = [
    ...retimed(saved, plan).map(({ label }) => `held back until another time than was saved: ${label}`),
    ...missing(plan, saved).map(
      ({ label }) => `not in the saved plan, or with other data or another address: ${label}`,
    ),
    ...(started ? [] : missing(saved, plan).map(({ label }) => `no longer as saved: ${label}`)),
    ...(started ? [] : ripened.map(({ label }) => `was waiting, and would now be executed: ${label}`)),
  ];
  if (reasons.length > 0) throw stale(reasons);
}

/** The calls of both plans that `notBefore` now lets through at another time. */
function retimed(saved: SavedPlan, plan: Plan): Compared[] {
  const earlier = new Map(saved.changes.map((change) => [fingerprint(change), change]));
  const from = (time = 0) => Math.max(time, plan.time);
  return plan.changes.filter((change) => {
    const was = earlier.get(fingerprint(change));
    // The wait of a hand-over is the contract's own, and begins with the block of its first step.
    if (!was || (change.verb !== 'call' && change.verb !== 'send')) return false;
    if (was.notBefore !== undefined) return from(was.notBefore) !== from(change.notBefore);
    // A plan of an earlier release has no `notBefore`. What it waits for, or a longer delay, shows the time.
    const timed = saved.waiting?.find((it) => it.kind === 'time' && it.label === was.label);
    const held = timed ? dueAt(timed)! : (saved.time ?? 0) + delayOf(was);
    const due = Math.max(change.notBefore ?? 0, plan.time + (change.when === 'now' ? 0 : delayOf(change)));
    const isEarlier = due < held && (timed !== undefined || (was.when === 'queued' && change.when === 'queued'));
    return isEarlier || (was.when === 'now' && from(change.notBefore) > plan.time);
  });
}

function delayOf(change: Compared): number {
  const actor = actorOf(change);
  return (actor && 'delay' in actor && actor.delay) || 0;
}

function stale(details: string[]) {
  return failure('stale-plan', 'the saved plan no longer matches the manifest and the chain', {
    details: details.length > 20 ? [...details.slice(0, 20), `and ${details.length - 20} more`] : details,
    hint: 'give apply the --param and --replace that the plan had; or make a new one with plan --out, and review it',
  });
}

/** Scheduling and executing follow from the other changes. */
function carries({ verb }: Compared): boolean {
  return verb === 'schedule' || verb === 'execute';
}

/** An earlier release followed a scaled amount with its digits: `5e18 (5000000000000000000)`. */
function labelOf({ label }: Compared): string {
  return label.replace(/(?<=\de18) \(-?\d+\)/g, '');
}

function actorOf({ route }: Compared) {
  return route.at(-1);
}

function fingerprint(change: Compared): string {
  const { step, to, address, dataHash, value } = change;
  return [step, to, address, dataHash, value, actorOf(change)?.address].join(' ');
}
