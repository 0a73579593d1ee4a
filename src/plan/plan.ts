import { hasErrors, type Diagnostic } from '../base/errors.js';
import type { FeeSuggestion } from '../chain/rpc/fees.js';
import { onKeptBlock } from '../chain/rpc/kept-block.js';
import type { ChainInfo } from '../chain/types.js';
import { findHazards, withHazards } from '../hazards/hazards.js';
import { labelOf } from '../model/action.js';
import { failedChecks, runChecks } from '../model/checks.js';
import { isSettled, withheldIn } from '../model/observe.js';
import { withOrigins } from '../model/origins.js';
import { timesToRecord } from '../model/pinned.js';
import type { Change, Plan, PlannedSignature, Subject } from '../model/types.js';
import type { World } from '../model/world.js';
import { alarmsIn, otherCodeIn } from '../monitor/alarms.js';
import { surveyStanding } from '../monitor/standing.js';
import { readSystem } from '../monitor/system.js';
import type { Fact } from '../records/facts.js';
import { deferralsOf } from '../rehearsal/haste.js';
import type { Outcome } from '../rehearsal/outcome.js';
import { openRehearser, type Rehearser } from '../rehearsal/rehearser.js';
import { orphansOf, survey, type Deployment, type Survey } from '../rehearsal/survey.js';
import type { Signable } from '../routes/route.js';
import { busyHolders } from '../routes/routes.js';
import { costOf, NO_COST, readFees } from './cost.js';
import { disclose } from './effects/disclosure.js';
import { formerRecords } from './former-records.js';
import { intendedBy, withControl } from './intended.js';
import { withParentHalf } from './parent-half.js';
import { withoutFailing } from './parts.js';
import { paymentsAmong, repeatsIn } from './repeats.js';
import { withdrawnRequests } from './requests.js';
import { unmined, usesResults } from './results.js';
import { withStepGas } from './step-gas.js';
import { decimalsToRecord, paymentTotals } from './totals.js';
import { unrecordedActivity } from './unrecorded.js';
import { untried } from './untried.js';
import { intoWaves, type Wave } from './waves.js';

/** A plan, with all that it takes to carry it out. */
export interface Work {
  plan: Plan;
  survey: Survey;
  waves: Wave[];
  proposals: Signable[];
  /** For the records: before anything is sent, and once all has been. */
  learned: Fact[];
  requests: Fact[];
  /** The proposals that are left waiting use results of the waves, so they are planned again before they are made. */
  provisional: boolean;
  /** The steps that were allowed to have no effect. */
  ineffective: Set<string>;
}

export interface PlanSettings {
  /** Resolves once the chain is known to be the right one. */
  chain: Promise<ChainInfo>;
  /** Something is known to be left to do, so a rehearsal is sure to be needed. */
  isUnfinished?: boolean | undefined;
  /** A rehearsal is coming: the moment to ask the node what will be needed after it. Called once. */
  onPrepare?(): void;
  onRehearse?(): void;
  /** Record what each change does. */
  effects?: boolean | undefined;
  /** Reads the world as it will be once all of the plan has taken effect. Only after a complete rehearsal on a fork. */
  foresee?: ((world: World) => Promise<void>) | undefined;
}

/** One-offs that would fail, and that the rest can do without, are taken out of the deployment's project. */
export async function makePlan(deployment: Deployment, options: PlanSettings): Promise<Work> {
  for (;;) {
    const work = await onKeptBlock(deployment.rpc, options.chain, (chain) => planAt(deployment, { ...options, chain }));
    const transactions = work.waves.flatMap((wave) => wave.transactions);
    const rest = withoutFailing(work.survey, { diagnostics: work.plan.diagnostics, transactions });
    if (!rest) return { ...work, plan: await withParentHalf(deployment, work) };
    deployment.project = rest;
  }
}

/** What a person asks for by `call` or `run` is never withheld. */
export function surveyFor(deployment: Deployment, info: ChainInfo): Promise<Survey> {
  return (deployment.project.part === 'errand' ? survey : surveyStanding)(deployment, info);
}

async function planAt(deployment: Deployment, options: PlanSettings): Promise<Work> {
  const { project, records } = deployment;
  const rehearser = openRehearser(deployment, options.chain, { effects: options.effects });
  let asked: Promise<FeeSuggestion> | undefined;
  function prepare(): Promise<FeeSuggestion> {
    if (!asked) options.onPrepare?.();
    return (asked ??= options.chain.then((info) => readFees(deployment, info)));
  }
  try {
    // Starting a fork takes as long as reading the chain, so the two overlap where it is sure to be needed.
    const unrecorded = [...project.declared].some(([name, { at }]) => !at && !records.ledger.contracts.has(name));
    if (options.isUnfinished || (project.part ? project.part === 'errand' : unrecorded)) {
      rehearser.warm();
      prepare().catch(() => undefined);
    }
    const surveyed = await surveyFor(deployment, await options.chain);
    const queued = busyHolders(surveyed.world).length > 0;
    if (!queued && [...surveyed.seen.values()].every(isSettled)) return await idle(deployment, surveyed);
    options.onRehearse?.();
    const [fees, outcome] = await Promise.all([prepare(), rehearser.rehearse(surveyed)]);
    return await rehearsed(deployment, surveyed, { outcome, fees }, options);
  } finally {
    // Nothing has to wait for the fork to end but the process itself, which does.
    void rehearser.close();
  }
}

export function subjectOf({ info, world }: Survey): Subject {
  const { name, network } = world.project.manifest;
  return { name, network: network.name, chainId: info.chainId, block: info.head.number, time: info.time };
}

async function idle({ records }: Deployment, surveyed: Survey): Promise<Work> {
  const { world, info, seen, learned } = surveyed;
  const inquiry = { world, chain: world, info, evidence: [], ineffective: [], complete: true };
  // A plan with nothing to do is about to say that the chain matches.
  const alarming = world.project.part
    ? { diagnostics: [] }
    : readSystem(world, 'new', { acceptedOnly: true }).then((it) => alarmsIn(surveyed, records, it));
  const [checks, hazards, alarms, unlike] = await Promise.all([
    runChecks(world),
    findHazards(inquiry),
    alarming,
    world.project.part ? [] : otherCodeIn(world),
  ]);
  const found = [...alarms.diagnostics, ...unlike, ...[...seen.values()].flatMap((each) => each.diagnostics)];
  const diagnostics = remarks(surveyed, [...found, ...hazards, ...failedChecks(world, checks, 'on the chain')]);
  const plan: Plan = {
    ...subjectOf(surveyed),
    format: 1,
    rehearsal: 'none',
    changes: [],
    waves: [],
    signatures: [],
    waiting: surveyed.unconfirmed,
    checks,
    cost: NO_COST,
    diagnostics,
    upToDate: surveyed.unconfirmed.length === 0 && !world.withheld?.size && !hasErrors(diagnostics),
  };
  return {
    plan,
    survey: surveyed,
    waves: [],
    proposals: [],
    learned: [...learned, ...deferralsOf(surveyed, { changes: new Map(), forked: true })],
    requests: repeatsIn(records, surveyed, []).facts,
    provisional: false,
    ineffective: new Set(),
  };
}

async function rehearsed(
  deployment: Deployment,
  surveyed: Survey,
  { outcome, fees }: { outcome: Awaited<ReturnType<Rehearser['rehearse']>>; fees: FeeSuggestion },
  options: PlanSettings,
): Promise<Work> {
  const { project } = deployment;
  const { network } = project.manifest;
  const { info, world: chain } = surveyed;
  const transactions = outcome.transactions.map((transaction) => withStepGas(project, transaction));
  const waves = intoWaves(outcome.world, transactions, network.pipeline);
  const intended = intendedBy(surveyed, outcome.evidence);
  const repeats = repeatsIn(deployment.records, surveyed, intended);
  const [payments, behind, checks, hazards, { cost, diagnostics: short }] = await Promise.all([
    paymentTotals(intended, { before: chain, after: outcome.world, isForeseen: outcome.complete && outcome.forked }),
    // A guardian's key is used for other things, and only a payment is worth the time that it takes to look into those.
    project.part === 'errand' && !intended.some(paymentsAmong(intended))
      ? []
      : unrecordedActivity(deployment, surveyed, outcome.transactions),
    outcome.complete ? runChecks(outcome.world) : [],
    findHazards({ ...outcome, chain, info }),
    costOf(deployment, surveyed, { waves, fees, forked: outcome.forked }),
    outcome.complete && outcome.forked ? options.foresee?.(outcome.world) : undefined,
  ]);
  const failed = failedChecks(chain, checks, 'at the end of the rehearsal');
  const changes = [
    ...withControl(judged(surveyed, outcome), intended),
    ...(outcome.forked ? [] : untried(surveyed, [...outcome.changes.values()])),
  ];
  const withdrawn = withdrawnRequests(chain, changes);
  const diagnostics = remarks(surveyed, [
    ...(project.part === 'errand' ? [] : [...formerRecords(deployment, surveyed, intended), ...repeats.diagnostics]),
    ...behind,
    ...withdrawn,
    ...withHazards(outcome.diagnostics, hazards),
    ...failed,
    ...short,
  ]);

  const waiting = [...outcome.waiting, ...surveyed.unconfirmed];
  const plan: Plan = {
    ...subjectOf(surveyed),
    format: 1,
    rehearsal: outcome.forked ? 'fork' : 'steps',
    changes: withOrigins(surveyed.world.project, changes),
    waves: waves.map(({ transactions }) =>
      transactions.map(({ action, actor: from, nonce, gas: gasLimit }) => {
        return { label: labelOf(action), from, nonce, to: action.to, value: action.value.toString(), gasLimit };
      }),
    ),
    signatures: await signaturesOf(outcome),
    waiting,
    checks,
    cost,
    payments: payments.length > 0 ? payments : undefined,
    diagnostics,
    upToDate: changes.length === 0 && waiting.length === 0 && !chain.withheld?.size && !hasErrors(diagnostics),
  };
  Object.assign(plan, await disclose(outcome, plan, { chain, effects: options.effects }));
  const unsent = new Set(changes.filter(({ when }) => when === 'queued' || when === 'waiting').map(({ step }) => step));
  return {
    plan,
    survey: surveyed,
    waves,
    proposals: [...outcome.proposals.values()],
    learned: [...surveyed.learned, ...outcome.learned],
    requests: [
      ...outcome.requests,
      ...timesToRecord(surveyed.world, changes),
      ...repeats.facts,
      ...decimalsToRecord(chain, unsent.size > 0 ? payments : []),
    ],
    provisional: usesResults(
      outcome.world,
      project.steps.filter(({ id }) => unsent.has(id)),
      unmined(outcome.transactions),
    ),
    ineffective: new Set(outcome.ineffective.map(({ step }) => step.id)),
  };
}

/** What holds on the chain today has not drifted, even if an earlier step of the plan disturbs it. */
function judged({ seen }: Survey, { changes }: Outcome): Change[] {
  const holding = new Set([...seen].flatMap(([{ id }, each]) => (isSettled(each) ? id : [])));
  return [...changes.values()].map((change) =>
    change.cause && holding.has(change.step) ? { ...change, cause: 'change' } : change,
  );
}

function signaturesOf({ world, proposals }: Outcome): Promise<PlannedSignature[]> {
  return Promise.all([...proposals.values()].filter(({ signers }) => signers.length > 0).map((it) => it.shown(world)));
}

function remarks({ world }: Survey, found: Diagnostic[]): Diagnostic[] {
  return [...withheldIn(world), ...world.project.warnings, ...(world.project.part ? [] : orphansOf(world)), ...found];
}
