import type { Code } from '../base/codes.js';
import type { Case } from './evidence.js';
import type { Sighting } from './inquiry.js';

/** One kind of mistake. */
export interface Rule {
  code: Code;
  severity: 'error' | 'warning';
  /** Hazards that name the cause of this one, which is then not reported for the same entry. */
  yieldsTo?: Code[];
  find(inquiry: Case): Sighting[] | Promise<Sighting[]>;
}

/** Looks at all items at once, so that their reads share batches. */
export async function inEach<T>(
  items: Iterable<T>,
  look: (item: T) => Promise<Sighting | Sighting[] | undefined>,
): Promise<Sighting[]> {
  return (await Promise.all([...items].map(look))).flatMap((found) => found ?? []);
}
