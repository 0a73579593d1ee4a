import { hasErrors, type Diagnostic } from '../base/errors.js';
import { labelOf } from '../model/action.js';
import { queuedCalls, queuedIn } from '../model/batches.js';
import { runChecks } from '../model/checks.js';
import { differencesIn } from '../model/differences.js';
import { nameOf } from '../model/names.js';
import { isSettled, withheldIn } from '../model/observe.js';
import { withOrigins } from '../model/origins.js';
import type { CheckResult, Difference, Subject, Waiting } from '../model/types.js';
import { isDefeated, unprovenCall, waitingForNetwork } from '../model/waiting.js';
import type { Declared } from '../model/world.js';
import { alarmsIn, otherCodeIn } from '../monitor/alarms.js';
import type { Move } from '../monitor/moves.js';
import { readSystem, unsearchedIn } from '../monitor/system.js';
import { wantedBy } from '../queue/wanted.js';
import { orphansOf, type Deployment, type Survey } from '../rehearsal/survey.js';
import { controlOf, type Control } from '../routes/control.js';
import type { OperationReport } from '../routes/operation.js';
import { batchWarnings, waitingBatches } from '../routes/routes.js';
import { subjectOf } from './plan.js';

export interface ContractStatus extends Control {
  name: string;
  /** For a copy made by `each`, its name with a `*` for the key. */
  pattern?: string;
  kind: 'contract' | 'safe' | 'timelock';
  /** The name in its source. */
  artifact: string;
  /** Absent until it is deployed. */
  address: string | undefined;
  /** The contracts whose address or results its creation and its state use. */
  uses: string[];
  /** The roles that the manifest leaves out of the monitor, and so out of `rights`. */
  unwatched?: string[];
  /** The block at which its code and its rights were last accepted. Until then, a move cannot be seen. */
  accepted?: number | undefined;
}

export interface Status extends Subject {
  contracts: ContractStatus[];
  /** `queued`: a call that removes it is on its way. `withheld`: an apply leaves it as it is, and a warning says why. */
  differences: (Difference & { queued: boolean; withheld?: true })[];
  /** What others have changed since the system was last accepted, in the manifest or not. */
  moves: Move[];
  /** What others have queued against the system, and nobody has accepted. */
  foreign: OperationReport[];
  waiting: Waiting[];
  checks: CheckResult[];
  diagnostics: Diagnostic[];
  /** The chain matches the manifest, nothing has moved, and nothing is on its way. */
  upToDate: boolean;
}

export async function statusOf(deployment: Deployment, survey: Survey): Promise<Status> {
  const { world, seen } = survey;
  const uses = usesByContract(survey);
  const [contracts, waiting, leftOpen, checks, system] = await Promise.all([
    Promise.all([...world.project.declared.values()].map((declared) => contractStatus(survey, declared, uses))),
    waitingOn(deployment, survey),
    batchWarnings(world),
    runChecks(world),
    readSystem(world, 'all'),
  ]);
  const [{ moves, foreign, diagnostics: alarms }, unlike] = await Promise.all([
    alarmsIn(survey, deployment.records, system),
    otherCodeIn(world),
  ]);
  const stepOf = wantedBy(seen);
  const queued = new Set(queuedCalls(world.ledger).map(({ call }) => stepOf(call)));
  const held = new Map(
    [...(world.withheld ?? [])].map(([step, { actions }]) => [step, { ...seen.get(step)!, actions }]),
  );
  const differences = [
    ...withOrigins(world.project, differencesIn(held)).map((each) => ({
      ...each,
      queued: false,
      withheld: true as const,
    })),
    ...withOrigins(world.project, differencesIn(seen)).map((each) => ({ ...each, queued: queued.has(each.step) })),
  ];
  // What refuses an apply is no fault of a status.
  alarms.push(...withheldIn(world).map((each): Diagnostic => ({ ...each, severity: 'warning' })));
  // A getter may come only with the new implementation.
  const upgrading = new Set(
    [...seen].flatMap(([{ phase, subject }, { actions }]) => (phase === 'upgrade' && actions[0] ? [subject] : [])),
  );
  const found = [...seen].flatMap(([step, each]) => {
    // What a step sees before those that it follows have run means little.
    const due = world.project.before(step).every((edge) => isSettled(seen.get(edge.step)!));
    const expected = queued.has(step.id) || (step.phase !== 'upgrade' && upgrading.has(step.subject));
    return due ? [...each.diagnostics, ...(expected ? [] : (each.obstacles ?? []))] : [];
  });
  // The rights of a contract are listed from its logs, even where the manifest sets none of its roles.
  const unseen = unsearchedIn(world, system).filter(({ message }) => !found.some((each) => each.message === message));
  found.push(...unseen, ...unlike);
  const diagnostics = [...alarms, ...world.project.warnings, ...orphansOf(world), ...leftOpen, ...found];
  const quiet = differences.length === 0 && waiting.length === 0 && moves.length + alarms.length === 0;
  const upToDate = quiet && checks.every(({ holds }) => holds) && !hasErrors(diagnostics);
  return { ...subjectOf(survey), contracts, differences, moves, foreign, waiting, checks, diagnostics, upToDate };
}

/** All that is waited for, as far as the records and the chain show it with no rehearsal. */
export async function waitingOn(
  { records }: Deployment,
  { world, seen, info, unconfirmed }: Survey,
): Promise<Waiting[]> {
  const batches = await waitingBatches(world, records.folder);
  const stepOf = wantedBy(seen);
  const isUnwanted = (id: string) => queuedIn(world.ledger.batches.get(id)!).some(({ call }) => !stepOf(call));
  const queued = new Set(queuedCalls(world.ledger).map(({ call }) => call.step));
  const others = [...seen].flatMap(([step, { actions, awaits }]) => {
    if (awaits) return [waitingForNetwork(step, awaits)];
    const { id } = step;
    const doubt = world.unproven.get(id);
    if (doubt !== undefined && actions.length > 0) return [unprovenCall(id, doubt)];
    const request = world.ledger.requests.get(id);
    return actions.slice(0, queued.has(id) ? 0 : 1).flatMap((action): Waiting[] => {
      const [label, { notBefore = 0 }] = [labelOf(action), action];
      if (notBefore > info.time) return [{ kind: 'time', label, until: notBefore }];
      if (!request) return [];
      const { from, to, data, value } = request;
      return [{ kind: 'outsider', label, sender: nameOf(world, from), from, to, data, value }];
    });
  });
  const isGivenUp = (it: Waiting) => it.kind === 'vote' && isDefeated(it) && isUnwanted(it.id);
  const judged = batches
    .filter((it) => !isGivenUp(it))
    .map((it) => ('stale' in it ? { ...it, stale: it.stale || isUnwanted(it.id) } : it));
  return [...judged, ...others, ...unconfirmed];
}

async function contractStatus(
  { world }: Survey,
  declared: Declared,
  uses: Map<string, Set<string>>,
): Promise<ContractStatus> {
  const { name, type, copyOf, unwatched } = declared.contract;
  const address = world.ledger.contracts.get(name)?.address;
  return {
    name,
    ...(copyOf && { pattern: copyOf }),
    kind: type.kind === 'artifact' ? 'contract' : type.kind,
    artifact: declared.artifact.name,
    address,
    uses: [...(uses.get(name) ?? [])],
    ...(unwatched.length > 0 && { unwatched: unwatched.map(({ text }) => text) }),
    accepted: world.ledger.accepted.get(address ?? '')?.block,
    ...(address === undefined ? { rights: [] } : await controlOf(world, declared, address, 'all')),
  };
}

function usesByContract({ world: { project } }: Survey): Map<string, Set<string>> {
  const uses = new Map([...project.declared.keys()].map((name) => [name, new Set<string>()]));
  for (const { phase, entry, needs } of project.steps) {
    if (phase !== 'create' && phase !== 'state') continue;
    for (const need of needs) {
      const used = need.kind !== 'step' && need.kind !== 'after' && need.entry !== entry.name && uses.has(need.entry);
      if (used) uses.get(entry.name)?.add(need.entry);
    }
  }
  return uses;
}
