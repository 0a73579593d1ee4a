import { builtin } from '../artifacts/builtin.js';
import { loadCatalog } from '../artifacts/catalog.js';
import { readArtifactJson } from '../artifacts/formats.js';
import type { Artifact, Catalog } from '../artifacts/types.js';
import { hasErrors, SlipwayError, type Diagnostic } from '../base/errors.js';
import { uniqueBy } from '../base/group.js';
import { atMostAtOnce } from '../chain/rpc/limit.js';
import { checkInterfaces } from '../hazards/interfaces.js';
import { checkWaivers } from '../hazards/waivers.js';
import type { Contract, LoadedManifest, Manifest } from '../manifest/types.js';
import { nameEnums } from '../model/abi.js';
import { bindCheck } from '../model/checks.js';
import { orderSteps } from '../model/order.js';
import { recordingNow } from '../model/pinned.js';
import { addressExpression, noUses } from '../model/scope.js';
import type { Project, Scope } from '../model/world.js';
import { routeRecipe } from '../routes/recipes.js';
import { callSteps } from '../steps/call.js';
import { contractSteps } from '../steps/contract.js';
import { withFacets } from '../steps/facets.js';
import { runbookSteps } from '../steps/runbook.js';

/** Of several networks, the first compiles and the others find its results in the cache. */
const inTurn = atMostAtOnce(1);

/** Throws one error that holds all that is wrong. */
export async function buildProject(
  loaded: LoadedManifest,
  options: { onCompile?(files: number): void } = {},
): Promise<Project> {
  const { manifest } = loaded;
  if (!manifest) throw new SlipwayError('input', loaded.diagnostics);

  const requests = manifest.contracts.flatMap(({ type, proxy, at, allow }) => {
    const deploys = at && !proxy ? undefined : { allow: allow.map(({ text }) => text) };
    return type.kind === 'artifact' ? [{ name: type.artifact, upgradeable: proxy !== undefined, deploys }] : [];
  });
  const abis = manifest.abis.map((name) => ({ name, upgradeable: false }));
  const catalog = await inTurn(() => loadCatalog(manifest, [...requests, ...abis], options));
  const diagnostics = [...catalog.diagnostics];
  for (const artifact of new Set([...requests, ...abis].map(({ name }) => catalog.find(name))))
    if (artifact) nameEnums(artifact, catalog);
  const calls = new Map(manifest.calls.map((call) => [call.name, call]));
  const uses = noUses();
  const scope: Scope = { manifest, catalog, declared: new Map(), calls, accounts: new Set(), uses, diagnostics };
  for (const contract of manifest.contracts) {
    const artifact = artifactOf(contract, catalog);
    if (artifact) scope.declared.set(contract.name, { contract, artifact, at: undefined });
  }
  for (const declared of scope.declared.values()) declared.artifact = withFacets(scope, declared);
  for (const declared of scope.declared.values()) {
    declared.at = declared.contract.at && addressExpression(scope, declared.contract.at);
  }

  const steps = [
    ...[...scope.declared.values()].flatMap((declared) => {
      const own = { ...scope, entry: declared.contract.name };
      return contractSteps(own, declared, routeRecipe(own, declared));
    }),
    ...manifest.calls.flatMap((call) => callSteps({ ...scope, entry: call.name }, call)),
  ].map((step) => (uses.now.has(step.entry.name) ? recordingNow(step) : step));
  const checks = manifest.checks.flatMap((check) => bindCheck(scope, check) ?? []);
  const graph = orderSteps(steps, diagnostics);
  diagnostics.push(...checkRunbooks(scope), ...checkWaivers(manifest), ...checkInterfaces(manifest));

  const all = [...loaded.diagnostics, ...withoutEchoes(diagnostics, loaded.diagnostics, manifest)];
  if (hasErrors(all)) throw new SlipwayError('input', inFileOrder(all));
  return {
    ...graph,
    manifest,
    catalog,
    declared: scope.declared,
    checks,
    accounts: scope.accounts,
    uses,
    warnings: all,
  };
}

/** A runbook is checked with its manifest, but needs its accounts and its variables only when it is run. */
function checkRunbooks(scope: Scope): Diagnostic[] {
  const own: Scope = { ...scope, uses: noUses(), accounts: new Set(), diagnostics: [] };
  // With no contracts, as for the queue commands, there is nothing to check them against.
  for (const runbook of scope.declared.size > 0 ? scope.manifest.runbooks : [])
    orderSteps(runbookSteps(own, runbook, { errand: 'run', by: '', digest: '' }), own.diagnostics);
  return own.diagnostics.filter(({ code }) => code !== 'unset-variable');
}

function artifactOf({ type }: Contract, catalog: Catalog): Artifact | undefined {
  if (type.kind === 'artifact') return catalog.find(type.artifact);
  // A Safe is a proxy of any of several versions, so it is known by its ABI alone.
  return type.kind === 'safe' ? readArtifactJson(builtin('SafeL2').abi, 'Safe') : builtin('TimelockController');
}

/** A mistake that the loader has reported would show again: in its own place, or as something that its entry lacks. */
function withoutEchoes(found: Diagnostic[], reported: Diagnostic[], { contracts, calls }: Manifest): Diagnostic[] {
  const spot = ({ place }: Pick<Diagnostic, 'place'>) => place && `${place.file}:${place.line}:${place.column}`;
  const errors = reported.filter(({ severity }) => severity === 'error');
  const taken = new Set([...errors, ...[...contracts, ...calls].filter(({ faulty }) => faulty)].map(spot));
  return found.filter((diagnostic) => !diagnostic.place || !taken.has(spot(diagnostic)));
}

/** Copies made by `each` share their mistakes, which are shown once. */
function inFileOrder(diagnostics: Diagnostic[]): Diagnostic[] {
  const key = ({ code, message, place }: Diagnostic) => [code, message, place?.file, place?.line, place?.column].join();
  return uniqueBy(diagnostics, key).sort(
    ({ place: a }, { place: b }) =>
      (a?.file ?? '').localeCompare(b?.file ?? '') ||
      (a?.line ?? 0) - (b?.line ?? 0) ||
      (a?.column ?? 0) - (b?.column ?? 0),
  );
}
