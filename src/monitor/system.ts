import type { Diagnostic } from '../base/errors.js';
import { strangersUnseen } from '../model/log-search.js';
import type { World } from '../model/world.js';
import { readQueue, type Queue } from './operations.js';
import { deployedIn, readingOf, type Reading } from './reading.js';

/** All that the monitor watches, at one block. */
export interface System {
  readings: Reading[];
  queue: Queue;
  /** `new`: blocks that the first search could not reach were not tried again. */
  reach: 'all' | 'new';
}

/** With `acceptedOnly`, a contract is left out if the records have nothing to compare it with. */
export async function readSystem(world: World, reach: System['reach'], { acceptedOnly = false } = {}): Promise<System> {
  const contracts = deployedIn(world).filter(({ address }) => !acceptedOnly || world.ledger.accepted.has(address));
  const reading = Promise.all(contracts.map((contract) => readingOf(world, contract, reach)));
  const isKnown = contracts.every(({ address }) => world.ledger.accepted.has(address));
  // A contract that is read for the first time may name a timelock that the records do not know.
  const traits = isKnown ? [] : (await reading).map((it) => it.traits);
  const [readings, queue] = await Promise.all([reading, readQueue(world, reach, traits)]);
  return { readings, queue, reach };
}

/** Starts the reads of `readSystem`, so that they travel with the survey's. The view keeps the answers. */
export function readAccepted(world: World): void {
  if (world.ledger.accepted.size > 0) readSystem(world, 'new', { acceptedOnly: true }).catch(() => {});
}

/** The same for the reading at the end of an apply, which takes in the contracts that it has created. */
export function readDeployed(world: World): void {
  for (const early of [readSystem(world, 'new'), readQueue(world, 'new')]) early.catch(() => {});
}

/** The rights and the operations that could not be searched. */
export function unsearchedIn(world: World, { readings, queue }: System): Diagnostic[] {
  const rights = readings.flatMap(({ address, holdings: { unsearched: gap } }) =>
    gap ? strangersUnseen(world, { address, gap }) : [],
  );
  return [...rights, ...queue.diagnostics.map((each): Diagnostic => ({ ...each, code: 'search-incomplete' }))];
}
