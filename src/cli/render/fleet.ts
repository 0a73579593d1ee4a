import { hasErrors, type Diagnostic } from '../../base/errors.js';
import { uniqueBy } from '../../base/group.js';
import { shortId } from '../../model/batches.js';
import {
  countWaiting,
  describeFailure,
  describeMatch,
  describeNetworks,
  sharedBy,
  summaryOf,
  type Found,
} from '../../model/fleet.js';
import type { Plan } from '../../model/types.js';
import { isAlarm } from '../../model/verdict.js';
import { describePayments, isDrift, plural } from '../../model/wording.js';
import type { Briefing } from '../../operations/briefing.js';
import type { SignQuestion } from '../../operations/safe/sign.js';
import type { Status } from '../../plan/status.js';
import { styled, type Line, type Span } from '../line.js';
import { table } from '../table.js';
import { renderDiagnostics } from './diagnostics.js';
import { renderBatchEffects, renderBriefing, renderLegend, renderPlanEffects, renderStorageLast } from './effects.js';
import { changeRows, renderSignature } from './plan.js';
import { renderCalls } from './queue.js';
import { renderHashes, renderSummary } from './signing.js';
import { renderStatus, statusRows } from './status.js';
import { renderWaiting } from './waiting.js';

type ByNetwork<T> = [network: string, item: T][];

/** One row for each network. */
export function renderTable<T>(found: Found<T>[], cellsOf: (result: T) => Span[]): Line[] {
  const rows = found.map(({ network, result, diagnostics }) => {
    const { isDown, text } = describeFailure(diagnostics);
    const failure = [styled('red', isDown ? 'down' : 'failed'), text];
    return [styled('bold', network), ...(result === undefined ? failure : cellsOf(result))];
  });
  return table(rows);
}

/** Each item once, under the networks that have it. */
function renderShared<T, Item>(
  results: ByNetwork<T>,
  itemsOf: (result: T) => Item[],
  {
    title = '',
    render,
    all = results.map(([network]) => network),
  }: { title?: string; render: (items: Item[]) => Line[]; all?: string[] },
): Line[] {
  const groups = sharedBy(
    results.map(([network, result]) => [network, itemsOf(result)]),
    (item) => JSON.stringify(item),
  );
  return groups.flatMap(({ networks, items }) => {
    const where = describeNetworks(networks, all);
    return ['', styled('bold', title ? `${title} ${where.replace(/^O/, 'o')}` : where), ...render(items)];
  });
}

const blocks = (items: Line[][]) => items.flat();

function resultsOf<T>(found: Found<T>[]): ByNetwork<T> {
  return found.flatMap(({ network, result }): ByNetwork<T> => (result === undefined ? [] : [[network, result]]));
}

function headingOf(found: Found<{ name: string }>[]): Line {
  const names = [...new Set(found.flatMap(({ result }) => result?.name ?? []))].join(', ');
  return styled('bold', `${names ? `${names} on ` : ''}${plural(found.length, 'network')}`);
}

function planCells(plan: Plan): Span[] {
  const [state, ...rest] = summaryOf(plan);
  return [styled(hasErrors(plan.diagnostics) ? 'red' : plan.upToDate ? 'green' : 'yellow', state), ...rest];
}

export function renderPlanTable(found: Found<Plan>[]): Line[] {
  return [headingOf(found), ...renderTable(found, planCells)];
}

export function renderFleetPlan(found: Found<Plan>[]): Line[] {
  const [plans, all] = [resultsOf(found), found.map(({ network }) => network)];
  // What is in a batch is among the changes already.
  const held = ({ waiting, time, diagnostics }: Plan) =>
    hasErrors(diagnostics) ? [] : waiting.flatMap((it) => ('calls' in it ? [] : [renderWaiting([it], time).slice(2)]));
  return [
    ...renderPlanTable(found),
    ...renderShared(plans, changeRows, { all, render: table }),
    ...renderShared(plans, ({ payments = [] }) => payments.map((it) => `  ${describePayments(it)}`), {
      all,
      title: 'Payments',
      render: (lines) => lines,
    }),
    ...renderShared(plans, (plan) => (plan.effects?.length ? [renderPlanEffects(plan).slice(2)] : []), {
      all,
      title: 'Effects',
      render: blocks,
    }),
    ...renderShared(plans, ({ effects, names = [] }) => (effects ? names : []), {
      all,
      title: 'Addresses',
      render: renderLegend,
    }),
    ...renderShared(plans, held, { all, title: 'Waiting', render: blocks }),
  ];
}

export function renderFleetStatus(found: Found<Status>[]): Line[] {
  const statuses = resultsOf(found);
  const cellsOf = ({ upToDate, differences, diagnostics, waiting, checks }: Status): Span[] => {
    const counts = {
      error: diagnostics.filter(({ severity }) => severity === 'error').length,
      alarm: diagnostics.filter(isAlarm).length,
      'failed check': checks.filter(({ holds }) => !holds).length,
      'drifted value': differences.filter(isDrift).length,
      change: differences.filter((it) => !isDrift(it)).length,
    };
    const state = Object.entries(counts).flatMap(([noun, count]) => (count > 0 ? plural(count, noun) : []));
    return upToDate
      ? [styled('green', describeMatch(diagnostics))]
      : [styled('yellow', state.join(', ') || 'does not match yet'), countWaiting(waiting)];
  };
  const all = found.map(({ network }) => network);
  return [
    headingOf(found),
    ...renderTable(found, cellsOf),
    ...renderShared(statuses, ({ differences }) => statusRows(differences), {
      all,
      title: 'Differences',
      render: table,
    }),
    ...statuses.flatMap(([, status]) => ['', ...renderStatus({ ...status, differences: [] })]),
  ];
}

/** A network that is down has said all in its row. */
export function renderFleetDiagnostics(found: Found<unknown>[]): Line[] {
  const told = found.map(({ network, result, diagnostics }): [string, Diagnostic[]] => [
    network,
    result === undefined && describeFailure(diagnostics).isDown ? [] : diagnostics,
  ]);
  return renderShared(told, (diagnostics) => diagnostics, { render: renderDiagnostics });
}

/** What stands above the one question of an apply. */
export function renderFleetConsent(
  asked: ByNetwork<{ plan: Plan; briefing: Briefing; warnings: Diagnostic[] }>,
): Line[] {
  const found = asked.map(([network, { plan, warnings }]) => ({ network, result: plan, diagnostics: warnings }));
  return [
    ...renderFleetPlan(found),
    ...renderFleetDiagnostics(found),
    ...renderShared(asked, ({ plan, briefing }) => (plan.effects ? [] : briefing.names), {
      title: 'Addresses',
      render: renderLegend,
    }),
    '',
    ...asked.flatMap(([network, { plan, briefing }]) => [
      styled('bold', `${network}, chain ${plan.chainId}`),
      ...plan.signatures.flatMap(renderSignature),
      ...renderBriefing({ ...briefing, names: [] }),
    ]),
  ];
}

/**
 * All that an owner has to check on every network. A proposal's calls are shown once only where all of them are alike,
 * and every name has its address on each network.
 */
export function renderFleetSigning(asked: ByNetwork<SignQuestion[]>): Line[] {
  const each =
    <T>(part: (question: SignQuestion) => T[]) =>
    (questions: SignQuestion[]) =>
      questions.flatMap(part);
  const calls = each(({ proposal: { safe, calls: all, payments } }) => [
    [
      `  ${safe} will:`,
      ...renderCalls(all, '    ', { whole: true, named: true }),
      ...payments.map((it) => `  ${describePayments(it)}`),
    ],
  ]);
  const names = (questions: SignQuestion[]) => {
    const all = questions.flatMap(({ proposal, effects }) => [
      ...proposal.names,
      ...(effects && 'names' in effects ? effects.names : []),
    ]);
    return uniqueBy(all, ({ name, address }) => name + address).map(({ name, address }) => ({ name, address }));
  };
  const effects = each(({ effects: found }) => {
    if (!found || !('calls' in found)) return found ? [renderBatchEffects(found, '  ')] : [];
    const unplaced = found.calls.map((it) => ({ ...it, by: { name: it.by.name, address: it.by.name } }));
    return [renderStorageLast({ ...found, calls: unplaced, names: [] }, '  ', [])];
  });
  const found = asked.map(([network, questions]) => ({
    network,
    result: questions,
    diagnostics: questions.flatMap((it) => it.diagnostics),
  }));
  return [
    styled(
      'bold',
      `${plural(asked.flatMap(([, questions]) => questions).length, 'proposal')} on ${plural(asked.length, 'network')}`,
    ),
    ...renderShared(
      asked,
      each((question) => [renderSummary(question)]),
      { title: 'Summary', render: blocks },
    ),
    ...renderShared(asked, calls, { render: blocks }),
    ...renderShared(asked, effects, { title: 'Effects', render: blocks }),
    ...renderShared(asked, names, { title: 'Addresses', render: renderLegend }),
    ...asked.flatMap(([network, questions]) =>
      questions.flatMap((question) => {
        const { id, address, chainId, nonce } = question.proposal;
        const where = `: proposal ${shortId(id)} of the Safe ${address} on chain ${chainId}, at nonce ${nonce}`;
        return ['', [styled('bold', network), where], ...renderHashes(question)];
      }),
    ),
    ...renderFleetDiagnostics(found),
    '',
  ];
}
