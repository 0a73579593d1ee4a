import { hasErrors } from '../../base/errors.js';
import { shortId } from '../../model/batches.js';
import type { Change, Difference, Plan, PlannedSignature, Subject } from '../../model/types.js';
import { verdictOf } from '../../model/verdict.js';
import {
  describeCause,
  describeCost,
  describeDetail,
  describePayments,
  describeRoute,
  likenessOf,
  signOf,
  titleOf,
  worthShowing,
} from '../../model/wording.js';
import { EXPAND_HINT, groupAlike } from '../alike.js';
import { styled, type Line, type Span } from '../line.js';
import { table } from '../table.js';

const COLOURS = { '+': 'green', '-': 'red', '~': 'yellow', '>': 'cyan', '!': 'red' } as const;

export function renderHeading({ name, network, chainId, block }: Subject): Line {
  return [styled('bold', `${name} on ${network}`), styled('dim', `  chain ${chainId}, block ${block}`)];
}

export function differenceRow(difference: Difference, ...notes: (string | undefined)[]): Span[] {
  const sign = signOf(difference);
  const remarks = [...notes, describeCause(difference)].filter(Boolean).join(', ');
  return [styled(COLOURS[sign], `${sign} ${titleOf(difference)}`), describeDetail(difference), styled('dim', remarks)];
}

/** One row for each difference, or for many copies that change alike. */
export function differenceRows<T extends Difference>(
  differences: T[],
  notesOf: (difference: T) => (string | undefined)[] = () => [],
): Span[][] {
  const keyOf = (it: T) => it.pattern && [likenessOf(it), ...notesOf(it)].join('\n');
  return groupAlike(differences, keyOf).map(({ first, count }) => {
    if (count === 1) return differenceRow(first, ...notesOf(first));
    const [, , remarks = ''] = differenceRow(first, ...notesOf(first), EXPAND_HINT);
    const sign = signOf(first);
    return [
      styled(COLOURS[sign], `${sign} ${first.pattern}`),
      [`${count} copies`, describeDetail(first)].filter(Boolean).join(', the first: '),
      remarks,
    ];
  });
}

export function changeRows(plan: Plan): Span[][] {
  return differenceRows(worthShowing(plan.changes), (change) => [describeRoute(change.route), timing(change)]);
}

export function renderPlan(plan: Plan): Line[] {
  const rows = changeRows(plan);
  const totals = (plan.payments ?? []).map(describePayments);
  if (hasErrors(plan.diagnostics))
    return [renderHeading(plan), ...table(rows), '', ...totals, 'This plan is refused, and nothing of it is sent.'];
  if (plan.upToDate)
    return [
      renderHeading(plan),
      `  Nothing to do: ${verdictOf(plan.diagnostics).replace(/^./, (it) => it.toLowerCase())}`,
    ];
  return [
    renderHeading(plan),
    ...table(rows),
    '',
    ...totals,
    describeCost(plan),
    ...plan.signatures.flatMap(renderSignature),
    ...(plan.parent ? describeParent(plan.parent) : []),
  ];
}

/** Its changes show in the routes of this plan's. */
function describeParent(parent: Plan): string[] {
  const lines = [
    ...(parent.waves.length > 0 ? [describeCost(parent)] : []),
    ...(parent.payments ?? []).map(describePayments),
  ];
  return lines.length > 0 ? [`Then, on ${parent.network}:`, ...lines.map((line) => `  ${line}`)] : [];
}

export function renderSignature({ id, safe, nonce, signers, domainHash, messageHash }: PlannedSignature): Line[] {
  const hashes = [
    ['Domain hash', domainHash],
    ['Message hash', messageHash],
    ['Safe hash', id],
  ];
  return [
    `Signs proposal ${shortId(id)} of ${safe}, at nonce ${nonce}, as ${signers.join(' and ')}:`,
    ...table(hashes.map((row) => row.map((text) => styled('dim', text)))),
  ];
}

function timing({ when, route, waits }: Change): string | undefined {
  const isDue = route[0]?.kind === 'governor' || (route.length === 1 && route[0]?.kind === 'timelock');
  if (when === 'now') return isDue ? 'ready: executed now' : undefined;
  return { queued: undefined, waiting: 'waiting', later: ['in a later apply', waits].filter(Boolean).join(', ') }[when];
}
