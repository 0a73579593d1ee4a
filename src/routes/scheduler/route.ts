import { error, failure, type Diagnostic } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import { unmetPredecessor } from '../../model/batches.js';
import { nameOf, showEther } from '../../model/names.js';
import type { World } from '../../model/world.js';
import type { BatchFact } from '../../records/facts.js';
import { loggedSince } from '../logged.js';
import { recordedWith } from '../opening.js';
import {
  nameOfOperation,
  type Execution,
  type FoundOperation,
  type Operation,
  type OperationSearch,
} from '../operation.js';
import type { Route } from '../route.js';
import { waitingIn } from './book.js';
import { reconcileOperations } from './outcome.js';
import {
  scheduledIn,
  schedulerWrapper,
  searchEvents,
  whyNotCancel,
  type OperationState,
  type Scheduled,
  type Scheduler,
  type SchedulerCall,
  type SchedulerKind,
} from './scheduler.js';

/** All of a route but its holders and its decoding, for a kind of scheduler. */
export function schedulerRoute(kind: SchedulerKind): Route {
  const addresses = (batches: BatchFact[]) => [...new Set(batches.map(({ address }) => address))];
  return {
    busy: ({ ledger }) => addresses(kind.batches.open(ledger)),
    reconcile: (chain, ledger) => reconcileOperations(kind, chain, ledger),
    async waiting(world) {
      const lists = addresses(kind.batches.open(world.ledger)).map((address) => waitingIn(world, kind.at(address)));
      return (await Promise.all(lists)).flat();
    },
    async discover(world, others) {
      const used = addresses(kind.batches.all(world.ledger));
      const possible = [...recordedWith(world, kind.marker), ...others].filter((it) => !used.includes(it));
      return [...used, ...(await thoseThat(possible, (address) => kind.isAt(world.view, address)))];
    },
    operations: (world, address, search) => operationsOn(world, kind.at(address), search),
  };
}

async function operationsOn(
  world: World,
  scheduler: Scheduler,
  search: OperationSearch,
): Promise<Operation<FoundOperation>[]> {
  const { address } = scheduler;
  const events = await loggedSince(world, { address, search }, async ({ fromBlock }) => {
    const { events: all, gap } = await searchEvents(world.view, scheduler, fromBlock);
    return { found: all.map((it) => [`${it.kind} ${it.id}`, it] as const), gap };
  });
  const logged = new Map(events.flatMap((it) => (it.kind === 'scheduled' ? [[it.id, it.operation]] : [])));
  const recorded = scheduler.batches.all(world.ledger).filter((it) => it.address === address && !it.details.asked);
  const all = new Map([
    ...recorded.filter(({ id }) => !logged.has(id)).map((it) => [it.id, scheduledIn(it)] as const),
    ...logged,
  ]);
  for (const batch of recorded) all.set(batch.id, scheduledIn(batch));
  const executed = new Set(events.flatMap(({ kind, id }) => (kind === 'executed' ? id : [])));
  return Promise.all([...all.values()].map((operation) => operationOf(world, scheduler, { operation, executed })));
}

async function operationOf(
  world: World,
  scheduler: Scheduler,
  { operation, executed }: { operation: Scheduled; executed: Set<string> },
): Promise<Operation<FoundOperation>> {
  const { view, ledger } = world;
  const { address } = scheduler;
  const { id, calls } = operation;
  const recorded = ledger.batches.get(id);
  const batch = recorded?.address === address ? recorded : undefined;
  const [standing, delay] = await Promise.all([
    // A call that was made without its delay stays on the contract's books.
    batch?.status === 'executed' ? ({ kind: 'executed' } as const) : scheduler.standing(view, operation),
    scheduler.delayOf(view, operation),
  ]);
  const readyAt = standing.kind === 'pending' ? standing.readyAt : undefined;
  const gone = executed.has(id) ? 'executed' : batch?.status === 'expired' ? 'expired' : 'cancelled';
  const state = stateAt(standing, view.now().time) ?? gone;
  const predecessor = scheduler.predecessorOf?.(operation) ?? (batch && unmetPredecessor(ledger, batch)?.id);
  const report: FoundOperation = {
    id,
    timelock: nameOf(world, address),
    address,
    state,
    readyAt,
    delay,
    predecessor,
    calls,
    batch,
  };
  const name = nameOfOperation(report);
  const execute = (known: Scheduled) => scheduler.call(view, 'execute', known);

  return {
    report,
    queues: state === 'ready' && batch !== undefined && (await execute(operation)).clears !== undefined,
    blocker: async () => scheduler.blocker?.(view, operation),
    async execution(rpc, payers) {
      const known = scheduler.complete ? await scheduler.complete(rpc, operation) : operation;
      if (known) return executionBy(world, { scheduler, name, payers }, await execute(known));
      const hint = batch ? 'restore the journal from version control' : 'have whoever scheduled it execute it';
      return error('operation-unreadable', `what is known of ${name} does not hash to its id`, { hint });
    },
    async isDone(later) {
      const { kind } = await scheduler.standing(later, operation);
      if (kind !== 'gone') return kind === 'executed';
      const { events } = await searchEvents(later, scheduler, view.now().block);
      return events.some((it) => it.kind === 'executed' && it.id === id);
    },
    async cancellation() {
      const why = await whyNotCancel(world, scheduler, operation);
      if (why)
        throw failure('predecessor-pending', `${name} is not cancelled, since ${why}`, {
          hint: 'cancel or execute that one first',
        });
      return schedulerWrapper(world, scheduler, { verb: 'cancel', operation });
    },
  };
}

/** Nothing, if the contract no longer has the operation. */
function stateAt(standing: OperationState, time: number): FoundOperation['state'] | undefined {
  if (standing.kind !== 'pending') return standing.kind === 'gone' ? undefined : standing.kind;
  if (standing.lapsed) return 'expired';
  return standing.readyAt <= time ? 'ready' : 'waiting';
}

/** The execution with those of `payers` who may send it; or why none may. */
async function executionBy(
  world: World,
  { scheduler, name, payers }: { scheduler: Scheduler; name: string; payers: string[] },
  { to, data, value = 0n, from, open }: SchedulerCall,
): Promise<Execution | Diagnostic> {
  const may = async (payer: string) =>
    from ? payer === from : open || (await scheduler.mayExecute?.(world.view, payer));
  const senders = await thoseThat(payers, may);
  if (senders.length > 0 && value === 0n) return { to, data, senders };
  if (from === undefined) {
    const names = payers.map((payer) => nameOf(world, payer)).join(', ');
    const hint = 'use the key of one of its executors; where that is a Safe, `deploy apply` proposes the execution';
    const why = `the executors of ${nameOf(world, scheduler.address)} do not include ${names}`;
    return error('role-missing', `${name} is ready, but ${why}`, { hint });
  }
  const who = nameOf(world, from);
  const why = senders.length > 0 ? `it takes ${showEther(value)} from ${who}` : `only ${who} can execute it`;
  const hint = '`deploy apply` executes it where that key is at hand, and else proposes or prints the execution';
  return error('role-missing', `${name} is ready, but ${why}`, { hint });
}
