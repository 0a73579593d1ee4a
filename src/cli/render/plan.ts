import { hasErrors } from '../../base/errors.js';
import { showEther } from '../../plan/names.js';
import type { Change, Difference, Plan, Subject } from '../../plan/types.js';
import { describeCause, describeDetail, describeRoute, signOf, worthShowing } from '../../plan/wording.js';
import { plural, styled, table, type Line, type Span } from '../output.js';

const COLOURS = { '+': 'green', '-': 'red', '~': 'yellow', '>': 'cyan', '!': 'red' } as const;

export function renderHeading({ name, network, chainId, block }: Subject): Line {
  return [styled('bold', `${name} on ${network}`), styled('dim', `  chain ${chainId}, block ${block}`)];
}

export function differenceRow(difference: Difference, ...notes: (string | undefined)[]): Span[] {
  const sign = signOf(difference);
  const subject = difference.verb === 'cancel' ? difference.label : difference.subject;
  const remarks = [...notes, describeCause(difference)].filter(Boolean).join(', ');
  return [styled(COLOURS[sign], `${sign} ${subject}`), describeDetail(difference), styled('dim', remarks)];
}

export function renderPlan(plan: Plan): Line[] {
  const rows = worthShowing(plan.changes).map((change) =>
    differenceRow(change, describeRoute(change.route), timing(change)),
  );
  if (hasErrors(plan.diagnostics))
    return [renderHeading(plan), ...table(rows), '', 'This plan is refused, and nothing of it is sent.'];
  if (plan.upToDate) return [renderHeading(plan), '  Nothing to do: the chain matches the manifest.'];
  return [renderHeading(plan), ...table(rows), '', summary(plan)];
}

function timing({ when, route }: Change): string | undefined {
  if (when === 'now') return route.length === 1 && route[0]?.kind === 'timelock' ? 'ready: executed now' : undefined;
  return { queued: undefined, waiting: 'waiting', later: 'in a later apply' }[when];
}

function summary({ waves, cost, rehearsal }: Plan): string {
  const count = waves.flat().length;
  if (count === 0) return 'No transaction to send now.';
  const size = `${plural(count, 'transaction')} in about ${plural(cost.blocks, 'block')}`;
  const value = cost.value === '0' ? '' : `, and ${showEther(BigInt(cost.value))} sent`;
  const tried = rehearsal === 'fork' ? 'Rehearsed on a fork' : 'The next step only';
  return `${tried}: ${size}; ${cost.gas.toLocaleString('en-US')} gas, about ${roughEther(cost.fees)}${value}.`;
}

/** To three significant digits. */
export function roughEther(wei: string): string {
  return showEther(BigInt(wei.slice(0, 3).padEnd(wei.length, '0')));
}
