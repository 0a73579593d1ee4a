import { badInput, collect, SlipwayError, type Diagnostic } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import { namesBatch } from '../model/batches.js';
import { nameOfSetting } from '../model/setting-names.js';
import type { Plan } from '../model/types.js';
import type { Project } from '../model/world.js';
import { withMessages } from '../plan/messages.js';
import { asUrgent, onlyNamed, withOneOffs } from '../plan/parts.js';
import { makePlan } from '../plan/plan.js';
import { recordedProject } from '../plan/recorded-project.js';
import { groupOf } from '../plan/repeats.js';
import { recordsOn } from '../records/elsewhere.js';
import { errandOf } from '../records/step-id.js';
import type { Deployment } from '../rehearsal/survey.js';
import type { Outbox } from '../routes/bridge/steps.js';
import { parentOf } from './queue/survey.js';
import type { Opened, Session } from './session.js';

export interface Mode extends Pick<Deployment, 'now' | 'description'> {
  write: boolean;
  replace?: string[] | undefined;
  /** By network: the messages that have just been rehearsed there, for this one to send. */
  outboxes?: ReadonlyMap<string, Outbox>;
  onlyMessages?: boolean;
  only?: string[] | undefined;
  urgent?: boolean | undefined;
  /** In place of the compiled manifest: a project that is made from the records. */
  fromRecords?: ((opened: Opened, session: Session) => Promise<Project>) | undefined;
}

/** Opens all that planning needs: the compiled manifest, the records, the accounts and the chain. */
export async function withDeployment<T>(
  session: Session,
  mode: Mode,
  use: (deployment: Deployment, opened: Opened) => Promise<T>,
): Promise<T> {
  const { write, replace: given = [], now, description, outboxes, onlyMessages, only = [], urgent, fromRecords } = mode;
  session.warm();
  const compiled = fromRecords ? undefined : await session.project();
  const { contracts, calls } = session.manifest;
  const entries = [...contracts, ...calls];
  const names = new Set(entries.map(({ name }) => name));
  // An entry with `each` stands for all of its rows.
  const replace = given.flatMap((asked) => {
    const rows = names.has(asked)
      ? []
      : entries.filter(({ name, copyOf }) => copyOf?.endsWith('.*') && groupOf(name) === asked);
    return rows.length > 0 ? rows.map(({ name }) => name) : asked;
  });
  const ids = replace.filter((each) => /^0x[0-9a-f]+$/i.test(each));
  const known = new Set([...names, ...(compiled && replace.length > 0 ? compiled.steps.map(nameOfSetting) : [])]);
  function refuseUnknown(unknown: string | undefined): void {
    const message = `--replace names ${unknown}, which is no call, no contract and no setting of this manifest`;
    if (unknown !== undefined) throw badInput('unknown-name', message, { hint: suggestion(unknown, known) });
  }
  refuseUnknown(replace.find((each) => !known.has(each) && !ids.includes(each) && !errandOf(each)));
  return session.open({ write }, async (opened) => {
    const { records, keyring, rpc } = opened;
    refuseUnknown(replace.find((each) => errandOf(each) && !records.ledger.oneOffs.has(each)));
    let project = compiled ?? (await fromRecords!(opened, session));
    if (compiled && !onlyMessages) project = withOneOffs(project, records.ledger);
    if (only.length > 0) project = onlyNamed(project, only);
    if (outboxes?.size || (compiled && !project.part))
      project = withMessages(project, records, { outboxes, alone: onlyMessages });
    // The records do not say whether the manifest still wants what waits beside a message.
    if (onlyMessages && !compiled) project = { ...project, leaves: leavesAllBut(project) };
    if (urgent) project = asUrgent(project);
    // The command for a rollup also acts on its parent, so an id may be of either.
    const { parent, children } = project.manifest.network;
    const related = ids.length > 0 ? [...children, ...(parent ? [parent.network] : [])] : [];
    const batches = [records, ...related.map((it) => recordsOn(it, records))].flatMap(({ ledger }) => [
      ...ledger.batches.keys(),
    ]);
    const id = ids.find((name) => !batches.some((batch) => namesBatch(name, batch)));
    if (id !== undefined) {
      const hint = 'give the first ten characters of its id at least, as `deploy governor list` shows them';
      throw badInput('unknown-name', `--replace names ${id}, which is no proposal in the records`, { hint });
    }
    const unknown: Diagnostic[] = [];
    for (const name of project.accounts) collect(unknown, () => keyring.address(name));
    if (unknown.length > 0) throw new SlipwayError('input', unknown);
    const { signal } = session;
    return use(
      {
        project,
        onCount: session.emit,
        parent: plannedParent(session, { description, replace: ids, ...forParent(mode) }),
        ...{ records, keyring, rpc, replace: new Set(replace), afresh: session.fixture, signal, now, description },
      },
      opened,
    );
  });
}

function leavesAllBut(project: Project): Project['leaves'] {
  return ({ step }) => !project.step(step);
}

/** The mode of the parent's half of a run: it is urgent if that run is, and works from the records if that does. */
export function forParent({ urgent, fromRecords }: Pick<Mode, 'urgent' | 'fromRecords'>): Partial<Mode> {
  const recorded: Mode['fromRecords'] = async ({ records }, { manifest }) =>
    (await recordedProject(manifest, records)).project;
  return { urgent, fromRecords: fromRecords && recorded };
}

function plannedParent(session: Session, mode: Partial<Mode>): Deployment['parent'] {
  const { name, parent } = session.manifest.network;
  async function plan(outbox: Outbox): Promise<Plan> {
    const only = { ...mode, write: false, outboxes: new Map([[name, outbox]]), onlyMessages: true };
    const there = await session.on(parent!.network);
    return (await withDeployment(there, only, (deployment, { chain }) => makePlan(deployment, { chain }))).plan;
  }
  return parent && { ...parentOf(session)!, plan };
}
