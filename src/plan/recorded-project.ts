import { builtin } from '../artifacts/builtin.js';
import { loadCatalog } from '../artifacts/catalog.js';
import type { Artifact } from '../artifacts/types.js';
import type { Diagnostic } from '../base/errors.js';
import type { Contract, Manifest } from '../manifest/types.js';
import type { ArtifactName } from '../manifest/value-types.js';
import { orderSteps } from '../model/order.js';
import { addressExpression, constant, noUses } from '../model/scope.js';
import type { Project, Scope } from '../model/world.js';
import type { ContractFact } from '../records/facts.js';
import { isSupporting } from '../records/ledger.js';
import type { Records } from '../records/open.js';
import { existingStep } from '../steps/existing.js';

/** What some calls name. Only where the records cannot stand in for one of these is an artifact looked for. */
export interface Needed {
  contracts: string[];
  abis: ArtifactName[];
}

/**
 * A project that wants nothing of the chain, and knows each contract as the records have it. So it needs no compiler,
 * and no entry of the manifest has to be sound. `scope` is for binding further steps in it.
 */
export async function recordedProject(
  whole: Manifest,
  records: Records,
  needed: Needed = { contracts: [], abis: [] },
): Promise<{ project: Project; scope: Scope }> {
  const entries = new Map(whole.contracts.map((contract) => [contract.name, contract]));
  const recorded = new Map([...records.ledger.contracts].filter(([name]) => !isSupporting(name)));
  const stored = (name: string) => {
    const { type } = entries.get(name) ?? {};
    if (type && type.kind !== 'artifact') return builtin(type.kind === 'safe' ? 'SafeL2' : 'TimelockController');
    return recorded.has(name) ? storedArtifact(records, recorded.get(name)!) : undefined;
  };
  const missing = needed.contracts.flatMap((name) => {
    const { type, at } = entries.get(name) ?? {};
    return type?.kind === 'artifact' && (at ?? recorded.has(name)) && !stored(name) ? type.artifact : [];
  });
  const requests = [...missing, ...needed.abis].map((name) => ({ name, upgradeable: false }));
  const catalog = await loadCatalog(requests.length > 0 ? whole : { ...whole, artifacts: [] }, requests);

  const diagnostics: Diagnostic[] = requests.length > 0 ? [...catalog.diagnostics] : [];
  const scope: Scope = {
    manifest: whole,
    catalog,
    diagnostics,
    declared: new Map(),
    accounts: new Set(),
    calls: new Map(whole.calls.map((call) => [call.name, call])),
    uses: noUses(),
  };
  const unrecorded = needed.contracts.filter((name) => !recorded.has(name) && entries.get(name)?.at);
  for (const name of new Set([...recorded.keys(), ...unrecorded])) {
    const entry = entries.get(name);
    const artifact = stored(name) ?? (entry?.type.kind === 'artifact' ? catalog.find(entry.type.artifact) : undefined);
    const address = recorded.get(name)?.address;
    const at = address === undefined ? addressExpression(scope, entry!.at!) : constant(address);
    if (artifact) scope.declared.set(name, { contract: asItIs(name, entry, whole), artifact, at });
  }
  const steps = [...new Set(unrecorded)].flatMap((name) => {
    const declared = scope.declared.get(name);
    return declared ? existingStep(declared, declared.at!) : [];
  });
  const { declared, accounts, uses } = scope;
  const manifest = { ...whole, contracts: [], calls: [], checks: [] };
  const project = { ...orderSteps(steps, []), manifest, catalog, declared, accounts, uses, checks: [], warnings: [] };
  return { project, scope };
}

/** Where somebody else has installed a proxy's code, the last code of ours that it ran is the best guess at its ABI. */
function storedArtifact(records: Records, { name, address, artifact, proxy }: ContractFact): Artifact | undefined {
  const { formerCode, contracts } = records.ledger;
  const former = (formerCode.get(address) ?? []).map((it) => it.artifact).reverse();
  const ids = proxy
    ? [proxy.implementation.artifact, ...former, contracts.get(`${name}@implementation`)?.artifact]
    : [artifact];
  const id = ids.find((it) => it !== undefined);
  return id === undefined ? undefined : records.artifact(id);
}

/** An entry that asks for nothing, but still says what kind of contract it is and how calls get through it. */
function asItIs(name: string, entry: Contract | undefined, { file, root }: Manifest): Contract {
  const place = entry?.place ?? { file, line: 1, column: 1, length: 0, source: '' };
  return {
    ...{ name, place, copyOf: undefined, fromBlock: undefined, allow: [], unwatched: [], at: undefined },
    type: { kind: 'artifact', artifact: { text: name, place, folder: root } },
    ...entry,
    ...{ from: undefined, after: [], renamedFrom: undefined, args: undefined, value: undefined, libraries: [] },
    ...{ state: [], roles: [], owner: undefined, proxy: undefined, diamond: undefined, salt: undefined },
    ...{ create: 'create2', implements: [], onChange: 'keep' },
  };
}
