import type { Meeting } from '../apply/meeting.js';
import { badInput, failure, type Diagnostic } from '../base/errors.js';
import { isSettled } from '../model/observe.js';
import { isOnItsWay, unfinishedOneOffs } from '../model/one-offs.js';
import type { Project, World } from '../model/world.js';
import { closeErrand, withdrawErrand } from '../operations/errand.js';
import { bareDeployment } from '../operations/queue/survey.js';
import { loadBasics, withSession, type Opened, type Session } from '../operations/session.js';
import { asErrand } from '../plan/parts.js';
import { recordedProject } from '../plan/recorded-project.js';
import { errandOf } from '../records/step-id.js';
import { survey } from '../rehearsal/survey.js';
import { applyIn, type ApplyOptions, type ApplyReport } from './apply.js';

export interface ErrandOptions extends Omit<
  ApplyOptions,
  'replace' | 'only' | 'plan' | 'wait' | 'archive' | 'description'
> {
  /** Move money although the same call has moved it before. */
  again?: boolean | undefined;
}

export interface OneOffReport {
  /** As the records and later plans name it: `vault.pause#3fa9c1`. */
  name: string;
  /** `skipped`: its result held already. `later`: it is sent once others have run. `failed`: it was not sent. */
  state: 'done' | 'skipped' | 'waiting' | 'later' | 'failed';
  transaction?: string | undefined;
}

export interface ErrandReport extends Omit<ApplyReport, 'checks' | 'unnamed'> {
  /** The id that ends the names of its calls. */
  errand: string;
  calls: OneOffReport[];
  /** Warnings; and the errors of those calls of an urgent runbook that were not sent. */
  diagnostics: Diagnostic[];
}

export interface Sent {
  report: ErrandReport;
  world: World;
}

/** Sends the errand that `prepare` makes from the records, through the same engine as an apply. */
export function sendErrand(
  options: ErrandOptions,
  meeting: Meeting | undefined,
  prepare: (opened: Opened, session: Session) => Promise<{ project: Project; errand: string }>,
): Promise<Sent> {
  async function send(session: Session): Promise<Sent> {
    let errand: string | undefined;
    let project: Promise<Project> | undefined;
    // It is worked out once: after a wait for another network, the same errand goes on.
    const fromRecords = (opened: Opened) =>
      (project ??= prepare(opened, session).then((made) => {
        errand = made.errand;
        return { ...made.project, warnings: session.warnings };
      }));
    let isRecorded = false;
    const confirm: ErrandOptions['confirm'] = async (...asked) =>
      (isRecorded = (await options.confirm?.(...asked)) ?? options.confirm === undefined);
    const {
      report,
      world,
      seen,
      recorded: after,
    } = await applyIn(session, { ...options, confirm }, { meeting, fromRecords }).catch(async (cause: unknown) => {
      if (errand !== undefined && isRecorded) await closeErrand(session, errand).catch(() => undefined);
      throw cause;
    });

    const { ledger } = world;
    const failing = [...(world.project.failing ?? [])];
    const stateOf = (name: string, isOver: boolean): OneOffReport['state'] => {
      if (ledger.calls.has(name)) return 'done';
      return isOver ? 'skipped' : isOnItsWay(after, name) ? 'waiting' : 'later';
    };
    const calls: OneOffReport[] = [
      ...[...seen].flatMap(([{ id: name, oneOff }, each]) =>
        oneOff ? { name, state: stateOf(name, isSettled(each)), transaction: ledger.calls.get(name)?.transaction } : [],
      ),
      ...failing.map(([{ id: name }]) => ({ name, state: 'failed' as const })),
    ];
    const skipped = (name: string) => calls.some((it) => it.name === name && it.state === 'skipped');
    if (unfinishedOneOffs(after, errand).some(({ name }) => skipped(name)))
      await closeErrand(session, errand!, skipped);
    const { checks, unnamed, ...rest } = report;
    const diagnostics = [...report.diagnostics, ...failing.flatMap(([, reasons]) => reasons)];
    return {
      world,
      report: { ...rest, errand: errand!, calls, diagnostics, done: report.done && failing.length === 0 },
    };
  }
  return withSession(options, send, loadBasics);
}

export interface CancelErrandOptions extends Omit<ErrandOptions, 'again' | 'urgent'> {
  /** The id that ends the names of its calls; or one of those names. */
  errand: string;
}

export function sendCancellation(options: CancelErrandOptions, meeting?: Meeting): Promise<Sent> {
  return sendErrand(options, meeting, async (opened, session) => {
    const { records, chain } = opened;
    const errand = errandOf(options.errand) ?? options.errand;
    const own = [...records.ledger.oneOffs.keys()].filter((name) => errandOf(name) === errand);
    const { project } = await recordedProject(session.manifest, records);
    if (own.length === 0) {
      const details = unfinishedOneOffs(records.ledger).map(({ name, by }) => `${name}, from ${by}`);
      const hint = details.length > 0 ? 'give what follows the # of one of these' : 'none is unfinished';
      throw badInput('unknown-name', `the records have no call or run ${errand}`, { details, hint });
    }
    const { ledger } = (await survey(bareDeployment(session, opened, project), await chain)).world;
    if (own.every((name) => ledger.calls.has(name)))
      throw failure('already-executed', `${own.join(', ')} has run, and cannot be cancelled`);
    withdrawErrand(opened, errand);
    return { errand, project: asErrand(project, errand, []) };
  });
}

/**
 * Withdraws what `call` or `run` has left unfinished. Its operations are cancelled, and its proposals withdrawn.
 *
 * @example
 * await cancelErrand({ manifest: 'deploy.yaml', network: 'mainnet', errand: '3fa9c1' });
 */
export async function cancelErrand(options: CancelErrandOptions): Promise<ErrandReport> {
  const { report } = await sendCancellation(options);
  return report;
}
