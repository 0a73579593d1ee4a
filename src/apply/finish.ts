import { hasErrors, SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { uniqueBy } from '../base/group.js';
import { isQueuedAgain } from '../model/batches.js';
import { failedChecks, runChecks } from '../model/checks.js';
import { newBaselines } from '../model/observe.js';
import { ownWaiting } from '../model/one-offs.js';
import type { CheckResult, Plan, Waiting } from '../model/types.js';
import { gistOf } from '../model/verdict.js';
import { asSeen, type UnnamedHolder } from '../monitor/accept.js';
import { recordSystem } from '../monitor/after-apply.js';
import type { Work } from '../plan/plan.js';
import type { Ledger } from '../records/ledger.js';
import type { Deployment, Survey } from '../rehearsal/survey.js';
import { waitingOperations } from '../routes/routes.js';
import { failedFates } from './failures.js';
import type { Fate } from './types.js';

export interface Applied {
  /** The last plan, and the chain after it. */
  plan: Plan;
  after: Survey;
  fates: Fate[];
  waiting: Waiting[];
  checks: CheckResult[];
  /** What `--replace` names, and is neither replaced nor on its way. */
  unreplaced: string[];
  unnamed?: UnnamedHolder[];
}

/** Whether the chain now lacks something that the plan did not expect it to. */
export function hasSurprises({ plan, ineffective }: Work, { seen, world }: Survey): boolean {
  const expected = new Set([...ineffective, ...plan.changes.flatMap(({ when, step }) => (when === 'now' ? [] : step))]);
  return [...seen].some(([step, { actions }]) => {
    const follows = world.project.before(step).some((edge) => expected.has(edge.step.id));
    if (follows) expected.add(step.id);
    return actions.length > 0 && !expected.has(step.id);
  });
}

/** Runs the checks on the real chain, and closes the run in the records. */
export async function finish(
  deployment: Deployment,
  { work, after, fates: all, wait }: { work: Work; after: Survey; fates: Fate[]; wait: boolean | undefined },
): Promise<Applied> {
  const { records, replace } = deployment;
  const { part } = after.world.project;
  if (part) records.learn(asSeen(after, newBaselines(after.world, after.seen)));
  // After a reorg a nonce may be listed twice, and the later fate counts.
  const fates = uniqueBy(all, (fate) => ('diverted' in fate ? fate.hash : `${fate.from} ${fate.nonce}`));
  // Only the records have what the rehearsal found out: that an operation is stale, or was scheduled by an outsider.
  const recorded = { ...after.world, ledger: records.ledger };
  const [{ unnamed, diagnostics: watched }, checks, operations] = await Promise.all([
    part ? { unnamed: [], diagnostics: [] } : recordSystem(deployment, after),
    runChecks(after.world),
    waitingOperations(recorded, records.folder),
  ]);
  // Any failure here is an earlier run's, whose step has been done since. It is a warning, so that the result shows it.
  const earlier = failedFates(after.world, fates).map(({ code, message, place }) => warning(code, message, { place }));
  const unreplaced = [...replace].filter((name) => !isReplaced(records.ledger, name));
  const pending = (wait ? [] : unreplaced).map((name) =>
    warning('replace-pending', `${name} is not replaced yet, because it has to wait for another step`, {
      hint: `give --replace ${name} to the apply that follows the wait, or use --wait`,
    }),
  );
  const left = work.plan.waiting.length > 0 ? pending : [];
  const plan = {
    ...work.plan,
    diagnostics: [...work.plan.diagnostics, ...untold(work, after, watched), ...earlier, ...left],
  };

  const others = plan.waiting.filter(({ kind }) =>
    ['proposal', 'outsider', 'time', 'unproven', 'network'].includes(kind),
  );
  const waiting = [...others.map(asRecorded), ...ownWaiting(recorded, operations)];
  // Once `finished` is recorded, the same `--replace` would deploy yet another contract. So it is the last thing written.
  const { replaced, started } = records.ledger;
  if (part !== 'errand' && replaced.size + started.size > 0 && !(wait && waiting.length > 0)) {
    records.writeViews();
    records.learn([{ kind: 'finished' }]);
  }
  // While something waits, a check may hold only once that has run; the rehearsal has shown that it will.
  const failed = waiting.length > 0 ? [] : failedChecks(after.world, checks, 'after the apply');
  if (hasErrors(failed)) throw new SlipwayError('failed', failed);
  return { plan, after, fates, waiting, checks, unreplaced, unnamed };
}

/** A contract that this apply has created had no logs to search until now, so its plan could not warn of them. */
function untold({ plan }: Work, { seen }: Survey, watched: Diagnostic[]): Diagnostic[] {
  const told = new Set(plan.diagnostics.map(gistOf));
  const gaps = [...seen.values()].flatMap(({ diagnostics }) =>
    diagnostics.filter(({ code }) => code === 'search-incomplete'),
  );
  return [...gaps, ...watched].filter((each) => !told.has(gistOf(each)) && told.add(gistOf(each)));
}

function asRecorded(waiting: Waiting): Waiting {
  if (waiting.kind !== 'outsider') return waiting;
  const { unrecorded, ...recorded } = waiting;
  return recorded;
}

function isReplaced(ledger: Ledger, name: string): boolean {
  return ledger.replaced.has(name) || ledger.requests.has(name) || isQueuedAgain(ledger, name);
}
