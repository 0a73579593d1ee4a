import { failure, type Diagnostic } from '../../base/errors.js';
import { readChainFrom } from '../../chain/rpc/wait.js';
import { labelOf } from '../../model/action.js';
import type { Hop, Subject, Waiting } from '../../model/types.js';
import { subjectOf } from '../../plan/plan.js';
import type { Fact } from '../../records/facts.js';
import { routeAlone } from '../../rehearsal/cancel.js';
import type { Outcome } from '../../rehearsal/outcome.js';
import { survey } from '../../rehearsal/survey.js';
import { isPending, nameOfOperation, type OperationReport } from '../../routes/operation.js';
import { waitingOperations } from '../../routes/routes.js';
import { refuseDevelopmentKeys } from '../../signers/development.js';
import { briefingFor, textsOf, type Briefing } from '../briefing.js';
import type { Options } from '../options.js';
import { confirmed, declined, sendCall, simulate, whyItFails } from '../queue/execution.js';
import { onlyOne } from '../queue/pick.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey, type QueueSurvey } from '../queue/survey.js';
import type { Session } from '../session.js';
import { pickOperation, readOperations, reportsOf } from './operations.js';

export interface CancelOptions extends Options {
  /** It need not be ours. Default: the only one of ours that is open. */
  id?: string | undefined;
  confirm?:
    | ((
        question: { operation: OperationReport; route: Hop[]; time: number },
        briefing: Briefing,
      ) => boolean | Promise<boolean>)
    | undefined;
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

/** Has an operation cancelled by whoever may. The request is recorded, so that later applies carry on with it. */
export function cancelOperation(options: CancelOptions): Promise<Cancellation> {
  return withQueueSession(options, (session) =>
    withQueueSurvey(session, { write: true }, async (surveyed) => {
      const { operations } = await readOperations(surveyed.world);
      const open = reportsOf(operations).filter((each) => each.ours && isPending(each));
      const found = pickOperation(operations, options.id ?? onlyOne(open, 'operation').id);
      const { report: operation } = found;
      if (!isPending(operation) && operation.state !== 'executed')
        return { ...subjectOf(surveyed), operation, route: [], waiting: [], diagnostics: [] };
      if (operation.state === 'executed') {
        throw failure('already-executed', `${nameOfOperation(operation)} has been executed, and cannot be cancelled`, {
          hint: 'to undo it, change the manifest and run apply',
        });
      }
      const { records } = surveyed.deployment;
      if (records.inFlight.length > 0) {
        throw failure('in-flight', 'an earlier command has signed transactions whose fate is not in the records', {
          hint: 'run apply to finish them, then cancel',
        });
      }

      const request = { kind: 'cancellation', id: operation.id, timelock: operation.address } as const;
      const outcome = await routeAlone(surveyed.deployment, surveyed, await found.cancellation());
      const route = [...outcome.changes.values()][0]?.route ?? [];
      const texts = [operation.timelock, ...textsOf(operation.calls), ...route.map(({ name }) => name)];
      const briefing = await briefingFor(surveyed.world, options, {
        from: outcome.transactions.map(({ actor }) => actor),
        texts,
      });
      if (options.confirm && !(await options.confirm({ operation, route, time: surveyed.info.time }, briefing)))
        throw declined();
      const transaction = await carryOut(session, surveyed, { outcome, request });
      const after = await survey(
        surveyed.deployment,
        await readChainFrom(surveyed.deployment.rpc, records.lastBlock?.number ?? 0),
      );
      const { ledger } = after.world;
      const carries = (id: string) => ledger.batches.get(id)?.calls.some(({ step }) => step === `cancel ${request.id}`);
      const scheduled = (await waitingOperations(after.world, records.folder)).filter(
        (it) => 'id' in it && carries(it.id),
      );
      const now =
        reportsOf((await readOperations(after.world)).operations).find(({ id }) => id === request.id) ?? operation;
      const waiting = [...outcome.waiting, ...scheduled];
      return {
        ...subjectOf(after),
        operation: now,
        route,
        transaction,
        waiting,
        diagnostics: outcome.diagnostics,
      };
    }),
  );
}

/** Returns the hash of the transaction, if there was one. */
async function carryOut(
  { emit }: Session,
  surveyed: QueueSurvey,
  { outcome, request }: { outcome: Outcome; request: Fact & { kind: 'cancellation' } },
): Promise<string | undefined> {
  const { deployment, info, learned, world, checkpoint } = surveyed;
  const { records, keyring } = deployment;
  const [[planned], [proposal]] = [outcome.transactions, outcome.proposals.values()];
  refuseDevelopmentKeys(keyring, info.chainId);
  if (planned) await keyring.signer(planned.actor);
  await checkpoint();
  records.learn([...learned, ...outcome.learned, ...(world.ledger.cancellations.has(request.id) ? [] : [request])]);
  try {
    const signed = await proposal?.sign(deployment);
    if (!planned) {
      await signed?.publish(deployment.project.manifest.network, emit);
      return undefined;
    }
    const { id: step, actor: from, action } = planned;
    const label = labelOf(action);
    const data = (await signed?.execution()) ?? action.data;
    // With no fork, a Safe's execution can be tried only once it has been signed.
    const tried = await simulate(surveyed, { keyring, addresses: [from] }, { label, to: action.to!, data });
    if (!tried.ok) throw failure('reverts', `${label} would revert: ${await whyItFails(surveyed, tried)}`);
    const fate = await sendCall(surveyed, tried, { keyring, emit, recordAs: { step, effects: action.effects } });
    return confirmed(world, fate, 'run the same command again').hash;
  } finally {
    records.writeViews();
  }
}
