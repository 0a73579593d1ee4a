import { failedFates } from '../../apply/failures.js';
import { makeProposal, publish } from '../../apply/proposals.js';
import { gatherSigners, sendWaves } from '../../apply/send.js';
import { createSender } from '../../apply/sender/sender.js';
import { refuseDevelopmentKeys } from '../../authority/signers/keyring.js';
import { failure, SlipwayError, type Diagnostic } from '../../base/errors.js';
import { subjectOf } from '../../plan/plan.js';
import { waitingOperations } from '../../plan/queue.js';
import { routeCancellation } from '../../plan/rehearsal/cancel.js';
import type { Outcome } from '../../plan/rehearsal/state.js';
import type { Hop, Subject, Waiting } from '../../plan/types.js';
import { intoWaves } from '../../plan/waves.js';
import type { Options } from '../options.js';
import { declined } from '../queue/execution.js';
import { withLook, type Look } from '../queue/look.js';
import { onlyOne, pick } from '../queue/pick.js';
import { withSession, type Session } from '../session.js';
import { nameOfOperation } from './obstacles.js';
import { isPending, readOperations, reportOf, type OperationReport } from './operations.js';

export interface CancelOptions extends Options {
  /** It need not be ours. Default: the only one of ours that is open. */
  id?: string | undefined;
  confirm?: ((question: { operation: OperationReport; route: Hop[] }) => Promise<boolean>) | undefined;
}

export interface Cancellation extends Subject {
  operation: OperationReport;
  route: Hop[];
  /** The one that this command sent, if it did. */
  transaction?: string | undefined;
  /** What the cancellation still waits for. */
  waiting: Waiting[];
  diagnostics: Diagnostic[];
}

/** Has an operation cancelled by whoever may. The wish goes into the records, so that later applies pursue it too. */
export function cancelOperation(options: CancelOptions): Promise<Cancellation> {
  return withSession(options, (session) =>
    withLook(session, { write: true }, async (look) => {
      const { operations } = await readOperations(look.world);
      const open = operations.filter((each) => each.ours && isPending(each));
      const found = options.id === undefined ? onlyOne(open, 'operation') : pick(operations, options.id, 'operation');
      const operation = reportOf(found);
      if (operation.state === 'cancelled') return { ...subjectOf(look), operation, route: [], waiting: [], diagnostics: [] };
      if (operation.state === 'executed') {
        throw failure('already-executed', `${nameOfOperation(operation)} has been executed, and cannot be cancelled`, {
          hint: 'to undo it, change the manifest and run apply',
        });
      }
      const { records } = look.deployment;
      if (records.unsettled.length > 0) {
        throw failure('in-flight', 'an earlier command has signed transactions whose fate is not in the records', {
          hint: 'run apply to finish them, then cancel',
        });
      }

      const wish = { kind: 'cancellation', id: operation.id, timelock: operation.address } as const;
      const outcome = await routeCancellation(look.deployment, look, wish);
      const route = [...outcome.changes.values()][0]?.route ?? [];
      if (options.confirm && !(await options.confirm({ operation, route }))) throw declined();
      const sent = await carryOut(session, look, { outcome, wish });
      const state = records.ledger.batches.get(wish.id)?.status === 'cancelled' || (sent && !records.ledger.cancellations.has(wish.id));
      const scheduled = await waitingOperations({ ...look.world, ledger: records.ledger, view: sent?.view ?? look.world.view });
      return {
        ...subjectOf(look),
        operation: state ? { ...operation, state: 'cancelled', readyAt: undefined } : operation,
        route,
        transaction: sent?.hash,
        waiting: [...outcome.waiting, ...scheduled],
        diagnostics: outcome.diagnostics,
      };
    }),
  );
}
