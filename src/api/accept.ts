import { badInput, failure, hasErrors, SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import type { ChainInfo } from '../chain/types.js';
import { draftsWith, locate, type Located } from '../interop/accept/drafts.js';
import { revisionsFor } from '../interop/accept/revisions.js';
import { guardEdits, openWrites } from '../interop/adopt/files.js';
import { loadManifest } from '../manifest/load.js';
import { differencesIn } from '../model/differences.js';
import { isSettled } from '../model/observe.js';
import type { Subject } from '../model/types.js';
import { isDrift } from '../model/wording.js';
import { acceptPresent, unnamedHolders, type UnnamedHolder } from '../monitor/accept.js';
import { endedInterventions } from '../monitor/after-apply.js';
import { alarmsIn } from '../monitor/alarms.js';
import type { Move } from '../monitor/moves.js';
import { surveyStanding } from '../monitor/standing.js';
import { readSystem } from '../monitor/system.js';
import { withDeployment } from '../operations/deployment.js';
import { LOCAL } from '../operations/locations.js';
import type { Options } from '../operations/options.js';
import { pick } from '../operations/queue/pick.js';
import { withSession } from '../operations/session.js';
import { subjectOf } from '../plan/plan.js';
import { buildProject } from '../plan/project.js';
import type { Fact } from '../records/facts.js';
import { survey, type Deployment, type Survey } from '../rehearsal/survey.js';
import type { OperationReport } from '../routes/operation.js';

export interface AcceptOptions extends Options {
  /** The ids of foreign operations, or the start of each. With any, nothing else is accepted. */
  operations?: string[] | undefined;
  /** Asked before anything is written. Default: yes. */
  confirm?: ((acceptance: Acceptance) => boolean | Promise<boolean>) | undefined;
}

/** What is taken into the records and the manifest. */
export interface Acceptance extends Subject {
  moves: Move[];
  /** The values that the manifest gets, and in which file. */
  edits: { subject: string; value: string; file: string }[];
  /** The keys that have left a map, and are let go with the value that they have. */
  keys: { subject: string; value: string }[];
  operations: OperationReport[];
  /** The contracts of which the records had no accepted state, and their holders that the manifest does not name. */
  first: string[];
  unnamed: UnnamedHolder[];
  /** What is not accepted: foreign operations, and drift that a person has to write into the manifest. */
  diagnostics: Diagnostic[];
}

interface Prepared {
  acceptance: Acceptance;
  facts: Fact[];
  drafts: ReadonlyMap<string, string>;
}

const NOTHING = { moves: [], edits: [], keys: [], operations: [], first: [], unnamed: [], diagnostics: [] };

export function isEmpty({ moves, edits, keys, operations, first }: Acceptance): boolean {
  return [moves, edits, keys, operations, first].every(({ length }) => length === 0);
}

/**
 * Accepts what has been changed elsewhere, in the records and in the manifest. It needs no key and sends nothing. If it
 * fails or is declined, every file is as it was.
 *
 * @example
 * const { moves, edits } = await accept({ manifest: 'deploy.yaml', network: 'mainnet' });
 */
export function accept(options: AcceptOptions): Promise<Acceptance> {
  return withSession(options, (session) =>
    withDeployment(session, { write: true }, async (deployment, { chain, checkpoint }) => {
      const { operations = [] } = options;
      const { records } = deployment;
      const info = await chain;
      const { acceptance, facts, drafts } = await (operations.length > 0
        ? operationsAccepted(await survey(deployment, info), operations)
        : changesAccepted(deployment, info, options));
      if (isEmpty(acceptance)) return acceptance;

      const writes = openWrites();
      const save = guardEdits([...drafts.keys()], writes);
      if (options.confirm && !(await options.confirm(acceptance)))
        throw failure('declined', 'declined, so nothing was written');
      try {
        await checkpoint();
        save(drafts);
        records.learn(facts);
      } catch (cause) {
        writes.undo();
        throw cause;
      }
      records.writeViews();
      return acceptance;
    }),
  );
}

async function operationsAccepted(surveyed: Survey, ids: string[]): Promise<Prepared> {
  const { others, diagnostics } = (await readSystem(surveyed.world, 'all')).queue;
  const operations = [...new Set(ids.map((id) => pick(others, id, 'operation')))];
  return {
    acceptance: { ...subjectOf(surveyed), ...NOTHING, operations, diagnostics },
    facts: operations.map(({ id, readyAt }) => ({ kind: 'accepted-operation', id, readyAt })),
    drafts: new Map(),
  };
}

async function changesAccepted(deployment: Deployment, info: ChainInfo, options: Options): Promise<Prepared> {
  const before = await surveyStanding(deployment, info);
  const { world } = before;
  if (before.unconfirmed.length > 0) {
    const message = 'a batch of ours has only just been executed, and lacks its confirmations';
    throw failure('too-early', message, { hint: 'run the same command again in a few blocks' });
  }
  const system = await readSystem(world, 'all');
  if (system.readings.length === 0) {
    const { name, network } = world.project.manifest;
    throw badInput(
      'usage',
      `${name} has no contract on ${network.name} yet, so there is nothing that could have moved`,
      {
        hint: 'to take over a live system, give one of its addresses with --at',
      },
    );
  }
  const [alarms, unnamed, revisions] = await Promise.all([
    alarmsIn(before, deployment.records, system),
    unnamedHolders(before, system),
    revisionsFor(before, system.readings),
  ]);
  const others = world
    .otherNetworks()
    .filter((name) => name !== LOCAL && world.elsewhere(name).ledger.contracts.size > 0);
  const found = revisions.map((revision) => locate(revision, world.project.manifest.network, others));
  const wanted = found.filter((each) => typeof each !== 'string');
  const { located, after, drafts } = await provenEdits(wanted, before, (texts) =>
    surveyDrafts(deployment, { info, options, drafts: texts }),
  );

  const present = await acceptPresent(after);
  const unwritten = revisions.flatMap(({ subject, place }, index) => {
    const each = found[index]!;
    if (typeof each !== 'string' && located.includes(each)) return [];
    const reason = typeof each === 'string' ? each : `writing ${each.text} there would change something else too`;
    const hint = 'until you write it yourself, it is drift, and the manifest asks for the old value';
    return warning('adopt-unwritable', `${subject} is not changed in the manifest: ${reason}`, { place, hint });
  });
  const unsayable = differencesIn(after.seen)
    .filter((difference) => isDrift(difference) && !revisions.some(({ subject }) => subject === difference.subject))
    .map(({ label }) =>
      warning('adopt-unwritable', `the manifest still asks to ${label}`, { hint: 'edit it, or apply' }),
    );
  const foreign = alarms.diagnostics.filter(({ code }) => code === 'foreign-operation');
  const acceptance: Acceptance = {
    ...subjectOf(before),
    moves: alarms.moves,
    edits: located.map(({ revision, text, file }) => ({
      subject: revision.subject,
      value: text,
      file: displayPath(file),
    })),
    keys: alarms.keys.map(({ subject, value }) => ({ subject, value })),
    operations: [],
    first: system.readings.flatMap(({ name, address }) => (world.ledger.accepted.has(address) ? [] : name)),
    unnamed,
    diagnostics: [...foreign, ...unwritten, ...unsayable, ...present.diagnostics],
  };
  const dropped = alarms.keys.map(({ address, data }): Fact => ({ kind: 'key', address, data, dropped: true }));
  const facts = [...after.learned, ...present.facts, ...dropped, ...endedInterventions(after.world)];
  return { acceptance, facts, drafts };
}

/** As many of the edits as disturb nothing else. A parameter may feed other values, and a line may serve many copies. */
async function provenEdits(
  wanted: Located[],
  before: Survey,
  surveyWith: (drafts: ReadonlyMap<string, string>) => Promise<Survey | undefined>,
) {
  const isAtRest = ({ seen, world }: Survey) =>
    new Map(
      [...seen].map(([step, it]) => [
        step.id,
        isSettled(it) && !hasErrors(it.diagnostics) && !world.withheld?.has(step),
      ]),
    );
  const was = isAtRest(before);
  async function attempt(located: Located[]) {
    const drafts = draftsWith(located);
    const after = drafts && (await surveyWith(drafts));
    const disturbs = !after || [...isAtRest(after)].some(([id, rests]) => !rests && was.get(id) !== false);
    return disturbs ? undefined : { located, after, drafts };
  }
  let proven = { located: [] as Located[], after: before, drafts: new Map<string, string>() };
  const all = wanted.length > 0 ? await attempt(wanted) : proven;
  if (all) return all;
  for (const each of wanted) proven = (await attempt([...proven.located, each])) ?? proven;
  return proven;
}

async function surveyDrafts(
  deployment: Deployment,
  { info, options, drafts }: { info: ChainInfo; options: Options; drafts: ReadonlyMap<string, string> },
): Promise<Survey | undefined> {
  try {
    const { manifest, network = LOCAL, params, env, url, provider } = options;
    const supplied = url !== undefined || provider !== undefined;
    const project = await buildProject(loadManifest(manifest, { network, params, env, supplied, drafts }));
    return await surveyStanding({ ...deployment, project }, info);
  } catch (cause) {
    if (cause instanceof SlipwayError && cause.kind === 'input') return undefined;
    throw cause;
  }
}
