import { hasErrors, type Diagnostic } from '../../base/errors.js';
import type { Effects } from '../../model/effects.js';
import type { Change, Plan, Waiting } from '../../model/types.js';
import { caveatsIn, isAlarm } from '../../model/verdict.js';
import { describeVote, nameOfProposal } from '../../model/vote-wording.js';
import { isDefeated } from '../../model/waiting.js';
import { describeCrossing, describeWhen, isDrift, plural, worthShowing } from '../../model/wording.js';
import type { Review } from './review.js';

// What the page and the comment both say.

export const TIMING: Record<Change['when'], string> = {
  now: 'this apply',
  queued: 'queued by this apply',
  waiting: 'on its way',
  later: 'a later apply',
};

/** The whole review in a few words each, the gravest first. */
export function verdicts({
  status,
  plan,
  foreign,
}: Review): { tone: 'bad' | 'warn' | 'good' | 'plain'; text: string }[] {
  const count = (kind: Waiting['kind']) => status.waiting.filter((each) => each.kind === kind).length;
  const stale = status.waiting.filter((each) => 'stale' in each && each.stale).length;
  const alarms = (code: string) => status.diagnostics.filter((each) => each.code === code).length;
  const [moved, scheduled, left] = [alarms('moved'), alarms('foreign-operation'), alarms('key-removed')];
  const proposed = foreign.filter((it) => it.kind === 'vote' && it.state !== 'queued').length;
  const defeated = status.waiting.filter(isDefeated).length;
  const warnings = plan.diagnostics.filter((it) => it.severity === 'warning' && !isAlarm(it)).length;
  const changes = worthShowing(plan.changes).length;
  const drift = status.differences.filter(isDrift).length;
  // The status also searches for rights that the manifest does not set, and may have failed to.
  const caveats = caveatsIn([...plan.diagnostics, ...status.diagnostics]);
  const all = [
    [hasErrors(plan.diagnostics), 'bad', 'The plan is refused'],
    [moved, 'bad', `${plural(moved, 'change')} made by others`],
    [alarms('undoes-emergency'), 'bad', 'What was done in an emergency stands'],
    [drift, 'bad', `Drift in ${plural(drift, 'place')}`],
    [scheduled, 'bad', `${plural(scheduled, 'operation')} scheduled by others`],
    [left, 'bad', `${plural(left, 'removed key')} still set`],
    [stale, 'bad', plural(stale, 'stale operation')],
    [warnings, 'warn', plural(warnings, 'warning')],
    [plan.rehearsal === 'fork' && plan.diagnostics.length === 0, 'good', 'No hazard found'],
    [count('proposal'), 'warn', `${plural(count('proposal'), 'Safe proposal')} waiting`],
    [count('operation'), 'warn', `${plural(count('operation'), 'timelock operation')} waiting`],
    [defeated, 'bad', `${plural(defeated, 'proposal')} defeated`],
    [count('vote') - defeated, 'warn', `${plural(count('vote') - defeated, 'proposal')} before a governor`],
    [proposed, 'warn', `${plural(proposed, 'proposal')} made by others`],
    [count('draft'), 'warn', `${plural(count('draft'), 'proposal')} for others to make`],
    [count('outsider'), 'warn', `${plural(count('outsider'), 'call')} for others to send`],
    [count('unproven'), 'bad', `${plural(count('unproven'), 'call')} not proven to have run`],
    [changes, 'plain', plural(changes, 'change')],
    [plan.upToDate && caveats.length === 0, 'good', 'The chain matches the manifest'],
  ] as const;
  return all.filter(([applies]) => applies).map(([, tone, text]) => ({ tone, text }));
}

/** `1 right, 2 storage changes, 1 event`. */
export function countEffects({ rights, transfers, storage, events }: Effects): string {
  const counts = { right: rights, transfer: transfers, 'storage change': storage, event: events };
  const parts = Object.entries(counts).flatMap(([noun, { length }]) => (length > 0 ? plural(length, noun) : []));
  return parts.join(', ') || 'no storage change, transfer or event';
}

/** The changes that a reader needs, each with its effects: those to contracts first, and the creations apart. */
export function changesToReview({ changes, effects = [] }: Plan): Record<'changes' | 'creations', Reviewed[]> {
  const byChange = new Map(effects.map((each) => [`${each.step} ${each.label}`, each]));
  const all = worthShowing(changes).map((change) => ({
    change,
    effects: byChange.get(`${change.step} ${change.label}`),
  }));
  const isNew = ({ change }: Reviewed) => change.verb === 'create' && change.before === undefined;
  return { changes: all.filter((each) => !isNew(each)), creations: all.filter(isNew) };
}

export interface Reviewed {
  change: Change;
  effects: Effects | undefined;
}

/** Who or what is waited for, and the calls that hang on it. */
export function describeWaiting(waiting: Waiting, now: number): { what: string; calls: string[] } {
  switch (waiting.kind) {
    case 'proposal': {
      const { safe, signed, threshold, calls } = waiting;
      return { what: `Proposal to ${safe}: ${signed.length} of ${threshold} signatures`, calls };
    }
    case 'operation': {
      const { timelock, stale, readyAt, calls } = waiting;
      return {
        what: `${stale ? 'Stale operation' : 'Operation'} on ${timelock}: ready at ${describeWhen(readyAt, now)}`,
        calls,
      };
    }
    case 'vote': {
      const what = `${waiting.stale ? 'Stale' : 'Governance'} ${nameOfProposal(waiting)}: ${describeVote(waiting, now)}`;
      return { what, calls: waiting.calls };
    }
    case 'message':
      return {
        what: `${waiting.stale ? 'Stale message' : 'Message'}: ${describeCrossing(waiting, now)}`,
        calls: waiting.calls,
      };
    case 'draft':
      return { what: `For a token holder to propose on ${waiting.governor}`, calls: waiting.calls };
    case 'outsider':
      return { what: `For ${waiting.sender} to send`, calls: [waiting.label] };
    case 'network':
      return { what: `Until ${waiting.contract} is on ${waiting.network}`, calls: [waiting.label] };
    case 'unproven':
      return { what: 'Not proven to have run', calls: [waiting.label] };
    case 'time':
      return { what: `Not before ${describeWhen(waiting.until, now)}`, calls: [waiting.label] };
  }
}

export function errorsFirst(diagnostics: Diagnostic[]): Diagnostic[] {
  return diagnostics.toSorted((a, b) => a.severity.localeCompare(b.severity));
}
