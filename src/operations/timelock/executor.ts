import type { Fate } from '../../apply/types.js';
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
import { declined, sendWave, simulate, whyItFails, type Follower } from '../queue/execution.js';
import { payersFor, type PayerOptions, type Payers } from '../queue/payer.js';
import { withQueueSurvey, type QueueSurvey } from '../queue/survey.js';
import type { Session } from '../session.js';
import type { Announcer } from './announcer.js';
import type { OperationList } from './list.js';
import { obstacleTo } from './obstacles.js';
import { pickOperation, readOperations, reportsOf } from './operations.js';
import { nextRows } from './rows.js';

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

/** Executes all that is ready. After each wave it looks again, because one may make way for the next. */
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

      for (const [index, found] of operations.entries()) {
        const { report: operation } = found;
        if (operation.state === 'executed' || (options.id === undefined && !operation.ours)) continue;
        const obstacle = await obstacleTo(world, found);
        if (obstacle && options.id !== undefined) throw new SlipwayError('failed', [obstacle]);
        if (obstacle || executed.some(({ id }) => id === operation.id)) continue;
        const count = tries.get(operation.id) ?? 0;
        const outcome =
          count < MOST_TRIES
            ? await execute(executor, surveyed, { found, later: operations.slice(index + 1), payers })
            : overtaken(operation);
        if ('severity' in outcome) {
          diagnostics.push(outcome);
          announcer.announce(subjectOf(surveyed), 'failed', operation, { failure: outcome });
          continue;
        }
        tries.set(operation.id, count + 1);
        for (const {
          found: { queues, report },
          transaction,
        } of outcome.done) {
          if (queues) {
            queued.push({ ...report, transaction });
            continue;
          }
          const done = { ...report, state: 'executed', readyAt: undefined } as const;
          executed.push({ ...done, transaction });
          announcer.announce(subjectOf(surveyed), 'executed', done, { transaction });
        }
        if (outcome.isDeclined) throw declined();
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

/** An operation that has been taken a step further. With no transaction, somebody else was quicker. */
interface Done {
  found: Operation;
  transaction?: string;
}

/** A failure, if nothing was sent. Else the chain has moved, and has to be read again. */
async function execute(
  executor: Executor,
  surveyed: QueueSurvey,
  { found, later, payers }: { found: Operation; later: Operation[]; payers: Payers },
): Promise<Diagnostic | { done: Done[]; isDeclined?: boolean }> {
  const { session, failures } = executor;
  const { deployment } = surveyed;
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
  const simulated = await simulate(surveyed, { ...payers, addresses }, { label: labelFor(found), to, data });
  if (!simulated.ok) {
    if (await isDoneBy(executor, surveyed, found)) return { done: [{ found }] };
    if (earlier?.cause === simulated.result.data) return earlier.failure;
    const hint = 'nothing was sent; remove the cause, or cancel it with `deploy timelock cancel`';
    const failure = error('reverts', `${name} would revert: ${await whyItFails(surveyed, simulated)}`, { hint });
    failures.set(id, { cause: simulated.result.data, failure });
    return failure;
  }
  const { from } = simulated;
  if (!(await isAgreed(executor, surveyed, { found, from }))) throw declined();
  const followers = next.hidesFailure ? [] : await followersOf(executor, surveyed, { found, later, from });
  let wave;
  try {
    wave = await sendWave(
      surveyed,
      { ...simulated, gas: Math.max(simulated.gas, gas) },
      { keyring: payers.keyring, emit: session.emit, batch: id, followers },
    );
  } catch (cause) {
    if (!(cause instanceof SlipwayError) || cause.kind === 'input' || GENERAL.test(cause.code)) throw cause;
    const failure = error(cause.code, `${name} was not sent: ${cause.message}`, { hint: cause.diagnostics[0]?.hint });
    failures.set(id, { cause: cause.code, failure, restUntil: Date.now() + REST_MS.refused });
    return failure;
  }
  const done: Done[] = [];
  for (const fate of wave.fates) if ('block' in fate) executor.block = Math.max(executor.block, fate.block);
  for (const [index, fate] of wave.fates.entries()) {
    // What never went out behind a failure has its turn at the next look.
    if (index > 0 && fate.kind === 'abandoned') continue;
    const sent = { found: followers[index - 1]?.found ?? found, fate, hidesFailure: next.hidesFailure };
    const own = await judge(executor, surveyed, sent);
    if (own) done.push(own);
  }
  return { done, isDeclined: wave.isDeclined };
}

function labelFor({ queues, report }: Operation): string {
  return `${queues ? 'queue' : 'execute'} ${nameOfOperation(report)}`;
}

async function isAgreed(
  { options }: Executor,
  { world, info }: QueueSurvey,
  { found: { report }, from }: { found: Operation; from: string },
): Promise<boolean> {
  if (!options.confirm) return true;
  const texts = [report.timelock, ...textsOf(report.calls)];
  return options.confirm(report, info.time, await briefingFor(world, options, { from: [from], texts }));
}

/** The next rows of its sheet, as far as the same account can send them and none has been tried before. */
async function followersOf(
  executor: Executor,
  surveyed: QueueSurvey,
  { found: first, later, from }: { found: Operation; later: Operation[]; from: string },
): Promise<(Follower & { found: Operation })[]> {
  const rows = await nextRows(surveyed, first, later);
  const executions = await Promise.all(rows.map((found) => found.execution(surveyed.deployment.rpc, [from])));
  const followers = [];
  for (const [index, next] of executions.entries()) {
    const found = rows[index]!;
    const { id } = found.report;
    if ('severity' in next || next.hidesFailure || next.gas || executor.failures.has(id) || executor.sent.has(id))
      break;
    const confirm = () => isAgreed(executor, surveyed, { found, from });
    followers.push({ found, label: labelFor(found), to: next.to, data: next.data, batch: id, confirm });
  }
  return followers;
}

/** What the fate of its transaction means for an operation. Nothing, if it has not come further. */
async function judge(
  executor: Executor,
  surveyed: QueueSurvey,
  { found, fate, hidesFailure }: { found: Operation; fate: Fate; hidesFailure: boolean | undefined },
): Promise<Done | undefined> {
  const { id } = found.report;
  const name = nameOfOperation(found.report);
  const rest = (cause: string, message: string) => {
    const failure = error('reverted', message, { hint: 'it can be tried again' });
    executor.failures.set(id, { cause, failure, restUntil: Date.now() + REST_MS.reverted });
  };
  if (fate.kind === 'confirmed') {
    if (hidesFailure && !(await isDoneBy(executor, surveyed, found)))
      return void rest(fate.hash, `${name} has failed again, in ${fate.hash}`);
    if (!found.queues) executor.sent.set(id, fate.hash);
    return { found, transaction: fate.hash };
  }
  if (await isDoneBy(executor, surveyed, found)) return { found };
  if (fate.kind === 'reverted')
    rest(fate.hash, `${name} reverted in ${fate.hash}: ${decodeRevert(surveyed.world, { data: fate.data ?? '0x' })}`);
  return undefined;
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
