import type { Count } from '../base/counted.js';
import type { Plan, Waiting } from '../model/types.js';
import type { SendEvent } from './types.js';

/** What happens during a command. Later releases may add types. */
export type Progress =
  | { type: 'compile'; files: number }
  | { type: 'rehearse' }
  | Count
  /** A plan that is about to be carried out, or refused. `again`: an earlier one of this apply had all of it. */
  | { type: 'plan'; plan: Plan; again: boolean }
  | { type: 'wave'; number: number; of: number; labels: string[] }
  | SendEvent
  /** `--wait` has nothing to do until this time, or until somebody else acts. */
  | { type: 'wait'; until: number | undefined; time: number; waiting: Waiting[] };
