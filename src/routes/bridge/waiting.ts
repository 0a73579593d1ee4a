import { warning, type Diagnostic } from '../../base/errors.js';
import { formatTime } from '../../base/time.js';
import { labelsOf, shortId, staleReason } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import type { Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import type { Batch } from '../../records/ledger.js';
import type { MessageDetails } from './message.js';
import type { Standing } from './standing.js';

export interface Tracked {
  batch: Batch<MessageDetails>;
  standing: Standing;
}

/** Nobody waits for a stale message that has failed or is queued in its receiver. `danglingWarning` tells of that. */
export function waitingFor(world: World, { batch, standing }: Tracked): Waiting[] {
  const { id, details } = batch;
  const stale = staleReason(world.ledger, batch) !== undefined;
  const calls = labelsOf(batch.calls);
  const message = { kind: 'message', id, from: world.link?.network.parent?.network ?? '', calls, stale } as const;
  switch (standing.stage) {
    case 'unsent':
      return stale && standing.hold !== 'queued' ? [] : [{ ...message, state: 'unsent' }];
    case 'crossing':
      return [{ ...message, state: 'crossing' }];
    case 'failed':
      return stale ? [] : [{ ...message, state: 'failed', expiresAt: standing.expiresAt }];
    case 'queued': {
      const timelock = nameOf(world, details.receiver.address);
      return stale ? [] : [{ kind: 'operation', id, timelock, calls, readyAt: standing.readyAt, stale }];
    }
    default: {
      if (standing.stage === 'overtaken' && stale) return [];
      const other = standing.stage === 'overtaken' ? 'another form of it has left' : 'it has just come to its end';
      const reason = standing.stage === 'unknown' ? standing.reason : other;
      const hint = `run the command again later; if you know that it can never run: \`deploy apply --replace ${shortId(id)}\``;
      return [{ kind: 'unproven', label: `message ${shortId(id)} (${calls.join('; ')})`, reason, hint }];
    }
  }
}

/** For a message that is no longer wanted, and that nobody can call back. */
export function danglingWarning({ batch, standing }: Tracked): Diagnostic[] {
  if (!['crossing', 'failed', 'queued'].includes(standing.stage)) return [];
  const until =
    standing.stage === 'failed' && standing.expiresAt !== undefined && `until ${formatTime(standing.expiresAt)}`;
  const danger =
    standing.stage === 'failed'
      ? `it has failed, but anybody can try it again ${until || 'at any time'}`
      : standing.stage === 'queued'
        ? 'anybody can execute it until it expires'
        : 'it has left, and will arrive';
  const message = `message ${shortId(batch.id)} is no longer what the manifest wants; ${danger}`;
  const hint = 'it would overwrite newer values, which `deploy status --check` then reports';
  return [warning('stale-operation', message, { hint, details: labelsOf(batch.calls) })];
}
