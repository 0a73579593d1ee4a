import { ZeroHash } from 'ethers';
import type { World } from '../../model/world.js';
import type { OperationFact } from '../../records/facts.js';
import { openOperations } from '../../records/ledger.js';
import { addDiagnostics, coveredBy, mustFollow, setStatus, splitByGas, staleWarning } from '../batching.js';
import { succeedAlone } from '../opening.js';
import type { Queued, Rehearsing } from '../route.js';
import { operationState, type Timelock } from './contract.js';
import { isSameTime, scheduleOperation } from './schedule.js';
import { cancelling, executing } from './wrappers.js';

/** Brings a timelock's operations in line with the calls that it is wanted to make. */
export async function settleTimelock(rehearsal: Rehearsing, timelock: Timelock, calls: Queued[]): Promise<void> {
  const { world } = rehearsal;
  const { kept, rest, cancellers } = await cancelStale(rehearsal, timelock, calls);
  for (const operation of kept) {
    const ready = (await operationState(world.view, timelock.address, operation.id))?.kind === 'ready';
    if (!ready || !(await isDone(world, timelock, operation.predecessor))) continue;
    // The next one may have been tried on top of this one's calls, or may not be possible after them.
    if ((await rehearsal.dispatch(await executing(world, operation)))?.immediate) return;
  }

  const open: OperationFact[] = [...kept];
  const groups = groupByTime(rest, world.view.now().time + timelock.delay);
  for (const [index, group] of groups.entries()) {
    let predecessor = await predecessorOf(rehearsal, { timelock, calls: group, open });
    if (predecessor === undefined) return rehearsal.record({ kind: 'postponed', calls: groups.slice(index).flat() });
    for (const batch of splitByGas(rehearsal, group)) {
      const operation = await scheduleOperation(rehearsal, { timelock, calls: batch, predecessor, cancellers });
      if (!operation) return;
      open.push(operation);
      predecessor = operation.id;
    }
  }
}

/** Returns the operations that still hold, the calls that are in none of them, and who has yet to cancel the others. */
async function cancelStale(rehearsal: Rehearsing, timelock: Timelock, wanted: Queued[]) {
  const { world } = rehearsal;
  const { ledger } = world;
  const { address } = timelock;
  const ours = openOperations(ledger).filter((each) => each.timelock === address);
  const kept: OperationFact[] = [];
  const cancellers = new Set<string>();
  let rest = wanted;

  for (const [id, at] of [...ledger.cancellations]) {
    if (at === address && !ours.some((it) => it.id === id))
      await rehearsal.dispatch(await cancelling(world, { id, timelock: at }));
  }
  for (const operation of ours) {
    const asked = ledger.cancellations.has(operation.id);
    const covered = asked ? undefined : coveredBy(rehearsal, operation, rest);
    const holds =
      covered?.every(({ call }, index) => isSameTime(world, call, operation.calls[index]!)) &&
      !kept.some((other) => overtakes(rehearsal, { operation, calls: covered, other, kept })) &&
      (kept.some(({ id }) => id === operation.predecessor) || (await isDone(world, timelock, operation.predecessor)));
    setStatus(rehearsal, operation, holds ? 'waiting' : 'stale');
    if (holds) {
      kept.push(operation);
      rest = rest.filter((queued) => !covered!.includes(queued));
      continue;
    }
    if (!rehearsal.future && !asked) addDiagnostics(rehearsal, [staleWarning(world, operation, { noun: 'operation' })]);
    const by = await rehearsal.dispatch(await cancelling(world, operation));
    if (by && !by.immediate) cancellers.add(by.address);
  }
  return { kept, rest, cancellers };
}

/** Whether the chain would let an operation run before another that it must follow. Anybody may be the executor. */
function overtakes(
  rehearsal: Rehearsing,
  of: { operation: Pick<OperationFact, 'predecessor'>; calls: Queued[]; other: OperationFact; kept: OperationFact[] },
): boolean {
  const before = (id: string) => of.kept.find((it) => it.id === id);
  for (let earlier = before(of.operation.predecessor); earlier; earlier = before(earlier.predecessor))
    if (earlier === of.other) return false;
  return mustFollow(rehearsal, of.calls, stepsIn(of.other));
}

function stepsIn({ calls }: OperationFact): string[] {
  return calls.map(({ step }) => step);
}

async function isDone({ view }: World, { address }: Timelock, id: string): Promise<boolean> {
  return id === ZeroHash || (await operationState(view, address, id))?.kind === 'done';
}

/** One batch for all that may run once the delay is over, and one for each later time. */
function groupByTime(calls: Queued[], earliest: number): Queued[][] {
  const timeOf = ({ call }: Queued) => Math.max(call.notBefore ?? 0, earliest);
  const times = [...new Set(calls.map(timeOf))].sort((a, b) => a - b);
  return times.map((time) => calls.filter((queued) => timeOf(queued) === time));
}

/**
 * New calls wait for an open operation only if they have to: it may be held back for months. An operation has only one
 * predecessor, so there is none for calls that must follow two unrelated ones; they are scheduled once one has run.
 */
async function predecessorOf(
  rehearsal: Rehearsing,
  { timelock, calls, open }: { timelock: Timelock; calls: Queued[]; open: OperationFact[] },
): Promise<string | undefined> {
  if (open.length === 0) return ZeroHash;
  const { stage, world } = rehearsal;
  const { project } = world;
  const prompt = ({ calls: its }: OperationFact) =>
    its.every(({ notBefore = 0 }) => notBefore <= stage.now().time + timelock.delay);
  const listedAfter = (operation: OperationFact) =>
    stepsIn(operation).some((id) =>
      calls.some(({ step }) => step && project.precedence(step, project.step(id) ?? step)),
    );
  const changesTimelock = calls.some(
    ({ action }) => action.takesFrom === timelock.address || action.to === timelock.address,
  );
  const required = open.findLast((operation) => mustFollow(rehearsal, calls, stepsIn(operation)));
  const ordered = open.findLast((it) => it === required || ((changesTimelock || listedAfter(it)) && prompt(it)));

  const alone = ordered === open.at(-1) || (await succeedAlone(rehearsal, calls));
  const preferred = alone ? ordered : (open.findLast(prompt) ?? open.at(-1));
  return [preferred?.id ?? ZeroHash, required?.id ?? ZeroHash].find(
    (predecessor) =>
      !open.some((other) => overtakes(rehearsal, { operation: { predecessor }, calls, other, kept: open })),
  );
}
