import type { DiagnosticExtras } from '../base/errors.js';
import type { ChainInfo, Fork } from '../chain/types.js';
import type { Entry } from '../manifest/types.js';
import type { World } from '../model/world.js';
import type { Outcome } from '../rehearsal/outcome.js';

/** What a rule may look at. With nothing to send there is no evidence, and `world` is the real chain. */
export interface Inquiry extends Pick<Outcome, 'world' | 'evidence' | 'ineffective' | 'complete'> {
  /** The real chain, before anything is sent. */
  chain: World;
  info: ChainInfo;
  /** Only a fork's traces show inner calls. */
  forked?: boolean;
  /** The rehearsal's fork, in the state that the plan leaves. */
  fork?: Fork;
}

/** One hazard that a rule has found. */
export interface Sighting extends DiagnosticExtras {
  /** The entry on which `allow` waives it. Its place is the default. */
  entry: Entry | undefined;
  message: string;
  /** Overrides its rule's severity. */
  severity?: 'error' | 'warning';
}
