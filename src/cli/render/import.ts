import type { ImportResult } from '../../api/import.js';
import { plural } from '../../model/wording.js';
import { suggested, type Target } from '../command.js';
import { styled, table, type Line } from '../output.js';
import { section } from '../table.js';
import { differenceRow, renderHeading } from './plan.js';

const HOW = { map: 'by --map', name: 'by name', code: 'by code' } as const;

export function renderImport(result: ImportResult, target: Target): Line[] {
  const { contracts, calls, ignored, remaining } = result;
  const found = contracts.map(({ name, address, theirs, by, implementation, block }) => {
    const notes = [HOW[by], implementation && 'a proxy', block === undefined ? 'block unknown' : `block ${block}`];
    return [styled('green', name), address, theirs ?? '', styled('dim', notes.filter(Boolean).join(', '))];
  });
  const imported =
    contracts.length + calls.length > 0
      ? `Imported ${plural(contracts.length, 'contract')} and ${plural(calls.length, 'call')}.`
      : 'Nothing new to import.';
  return [
    renderHeading(result),
    ...table(found),
    ...section(
      'Calls that will not be sent again',
      calls.map(({ name, transaction }) => [styled('green', name), transaction ?? 'by --done']),
    ),
    ...section(
      'Not in the manifest, so left out',
      ignored.map(({ address, theirs }) => [address, theirs ?? '']),
    ),
    ...section(
      'Still to do',
      remaining.map((each) => differenceRow(each)),
    ),
    '',
    `${imported} ${remaining.length > 0 ? `${suggested('plan', target)} shows the rest in full.` : 'There is nothing left to send.'}`,
  ];
}
