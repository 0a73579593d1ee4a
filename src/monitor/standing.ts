import { badInput, error, warning, type Diagnostic } from '../base/errors.js';
import { getBlock } from '../chain/rpc/replies.js';
import { unanswered } from '../chain/rpc/rpc-error.js';
import type { ChainInfo } from '../chain/types.js';
import { labelOf, type Action } from '../model/action.js';
import { isSettled, observe, withhold } from '../model/observe.js';
import { signingAccounts } from '../model/reads.js';
import { nameOfSetting } from '../model/setting-names.js';
import { plural } from '../model/wording.js';
import type { Step, Withheld } from '../model/world.js';
import type { Fact } from '../records/facts.js';
import { applyFacts } from '../records/ledger.js';
import { parseStepId } from '../records/step-id.js';
import { survey, worldAt, type Deployment, type Survey } from '../rehearsal/survey.js';
import { isRevocation, pauseAfter, undoingsOf, type Undoing } from './emergencies.js';
import { movesIn, type Move } from './moves.js';
import { codeReadingOf, deployedIn } from './reading.js';
import { readAccepted } from './system.js';

type Undoings = Map<Step, Undoing[]>;

const WHAT = {
  pause: 'somebody has paused it',
  right: 'somebody has taken that right away',
  code: 'somebody else has installed the code that it runs',
};

/**
 * A survey in which what was done in an emergency stands. The actions that would undo it are withheld from its world, and
 * so from every rehearsal of that world; and so are those that would touch code which nobody has accepted.
 */
export async function surveyStanding(deployment: Deployment, info: ChainInfo): Promise<Survey> {
  readAccepted(worldAt(deployment, info));
  let surveyed = await survey(deployment, info);
  const { world, chain } = surveyed;
  world.timeOf = (block) =>
    chain.once(['time', block], async () => (await getBlock(chain.rpc, block).catch(unanswered))?.timestamp);
  const moves = await movedCode(deployment, surveyed);
  const found = await undoingsIn(surveyed, moves);

  const overrides = overridesFor(deployment, surveyed, found);
  applyFacts(world.ledger, overrides);
  // Where `--replace` has turned out to mean no new contract, the step that would create one has nothing to do.
  if (overrides.some((fact) => fact.kind === 'replaced' && world.project.declared.has(fact.name))) {
    const { seen, learned } = await observe(world);
    surveyed = { ...surveyed, seen, learned: [...surveyed.learned, ...learned] };
  }
  const isOverridden = (step: Step, undoing: Undoing) =>
    world.ledger.overrides.get(step.id)?.includes(tokenOf(surveyed, step, undoing));
  // A contract that is being replaced is left as it is, and its settings are the new one's.
  const stays = ({ entry, aspect }: Step) =>
    aspect === undefined || surveyed.seen.get(world.project.step(entry.name)!)!.actions.length === 0;
  const standing = new Map(
    [...found]
      .filter(([step]) => stays(step))
      .map(([step, all]) => [step, all.filter((it) => !isOverridden(step, it))]),
  );

  const withheld = withholdings(surveyed, standing);
  waitForCode(surveyed, { moves, standing, withheld });
  world.withheld = withheld;
  const seen = new Map([...surveyed.seen].map(([step, each]) => [step, withhold(world, step, each)]));
  return { ...surveyed, seen, learned: [...surveyed.learned, ...overrides] };
}

/** The moves of code in the contracts that some step has yet to call or to name. */
async function movedCode({ records }: Deployment, surveyed: Survey): Promise<Move[]> {
  const { world, seen } = surveyed;
  const named = new Set([...seen].flatMap(([step, each]) => (isSettled(each) ? [] : namedBy(step))));
  const watched = deployedIn(world).filter(
    ({ name, address }) => named.has(name) && world.ledger.accepted.has(address),
  );
  return movesIn(surveyed, records, await Promise.all(watched.map((contract) => codeReadingOf(world, contract))));
}

function namedBy({ needs }: Step): string[] {
  return needs.flatMap((need) => (need.kind === 'step' || need.kind === 'after' ? [] : need.entry));
}

async function undoingsIn(surveyed: Survey, moves: Move[]): Promise<Undoings> {
  const found = [...surveyed.seen]
    .filter(([, { actions }]) => actions.length > 0)
    .map(async ([step]) => {
      const isMoved = moves.some(({ contract }) => contract === step.entry.name);
      return [step, await undoingsOf(surveyed, step, { isMoved })] as const;
    });
  return new Map((await Promise.all(found)).filter(([, undoings]) => undoings.length > 0));
}

/** What an override applies to. For an upgrade that is the running implementation, so that it does not cover a later one. */
function tokenOf({ world }: Survey, step: Step, { action }: Pick<Undoing, 'action'>): string {
  const running = world.ledger.contracts.get(step.entry.name)?.proxy?.implementation.address;
  if (step.aspect === 'upgrade') return running!;
  return step.aspect === 'grant' || step.aspect === 'revoke' ? action.data : step.id;
}

/** What `--replace` ends, as facts: a later apply carries on with it, and needs no flag. */
function overridesFor({ replace, records }: Deployment, surveyed: Survey, found: Undoings): Fact[] {
  const { world, seen } = surveyed;
  const { project, ledger } = world;
  const asked = new Set([...replace].filter((name) => !ledger.replaced.has(name)));
  const facts: Fact[] = [];
  for (const [step, undoings] of found) {
    // With a baseline, later surveys see this pause as drift, like any other.
    if (undoings[0]!.kind === 'pause' && step.aspect === 'state' && !ledger.baselines.has(step.id))
      facts.push({ kind: 'baseline', step: step.id, wanted: seen.get(step)!.wanted! });
    const names = ({ action }: Undoing) => [step.entry.name, nameOfSetting(step), action.subject];
    const ended = undoings.filter((it) => names(it).some((name) => asked.has(name)));
    const of = [...(ledger.overrides.get(step.id) ?? []), ...ended.map((it) => tokenOf(surveyed, step, it))];
    if (ended.length > 0) facts.push({ kind: 'override', step: step.id, of: [...new Set(of)] });
  }
  // An edit of the source overrides somebody else's upgrade too. That is recorded now, since once the new code is
  // deployed nothing else shows that the edit came later.
  for (const [step, { actions }] of seen) {
    const baseline = step.aspect === 'upgrade' && actions[0] && !found.has(step) && ledger.baselines.get(step.id);
    const running = baseline && tokenOf(surveyed, step, { action: actions[0]! });
    if (running && running !== baseline && !ledger.overrides.get(step.id)?.includes(running))
      facts.push({ kind: 'override', step: step.id, of: [running] });
  }
  // Where `--replace NAME` undoes an emergency measure on a contract, it must not deploy that contract anew as well.
  const concerned = new Set([
    ...[...found.keys()].map(({ entry }) => entry.name),
    ...[...records.ledger.overrides.keys()].map((step) => parseStepId(step).entry),
  ]);
  for (const name of asked) {
    const declared = project.declared.get(name);
    if (declared?.at && !concerned.has(name)) {
      const message = `--replace names ${name}, which this manifest does not create, and on which nothing is left standing`;
      throw badInput('unknown-name', message, { hint: 'leave the flag out' });
    }
    const isSetting = !project.step(name) && project.steps.some((step) => nameOfSetting(step) === name);
    if (isSetting || (declared && concerned.has(name))) facts.push({ kind: 'replaced', name });
  }
  return facts;
}

function withholdings({ seen }: Survey, standing: Undoings): Map<Step, Withheld> {
  const withheld = new Map<Step, Withheld>();
  const revoked = [...standing.values()]
    .flat()
    .filter(({ kind, action }) => kind === 'right' && action.verb === 'grant');
  for (const [step, found] of seen) {
    const undoings = standing.get(step) ?? [];
    // Whoever took a right from one key has probably given it to another.
    const successors = found.actions.filter(
      ({ subject, cause }) =>
        step.aspect === 'revoke' && cause === 'drift' && revoked.some(({ action }) => action.subject === subject),
    );
    const others = successors.filter((action) => !undoings.some((it) => it.action === action));
    if (undoings.length + others.length === 0) continue;
    // The calls that change a Safe's lists build on each other, but a role's members are apart.
    const isEach = step.aspect === 'grant' || step.aspect === 'revoke';
    withheld.set(step, {
      actions: isEach ? [...undoings.map(({ action }) => action), ...others] : found.actions,
      all: !isEach,
      diagnostics: [
        ...(isEach ? undoings : undoings.slice(0, 1)).map((undoing) => warningOf(step, undoing)),
        ...others.map(({ subject, before }) =>
          warning(
            'undoes-emergency',
            `${subject} is also held by ${before}, who is left alone while a revocation stands`,
            {
              place: step.place,
              hint: `write its members as they should be; or, to go back to those of the manifest, pass --replace ${subject}`,
            },
          ),
        ),
      ],
    });
  }
  return withheld;
}

function warningOf(step: Step, { action, kind, by }: Undoing): Diagnostic {
  const { place, entry } = step;
  if (kind === 'unknown code') {
    return error(
      'unknown-code',
      `${entry.name} runs code that this checkout did not build, and would be upgraded over it`,
      {
        place,
        hint: `to keep that code, write onChange: keep; to replace it with the manifest's, pass --replace ${entry.name}`,
      },
    );
  }
  const name = step.aspect === 'revoke' ? action.subject : nameOfSetting(step);
  const what = kind === 'code' ? `upgrade ${entry.name}` : labelOf(action);
  return warning(
    'undoes-emergency',
    `apply does not ${what}: ${kind === 'call' ? `\`${by}\` has changed that` : WHAT[kind]}`,
    {
      place,
      hint: `once the emergency is over, pass --replace ${name}; to keep things as they are, run \`deploy adopt\``,
    },
  );
}

/** Withholds the steps that call or name a contract whose code nobody has accepted, and those that follow from them. */
function waitForCode(
  { world, seen }: Survey,
  { moves, standing, withheld }: { moves: Move[]; standing: Undoings; withheld: Map<Step, Withheld> },
): void {
  const overwritten = [...standing].filter(([step, all]) => step.aspect === 'upgrade' && all[0]?.kind === 'code');
  const unaccepted = new Set([
    ...moves.map(({ contract }) => contract),
    ...overwritten.map(([step]) => step.entry.name),
  ]);
  if (unaccepted.size === 0) return;
  const ours = signingAccounts(world);
  /** The contract for whose code each step waits. */
  const waiting = new Map<Step, string>();
  for (const step of world.project.steps) {
    const found = seen.get(step)!;
    const earlier = [
      ...world.project.before(step).map((edge) => edge.step),
      ...namedBy(step).flatMap((name) => world.project.step(name) ?? []),
      // A contract is not handed over while one of its settings waits.
      ...(step.phase === 'release' ? [...waiting.keys()].filter(({ subject }) => subject === step.subject) : []),
    ];
    const own = step.phase === 'upgrade' ? step.entry.name : undefined;
    const cause =
      namedBy(step).find((name) => unaccepted.has(name) && name !== own) ??
      earlier.map((it) => waiting.get(it)).find(Boolean);
    // A call that a person asks for by name may be the one that puts the right code back.
    if (step.phase === 'call' && world.replace.has(step.id)) continue;
    if (cause === undefined || isSettled(found) || withheld.get(step)?.all) continue;
    // An account of ours keeps its rights until those who are to follow it have theirs.
    const isHandOver = ({ takesFrom }: Action) =>
      ours.includes(takesFrom!) && earlier.some((it) => it.aspect === 'grant' && waiting.has(it));
    const mayGo = (action: Action) =>
      pauseAfter(step, action) === true || (isRevocation(action) && !isHandOver(action));
    const before = withheld.get(step);
    const actions = found.actions.filter((action) => !mayGo(action) || before?.actions.includes(action));
    if (actions.length === 0 && found.actions.length > 0) continue;
    const isEach = step.aspect === 'revoke' && found.actions.length > 0;
    withheld.set(step, { diagnostics: [], ...before, actions: isEach ? actions : found.actions, all: !isEach });
    waiting.set(step, cause);
  }
  for (const name of new Set(waiting.values())) {
    const steps = [...waiting].flatMap(([step, cause]) => (cause === name ? step : []));
    const message = `${name} runs code that has not been accepted, so ${plural(steps.length, 'step')} that would call or name it ${steps.length === 1 ? 'waits' : 'wait'}`;
    withheld.get(steps[0]!)!.diagnostics.push(
      warning('undoes-emergency', message, {
        details: [
          ...new Set(steps.map(nameOfSetting)),
          ...moves.filter(({ contract }) => contract === name).map((move) => `${move.message}; ${move.how}`),
        ],
        hint: 'if that code is meant to run, accept it with `deploy adopt`',
      }),
    );
  }
}
