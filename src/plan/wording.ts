import { formatDuration } from '../base/time.js';
import type { Change, Difference, Hop } from './types.js';

// How a plan's parts are put into words, wherever it is shown.

export function describeRoute(route: Hop[]): string {
  return route.map(describeHop).join(' → ');
}

function describeHop(hop: Hop): string {
  switch (hop.kind) {
    case 'account':
      return hop.name;
    case 'outsider':
      return `${hop.name} (signs elsewhere)`;
    case 'safe':
      return `${hop.name} (${hop.threshold} of ${hop.owners})`;
    case 'timelock':
      return `${hop.name} (${formatDuration(hop.delay)})`;
  }
}

/** What happens to a difference's subject. */
export function describeDetail({ verb, before, after = '' }: Difference): string {
  switch (verb) {
    case 'create':
      return before === undefined ? after : `${after}, in place of ${before}`;
    case 'grant':
      return `grant to ${after}`;
    case 'revoke':
      return `revoke from ${before}`;
    case 'accept':
      return `${after} accepts`;
    case 'send':
      return `send ${after}`;
    case 'upgrade':
      return `upgrade ${before} → ${after}`;
    default:
      return before === undefined ? after : `${before} → ${after}`;
  }
}

/** `+` adds, `-` takes away, `~` changes, `>` calls, and `!` mends drift. */
export function signOf({ verb, cause }: Difference): '+' | '-' | '~' | '>' | '!' {
  if (cause === 'drift' || cause === 'both') return '!';
  if (verb === 'create' || verb === 'grant') return '+';
  if (verb === 'revoke' || verb === 'cancel') return '-';
  return ['call', 'send', 'execute', 'schedule'].includes(verb) ? '>' : '~';
}

export function describeCause({ cause }: Difference): string | undefined {
  return cause === 'drift' ? 'drift' : cause === 'both' ? 'drift, and changed in the manifest' : undefined;
}

/** The changes that a reader needs: scheduling and executing show in the routes of the others. */
export function worthShowing(changes: Change[]): Change[] {
  return changes.filter(({ verb }) => verb !== 'schedule' && verb !== 'execute');
}
