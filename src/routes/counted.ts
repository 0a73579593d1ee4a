import { counted } from '../base/counted.js';
import type { Rehearsal } from './route.js';

/** Goes through batches, and tells how many of their calls have been rehearsed. */
export function countedCalls<T>(
  { onCount }: Pick<Rehearsal, 'onCount'>,
  batches: T[],
  sizeOf: (batch: T) => number = () => 1,
): Iterable<T> {
  return counted(batches, { task: 'Rehearsing calls in their batches', onCount, sizeOf });
}
