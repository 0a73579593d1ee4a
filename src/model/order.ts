import { error, type Diagnostic } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { memoise } from '../base/memo.js';
import type { Contract } from '../manifest/types.js';
import { PHASES, type Need } from './need.js';
import { isTimed, stepSet } from './step-set.js';
import type { Edge, Order, Step } from './world.js';

/** Orders steps by their needs; where those leave a choice, by phase and then as written. */
export function orderSteps(steps: Step[], diagnostics: Diagnostic[]): Order {
  const edges = connect(steps);
  const before = (step: Step) => edges.get(step) ?? [];
  const ranked = PHASES.flatMap((phase) => steps.filter((step) => step.phase === phase));
  const rank = new Map(ranked.map((step, index) => [step, index]));
  const unmet = new Map(steps.map((step) => [step, before(step).length]));
  const followers = new Map(steps.map((step) => [step, [] as Step[]]));
  for (const step of steps) for (const edge of before(step)) followers.get(edge.step)!.push(step);

  // One pass in rank order. A step that has to be passed over is taken as soon as its last need is.
  const ordered: Step[] = [];
  const taken = new Set<Step>();
  for (const [position, next] of ranked.entries()) {
    const ready = unmet.get(next) === 0 ? [next] : [];
    for (let step = ready.pop(); step; step = ready.pop()) {
      ordered.push(step);
      taken.add(step);
      const freed = followers.get(step)!.filter((follower) => {
        unmet.set(follower, unmet.get(follower)! - 1);
        return unmet.get(follower) === 0 && rank.get(follower)! < position;
      });
      if (freed.length === 0) continue;
      for (const follower of freed) ready.push(follower);
      ready.sort((a, b) => rank.get(b)! - rank.get(a)!);
    }
  }
  diagnostics.push(
    ...cycles(
      steps.filter((step) => !taken.has(step)),
      before,
    ),
  );
  const byId = new Map(steps.map((step) => [step.id, step]));
  return { steps: ordered, before, ...precedenceIn(ordered, before), step: (id) => byId.get(id) };
}

function precedenceIn(ordered: Step[], before: Order['before']): Pick<Order, 'precedence' | 'set'> {
  const position = new Map(ordered.map((step, index) => [step, index]));
  const needsOf = memoise((step: Step) => {
    const all = new Set([step]);
    for (const each of all) for (const edge of before(each)) all.add(edge.step);
    return all;
  });
  const precedence: Order['precedence'] = (step, earlier) => {
    if (step === earlier) return undefined;
    if (needsOf(step).has(earlier)) return 'needed';
    if (earlier.phase === 'release' || needsOf(earlier).has(step)) return undefined;
    const sameContract = step.subject !== undefined && step.subject === earlier.subject;
    if (step.phase === 'release') return sameContract ? 'hand-over' : undefined;
    if (step.oneOff?.errand !== earlier.oneOff?.errand) return undefined;
    if (step.phase !== 'call' || isTimed(earlier) || position.get(earlier)! > position.get(step)!) return undefined;
    if (sameContract) return 'same-contract';
    return earlier.phase === 'call' ? 'listed' : undefined;
  };
  return { precedence, set: (steps = []) => stepSet(steps, { position, needsOf, precedence }) };
}

function connect(steps: Step[]): Map<Step, Edge[]> {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const settings = groupBy(
    steps.filter(({ phase }) => phase === 'state' || phase === 'upgrade'),
    ({ entry }) => entry.name,
  );
  const targets = (step: Step, need: Need): (Step | undefined)[] => {
    if (need.kind === 'predicted') return [];
    if (need.kind === 'step') return [byId.get(need.step)];
    // A contract's own settings may read it without waiting for each other.
    const wholly = need.kind !== 'address' && need.entry !== step.entry.name;
    return [byId.get(need.entry), ...((wholly && settings.get(need.entry)) || [])];
  };
  const edgesOf = (step: Step) =>
    step.needs.flatMap((need) => targets(step, need).flatMap((target) => (target ? [{ step: target, need }] : [])));
  return new Map(steps.map((step) => [step, edgesOf(step)]));
}

/** Every step that could not be ordered waits for another such, so following them always leads into a cycle. */
function cycles(stuck: Step[], before: Order['before']): Diagnostic[] {
  const isStuck = new Set(stuck);
  const seen = new Set<Step>();
  return stuck.flatMap((start) => {
    const path: { step: Step; edge: Edge }[] = [];
    let step = start;
    while (!seen.has(step)) {
      seen.add(step);
      const edge = before(step).find((each) => isStuck.has(each.step))!;
      path.push({ step, edge });
      step = edge.step;
    }
    const entered = path.findIndex((link) => link.step === step);
    return entered < 0 ? [] : [describeCycle(path.slice(entered))];
  });
}

function describeCycle(loop: { step: Step; edge: Edge }[]): Diagnostic {
  const names = loop.map(({ step }) => step.entry.name).filter((name, index, all) => name !== all[index - 1]);
  const shown = names.length > 12 ? [...names.slice(0, 6), '…', ...names.slice(-5)] : names;
  const byAddress = loop.find(({ step, edge }) => step.phase === 'create' && edge.need.kind === 'address');
  const { step, edge } = byAddress ?? loop[0]!;
  const other = edge.step.entry.name;
  // A Safe's owners and a timelock's proposers are given at creation, and have no place in `state`.
  const hasState = (step.entry as Partial<Contract>).type?.kind === 'artifact';
  return error('cycle', `these wait for each other: ${[...shown, names[0]].join(' → ')}`, {
    place: edge.need.place,
    hint: byAddress
      ? `${hasState ? `set it after creation, in the state of ${step.entry.name}; or ` : ''}pass $predicted.${other}, the address that it will get`
      : 'remove one of these references or after entries, or move it to a call that comes later',
  });
}
