import { badInput, error, warning, type Diagnostic } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import type { Finding } from '../model/action.js';
import type { Transaction } from '../model/attempt.js';
import { inspect, isSettled, type Observation } from '../model/observe.js';
import { orderSteps } from '../model/order.js';
import { nameOfSetting } from '../model/setting-names.js';
import type { Project, Step, World } from '../model/world.js';
import type { Ledger } from '../records/ledger.js';
import { errandOf, parseStepId } from '../records/step-id.js';
import { canBeCarried, oneOffStep } from '../steps/one-off.js';

// A project with more steps than its manifest has, or with fewer.

export function withSteps(project: Project, steps: Step[]): Project {
  return { ...project, ...orderSteps(steps, []) };
}

/** With a step for each one-off in the records. Those that have run count too, since a reorg may undo them. */
export function withOneOffs(project: Project, ledger: Ledger): Project {
  const facts = [...ledger.oneOffs.values()].filter(({ dropped }) => !dropped);
  if (facts.length === 0) return project;
  const whole = withSteps(project, [...project.steps, ...facts.map((it) => oneOffStep(it, { isCarried: true }))]);
  const stuck = facts
    .filter((it) => !canBeCarried(ledger, it))
    .map(({ name, label, by }) => {
      const why = error('one-off-held', `${label} takes a value from the chain, so only \`${by}\` can go on with it`);
      return [whole.step(name)!, [why]] as const;
    });
  return stuck.length > 0 ? without(whole, ledger, new Map(stuck)) : whole;
}

export function asUrgent(project: Project): Project {
  const unpinned = project.part === 'only';
  const hurried = (step: Step) =>
    step.oneOff?.isCarried ? step : { ...step, urgent: true, unpinned: unpinned && step.phase !== 'call' };
  return withSteps(project, project.steps.map(hurried));
}

/**
 * Without the one-offs that a plan is refused for, where the rest may go on without them: those that an apply only
 * carries on, and those of an urgent runbook. Nothing, if there is none.
 */
export function withoutFailing(
  { world, seen }: { world: World; seen: Observation },
  { diagnostics: found, transactions }: { diagnostics: Diagnostic[]; transactions: Transaction[] },
): Project | undefined {
  const { project, ledger, keyring } = world;
  // An apply in CI does not stop for the key of a guardian.
  const lacking = transactions.flatMap(({ step, actor }) => {
    const account = step?.oneOff?.isCarried && keyring.accounts.find(({ address }) => address === actor);
    if (!account || account.signs === 'here') return [];
    return error('one-off-held', `${account.name} has to send it, and that key is not here`, { place: step.place });
  });
  const errors = [...found.filter(({ severity }) => severity === 'error'), ...lacking];
  const mayFail = errors.length > 0 ? project.steps.filter(({ oneOff }) => oneOff?.mayFail ?? oneOff?.isCarried) : [];
  const failing = mayFail.flatMap((step) => {
    const { diagnostics, obstacles = [] } = seen.get(step)!;
    const isSame = (a: Diagnostic, b: Diagnostic) => a.message === b.message && a.place?.line === b.place?.line;
    const own = errors.filter(
      (it) => it.place === step.place || [...diagnostics, ...obstacles].some((x) => isSame(x, it)),
    );
    return own.length > 0 ? [[step, own] as const] : [];
  });
  return failing.length > 0 ? without(project, ledger, new Map(failing)) : undefined;
}

/** Takes out the one-offs that fail, and those that name them. Of an errand that is only carried on, all later calls go too. */
function without(project: Project, ledger: Ledger, reasons: ReadonlyMap<Step, readonly Diagnostic[]>): Project {
  const failing = new Map(project.failing);
  const steps: Step[] = [];
  const warnings: Diagnostic[] = [];
  for (const step of project.steps) {
    const { id, oneOff, place } = step;
    const isAhead = (other: Step) =>
      oneOff?.isCarried && !ledger.calls.has(id)
        ? other.oneOff?.errand === oneOff.errand
        : project.before(step).some((edge) => edge.step === other);
    const ahead = oneOff && [...failing.keys()].find(isAhead);
    const behind = ahead && [error('one-off-held', `${id} comes after ${ahead.id}, which is not sent`, { place })];
    const why = reasons.get(step) ?? behind;
    if (!why) steps.push(step);
    else failing.set(step, [...why]);
    if (why && oneOff?.isCarried) warnings.push(heldWarning(step, why));
  }
  const ids = new Set([...failing.keys()].map(({ id }) => id));
  return {
    ...withSteps(project, steps),
    failing,
    warnings: [...project.warnings, ...warnings],
    leaves: (call) => ids.has(call.step) || project.leaves?.(call) === true,
  };
}

function heldWarning({ id, oneOff }: Step, reasons: readonly Diagnostic[]): Diagnostic {
  return warning('one-off-held', `${id}, from \`${oneOff!.by}\`, is left as it is`, {
    details: reasons.map(({ message }) => message),
    hint: `if it is no longer wanted: \`deploy call --cancel ${oneOff!.errand}\``,
  });
}

/** Only the calls of one errand. */
export function asErrand(project: Project, errand: string, steps: Step[]): Project {
  const diagnostics: Diagnostic[] = [];
  const order = orderSteps([...project.steps, ...steps], diagnostics);
  if (diagnostics[0]) throw badInput(diagnostics[0].code, diagnostics[0].message, diagnostics[0]);
  return { ...project, ...order, part: 'errand', leaves: ({ step }) => errandOf(step) !== errand };
}

/** Only the entries and settings with these names, and what they need. */
export function onlyNamed(project: Project, names: string[]): Project {
  const chosen = new Set<Step>();
  /** For a step of revocations of which not all are meant: the roles that are, as in `vault.MINTER_ROLE`. */
  const roles = new Map<string, string[]>();
  for (const name of names) {
    const found = project.steps.filter((step) => isNamed(step, name));
    if (found.length === 0) {
      const known = new Set(project.steps.flatMap((step) => [step.entry.name, nameOfSetting(step)]));
      const message = `--only names ${name}, which is no call, no contract and no setting of this manifest`;
      throw badInput('unknown-name', message, { hint: suggestion(name, known) });
    }
    for (const step of found) chosen.add(step);
  }
  for (const step of [...chosen].filter(({ aspect }) => aspect === 'grant')) {
    const revoke = project.steps.find(({ entry, aspect }) => entry === step.entry && aspect === 'revoke');
    if (revoke && !chosen.has(revoke)) roles.set(revoke.id, [...(roles.get(revoke.id) ?? []), nameOfSetting(step)]);
  }
  for (const step of chosen) {
    for (const edge of project.before(step)) chosen.add(edge.step);
    for (const need of step.needs) if (need.kind === 'predicted') chosen.add(project.step(need.entry)!);
  }
  for (const step of chosen) roles.delete(step.id);

  const steps = project.steps.filter((step) => chosen.has(step) || roles.has(step.id));
  const ids = new Set(steps.map(({ id }) => id));
  const outside = project.steps.filter(({ id }) => !ids.has(id));
  const narrowed = steps.map((step) => {
    const ahead = step.phase === 'release' ? outside.filter((it) => project.precedence(step, it) === 'hand-over') : [];
    return step.phase === 'release' ? narrowedRelease(step, { roles: roles.get(step.id), ahead }) : step;
  });
  const entries = new Set(steps.filter(({ entry }) => names.includes(entry.name)).map(({ entry }) => entry.name));
  const hint = 'without the flag, the rest is compared too';
  return {
    ...withSteps(project, narrowed),
    checks: [],
    part: 'only',
    warnings: [...project.warnings, warning('only-part', `this covers only ${names.join(' and ')}`, { hint })],
    leaves({ step, label }) {
      // A setting that has left an entry is still that entry's, and so is cancelled with it.
      if (!ids.has(step)) return !entries.has(parseStepId(step).entry);
      return roles.get(step)?.every((role) => !label.includes(` ${role} `)) ?? false;
    },
  };
}

/** An entry, all the copies or the module of that name, or one setting. */
function isNamed(step: Step, name: string): boolean {
  const { entry, oneOff } = step;
  if (oneOff) return name === oneOff.errand || name === entry.name;
  return entry.name === name || entry.name.startsWith(`${name}.`) || nameOfSetting(step) === name;
}

/** Only the named `roles` are revoked; and no right is given up that work `ahead`, which is left out, may still need. */
function narrowedRelease(step: Step, { roles, ahead }: { roles: string[] | undefined; ahead: Step[] }): Step {
  async function look(world: World): Promise<Finding> {
    const whole = await step.inspect(world);
    const actions = (whole.actions ?? []).filter(({ subject }) => roles?.includes(subject) ?? true);
    const some = actions.map((it) => ({ ...it, effects: it.effects.filter(({ kind }) => kind !== 'baseline') }));
    const finding = roles ? { diagnostics: whole.diagnostics ?? [], actions: some } : whole;
    const handsOver = actions.some(({ verb, subject }) => verb !== 'revoke' || /ADMIN_ROLE$/.test(subject));
    if (!handsOver) return finding;
    const seen = await Promise.all(ahead.map((other) => inspect(world, other)));
    const needing = [...new Set(ahead.filter((_, index) => !isSettled(seen[index]!)).map(nameOfSetting))];
    if (needing.length === 0) return finding;
    const message = `${nameOfSetting(step)} gives up a right that ${needing.join(', ')} may still need`;
    const hint = `add ${needing.map((name) => `--only ${name}`).join(' ')}; or name only the settings that are meant`;
    return { ...finding, diagnostics: [error('handover-waits', message, { place: step.place, hint })] };
  }
  return { ...step, inspect: look };
}
