import { formatDuration } from '../../base/time.js';
import type { CheckResult } from '../../model/types.js';
import { caveatsIn, listed, verdictOf } from '../../model/verdict.js';
import { isDrift, plural } from '../../model/wording.js';
import type { ContractStatus, Status } from '../../plan/status.js';
import { EXPAND_HINT, groupAlike, type Alike } from '../alike.js';
import { styled, type Line, type Span } from '../line.js';
import { section, table } from '../table.js';
import { differenceRows, renderHeading } from './plan.js';
import { renderWaiting } from './waiting.js';

export function statusRows(differences: Status['differences']): Span[][] {
  return differenceRows(differences, (each) => [each.queued ? 'on its way' : each.withheld && 'apply leaves it']);
}

export function renderStatus(status: Status): Line[] {
  const drifted = status.differences.filter(isDrift);
  const verdict = status.upToDate
    ? styled(caveatsIn(status.diagnostics).length > 0 ? 'yellow' : 'green', verdictOf(status.diagnostics))
    : styled('yellow', lastLine(status));
  const unaccepted = status.contracts.filter(({ address, accepted }) => address && accepted === undefined);
  const note = `The records hold no accepted state of ${plural(unaccepted.length, 'contract')} yet, so a change outside the manifest's lines cannot be seen. The next apply records it.`;
  return [
    renderHeading(status),
    ...table(groupAlike(status.contracts, likenessOf).flatMap(groupRows), { widest: 90 }),
    ...section('Drift: the chain has moved', statusRows(drifted)),
    ...status.moves.flatMap(({ drift, message, how }) => (drift ? [styled('dim', `  ${message}: ${how}`)] : [])),
    ...section('Changes: the manifest is ahead', statusRows(status.differences.filter((each) => !isDrift(each)))),
    ...renderWaiting(status.waiting, status.time),
    ...renderChecks(status.checks),
    '',
    ...(unaccepted.length > 0 ? [styled('dim', note)] : []),
    verdict,
  ];
}

function lastLine({ foreign, diagnostics }: Status): string {
  const moves = diagnostics.filter(({ code }) => code === 'moved');
  const counts = {
    [`${plural(moves.length, 'change')} made by others`]: moves.length,
    [`${plural(foreign.length, 'operation')} queued by others`]: foreign.length,
    'keys that have left the manifest': diagnostics.some(({ code }) => code === 'key-removed'),
  };
  const alarms = Object.keys(counts).filter((text) => counts[text]);
  if (alarms.length === 0) return 'The chain does not match the manifest yet.';
  return `The system needs attention: ${listed(alarms)}. See the warnings.`;
}

function likenessOf({ pattern, artifact, address }: ContractStatus): string | undefined {
  return pattern && [pattern, artifact, address === undefined].join();
}

function groupRows({ first, count }: Alike<ContractStatus>): Span[][] {
  if (count === 1) return contractRows(first);
  const state = first.address === undefined ? 'not deployed' : 'deployed';
  return [[styled('bold', first.pattern!), `${count} copies of ${first.artifact}, ${state}; ${EXPAND_HINT}`]];
}

function contractRows(contract: ContractStatus): Span[][] {
  const { name, address, artifact, threshold, delay, implementation, rights, unwatched } = contract;
  const kind =
    threshold !== undefined
      ? `Safe, threshold ${threshold}`
      : delay !== undefined
        ? `timelock, ${formatDuration(delay)}`
        : artifact;
  const what = implementation === undefined ? kind : `${kind}, a proxy for ${implementation}`;
  const held = rights.map(({ right, holders }) => ['', `${right}: ${holders.map((holder) => holder.name).join(', ')}`]);
  const leftOut = unwatched ? [['', styled('dim', `unwatched: ${unwatched.join(', ')}`)]] : [];
  return [[styled('bold', name), `${address ?? 'not deployed'}  ${what}`], ...held, ...leftOut];
}

function renderChecks(checks: CheckResult[]): Line[] {
  const rows = checks.map(({ check, holds, actual }): Line =>
    holds
      ? ['  ', styled('green', '✔ '), check]
      : ['  ', styled('red', '✖ '), check, styled('dim', `  found: ${actual}`)],
  );
  return rows.length > 0 ? ['', styled('bold', 'Checks'), ...rows] : [];
}
