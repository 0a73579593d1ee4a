import { error, type Diagnostic } from '../../base/errors.js';
import { formatDuration, formatTime } from '../../base/time.js';
import { shortId, unmetPredecessor } from '../../model/batches.js';
import { describeVote } from '../../model/vote-wording.js';
import { unprovenCall } from '../../model/waiting.js';
import { describeCrossing } from '../../model/wording.js';
import type { World } from '../../model/world.js';
import { nameOfOperation, type Operation } from '../../routes/operation.js';

/** Why it is not an operation's turn, whoever asks. */
export async function obstacleTo({ view, ledger, unproven }: World, found: Operation): Promise<Diagnostic | undefined> {
  const { report: operation } = found;
  const { state, readyAt = 0 } = operation;
  const name = nameOfOperation(operation);
  if (state === 'defeated') {
    const hint = `\`deploy apply --replace ${shortId(operation.id)}\` proposes it again`;
    return error('proposal-defeated', `${name} was defeated`, { hint });
  }
  if (state === 'expired')
    return error('operation-expired', `${name} has expired`, { hint: 'apply plans anew what is still wanted' });
  if (state === 'cancelled') {
    return error('operation-cancelled', `${name} has been cancelled`, {
      hint: 'apply schedules anew what is still wanted',
    });
  }
  if (operation.stale) {
    const hint = 'have it cancelled; `deploy apply` shows how far that has come';
    return error('stale-operation', `${name} must not be executed: ${operation.staleReason}`, { hint });
  }
  if (state === 'waiting') {
    const left = formatDuration(readyAt - view.now().time);
    const { vote, message: crossing } = operation;
    const why = vote ? describeVote(vote, view.now().time) : crossing && describeCrossing(crossing, view.now().time);
    const message = why
      ? `${name} is not ready: ${why}`
      : `${name} is not ready until ${formatTime(readyAt)}, in ${left} by the chain's clock`;
    return error('too-early', message, { hint: '`deploy timelock execute --watch` waits for it' });
  }
  const batch = ledger.batches.get(operation.id);
  const doubted = batch?.calls.find(({ step }) => unproven.has(step));
  if (doubted) {
    const { reason, hint } = unprovenCall(doubted.step, unproven.get(doubted.step)!);
    return error('unproven', `${doubted.label} may have been made already: ${reason}`, { hint });
  }
  const earlier = (batch && unmetPredecessor(ledger, batch)?.id) ?? (await found.blocker?.());
  if (earlier === undefined) return undefined;
  const message = `${name} has to follow operation ${shortId(earlier)}, which has not been executed`;
  return error('predecessor-pending', message, { hint: 'execute that one first' });
}
