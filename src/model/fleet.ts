// How a command on several networks is put into words, wherever it is shown.
import { hasErrors, type Diagnostic } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import type { Plan, Waiting } from './types.js';
import { caveatsIn } from './verdict.js';
import { plural, roughEther, worthShowing } from './wording.js';

/** What a command found on one network. Without a `result`, the diagnostics say why. */
export interface Found<T> {
  network: string;
  result: T | undefined;
  diagnostics: Diagnostic[];
}

/** What these networks have, and no other does. */
export interface Shared<T> {
  networks: string[];
  items: T[];
}

/** Each item once, under the networks that have it. What most have comes first, so the odd one is last. */
export function sharedBy<T>(all: [network: string, items: T[]][], keyOf: (item: T) => string): Shared<T>[] {
  const found = new Map<string, { item: T; networks: string[] }>();
  for (const [network, items] of all) {
    const counts = new Map<string, number>();
    for (const item of items) {
      // What a network has twice is shown twice.
      const text = keyOf(item);
      const key = `${counts.set(text, (counts.get(text) ?? 0) + 1).get(text)} ${text}`;
      if (!found.get(key)?.networks.push(network)) found.set(key, { item, networks: [network] });
    }
  }
  const groups = [...groupBy(found.values(), ({ networks }) => networks.join()).values()];
  return groups
    .map((group) => ({ networks: group[0]!.networks, items: group.map(({ item }) => item) }))
    .sort((a, b) => b.networks.length - a.networks.length);
}

/** `On all 50 networks`, `On all but base`, `On base and zora`, `Only on base`. */
export function describeNetworks(some: string[], all: string[], show = (name: string) => name): string {
  const list = (names: string[]) =>
    names
      .map(show)
      .join(', ')
      .replace(/, (?!.*, )/, ' and ');
  if (some.length === 1) return `${all.length > 1 ? 'Only on' : 'On'} ${list(some)}`;
  if (some.length === all.length) return `On all ${all.length} networks`;
  const others = all.filter((name) => !some.includes(name));
  return some.length > 3 && others.length < some.length ? `On all but ${list(others)}` : `On ${list(some)}`;
}

const WAITS: Partial<Record<Waiting['kind'], string>> = {
  proposal: 'proposal',
  operation: 'operation',
  vote: 'vote',
  draft: 'proposal to make',
  unproven: 'unproven call',
};

export function countWaiting(waiting: Waiting[]): string {
  const nouns = waiting.map(({ kind }) => WAITS[kind] ?? 'call');
  const counts = [...new Set(nouns)].map((noun) => plural(nouns.filter((it) => it === noun).length, noun));
  return counts.length > 0 ? `waiting: ${counts.join(', ')}` : '';
}

export function describeMatch(diagnostics: Diagnostic[]): string {
  const caveats = caveatsIn(diagnostics);
  return caveats.length === 0 ? 'matches' : `no difference, except for ${caveats.join(', and ')}`;
}

/** A plan's state, its cost, and what it leaves waiting. */
export function summaryOf(plan: Plan): [state: string, cost: string, waiting: string] {
  const changes = plural(worthShowing(plan.changes).length, 'change');
  if (hasErrors(plan.diagnostics)) return ['refused', changes, ''];
  if (plan.upToDate) return [describeMatch(plan.diagnostics), '', ''];
  const { length } = plan.waves.flat();
  const fees = `${plan.cost.lowerBound ? 'at least' : 'about'} ${roughEther(plan.cost.fees)}`;
  const rehearsal = plan.rehearsal === 'steps' ? ', not rehearsed' : '';
  return [
    changes + rehearsal,
    length > 0 ? `${plural(length, 'transaction')}, ${fees}` : '',
    countWaiting(plan.waiting),
  ];
}

/** Why a network gave no result. */
export function describeFailure(diagnostics: Diagnostic[]): { isDown: boolean; text: string } {
  const { code = 'internal', message = '' } = diagnostics.find(({ severity }) => severity === 'error') ?? {};
  const isDown = ['rpc-unreachable', 'rpc-timeout', 'rpc-unavailable', 'rpc-closed'].includes(code);
  return { isDown, text: isDown ? `${code}: ${message}` : code };
}
