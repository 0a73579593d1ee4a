import type { Artifact } from '../artifacts/types.js';
import type { Diagnostic, Place } from '../base/errors.js';
import type { Entry } from '../manifest/types.js';
import type { Fact } from '../records/facts.js';
import type { World } from './world.js';

/** The default order of steps. */
export const PHASES = ['create', 'upgrade', 'grant', 'state', 'call', 'release'] as const;
export type Phase = (typeof PHASES)[number];

/** Why one step comes after another. */
export type Need = { place: Place } & (
  | { kind: 'address'; entry: string }
  /** A read or an event: the other must really have happened, so the two never share a batch or a wave. */
  | { kind: 'result'; entry: string }
  | { kind: 'after'; entry: string }
  /** Puts nothing in order, but ties the step to whatever address the entry gets. */
  | { kind: 'predicted'; entry: string }
  | { kind: 'step'; step: string }
);

/**
 * One thing that should be true on the chain. The same `inspect` serves the real chain and the rehearsal, and is asked
 * again after its actions, until it has none: so a step need only name what can be done next.
 */
export interface Step {
  /** The entry's name; then a colon and more, for a step other than its first. */
  id: string;
  entry: Entry;
  place: Place;
  phase: Phase;
  /** The contract that it acts on. */
  subject: string | undefined;
  needs: Need[];
  /** Who has to make its call, where the manifest says. */
  sender?: ((world: World) => Promise<string>) | undefined;
  inspect(world: World): Promise<Finding>;
}

export interface Finding {
  actions?: Action[];
  /** What is true already, but not yet in the records. */
  found?: Fact[];
  /** Errors refuse the plan, but the rehearsal goes on so that they are all seen at once. */
  diagnostics?: Diagnostic[];
  /** The wanted value of a setting, to be kept as its baseline once it holds. */
  wanted?: string;
}

/** `drift`: the chain moved. `change`: the manifest did. */
export type Cause = 'drift' | 'change' | 'both';

/** What an action does, for people. */
export interface Summary {
  verb:
    | 'create'
    | 'set'
    | 'grant'
    | 'revoke'
    | 'transfer'
    | 'accept'
    | 'upgrade'
    | 'call'
    | 'send'
    // These carry the others through a timelock or a Safe.
    | 'schedule'
    | 'execute'
    | 'cancel';
  subject: string;
  before?: string | undefined;
  after?: string | undefined;
  cause?: Cause | undefined;
}

/** One call or creation, before its route is known. */
export interface Action extends Summary {
  to: string | undefined;
  data: string;
  value: bigint;
  /** Only this address may make it. */
  from?: string | undefined;
  /** Without `from`, this address is tried first. */
  prefer?: string | undefined;
  /** Another call to the same end, which one account of ours can make where none of them may make this one. */
  shortcut?: { from: string; data: string } | undefined;
  notBefore?: number | undefined;
  presigned?: string | undefined;
  creates?: { name: string; address: string; artifact: Artifact | undefined } | undefined;
  /** It ends this holder's authority. */
  takesFrom?: string | undefined;
  upgrades?: { kind: 'uups' | 'transparent' | 'beacon'; before: Artifact | undefined; after: Artifact } | undefined;
  effects: Fact[];
}

export function labelOf({ verb, subject, before, after }: Summary): string {
  switch (verb) {
    case 'create':
    case 'schedule':
    case 'execute':
    case 'cancel':
      return `${verb} ${subject}`;
    case 'call':
      return after ?? subject;
    case 'send':
      return `send ${after}`;
    case 'grant':
      return `grant ${subject} to ${after}`;
    case 'revoke':
      return `revoke ${subject} from ${before}`;
    default:
      return `${verb} ${subject} ${[before, after].filter((side) => side !== undefined).join(' → ')}`;
  }
}

/** Why a setting differs, given its canonical text in the manifest and on the chain. */
export function causeOf(world: World, step: string, wanted: string, actual: string): Cause {
  const baseline = world.ledger.baselines.get(step);
  if (baseline === wanted) return 'drift';
  return baseline === undefined || baseline === actual ? 'change' : 'both';
}
