import { id } from 'ethers/hash';
import { report, type Site } from './scope.js';
import type { Contract } from './types.js';
import type { Value } from './value-types.js';

const ROLES = { proposers: 'PROPOSER_ROLE', executors: 'EXECUTOR_ROLE', cancellers: 'CANCELLER_ROLE' } as const;

/** A timelock's lists and its `roles` each give the exact members, so if they differ every apply undoes the last. */
export function checkTimelockRoles(site: Site, { type, roles, at }: Pick<Contract, 'type' | 'roles' | 'at'>): void {
  if (type.kind !== 'timelock') return;
  const lists = { ...type, cancellers: type.cancellers ?? (at ? undefined : type.proposers) };
  for (const key of ['proposers', 'executors', 'cancellers'] as const) {
    const list = lists[key];
    const rival = roles.find(({ name }) => name.text === ROLES[key] || name.text.toLowerCase() === id(ROLES[key]));
    if (!list || !rival || membersOf(list) === membersOf(rival.value)) continue;
    const source = type[key] ? `timelock.${key}` : 'timelock.cancellers, which defaults to the proposers,';
    const message = `${source} and roles.${ROLES[key]} give different members for the same role`;
    report(
      site,
      'conflicting-keys',
      message,
      `remove it from roles, and list them all under timelock.${key}`,
      rival.name.place,
    );
  }
}

function membersOf(list: Value): string {
  const spelt = (item: Value) =>
    item.kind === 'text'
      ? item.text.toLowerCase().replace('anyone', 'zero')
      : JSON.stringify(item, (key, part: unknown) => (key === 'place' ? undefined : part));
  return [...new Set((list.kind === 'list' ? list.items : [list]).map(spelt))].sort().join();
}
