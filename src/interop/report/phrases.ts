import { hasErrors } from '../../base/errors.js';
import { formatDuration, formatTime } from '../../base/time.js';
import { showEther } from '../../plan/names.js';
import type { Change, Difference, Plan, Waiting } from '../../plan/types.js';
import { worthShowing } from '../../plan/wording.js';
import type { Review } from './review.js';

// What the page and the comment both say.

export const TIMING: Record<Change['when'], string> = {
  now: 'this apply',
  queued: 'queued by this apply',
  waiting: 'on its way',
  later: 'a later apply',
};

export function isDrift({ cause }: Difference): boolean {
  return cause === 'drift' || cause === 'both';
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** The whole review in a few words each, the gravest first. */
export function verdicts({
  status,
  plan,
  foreign,
}: Review): { tone: 'bad' | 'warn' | 'good' | 'plain'; text: string }[] {
  const count = (kind: Waiting['kind']) => status.waiting.filter((each) => each.kind === kind).length;
  const stale = status.waiting.filter((each) => each.kind === 'operation' && each.stale).length;
  const warnings = plan.diagnostics.filter(({ severity }) => severity === 'warning').length;
  const changes = worthShowing(plan.changes).length;
  const drift = status.differences.filter(isDrift).length;
  const all = [
    [hasErrors(plan.diagnostics), 'bad', 'The plan is refused'],
    [drift, 'bad', `Drift in ${counted(drift, 'place')}`],
    [foreign.length, 'bad', `${counted(foreign.length, 'operation')} scheduled by others`],
    [stale, 'bad', counted(stale, 'stale operation')],
    [warnings, 'warn', counted(warnings, 'warning')],
    [plan.rehearsal === 'fork' && plan.diagnostics.length === 0, 'good', 'No hazard found'],
    [count('proposal'), 'warn', `${counted(count('proposal'), 'Safe proposal')} waiting`],
    [count('operation'), 'warn', `${counted(count('operation'), 'timelock operation')} waiting`],
    [count('outsider'), 'warn', `${counted(count('outsider'), 'call')} for others to send`],
    [changes, 'plain', counted(changes, 'change')],
    [plan.upToDate, 'good', 'The chain matches the manifest'],
  ] as const;
  return all.filter(([applies]) => applies).map(([, tone, text]) => ({ tone, text }));
}

export function readiness(time: number, now: number): string {
  // A delay of two days is not made clearer by the few seconds that have passed.
  const left = time - now > 3600 ? Math.round((time - now) / 60) * 60 : time - now;
  return `${formatTime(time)} (${time > now ? `in ${formatDuration(left)}` : 'passed'})`;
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
        what: `${stale ? 'Stale operation' : 'Operation'} on ${timelock}: ready ${readiness(readyAt, now)}`,
        calls,
      };
    }
    case 'outsider':
      return { what: `For ${waiting.sender} to send`, calls: [waiting.label] };
    case 'time':
      return { what: `Not before ${readiness(waiting.until, now)}`, calls: [waiting.label] };
  }
}

export function describeCost({ waves, cost, rehearsal }: Plan): string {
  const size = `${counted(waves.flat().length, 'transaction')} in about ${counted(cost.blocks, 'block')}`;
  // More than three digits would claim to know what fees will be.
  const fees = showEther(BigInt(cost.fees.slice(0, 3).padEnd(cost.fees.length, '0')));
  const value = cost.value === '0' ? '' : `, and ${showEther(BigInt(cost.value))} sent`;
  const tried = rehearsal === 'fork' ? 'Rehearsed on a fork' : 'The next step only';
  return `${tried}: ${size}; ${cost.gas.toLocaleString('en-US')} gas, about ${fees}${value}.`;
}
