import { hasErrors, type Diagnostic } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { describeParty, effectLines, type Effects, type Party } from '../../model/effects.js';
import type { Change } from '../../model/types.js';
import { isAlarm } from '../../model/verdict.js';
import {
  describeCause,
  describeCost,
  describeDetail,
  describePayments,
  describeRoute,
  grouped,
  isGrave,
  likenessOf,
  signOf,
  titleOf,
} from '../../model/wording.js';
import { contractGraph, controlGraph } from './graph.js';
import { asText, FEW } from './html.js';
import { mermaidBlock } from './mermaid.js';
import { changesToReview, describeWaiting, errorsFirst, TIMING, verdicts, type Reviewed } from './phrases.js';
import type { Review } from './review.js';

/** GitHub refuses a comment of more than 65,536 characters. The rest is left for whoever posts it. */
export const COMMENT_LIMIT = 64_000;
/** Kept back from the limit for headings, the cost and the notes of what was left out. */
export const FRAME = 2200;
const LONGEST = 600;
export const CHANGES_HEAD = ['| What | Change | Route | When |', '| --- | --- | --- | --- |'];

/** A pull request's comment, line by line. Graphs are the first to be left out; any other item that has no room is counted. */
export function renderMarkdown(review: Review, limit = COMMENT_LIMIT): string[] {
  const { plan } = review;
  let room = limit - FRAME;
  const fitting = (items: string[][], share: number) => {
    const floor = room * (1 - share);
    const count = items.findIndex((item) => room - sizeOf(item) < floor || ((room -= sizeOf(item)), false));
    if (count < 0) return items.flat();
    return [...items.slice(0, count).flat(), '', doNotFit(items.length - count)];
  };
  const section = (title: string, head: string[], lines: string[]) =>
    lines.length > 0 ? ['', `#### ${title}`, '', ...head, ...lines] : [];
  const drawing = (title: string, lines: string[], open: boolean) => {
    if (lines.length === 0 || sizeOf(lines) > room) return [];
    room -= sizeOf(lines);
    return folded(title, lines, open);
  };

  const refused = hasErrors(plan.diagnostics);
  const hazards = errorsFirst(plan.diagnostics.filter((each) => !isAlarm(each)));
  const waiting = [
    ...review.foreign
      .map((each) => describeWaiting(each, plan.time))
      .map((each) => ({ ...each, what: `Not ours. ${each.what}` })),
    ...(refused ? [] : plan.waiting).map((each) => describeWaiting(each, plan.time)),
  ];
  const waitingItems = waiting.flatMap(({ what, calls }) => [
    [`- ${span(what)}`],
    ...calls.map((call) => [`  - ${span(call)}`]),
  ]);
  const checks = plan.checks.map(({ check, holds, actual }) => [
    holds ? `- ✔ ${span(check)}` : `- ✖ ${span(check)}: found ${span(actual)}`,
  ]);
  const { changes, creations } = changesToReview(plan);
  const rows = rowsOf([...changes, ...creations].map(({ change }) => change));
  // Changes of rights and code get their room before anything else does.
  const kept = new Set<Row>();
  const keep = (wanted: Row[], share: number) => {
    const floor = room * (1 - share);
    for (const each of wanted.filter((it) => !kept.has(it))) {
      if (room - sizeOf([each.text]) < floor) break;
      room -= sizeOf([each.text]);
      kept.add(each);
    }
  };
  keep(
    rows.filter(({ change }) => isGrave(change)),
    0.95,
  );
  const changeRows = (all: Row[], share: number) => {
    keep(byImportance(all), share);
    return [
      ...all.flatMap((each) => (kept.has(each) ? each.text : [])),
      ...leftOut(all.filter((each) => !kept.has(each))),
    ];
  };
  const control = controlGraph(review);
  return [
    `### Plan for ${span(plan.name)} on ${span(plan.network)}`,
    '',
    `${verdicts(review)
      .map(({ text }) => `**${text}.** `)
      .join('')}Chain ${plan.chainId}, block ${plan.block}.`,
    ...section('Needs attention', [], fitting(review.status.diagnostics.filter(isAlarm).map(hazard), 0.4)),
    ...section('Hazards', [], fitting(hazards.map(hazard), 0.5)),
    ...section(
      'Payments',
      [],
      fitting(
        (plan.payments ?? []).map((each) => [`- ${span(describePayments(each))}`]),
        0.3,
      ),
    ),
    ...section('Changes', CHANGES_HEAD, changeRows(rows, 0.85)),
    ...(plan.waves.length > 0 && !refused ? ['', describeCost(plan)] : []),
    ...folded('Effects of the changes', fitting(effectBlocks(changes), 0.5), changes.length <= FEW),
    ...section('Waiting afterwards', [], fitting(waitingItems, 0.7)),
    ...folded('Effects of what others have scheduled', fitting(foreignEffects(review), 0.5), true),
    ...section('Checks, after the plan', [], fitting(checks, 1)),
    ...folded('The address behind each name', fitting((plan.names ?? []).map(nameItem), 0.4), false),
    ...folded('Effects of the new contracts', fitting(effectBlocks(creations), 0.5), false),
    ...drawing('Contracts: + new, ~ changed, ! drifted', mermaidBlock(contractGraph(review)), !plan.upToDate),
    ...drawing(
      'Who controls what: + given, − taken away',
      mermaidBlock(control),
      control.edges.some(({ mark }) => mark),
    ),
    '',
  ];
}

/** A line of the table, for `count` changes. */
interface Row {
  change: Change;
  text: string;
  count: number;
}

/** Many copies that give the very same right share a row. */
export function rowsOf(changes: Change[]): Row[] {
  const groups = groupBy(changes, (change) =>
    isGrave(change) && change.pattern ? `${likenessOf(change)} ${describeRoute(change.route)} ${change.when}` : change,
  );
  return [...groups.values()].flatMap((group) => {
    if (group.length <= FEW) return group.map((change) => ({ change, text: row(change), count: 1 }));
    const change = { ...group[0]!, subject: `${group[0]!.pattern} (${grouped(group.length)} copies)` };
    return { change, text: row(change), count: group.length };
  });
}

/** Each entry's first row comes before any further copies; of those, new code comes first and payments last. */
export function byImportance(rows: Row[]): Row[] {
  const seen = new Set<string>();
  const firsts = rows.filter(
    ({ change }) => !change.pattern || (!seen.has(likenessOf(change)) && seen.add(likenessOf(change))),
  );
  const rank = ({ change: { verb, label } }: Row) =>
    verb === 'create' ? 0 : verb === 'send' || label.includes('.transfer(') ? 2 : 1;
  return [...new Set([...firsts.sort((a, b) => rank(a) - rank(b)), ...rows])];
}

export function leftOut(rows: Row[]): string[] {
  const countOf = (some: Row[]) => some.reduce((sum, { count }) => sum + count, 0);
  const grave = countOf(rows.filter(({ change }) => isGrave(change)));
  const alarm = `**${grouped(grave)} of them change rights or code, so this comment is not enough to approve the plan.**`;
  return rows.length > 0 ? ['', `${doNotFit(countOf(rows))} ${grave > 0 ? alarm : ''}`.trim()] : [];
}

export function doNotFit(count: number): string {
  return `**${grouped(count)} more do not fit here.** \`deploy report\` shows them all.`;
}

function folded(title: string, lines: string[], open: boolean): string[] {
  if (lines.length === 0) return [];
  return ['', `<details${open ? ' open' : ''}><summary>${title}</summary>`, '', ...lines, '', '</details>'];
}

function effectBlocks(reviewed: Reviewed[]): string[][] {
  return reviewed.flatMap(({ effects }) => (effects ? [effectBlock(effects)] : []));
}

function foreignEffects({ foreign, contents }: Review): string[][] {
  return contents
    .filter(({ id }) => foreign.some((each) => each.id === id))
    .flatMap(({ effects }) =>
      !effects ? [] : 'calls' in effects ? effects.calls.map(effectBlock) : [block([effects.unavailable])],
    );
}

function effectBlock(effects: Effects): string[] {
  const lines = effectLines(effects).map(({ what, change }) => `  ${what}  ${change}`);
  return block([`${effects.label}  by ${describeParty(effects.by)}`, ...lines]);
}

function nameItem({ name, address }: Party): string[] {
  return [`- ${span(name)} ${span(address)}`];
}

function row(change: Change): string {
  const subject = `${signOf(change)} ${titleOf(change)}`;
  // A table is split into cells before its code spans are read.
  const cells = [subject, describeDetail(change), describeRoute(change.route)].map((text) =>
    span(text).replaceAll('|', '\\u007c'),
  );
  const when = [TIMING[change.when], describeCause(change) ?? []].flat().join('; ');
  return `| ${cells.join(' | ')} | ${when} |`;
}

export function hazard({ severity, code, message, hint, place, details = [] }: Diagnostic): string[] {
  const where = place ? ` at ${span(`${place.file}:${place.line}`)}` : '';
  const lines = [message, ...details.flatMap((detail) => detail.split('\n')), hint ?? []].flat();
  return [`**${severity}** ${span(code)}${where}`, '', ...block(lines)];
}

function block(lines: string[]): string[] {
  const kept = lines.length > 50 ? [...lines.slice(0, 48), `… and ${lines.length - 49} more`, lines.at(-1)!] : lines;
  const shown = kept.map((line) => asText(line, LONGEST));
  const fence = delimiter(shown.join('\n'), 3);
  return [`${fence}text`, ...shown, fence, ''];
}

/** Only as code is text safe from GitHub's mentions, references, links, emoji, maths and HTML. */
export function span(text: string): string {
  const shown = asText(text, LONGEST);
  const ticks = delimiter(shown, 1);
  return shown === '' ? '' : ticks.length > 1 ? `${ticks} ${shown} ${ticks}` : `${ticks}${shown}${ticks}`;
}

/** More backticks than the text has in a row. */
function delimiter(text: string, least: number): string {
  return '`'.repeat(Math.max(least, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));
}

/** In bytes, which are never fewer than characters, however those are counted. */
export function sizeOf(lines: string[]): number {
  return Buffer.byteLength(lines.join('\n')) + 1;
}
