import { groupBy } from '../base/group.js';
import { formatDuration } from '../base/time.js';
import { describeRoute, plural } from '../model/wording.js';
import type { AccessHop, AccessMap, ContractFunction, Power, Way } from './types.js';

// How access is put into words, in the terminal and in the report.

export function describeWay({ route, grants }: Way): string {
  const hops = route.map((hop, index) => {
    if (hop.kind === 'module') return `${hop.name} (module${hop.delay > 0 ? `, ${formatDuration(hop.delay)}` : ''})`;
    if (hop.kind !== 'contract') return describeRoute([hop]);
    return index === 0 ? `${hop.name} (its code decides)` : hop.name;
  });
  return hops.join(' → ') + (grants ? `, by granting itself ${grants}` : '');
}

/** `2 signatures, after 2 days`. */
export function describeTerms({ route, signatures, delay }: Way): string {
  const who =
    signatures === undefined ? (route[0]?.kind === 'governor' ? ['a vote'] : []) : [plural(signatures, 'signature')];
  return [...who, delay > 0 ? `after ${formatDuration(delay)}` : 'at once'].join(', ');
}

/** One way, and all that it can call on one contract. */
export interface Holding extends Way {
  functions: string[];
}

export interface ContractAccess {
  contract: string;
  holdings: Holding[];
  open: string[];
  own: string[];
  closed: { reason: string; functions: string[] }[];
  unknown: { reason: string; functions: string[] }[];
}

/** Contract by contract, the quickest ways first. */
export function byContract({ powers, open, closed, unknown }: AccessMap): ContractAccess[] {
  const all: ContractFunction[] = [...powers, ...open, ...closed, ...unknown];
  return [...groupBy(all, (it) => it.contract)].map(([contract, functions]) => {
    const own = <T extends ContractFunction>(items: T[]) => items.filter((it) => it.contract === contract);
    const isOverloaded = (it: ContractFunction) =>
      functions.some((other) => other.function === it.function && other.signature !== it.signature);
    const label = (it: ContractFunction & Pick<Partial<Power>, 'roles'>) =>
      (isOverloaded(it) ? it.signature : it.function) +
      (it.roles && isSplit(functions, it) ? `(${it.roles.join(' | ')})` : '');
    const labels = (items: ContractFunction[]) => [...new Set(items.map(label))];
    const byReason = (remarks: AccessMap['closed']) =>
      [...groupBy(own(remarks), (it) => it.reason)].map(([reason, same]) => ({ reason, functions: labels(same) }));
    const shown = own(powers).filter((it) => !isSpelledOut(it, own(powers)));
    const holdings = [...groupBy(shown, describeWay).values()]
      .map((same): Holding => ({ ...same[0]!, functions: labels(same) }))
      .sort((a, b) => a.delay - b.delay);
    return {
      contract,
      holdings,
      open: labels(own(open).filter((it) => !it.own)),
      own: labels(own(open).filter((it) => it.own)),
      closed: byReason(closed),
      unknown: byReason(unknown),
    };
  });
}

/** Whether a function is listed more than once, for different roles. */
function isSplit(
  functions: (ContractFunction & Pick<Partial<Power>, 'roles'>)[],
  { signature, roles }: (typeof functions)[number],
): boolean {
  return functions.some((it) => it.signature === signature && String(it.roles) !== String(roles));
}

/** A Safe that needs one signature is shown by its owners. */
function isSpelledOut({ route, signature }: Power, all: Power[]): boolean {
  const [first] = route;
  const passes = (hop: AccessHop, index: number) => index > 0 && hop.kind === 'safe' && hop.address === first?.address;
  return (
    first?.kind === 'safe' &&
    first.threshold === 1 &&
    all.some((it) => it.signature === signature && it.route.some(passes))
  );
}
