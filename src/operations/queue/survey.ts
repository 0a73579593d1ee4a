import { builtin } from '../../artifacts/builtin.js';
import type { SlipwayError } from '../../base/errors.js';
import { startFork } from '../../chain/fork/fork.js';
import { onKeptBlock } from '../../chain/rpc/kept-block.js';
import { readChainFrom } from '../../chain/rpc/wait.js';
import type { Fork } from '../../chain/types.js';
import type { Manifest } from '../../manifest/types.js';
import { queuedCalls } from '../../model/batches.js';
import type { Parent } from '../../model/link.js';
import { readProxy } from '../../model/proxy.js';
import { dueAt } from '../../model/waiting.js';
import type { Project, World } from '../../model/world.js';
import { buildProject } from '../../plan/project.js';
import type { Fact } from '../../records/facts.js';
import { applyFacts, onceCallsIn } from '../../records/ledger.js';
import { survey, type Deployment, type Survey } from '../../rehearsal/survey.js';
import { isOutage } from '../../routes/bridge/standing.js';
import { identify, waitingBatches } from '../../routes/routes.js';
import type { Opened, Session } from '../session.js';

/** The records, brought up to date with what the chain shows of their proposals and operations. */
export interface QueueSurvey extends Survey {
  deployment: Deployment;
  /** The whole of it: the deployment's own has no entries, since nothing is compiled. */
  manifest: Manifest;
  checkpoint: () => Promise<void>;
}

/**
 * Opens the records and the chain, no earlier than the block `from`. It compiles nothing, and needs no key. `known` are
 * facts that an earlier survey has learned, and that a reader need not search for again.
 */
export async function withQueueSurvey<T>(
  session: Session,
  { write = false, from = 0, known = [] }: { write?: boolean; from?: number; known?: Fact[] },
  use: (surveyed: QueueSurvey) => Promise<T>,
): Promise<T> {
  const project = await withoutSteps(session.manifest);
  return session.open({ write }, async (opened) => {
    const { records, rpc, chain, checkpoint } = opened;
    const deployment = { ...bareDeployment(session, opened, project), onCount: session.emit };
    if (!write && known.length > 0) records.learn(known);
    const info = await chain;
    const recent = info.head.number >= from ? info : readChainFrom(rpc, from);
    const surveyed = await onKeptBlock(rpc, recent, async (kept) => {
      const found = await survey(deployment, await kept);
      await noteRunningCode(found.world);
      return found;
    });
    return use({ ...surveyed, deployment, manifest: session.manifest, checkpoint });
  });
}

/** For a survey outside an apply: nothing is to be replaced, and the parent is only read. */
export function bareDeployment(session: Session, { records, keyring, rpc }: Opened, project: Project): Deployment {
  return { project, records, keyring, rpc, replace: new Set(), signal: session.signal, parent: parentOf(session) };
}

/** Runs `use` on a fork of the surveyed block. */
export async function onFork<T>({ deployment, info }: QueueSurvey, use: (fork: Fork) => Promise<T>): Promise<T> {
  const fork = await startFork(deployment.rpc, info, { signal: deployment.signal });
  try {
    return await use(fork);
  } finally {
    await fork.stop();
  }
}

/** No step looks at the proxies here, yet an upgrade that waits is stale if somebody else has upgraded its proxy since. */
async function noteRunningCode({ ledger, view }: World): Promise<void> {
  const upgrades = queuedCalls(ledger).flatMap(({ call }) => call.effects.filter((fact) => fact.kind === 'upgrade'));
  const found = upgrades.map(async (upgrade): Promise<Fact[]> => {
    const { address, proxy } = ledger.contracts.get(upgrade.name) ?? {};
    const running = address && (await readProxy(view, address))?.implementation;
    const isExpected = !running || [proxy?.implementation.address, upgrade.implementation.address].includes(running);
    return isExpected ? [] : [{ ...upgrade, implementation: { address: running } }];
  });
  applyFacts(ledger, (await Promise.all(found)).flat());
}

/** The way to read a network's parent, if it has one. */
export function parentOf(session: Session): Deployment['parent'] {
  const name = session.manifest.network.parent?.network;
  if (name === undefined) return undefined;
  const asParent = ({ world, info, deployment: { rpc, records } }: QueueSurvey): Parent => ({
    ...world,
    ...{ name, rpc, info },
    signed: new Set([...records.inFlight, ...records.dormant].flatMap(({ effects }) => onceCallsIn(effects))),
    async delayOf(address) {
      const hops = (await identify(world.view, address)).hops(world);
      return hops.reduce((sum, hop) => sum + ('delay' in hop ? hop.delay : 0), 0);
    },
    progress: async () =>
      (await waitingBatches(world, records.folder)).map((it) => [
        ...['id', 'signed', 'state'].map((key) => (it as Record<string, unknown>)[key] ?? null),
        (dueAt(it) ?? Infinity) <= info.time,
      ]),
  });
  // A run reads the parent at each look at its own chain, and waits out an outage only once.
  let outage: SlipwayError | undefined;
  return {
    async read() {
      if (outage) throw outage;
      try {
        return await withQueueSurvey(await session.on(name), {}, (it) => Promise.resolve(asParent(it)));
      } catch (cause) {
        if (isOutage(cause)) outage = cause;
        throw cause;
      }
    },
  };
}

/** A project that wants nothing of the chain, but knows which of its contracts are Safes and timelocks. */
async function withoutSteps(manifest: Manifest): Promise<Project> {
  const empty = { ...manifest, artifacts: [], contracts: [], calls: [], checks: [] };
  const project = await buildProject({ manifest: empty, diagnostics: [] });
  const authorities = manifest.contracts
    .filter(({ type }) => type.kind !== 'artifact')
    .map((contract) => {
      const artifact = builtin(contract.type.kind === 'safe' ? 'SafeL2' : 'TimelockController');
      return [contract.name, { contract, artifact, at: undefined }] as const;
    });
  return { ...project, declared: new Map(authorities) };
}
