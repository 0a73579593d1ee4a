import { builtinCompilation } from '../artifacts/builtin.js';
import type { Artifact } from '../artifacts/types.js';
import type { OnCount } from '../base/counted.js';
import { warning, type Diagnostic } from '../base/errors.js';
import { memo } from '../base/memo.js';
import { viewOfHead } from '../chain/rpc/view.js';
import type { ChainInfo, ChainView, Rpc } from '../chain/types.js';
import { childrenOf, type Link, type Parent } from '../model/link.js';
import { observe, type Observation } from '../model/observe.js';
import { shareIn } from '../model/one-offs.js';
import { addressOf } from '../model/reads.js';
import type { Plan, Waiting } from '../model/types.js';
import type { Project, World } from '../model/world.js';
import { networksBeside, recordsOn } from '../records/elsewhere.js';
import type { Fact } from '../records/facts.js';
import { createLedger, isSupporting } from '../records/ledger.js';
import type { Records } from '../records/open.js';
import { readSiblings, type Sibling } from '../records/siblings.js';
import type { Outbox } from '../routes/bridge/steps.js';
import type { Chain } from '../routes/chain.js';
import { reconcile } from '../routes/reconcile.js';
import { identify } from '../routes/routes.js';
import type { Keyring } from '../signers/signer.js';
import { unconfirmedAmong } from './confirmations.js';
import { readAhead } from './read-ahead.js';
import { rename } from './renames.js';

/** One manifest, on one network, with its records. */
export interface Deployment {
  project: Project;
  records: Records;
  keyring: Keyring;
  rpc: Rpc;
  replace: ReadonlySet<string>;
  /** The text of the proposals that it makes on governors. */
  description?: string | undefined;
  /** Where the network has a parent: reads that as it is now; and plans what it would send there of these messages. */
  parent?: { read(): Promise<Parent>; plan?(outbox: Outbox): Promise<Plan> } | undefined;
  /** It is a test's fixture: no records are kept, and each apply deploys anew. */
  afresh?: boolean;
  signal: AbortSignal | undefined;
  onCount?: OnCount | undefined;
  /** `$now`. The first survey sets it, unless a saved plan has. */
  now?: number | undefined;
}

/** The real chain at one block, and how every step stands on it. */
export interface Survey {
  info: ChainInfo;
  world: World;
  chain: Chain;
  seen: Observation;
  /** What the world's ledger has and the records have not. */
  learned: Fact[];
  /** What others have done so lately that it lacks its confirmations. While there is any, nothing is recorded or sent. */
  unconfirmed: Waiting[];
}

export async function survey(deployment: Deployment, info: ChainInfo): Promise<Survey> {
  const unproven = new Map<string, string>();
  const world = worldAt(deployment, info, unproven);
  const chain = { ...chainOf(deployment, info, world.view), link: world.link };
  readAhead(world);
  // Renames come second, so that they follow a call that has run unseen under its old name.
  const news = await reconcile(chain, world.ledger);
  const renames = rename(world.project.manifest, world.ledger);
  for (const [name, reason] of news.unproven)
    unproven.set(renames.find(({ from }) => from === name)?.to ?? name, reason);
  const [{ seen, learned }, unconfirmed] = await Promise.all([
    observe(world),
    unconfirmedAmong(news.facts, { chain, info, world }),
  ]);

  const { number, hash } = info.head;
  const stamped = news.facts.map((it) =>
    it.kind === 'outcome' || it.kind === 'call' ? { ...it, seen: { number, hash } } : it,
  );
  // An urgent call does not wait for the confirmations of other work. That is left for a later command to record.
  if (unconfirmed.length > 0 && isUrgentBeside(world, news.facts))
    return { info, world, chain, seen, learned: [], unconfirmed: [] };
  return { info, world, chain, seen, learned: [...stamped, ...renames, ...learned], unconfirmed };
}

function isUrgentBeside(world: World, facts: Fact[]): boolean {
  const { project, ledger } = world;
  const isOwn = (fact: Fact) =>
    fact.kind === 'outcome'
      ? ledger.batches.has(fact.id) && shareIn(world, ledger.batches.get(fact.id)!) !== 'none'
      : fact.kind === 'call' && project.step(fact.name) !== undefined;
  return project.part === 'errand' && project.steps.some(({ urgent }) => urgent) && !facts.some(isOwn);
}

function chainOf(
  { rpc, records, project, replace, description }: Deployment,
  { chainId, genesis }: ChainInfo,
  view: ChainView,
): Chain {
  let others: Sibling[] | undefined;
  const siblings = () => (others ??= readSiblings(records, { chainId, genesis }));
  return {
    rpc,
    view,
    chainId,
    network: project.manifest.network,
    records,
    replace,
    description,
    siblings,
    once: memo(),
  };
}

function linkOf({ parent, rpc, project }: Deployment, { chainId }: ChainInfo, view: ChainView): Link | undefined {
  const { network } = project.manifest;
  let read: Promise<Parent> | undefined;
  return parent && { network, chainId, rpc, view, once: memo(), parent: () => (read ??= parent.read()) };
}

/** Contracts that have left the manifest. They stay on the chain, and in the records. */
export function orphansOf({ ledger, project }: World): Diagnostic[] {
  return [...ledger.contracts.values()]
    .filter(({ name, source }) => source !== 'existing' && !isSupporting(name) && !project.declared.has(name))
    .map(({ name, address }) =>
      warning('not-in-manifest', `${name} at ${address} is no longer in the manifest; it is left as it is`, {
        hint: `if it has a new name, write renamedFrom: ${name} there`,
      }),
    );
}

export function worldAt(deployment: Deployment, info: ChainInfo, unproven: World['unproven'] = new Map()): World {
  const { project, records, keyring, rpc, replace } = deployment;
  const view = viewOfHead(rpc, info);
  const used = new Map<string, Artifact>();
  let children: ReturnType<typeof childrenOf> | undefined;
  const world: World = {
    project,
    view,
    ledger: createLedger(records.ledger),
    keyring,
    chainId: info.chainId,
    replace,
    now: (deployment.now ??= info.time),
    otherNetworks: () => networksBeside(records),
    elsewhere: (network) => recordsOn(network, records),
    children: () => (children ??= childrenOf(records, project.manifest.network)),
    link: linkOf(deployment, info, view),
    unproven,
    artifact: (id) => (id === undefined ? undefined : (used.get(id) ?? records.artifact(id))),
    compilationOf: ({ compilation: id }) =>
      id === undefined ? undefined : (project.catalog.compilation(id) ?? records.compilation(id)),
    use(artifact) {
      if (!used.has(artifact.id)) {
        const { compilation } = artifact;
        const input = compilation && (project.catalog.compilation(compilation) ?? builtinCompilation(artifact));
        records.store(artifact, input || undefined);
      }
      used.set(artifact.id, artifact);
      return artifact;
    },
    nonce: (address) => view.nonce(address),
    predict: (name) => addressOf(world, name),
    async batches(address) {
      return (await identify(this.view, address)).atomic ?? false;
    },
  };
  return world;
}
