import { error, SlipwayError, type Diagnostic } from '../../base/errors.js';
import { getReceipt } from '../../chain/rpc/replies.js';
import { viewAt } from '../../chain/rpc/view.js';
import { readChainFrom } from '../../chain/rpc/wait.js';
import { decodeRevert } from '../../model/decode.js';
import { subjectOf } from '../../plan/plan.js';
import type { Fact } from '../../records/facts.js';
import {
  isPending,
  nameOfOperation,
  type Operation,
  type OperationReport,
  type OperationSearch,
} from '../../routes/operation.js';
import { briefingFor, textsOf, type Briefing } from '../briefing.js';
import { declined, sendCall, simulate, whyItFails } from '../queue/execution.js';
import { payersFor, type PayerOptions, type Payers } from '../queue/payer.js';
import { withQueueSurvey, type QueueSurvey } from '../queue/survey.js';
import type { Session } from '../session.js';
import type { Announcer } from './announcer.js';
import type { OperationList } from './list.js';
import { obstacleTo } from './obstacles.js';
import { pickOperation, readOperations, reportsOf } from './operations.js';

export interface ExecutorOptions extends PayerOptions {
  /** Only this operation, which need not be ours. */
  id?: string | undefined;
  /** Asked before each is sent. Default: yes. */
  confirm?: ((operation: OperationReport, time: number, briefing: Briefing) => boolean | Promise<boolean>) | undefined;
}

/** `operations` are those that are still open, and `diagnostics` say why any that were ready are among them. */
export interface Sweep extends OperationList {
  /** With no transaction, where somebody else was quicker. */
  executed: (OperationReport & { transaction?: string | undefined })[];
  /** The proposals that had passed, and are now in their timelock. */
  queued: Sweep['executed'];
}

/** What an executor keeps from one look at the chain to the next. */
export interface Executor {
  session: Session;
  options: ExecutorOptions;
  announcer: Announcer;
  history: OperationSearch['history'];
  /** The newest block that it has seen: a replica behind it would show finished work as open. */
  block: number;
  onDemand: boolean;
  /** By id: the transaction by which it has executed each. */
  sent: Map<string, string>;
  /** By id: the last failure, which is explained only once; and until when one that cost gas is left alone. */
  failures: Map<string, { cause: string; failure: Diagnostic; restUntil?: number }>;
}

/** After a transaction that reverted although its simulation passed, and after one that the node would not take. */
const REST_MS = { reverted: 15 * 60_000, refused: 60_000 };
/** Failures that have nothing to do with one operation. */
const GENERAL = /^(rpc-|node-behind|interrupted)/;
/** How often others may take the nonce of one operation's transaction, in one sweep. */
const MOST_TRIES = 3;

/** Executes all that is ready. After each transaction it looks again, because one may make way for the next. */
export async function sweep(executor: Executor): Promise<Sweep> {
  const { session, options, announcer, history } = executor;
  const executed: Sweep['executed'] = [];
  const queued: Sweep['queued'] = [];
  const tries = new Map<string, number>();
  const known: Fact[] = [];
  for (;;) {
    const result = await withQueueSurvey(session, { from: executor.block, known }, async (surveyed) => {
      const { world, info } = surveyed;
      // Each look would otherwise search again for all that has been executed.
      known.push(...surveyed.learned.filter((it) => it.kind === 'outcome' && it.status === 'executed'));
      Object.assign(executor, { block: info.head.number, onDemand: info.onDemand });
      const payers = await payersFor(session.manifest, world.keyring, options);
      const { operations: all, diagnostics } = await readOperations(world, history);
      const operations = options.id === undefined ? all : [pickOperation(all, options.id)];
      announcer.review(subjectOf(surveyed), reportsOf(operations));

      for (const found of operations) {
        const { report: operation } = found;
        if (operation.state === 'executed' || (options.id === undefined && !operation.ours)) continue;
        const obstacle = await obstacleTo(world, found);
        if (obstacle && options.id !== undefined) throw new SlipwayError('failed', [obstacle]);
        if (obstacle || executed.some(({ id }) => id === operation.id)) continue;
        const count = tries.get(operation.id) ?? 0;
        const outcome =
          count < MOST_TRIES ? await execute(executor, surveyed, { found, payers }) : overtaken(operation);
        if ('severity' in outcome) {
          diagnostics.push(outcome);
          announcer.announce(subjectOf(surveyed), 'failed', operation, { failure: outcome });
          continue;
        }
        tries.set(operation.id, count + 1);
        if (!outcome.done) return undefined;
        if (found.queues) return void queued.push({ ...operation, transaction: outcome.transaction });
        const done = { ...operation, state: 'executed', readyAt: undefined } as const;
        executed.push({ ...done, transaction: outcome.transaction });
        announcer.announce(subjectOf(surveyed), 'executed', done, { transaction: outcome.transaction });
        return undefined;
      }
      return {
        ...subjectOf(surveyed),
        executed,
        queued,
        operations: reportsOf(operations).filter(isPending),
        diagnostics,
      };
    });
    if (result) return result;
  }
}

/** A failure, if nothing was sent. Else the chain has moved, and has to be read again. */
async function execute(
  executor: Executor,
  surveyed: QueueSurvey,
  { found, payers }: { found: Operation; payers: Payers },
): Promise<Diagnostic | { done: boolean; transaction?: string }> {
  const { session, options, failures } = executor;
  const { world, deployment } = surveyed;
  const { report: operation } = found;
  const { id } = operation;
  const name = nameOfOperation(operation);
  const earlier = failures.get(id);
  if (earlier && (earlier.restUntil ?? 0) > Date.now()) return earlier.failure;

  // Unless a reorg has taken that transaction back, its calls have been made, whatever the holder says.
  const sent = executor.sent.get(id);
  if (sent !== undefined && (await getReceipt(deployment.rpc, sent)))
    return error('unproven', `${name} still looks ready after ${sent} executed it, so it is not sent again`);

  const next = await found.execution(deployment.rpc, payers.addresses);
  if ('severity' in next) return next;
  const { to, data, senders: addresses, gas = 0 } = next;
  const simulated = await simulate(
    surveyed,
    { ...payers, addresses },
    { label: `${found.queues ? 'queue' : 'execute'} ${name}`, to, data },
  );
  if (!simulated.ok) {
    if (await isDoneBy(executor, surveyed, found)) return { done: true };
    if (earlier?.cause === simulated.result.data) return earlier.failure;
    const hint = 'nothing was sent; remove the cause, or cancel it with `deploy timelock cancel`';
    const failure = error('reverts', `${name} would revert: ${await whyItFails(surveyed, simulated)}`, { hint });
    failures.set(id, { cause: simulated.result.data, failure });
    return failure;
  }
  if (options.confirm) {
    const texts = [operation.timelock, ...textsOf(operation.calls)];
    const briefing = await briefingFor(surveyed.world, options, { from: [simulated.from], texts });
    if (!(await options.confirm(operation, surveyed.info.time, briefing))) throw declined();
  }
  let fate;
  try {
    fate = await sendCall(
      surveyed,
      { ...simulated, gas: Math.max(simulated.gas, gas) },
      { keyring: payers.keyring, emit: session.emit, batch: id },
    );
  } catch (cause) {
    if (!(cause instanceof SlipwayError) || cause.kind === 'input' || GENERAL.test(cause.code)) throw cause;
    const failure = error(cause.code, `${name} was not sent: ${cause.message}`, { hint: cause.diagnostics[0]?.hint });
    failures.set(id, { cause: cause.code, failure, restUntil: Date.now() + REST_MS.refused });
    return failure;
  }
  if ('block' in fate) executor.block = fate.block;
  if (fate.kind === 'confirmed' && next.hidesFailure && !(await isDoneBy(executor, surveyed, found))) {
    const failure = error('reverted', `${name} has failed again, in ${fate.hash}`, { hint: 'it can be tried again' });
    failures.set(id, { cause: fate.hash, failure, restUntil: Date.now() + REST_MS.reverted });
    return { done: false };
  }
  if (fate.kind === 'confirmed' && !found.queues) executor.sent.set(id, fate.hash);
  if (fate.kind === 'confirmed') return { done: true, transaction: fate.hash };
  if (await isDoneBy(executor, surveyed, found)) return { done: true };
  if (fate.kind === 'reverted') {
    const reason = decodeRevert(world, { data: fate.data ?? '0x' });
    const failure = error('reverted', `${name} reverted in ${fate.hash}: ${reason}`, { hint: 'it can be tried again' });
    failures.set(id, { cause: fate.hash, failure, restUntil: Date.now() + REST_MS.reverted });
  }
  return { done: false };
}

/** Whether another executor has been quicker, which is no failure. */
async function isDoneBy(executor: Executor, { deployment: { rpc } }: QueueSurvey, found: Operation): Promise<boolean> {
  const { head, time } = await readChainFrom(rpc, executor.block);
  executor.block = head.number;
  return found.isDone(viewAt(rpc, { block: head.number, time }));
}

function overtaken(operation: OperationReport): Diagnostic {
  const message = `${nameOfOperation(operation)} was not sent, because others keep sending from the same account`;
  return error('overtaken', message, { hint: 'give the executor a key of its own' });
}
