import type { Meeting } from '../apply/meeting.js';
import { badInput, hasErrors, SlipwayError, type Diagnostic } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import { mapParts } from '../manifest/runbooks.js';
import type { Manifest, Runbook } from '../manifest/types.js';
import type { ArtifactName } from '../manifest/value-types.js';
import { nameOf } from '../model/names.js';
import { isSettled } from '../model/observe.js';
import type { Hop, Subject } from '../model/types.js';
import type { OneOff, Project, Step } from '../model/world.js';
import { withDeployment } from '../operations/deployment.js';
import { digestOf, errandFor } from '../operations/errand.js';
import type { Options } from '../operations/options.js';
import { bareDeployment } from '../operations/queue/survey.js';
import { loadBasics, withSession, type Opened, type Session } from '../operations/session.js';
import { asErrand } from '../plan/parts.js';
import { makePlan, subjectOf, type Work } from '../plan/plan.js';
import { recordedProject, type Needed } from '../plan/recorded-project.js';
import { secondsOf } from '../queue/first.js';
import { readSafe } from '../routes/safe/contract.js';
import { contractsIn, runbookSteps } from '../steps/runbook.js';
import { sendErrand, type ErrandOptions, type ErrandReport, type Sent } from './errand.js';

export interface RunOptions extends ErrandOptions {
  runbook: string;
}

/**
 * Sends the calls of a runbook, but for those whose result holds already. If it is `urgent`, a call that would fail holds
 * back only those that come `after` it, and its errors are among the `diagnostics`.
 *
 * @example
 * const { done, calls } = await run({ manifest: 'deploy.yaml', runbook: 'stopAll', urgent: true });
 */
export async function run(options: RunOptions): Promise<ErrandReport> {
  return (await sendRunbook(options)).report;
}

export function sendRunbook(options: RunOptions, meeting?: Meeting): Promise<Sent> {
  const { again, urgent = false } = options;
  return sendErrand(options, meeting, (opened, session) =>
    prepare(session, opened, { runbook: runbookNamed(session.manifest, options.runbook), urgent, again }),
  );
}

function runbookNamed({ runbooks }: Manifest, name: string): Runbook {
  const found = runbooks.find((it) => it.name === name);
  if (found) return found;
  const names = runbooks.map((it) => it.name);
  const known = names.length > 0 ? `it has ${names.join(', ')}` : 'write it under `runbooks`';
  throw badInput('unknown-name', `the manifest has no runbook ${name}`, { hint: suggestion(name, names) ?? known });
}

async function prepare(
  session: Session,
  opened: Opened,
  { runbook, urgent, ...terms }: Pick<OneOff, 'again' | 'isDrill'> & { runbook: Runbook; urgent: boolean },
): Promise<{ project: Project; errand: string }> {
  const { project, scope } = await recordedProject(session.manifest, opened.records, neededBy(runbook));
  // With another parameter, or after an edit, it is another command.
  const digest = digestOf([runbook.name, mapParts(runbook.calls, ({ place, doubt, ...part }) => part)]);
  const deployment = bareDeployment(session, opened, project);
  const { errand, since, wasUrgent } = await errandFor(deployment, { chain: opened.chain, digest });
  const oneOff = { errand, digest, since, by: `run ${runbook.name}`, mayFail: urgent, ...terms };
  const steps = runbookSteps(scope, runbook, oneOff).map((step) => ({ ...step, urgent: urgent || wasUrgent }));
  const faults = [...runbook.faults.flatMap(({ diagnostics }) => diagnostics), ...scope.diagnostics];
  if (!urgent && hasErrors(faults)) throw new SlipwayError('input', faults);
  return { errand, project: asErrand(project, errand, steps) };
}

function neededBy({ calls }: Runbook): Needed {
  const needed: Needed = { contracts: calls.flatMap(contractsIn), abis: [] };
  mapParts(calls, (part) => {
    if (part.kind === 'artifact') needed.abis.push(part.name as ArtifactName);
    return part;
  });
  return needed;
}

export interface DrilledCall {
  /** Its name in the runbook. */
  name: string;
  /** `holds`: its result is there already. `untried`: without a fork, only a runbook's first call can be tried. */
  state: 'works' | 'holds' | 'fails' | 'untried';
  label?: string | undefined;
  route: Hop[];
  /** Who starts it: `threshold` of these have to sign. */
  signers: string[];
  threshold: number;
  /** The seconds that it then takes at the least. A vote that is counted in blocks is not in them. */
  delay: number;
}

export interface Drill extends Partial<Subject> {
  runbooks: { name: string; works: boolean; calls: DrilledCall[]; diagnostics: Diagnostic[] }[];
  /** Every one of them would go through. */
  works: boolean;
}

/**
 * Rehearses each runbook on today's chain, as an urgent `run` would send it. It needs no key, and changes no record.
 *
 * @example
 * const { works } = await checkRunbooks({ manifest: 'deploy.yaml', network: 'mainnet' });
 */
export function checkRunbooks(options: Options & { runbook?: string | undefined }): Promise<Drill> {
  async function drillAll(session: Session): Promise<Drill> {
    const { manifest } = session;
    const chosen = options.runbook === undefined ? manifest.runbooks : [runbookNamed(manifest, options.runbook)];
    if (chosen.length === 0)
      throw badInput('unknown-name', 'the manifest has no runbook to check', { hint: 'write one under `runbooks`' });
    const drill: Drill = { runbooks: [], works: true };
    for (const runbook of chosen) {
      const terms = { runbook, urgent: true, again: true, isDrill: true };
      const fromRecords = async (opened: Opened) => (await prepare(session, opened, terms)).project;
      await withDeployment(session, { write: false, fromRecords }, async (deployment, { chain }) => {
        const work = await makePlan(deployment, { chain, onRehearse: () => session.emit({ type: 'rehearse' }) });
        const failing = [...(deployment.project.failing?.values() ?? [])].flat();
        const diagnostics = [...failing, ...work.plan.diagnostics].filter(({ code }) => code !== 'displaces');
        const works = !hasErrors(diagnostics);
        drill.runbooks.push({ name: runbook.name, works, calls: await drilledIn(work, runbook), diagnostics });
        Object.assign(drill, subjectOf(work.survey), { works: drill.works && works });
      });
    }
    return drill;
  }
  return withSession(options, drillAll, loadBasics);
}

function drilledIn({ plan, survey: { world, seen } }: Work, runbook: Runbook): Promise<DrilledCall[]> {
  const { steps, failing = new Map<Step, Diagnostic[]>() } = world.project;
  const calls = [...steps.filter(({ oneOff }) => oneOff), ...failing.keys()].map(async (step): Promise<DrilledCall> => {
    const { label, route = [] } = plan.changes.find((change) => change.step === step.id) ?? {};
    const [first] = route;
    const safe = first?.kind === 'safe' ? await readSafe(world.view, first.address) : undefined;
    const signers = safe?.owners.map((owner) => nameOf(world, owner)) ?? (first ? [first.name] : []);
    const isUntried = plan.rehearsal === 'steps' && seen.has(step) && !isSettled(seen.get(step)!);
    return {
      name: step.id.slice(runbook.name.length + 1, step.id.indexOf('#')) || runbook.name,
      state: failing.has(step) ? 'fails' : first ? 'works' : isUntried ? 'untried' : 'holds',
      ...{ label, route, signers, threshold: safe?.threshold ?? signers.length, delay: secondsOf(route) },
    };
  });
  return Promise.all(calls);
}
