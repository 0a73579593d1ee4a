import { error, failure, SlipwayError, type Diagnostic } from '../base/errors.js';
import { labelOf } from '../model/action.js';
import { keyOf } from '../model/attempt.js';
import { decodeRevert } from '../model/decode.js';
import { grouped } from '../model/wording.js';
import type { World } from '../model/world.js';
import type { Work } from '../plan/plan.js';
import type { Survey } from '../rehearsal/survey.js';
import type { Fate } from './types.js';

const PLAN_AGAIN = 'the chain has changed since the rehearsal; the same command plans again from here';

/** An error for each transaction that reverted, would have reverted, or named a contract that was not created. */
export function failedFates(world: World, fates: Fate[]): Diagnostic[] {
  return fates.flatMap((fate) => {
    const place = world.project.steps.find(({ id }) => id === fate.step)?.place;
    if (fate.kind === 'abandoned' && fate.wouldRevert) {
      const message = `${fate.label} was not sent, because the node shows that it would revert: ${decodeRevert(world, fate.wouldRevert)}`;
      return [error('reverts', message, { place, hint: PLAN_AGAIN })];
    }
    if (fate.kind === 'reverted' && fate.outOfGas) {
      const message = `${fate.label} ran out of gas in ${fate.hash}, at its limit of ${grouped(fate.outOfGas.limit)}`;
      const hint =
        'the same command estimates it again; if it needs more than the node says, give the step a higher `gas`';
      return [error('reverted', message, { place, hint })];
    }
    if (fate.kind === 'reverted') {
      const reason = fate.data === undefined ? 'the node gave no reason' : decodeRevert(world, { data: fate.data });
      return [error('reverted', `${fate.label} reverted in ${fate.hash}: ${reason}`, { place, hint: PLAN_AGAIN })];
    }
    if (fate.kind !== 'unsound') return [];
    const message = `${fate.label} was mined in ${fate.hash}, but names a contract that was not created`;
    const hint =
      world.project.manifest.network.pipeline === 'full'
        ? 'it is not recorded as done; check whether it moved any funds'
        : 'it is not recorded as done, and the next apply makes it again; if it has set a value that cannot be set twice, --replace that contract';
    return [error('unsound', message, { place, hint })];
  });
}

/** Reads back the first `count` waves: refuses to go on if any step that they should have finished is not. */
export function refuseIfUnconfirmed({ waves, plan, ineffective }: Work, count: number, { seen }: Survey): void {
  const stepsOf = (some: Work['waves']) =>
    new Set(some.flatMap((wave) => wave.transactions.flatMap((it) => it.completes)));
  const [sent, unsent] = [stepsOf(waves.slice(0, count)), stepsOf(waves.slice(count))];
  const made = new Set(
    plan.changes.flatMap((it) => (it.when === 'now' ? keyOf(it.step, { ...it, to: it.to, data: it.data ?? '' }) : [])),
  );
  const problems = [...seen]
    .filter(([{ id }]) => sent.has(id) && !unsent.has(id) && !ineffective.has(id))
    .flatMap(([{ id, place }, { actions, diagnostics, obstacles = [] }]) => {
      const hint = 'nothing further was sent; run plan to see how the chain stands';
      const undone = actions.filter((action) => made.has(keyOf(id, action)));
      return [
        ...undone.map((it) =>
          error('not-confirmed', `${labelOf(it)} was mined, but the chain does not show it`, { place, hint }),
        ),
        ...[...diagnostics, ...obstacles].filter(({ severity }) => severity === 'error'),
      ];
    });
  if (problems.length > 0) throw new SlipwayError('failed', problems);
}

/** Without a fork, steps that undo each other show only as a step that is needed again. A second send is allowed, a third not. */
export function refuseIfRepeating({ waves }: Work, fates: Fate[]): void {
  const confirmed = fates.filter(({ kind }) => kind === 'confirmed');
  for (const { id, step, action } of waves[0]?.transactions ?? []) {
    // A step of roles or of creation has many actions, which their labels tell apart.
    const single = step?.phase === 'state' || step?.phase === 'call';
    const earlier = confirmed.filter((fate) => fate.step === id && (single || fate.label === labelOf(action)));
    if (earlier.length < 2) continue;
    throw failure('does-not-converge', `${labelOf(action)} is needed again, after this apply has sent it twice`, {
      place: step?.place,
      hint: 'another step undoes it, or its value keeps changing; nothing further was sent',
    });
  }
}
