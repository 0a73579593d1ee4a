import { id } from 'ethers';
import { matchesDeployed } from '../artifacts/compare.js';
import { SlipwayError } from '../base/errors.js';
import { viewAt } from '../chain/rpc/view.js';
import { roles } from '../model/access.js';
import type { Action } from '../model/action.js';
import { queuedCalls } from '../model/batches.js';
import { argumentsOf } from '../model/calldata.js';
import { method } from '../model/method.js';
import { inspect, type Seen } from '../model/observe.js';
import type { Step, World } from '../model/world.js';
import { createLedger } from '../records/ledger.js';
import type { Survey } from '../rehearsal/survey.js';
import { stepsByEntry } from './asked.js';

// Which of a step's actions would undo what somebody did in an emergency.

export interface Undoing {
  action: Action;
  kind: 'pause' | 'right' | 'code' | 'unknown code' | 'call';
  /** For a `call`: which. */
  by?: string;
}

const pausing = {
  pause: method('function pause()'),
  unpause: method('function unpause()'),
  set: method('function setPaused(bool paused)'),
};

/** The events of a pause, and of a right that is taken away. */
const TAKING = [
  'Paused(address)',
  'Paused()',
  'RoleRevoked(bytes32,address,address)',
  'OwnershipTransferred(address,address)',
  'RemovedOwner(address)',
  'DisabledModule(address)',
];

/** What an action does to a pause: `true` begins one, and `false` lifts one. */
export function pauseAfter({ aspect, key = '' }: Step, { data, before, after }: Action): boolean | undefined {
  if (aspect === 'state' && /(?<!un)paused/i.test(key.split('[')[0]!) && [before, after].sort().join() === 'false,true')
    return after === 'true';
  if (data === pausing.pause.encode() || data === pausing.unpause.encode()) return data === pausing.pause.encode();
  return argumentsOf(pausing.set, data)?.[0] as boolean | undefined;
}

export function isRevocation({ verb, data, renounces }: Action): boolean {
  return (verb === 'revoke' && !renounces) || argumentsOf(roles.revoke, data) !== undefined;
}

/** `isMoved`: the code of the step's contract has changed since it was accepted, and not through us. */
export async function undoingsOf(survey: Survey, step: Step, { isMoved }: { isMoved: boolean }): Promise<Undoing[]> {
  const { world, seen } = survey;
  const found = seen.get(step)!;
  if (step.aspect === 'upgrade') {
    const kind = await overwrites(survey, step, isMoved);
    return kind ? found.actions.map((action) => ({ action, kind })) : [];
  }
  if (step.aspect === 'facets')
    return found.actions.flatMap((action) => (action.cause === 'drift' ? { action, kind: 'code' as const } : []));
  const undoings = found.actions.map(async (action): Promise<Undoing[]> => {
    const lifts =
      pauseAfter(step, action) === false &&
      !asksForPause(survey, step) &&
      (action.cause === 'drift' || lacksBaseline(survey, step));
    const kind = lifts ? 'pause' : givesBack(world, step, found, action) ? 'right' : undefined;
    if (kind && !(await isOwnDoing(world, action))) return [{ action, kind }];
    const by = action.cause === 'drift' ? await interventionBehind(survey, step, action) : undefined;
    return by === undefined ? [] : [{ action, kind: 'call', by }];
  });
  return (await Promise.all(undoings)).flat();
}

/** A pause that the contract's own `state` asks for is no emergency. A call that lifts it is refused as a contradiction. */
function asksForPause({ seen }: Survey, { aspect, subject = '' }: Step): boolean {
  const settings = aspect === undefined ? (stepsByEntry(seen).get(subject) ?? []) : [];
  return settings.some(([{ key = '' }, { wanted }]) => /^(is|get)?paused$/i.test(key) && wanted === 'true');
}

/** Older records have no baselines of an adopted contract until something is sent, so its pause may be newer than the line. */
function lacksBaseline({ chain: { records } }: Survey, { id: step, entry, aspect }: Step): boolean {
  const { ledger } = records;
  const { source, address = '', block } = ledger.contracts.get(entry.name) ?? {};
  const isAdopted = source === 'imported' || (source === 'existing' && block === undefined);
  const isNews = !ledger.baselines.has(step) && !ledger.accepted.has(address);
  return aspect === 'state' && isAdopted && isNews && !queuedCalls(ledger).some(({ call }) => call.step === step);
}

/** An edit that only takes further holders off a list does not ask for anybody to be put back. */
function givesBack({ ledger }: World, step: Step, { wanted = '' }: Seen, action: Action): boolean {
  const { verb, cause, takesFrom, renounces, data } = action;
  if (verb === 'transfer') return cause === 'drift' && !renounces;
  if (verb === 'call') return cause === 'drift' && argumentsOf(roles.grant, data) !== undefined;
  const swapsOwner = verb === 'set' && takesFrom !== undefined;
  const baseline = ledger.baselines.get(step.id);
  if ((verb !== 'grant' && !swapsOwner) || baseline === undefined) return false;
  return (wanted.match(/0x\w{40}/g) ?? []).every((holder) => baseline.includes(holder));
}

/** Whether the last such event of the contract came from one of the manifest's own calls, which is no emergency. */
async function isOwnDoing({ project, ledger, view }: World, { to: address }: Action): Promise<boolean> {
  const topics = TAKING.map((signature) => id(signature));
  const [call] = project.manifest.calls
    .flatMap(({ name }) => ledger.calls.get(name) ?? [])
    .filter(({ logs = [] }) => logs.some((log) => log.address === address && topics.includes(log.topics[0]!)))
    .sort((a, b) => (b.block ?? 0) - (a.block ?? 0));
  if (address === undefined || call?.block === undefined) return false;
  // Once an apply has seen the settings hold again, the call explains nothing more.
  if (call.block <= (ledger.accepted.get(address)?.block ?? -1)) return false;
  const { logs, gap } = await view.searchLogs({ address, topics: [topics], fromBlock: call.block });
  return !gap && logs.length > 0 && logs.every(({ transaction }) => transaction === call.transaction);
}

/** The call from outside the manifest that made an action necessary. Without old state, any on that contract may have. */
async function interventionBehind({ world, chain }: Survey, step: Step, action: Action): Promise<string | undefined> {
  const { ledger } = world;
  const addresses = new Set([action.to, ledger.contracts.get(step.subject ?? '')?.address]);
  const made = [...addresses].flatMap((address) => ledger.interventions.get(address ?? '') ?? []);
  async function valueAt(block: number): Promise<string> {
    const view = viewAt(chain.rpc, { ...world.view.now(), block });
    const { actions, obstacles } = await inspect({ ...world, view, ledger: createLedger(ledger) }, step);
    if (obstacles) return `unknown at ${block}`;
    const same = actions.find(({ subject, verb, data }) =>
      ['grant', 'revoke'].includes(verb) ? data === action.data : subject === action.subject,
    );
    return same ? `${same.before} ${same.data}` : 'as wanted';
  }
  for (const { by, block } of made.toReversed()) {
    try {
      if (block === undefined) return by;
      const [before, after] = await Promise.all([valueAt(block - 1), valueAt(block)]);
      if (before !== after && after !== 'as wanted') return by;
    } catch (cause) {
      if (cause instanceof SlipwayError && cause.code === 'read-refused') return by;
      throw cause;
    }
  }
  return undefined;
}

/** Whose code an upgrade would replace, if that is not ours. */
async function overwrites({ world, seen }: Survey, step: Step, isMoved: boolean) {
  const { ledger } = world;
  const { name } = step.entry;
  const { address, artifact, proxy, source, block } = ledger.contracts.get(name)!;
  const running = proxy?.implementation;
  if (!running) return undefined;
  const baseline = ledger.baselines.get(step.id);
  if (baseline === undefined) {
    if (isMoved) return 'code' as const;
    // A proxy that a call of ours has created runs what that call gave it.
    const isKnown = source !== 'existing' || block !== undefined || running.artifact !== undefined;
    const hasRecords = ledger.accepted.has(address) || ledger.contracts.has(`${name}@implementation`);
    // The entry may have had no `proxy`, and so the artifact of what it ran.
    const earlier = world.artifact(artifact);
    if (isKnown || hasRecords || (earlier && matchesDeployed(earlier, await world.view.code(running.address))))
      return undefined;
    return 'unknown code' as const;
  }
  // Under `onChange: keep` the baseline is no address. Whoever removes that line asks for the upgrade.
  if (baseline === running.address || !baseline.startsWith('0x')) return undefined;
  // So does whoever changes the source. It is unchanged if it gives an implementation that was wanted before.
  const queued = [...ledger.batches.values()]
    .flatMap(({ calls, status }) => calls.map((call) => ({ ...call, status })))
    .findLast((call) => call.step === step.id);
  const asked = [
    baseline,
    ledger.contracts.get(`${name}@implementation`)?.address,
    ...(queued && queued.status !== 'executed' ? queued.effects : []).map((it) => it.kind === 'baseline' && it.wanted),
  ];
  const { wanted } = seen.get(step)!;
  return wanted !== undefined && asked.includes(wanted) ? ('code' as const) : undefined;
}
