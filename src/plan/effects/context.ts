import { builtin } from '../../artifacts/builtin.js';
import { matchesDeployed } from '../../artifacts/compare.js';
import type { Artifact, Catalog } from '../../artifacts/types.js';
import { memoise } from '../../base/memo.js';
import type { ChainView, Frame } from '../../chain/types.js';
import { artifactAt, knownArtifacts } from '../../model/decode.js';
import type { Party } from '../../model/effects.js';
import { contractAt, nameOf, type Directory } from '../../model/names.js';
import { readProxy } from '../../model/proxy.js';
import { knownVariables } from './known-layouts.js';

/** What it takes to put a trace into words. */
export interface TraceContext {
  directory: Directory;
  /** The fork, once the calls have run. */
  view: ChainView;
  /** Where the manifest has been compiled. */
  catalog: Catalog | undefined;
  party(address: string): Party;
  /** The artifacts whose ABI an address is said to have, with those of the code that these frames delegate to. */
  abisAt(address: string, frames: Frame[]): Artifact[];
  /** The artifacts whose very code these frames run on the storage of an address. */
  layoutsAt(address: string, frames: Frame[]): Promise<Artifact[]>;
}

export async function openTraceContext(
  directory: Directory,
  view: ChainView,
  catalog?: Catalog,
): Promise<TraceContext> {
  // A transparent proxy creates its own ProxyAdmin, so that has no record.
  const transparent = [...directory.ledger.contracts.values()].filter(({ proxy }) => proxy?.kind === 'transparent');
  const admins = new Map(
    await Promise.all(transparent.map(async (it) => [(await readProxy(view, it.address))?.upgrader, it.name] as const)),
  );
  const party = memoise((address: string): Party => {
    const name = nameOf(directory, address);
    return { name: name === address && admins.has(address) ? `${admins.get(address)}@admin` : name, address };
  });
  const declaredAt = memoise((address: string) =>
    party(address).name.endsWith('@admin') ? builtin('ProxyAdmin') : artifactAt(directory, address),
  );
  // A manifest may name a contract by any artifact with the right ABI, whose layout would then give false names.
  const builtFrom = memoise(async (address: string) => {
    const record = contractAt(directory, address);
    const created = record?.source === 'created' ? directory.artifact(record.artifact) : undefined;
    if (created) return created;
    const code = await view.code(address);
    return [...knownArtifacts(directory, address)].find((artifact) => matchesDeployed(artifact, code));
  });
  return {
    directory,
    view,
    catalog,
    party,
    abisAt: (address, frames) => [address, ...delegatesOf(address, frames)].flatMap((it) => declaredAt(it) ?? []),
    async layoutsAt(address, frames) {
      const built = await Promise.all([...delegatesOf(address, frames), address].map(builtFrom));
      const declared = declaredAt(address);
      const wellKnown = declared && !declared.storageLayout && knownVariables(declared.name).length > 0;
      return [...new Set([...built, wellKnown ? declared : undefined])].filter((artifact) => artifact !== undefined);
    },
  };
}

/** Whose code runs on the storage of an address, the last to run first. */
function delegatesOf(address: string, frames: Frame[]): string[] {
  return frames.flatMap(({ type, from, to }) => (type === 'DELEGATECALL' && from === address && to) || []).reverse();
}
