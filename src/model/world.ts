import type { ParamType } from 'ethers';
import type { Artifact, Catalog, Compilation } from '../artifacts/types.js';
import type { Diagnostic, Place } from '../base/errors.js';
import type { ChainView } from '../chain/types.js';
import type { AbiValue } from '../manifest/convert.js';
import type { Call, Check, Contract, Entry, Manifest } from '../manifest/types.js';
import type { BatchCall, Reads } from '../records/facts.js';
import type { Ledger } from '../records/ledger.js';
import type { StepId } from '../records/step-id.js';
import type { Keyring } from '../signers/signer.js';
import type { Action, Finding } from './action.js';
import type { Link } from './link.js';
import type { Directory } from './names.js';
import type { Need, Phase } from './need.js';
import type { CheckResult } from './types.js';

/** A chain and our knowledge of it: the real one at one block, or the rehearsal's as it goes. */
export interface World extends Directory {
  project: Project;
  view: ChainView;
  ledger: Ledger;
  keyring: Keyring;
  chainId: number;
  /** The entries that `--replace` names. */
  replace: ReadonlySet<string>;
  /** The calls of which the chain does not show whether they have run, each with the reason. */
  unproven: ReadonlyMap<string, string>;
  /** What `$now` is for an entry that has none yet: the chain's time when this apply began, or its saved plan's. */
  now: number;
  /** Set while a value is worked out whose reads are recorded. */
  reads?: { pinned: Reads; taken: Reads } | undefined;
  /** The real chain and the way to its parent, where the network has one. */
  link?: Link | undefined;
  /** The other networks that have records, of this manifest or any. */
  otherNetworks(): string[];
  /** The records of the same manifest on another network. */
  elsewhere(network: string): { ledger: Ledger; artifact(id: string): Artifact | undefined };
  /** Makes an artifact known by its id, so that it can be stored with the facts that name it. */
  use(artifact: Artifact): Artifact;
  /** What an artifact of the checkout or of the records was built from. */
  compilationOf(artifact: Artifact): Compilation | undefined;
  nonce(address: string): Promise<number>;
  /** The address that a contract has, or is going to get. */
  predict(name: string): Promise<string>;
  /** Whether the holder at an address can make several calls in one transaction. */
  batches(address: string): Promise<boolean>;
  /** What is not done although the manifest asks for it. It is decided once, on the real chain. */
  withheld?: ReadonlyMap<Step, Withheld>;
  /** When a block of the real chain was made, if the node still has it. */
  timeOf?: (block: number) => Promise<number | undefined>;
}

/** The actions of a step that would undo what was done in an emergency, or touch code that nobody has accepted. */
export interface Withheld {
  actions: Action[];
  /** The step takes no other action either. */
  all: boolean;
  diagnostics: Diagnostic[];
}

/**
 * One thing that should be true on the chain. The same `inspect` serves the real chain and the rehearsal, and is asked
 * again after its actions, until it has none: so a step need only name what can be done next.
 */
export interface Step extends Omit<StepId, 'entry'> {
  /** Its entry, aspect and key, as text. */
  id: string;
  entry: Entry;
  place: Place;
  phase: Phase;
  /** The contract that it acts on. */
  subject: string | undefined;
  needs: Need[];
  /** Who has to make its call, where the manifest says. */
  sender?: ((world: World) => Promise<string>) | undefined;
  /** It takes the fastest route, ahead of work that is waiting already. */
  urgent?: boolean | undefined;
  /** An urgent setting that takes that route even if its call already waits on another. */
  unpinned?: boolean | undefined;
  oneOff?: OneOff | undefined;
  inspect(world: World): Promise<Finding>;
}

/** What a step has that `deploy call` or `deploy run` has asked for. */
export interface OneOff {
  /** The same for all the calls of one command. */
  errand: string;
  by: string;
  digest: string;
  /** A later command takes it from the records. */
  isCarried?: boolean | undefined;
  /** It may move money that the same call has moved before. */
  again?: boolean | undefined;
  /** The block at which this command began. */
  since?: number | undefined;
  /** If it would fail, the other calls of its errand go without it. */
  mayFail?: boolean | undefined;
  /** It is only rehearsed, so every key counts as being at hand. */
  isDrill?: boolean | undefined;
}

/** A value of the manifest, already checked against its type, that waits for a chain to answer its references. */
export interface Expression<T = AbiValue> {
  needs: Need[];
  get(world: World): Promise<T>;
}

/** A reference with its type known. */
export interface Bound {
  type: ParamType;
  needs?: Need[];
  get(world: World): Promise<AbiValue>;
}

/** A contract of this manifest on another network. */
export interface Remote {
  network: string;
  name: string;
}

/** What the manifest's values use, noted as they are bound and worked out. */
export interface Uses {
  /** The entries that use `$now`. */
  now: Set<string>;
  remotes: Map<string, Remote>;
  /** How each computed value was written, by what it came to. */
  spellings: Map<string | bigint, string>;
}

export interface Declared {
  contract: Contract;
  /** For a proxy, its implementation's. */
  artifact: Artifact;
  at: Expression<string> | undefined;
}

export interface BoundCheck extends Expression<CheckResult> {
  source: Check;
}

/** One step that another waits for. */
export interface Edge {
  step: Step;
  need: Need;
}

/**
 * Why one step takes effect after another.
 *
 * - `needed`: it refers to the other or names it in `after`, directly or through further steps.
 * - `same-contract`: it is a call, and the other is a setting of its contract or an earlier call on it.
 * - `hand-over`: it gives up a right over the contract on which the other acts.
 * - `listed`: both are calls, and the other stands first in the manifest. Only this may be overtaken, with a warning.
 */
export type Precedence = 'needed' | 'same-contract' | 'hand-over' | 'listed';

/** What must come before what. Whatever sorts, batches or holds back a call reads it from here. */
export interface Order {
  /** In the order in which they are taken. */
  steps: Step[];
  before(step: Step): Edge[];
  precedence(step: Step, earlier: Step): Precedence | undefined;
  step(id: string): Step | undefined;
  set(steps?: Iterable<Step>): StepSet;
}

/** Some steps, which can be asked which of them another step comes after. One that is added twice is there twice. */
export interface StepSet {
  add(step: Step): void;
  delete(step: Step): void;
  has(step: Step): boolean;
  before(step: Step, reasons: Precedence[]): Iterable<Step>;
}

/** A manifest with its artifacts, checked and turned into ordered steps. Nothing in it depends on a chain. */
export interface Project extends Order {
  manifest: Manifest;
  catalog: Catalog;
  declared: ReadonlyMap<string, Declared>;
  checks: BoundCheck[];
  /** The accounts whose address the manifest uses. */
  accounts: ReadonlySet<string>;
  uses: Uses;
  warnings: Diagnostic[];
  /** Its steps are not all of the manifest's: only those that `--only` names, or only the calls of one errand. */
  part?: 'only' | 'errand' | undefined;
  /** Whether this run leaves a queued call alone. Its batch is then not executed, signed or cancelled. */
  leaves?: ((call: Pick<BatchCall, 'step' | 'label'>) => boolean) | undefined;
  /** The one-offs that have been taken out because they would fail, each with the reasons. */
  failing?: ReadonlyMap<Step, Diagnostic[]> | undefined;
}

/** What steps are built in. Whatever is wrong goes to `diagnostics`, and building goes on, so that all is reported. */
export interface Scope {
  manifest: Manifest;
  catalog: Catalog;
  /** The contracts whose artifact was found. */
  declared: Map<string, Declared>;
  calls: ReadonlyMap<string, Call>;
  accounts: Set<string>;
  uses: Uses;
  /** The entry whose steps are being built. */
  entry?: string;
  diagnostics: Diagnostic[];
}
