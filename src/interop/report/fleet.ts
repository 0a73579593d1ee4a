// The comment for many networks: one table, and each change and each hazard once.
import { describeFailure, describeNetworks, sharedBy, summaryOf, type Found } from '../../model/fleet.js';
import type { Plan } from '../../model/types.js';
import { describePayments, isGrave, worthShowing } from '../../model/wording.js';
import {
  byImportance,
  CHANGES_HEAD,
  COMMENT_LIMIT,
  doNotFit,
  FRAME,
  hazard,
  leftOut,
  rowsOf,
  sizeOf,
  span,
} from './markdown.js';
import { errorsFirst } from './phrases.js';

export function fleetTable(found: Found<Plan>[]): string[] {
  const rows = found.map(({ network, result, diagnostics }) => {
    const { isDown, text } = describeFailure(diagnostics);
    const cells = result ? summaryOf(result) : [isDown ? 'down' : 'failed', span(text.split(':')[0]!), ''];
    return `| ${[span(network), ...cells].join(' | ')} |`;
  });
  return ['| Network | Plan | Cost | Afterwards |', '| --- | --- | --- | --- |', ...rows];
}

export function renderFleetMarkdown(found: Found<Plan>[]): string[] {
  const all = found.map(({ network }) => network);
  const shared = <T>(itemsOf: (each: Found<Plan>) => T[], keyOf: (item: T) => string) =>
    sharedBy(
      found.map((each) => [each.network, itemsOf(each)]),
      keyOf,
    ).map(({ networks, items }) => ({
      heading: ['', `#### ${describeNetworks(networks, all, span)}`, ''],
      items,
    }));
  const head = [`### Plan for ${found.length} networks`, '', ...fleetTable(found)];
  const changes = shared(
    ({ result }) => rowsOf(worthShowing(result?.changes ?? [])),
    ({ text }) => text,
  );
  const remarks = shared(
    ({ result, diagnostics }) => [
      ...errorsFirst(result || !describeFailure(diagnostics).isDown ? diagnostics : []).map(hazard),
      ...(result?.payments ?? []).map((each) => [span(describePayments(each)), '']),
    ],
    String,
  );

  let room = COMMENT_LIMIT - FRAME - sizeOf(head);
  const kept = new Set<object>();
  const keep = <T extends object>(
    groups: { heading: string[]; items: T[] }[],
    wanted: (items: T[]) => T[],
    linesOf: (item: T) => string[],
    share: number,
  ) => {
    const floor = room * (1 - share);
    for (const group of groups) {
      for (const item of wanted(group.items).filter((it) => !kept.has(it))) {
        const size = sizeOf([...(kept.has(group) ? [] : [...group.heading, ...CHANGES_HEAD]), ...linesOf(item)]);
        if (room - size < floor) break;
        room -= size;
        kept.add(group).add(item);
      }
    }
  };
  keep(
    changes,
    (rows) => rows.filter(({ change }) => isGrave(change)),
    ({ text }) => [text],
    0.95,
  );
  keep(
    remarks,
    (items) => items,
    (lines) => lines,
    0.5,
  );
  // The odd ones come first, since a long sheet on all networks would leave them no room.
  keep(changes.toReversed(), byImportance, ({ text }) => [text], 1);
  const isKept = (item: object) => kept.has(item);
  const dropped = remarks.flatMap(({ items }) => items).filter((it) => !isKept(it)).length;
  return [
    ...head,
    ...changes
      .filter(isKept)
      .flatMap(({ heading, items }) => [...heading, ...CHANGES_HEAD, ...items.filter(isKept).map(({ text }) => text)]),
    ...leftOut(changes.flatMap(({ items }) => items).filter((it) => !isKept(it))),
    ...(remarks.length > 0 ? ['', '### Hazards and payments'] : []),
    ...remarks.filter(isKept).flatMap(({ heading, items }) => [...heading, ...items.filter(isKept).flat()]),
    ...(dropped > 0 ? ['', doNotFit(dropped)] : []),
    '',
  ];
}
