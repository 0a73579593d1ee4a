import { ZeroAddress } from 'ethers';
import { roles } from '../../model/access.js';
import { nameOf } from '../../model/names.js';
import type { World } from '../../model/world.js';
import type { Fact, OperationFact } from '../../records/facts.js';
import { callsWithEnds } from '../../records/logs.js';
import { wrapperOf, type Wrapper } from '../wrapper.js';
import { batchArguments, timelock, timelockRoles } from './contract.js';

// The calls on a timelock about one of its operations.

const LISTS = { schedule: 'proposers', execute: 'executors', cancel: 'cancellers' } as const;

export function scheduling(world: World, operation: OperationFact): Promise<Wrapper> {
  const data = timelock.schedule.encode(...batchArguments(operation), operation.delay);
  return wrap(world, operation, { verb: 'schedule', data, effects: [operation] });
}

export function executing(world: World, operation: OperationFact): Promise<Wrapper> {
  const data = timelock.execute.encode(...batchArguments(operation));
  const effects: Fact[] = [{ kind: 'outcome', id: operation.id, status: 'executed' }];
  return wrap(world, { ...operation, calls: callsWithEnds(operation) }, { verb: 'execute', data, effects });
}

/** The operation need not be ours. */
export function cancelling(
  world: World,
  { id, timelock: address }: { id: string; timelock: string },
): Promise<Wrapper> {
  const operation = { id, timelock: address, calls: world.ledger.batches.get(id)?.calls ?? [] };
  const effects: Fact[] = [{ kind: 'outcome', id, status: 'cancelled' }];
  return wrap(world, operation, { verb: 'cancel', data: timelock.cancel.encode(id), effects });
}

async function wrap(
  world: World,
  operation: Pick<OperationFact, 'id' | 'timelock' | 'calls'>,
  action: { verb: keyof typeof LISTS; data: string; effects: Fact[] },
): Promise<Wrapper> {
  const { timelock: to } = operation;
  const list = LISTS[action.verb];
  const open = list === 'executors' && (await roles.has.read(world.view, to, timelockRoles[list], ZeroAddress));
  const hint = `nobody is among the ${list} of ${nameOf(world, to)}`;
  return { ...wrapperOf(world, operation, { ...action, to }), ...(open ? { open } : { hint }) };
}
