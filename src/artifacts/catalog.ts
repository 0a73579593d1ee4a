import { collect, SlipwayError, warning, type Diagnostic, type Place } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { uniqueBy } from '../base/group.js';
import { memoise } from '../base/memo.js';
import type { Manifest } from '../manifest/types.js';
import type { ArtifactName } from '../manifest/value-types.js';
import { analyseImplementation, builtNotes } from './analysis.js';
import { seal, type Loaded } from './artifact.js';
import { librariesIn } from './build-settings.js';
import { openCache } from './cache.js';
import { createdIn } from './children.js';
import { compile, type Project, type Target } from './compile.js';
import { doubtsAbout } from './doubts.js';
import type { Found, FoundBuilt } from './found.js';
import { projectRemappings, reachable } from './imports.js';
import { linkKey } from './link.js';
import { openLookup, type Lookup } from './lookup.js';
import { installedName, sourcePath } from './paths.js';
import { provenanceReader } from './provenance.js';
import { findCompiler, inputOf, type Compiler } from './solc.js';
import { openSources } from './sources.js';
import { namingLayout } from './storage-names.js';
import type { Artifact, ArtifactRequest, Catalog, CompilerWarning } from './types.js';

/** One contract, however many entries ask for it and however they spell it. */
interface Wanted {
  found: Found;
  /** Where it is first named. */
  place: Place;
  upgradeable: boolean;
  loaded?: Loaded | undefined;
}

/** Finds and builds all that `requests` name. What is wrong goes into the catalog's diagnostics. */
export async function loadCatalog(
  manifest: Pick<Manifest, 'file' | 'root' | 'artifacts' | 'solc' | 'environment'>,
  requests: ArtifactRequest[],
  options: { onCompile?(files: number): void } = {},
): Promise<Catalog> {
  const { root, solc: settings } = manifest;
  const diagnostics: Diagnostic[] = [];
  const sources = openSources(root, collect(diagnostics, () => projectRemappings(root, settings.remappings)) ?? []);
  let compiler: Compiler | undefined;
  let told = false;
  const tell = (files: number) => {
    if (!told) options.onCompile?.(files);
    told = true;
  };
  const project: Project = {
    root,
    settings,
    sources,
    cache: openCache(root),
    compiler: () => (compiler ??= findCompiler(root, settings.package, tell)),
  };
  const lookup = openLookup(manifest, sources, diagnostics);
  const byName = resolve(requests, lookup, diagnostics);
  const wanted = [...new Set(byName.values())];
  const doubt = doubtsAbout(root, lookup);
  for (const request of requests) {
    const found = byName.get(keyOf(request.name))?.found;
    if (found) diagnostics.push(...doubt(request, found));
  }

  const compilerWarnings = await loadSources(wanted, project, diagnostics);
  const loadBuilt = builtLoader(lookup, project, diagnostics);
  for (const item of wanted) {
    await report(diagnostics, item.place, async () => {
      if (item.found.kind === 'built') item.loaded = await loadBuilt(item.found, item.place);
      if (!item.loaded || !item.upgradeable) return;
      const { artifact, compilation } = item.loaded;
      const { layout: storageLayout, faults } = compilation
        ? await analyseImplementation(artifact, compilation, project)
        : {};
      item.loaded = {
        ...item.loaded,
        faults,
        artifact: seal({ ...artifact, storageLayout: storageLayout ?? artifact.storageLayout }),
      };
    });
  }

  const all = reachable(
    wanted.flatMap(({ loaded }) => loaded ?? []),
    ({ libraries }) => libraries.values(),
  );
  const byId = new Map(all.map((loaded) => [loaded.artifact.id, loaded]));
  const own = new Set(wanted.map(({ found, loaded }) => !installedName(root, found.file) && loaded?.artifact.id));
  const byCompilation = new Map(all.map((loaded) => [loaded.artifact.compilation, loaded]));

  async function childrenOf(id: string): Promise<Artifact[]> {
    const { found, place, loaded } = wanted.find((each) => each.loaded?.artifact.id === id) ?? {};
    const created = loaded?.compilation ? createdIn(loaded.compilation) : [];
    if (!found || !place || created.length === 0) return [];
    const children = await report([], place, async () => {
      if (found.kind === 'built') {
        const built = created.flatMap((child) => lookup.library(found, { ...child, offsets: [] }) ?? []);
        return Promise.all(built.map((child) => loadBuilt(child, place)));
      }
      const closure = sources.closure(sources.open(found.file));
      const targets = created.flatMap(({ name, source: unit }) =>
        closure.filter((each) => each.unit === unit).map((source) => ({ source, name })),
      );
      return [...(await compile(targets, project)).contracts.values()];
    });
    return (children ?? []).map((child) => {
      if (!byId.has(child.artifact.id)) byId.set(child.artifact.id, child);
      byCompilation.set(child.artifact.compilation, child);
      return child.artifact;
    });
  }

  const children = memoise(childrenOf);
  return {
    prelinked: ({ id }) => byId.get(id)?.prelinked ?? [],
    children: ({ id }) => children(id),
    find: (name) => byName.get(keyOf(name))?.loaded?.artifact,
    library: (artifact, link) => byId.get(artifact.id)?.libraries.get(linkKey(link))?.artifact,
    sourceOf: ({ id, source }) => (source && own.has(id) ? sourcePath(source) : undefined),
    compilation(id) {
      const compilation = byCompilation.get(id)?.compilation;
      return compilation && { ...compilation, wholeFor: (artifact) => byId.get(artifact)?.whole() };
    },
    sourceNotes: (artifact) => byId.get(artifact.id)?.notes ?? [],
    implementationFaults: (artifact) => byId.get(artifact.id)?.faults,
    namingLayout: memoise(async (artifact: Artifact) => {
      const compilation = byId.get(artifact.id)?.compilation;
      return compilation && namingLayout(artifact, compilation, project);
    }),
    compilerWarnings,
    diagnostics: distinct(diagnostics),
  };
}

function keyOf({ folder, text }: ArtifactName): string {
  return `${folder}\n${text}`;
}

function resolve(requests: ArtifactRequest[], lookup: Lookup, diagnostics: Diagnostic[]): Map<string, Wanted> {
  const byName = new Map<string, Wanted>();
  const byContract = new Map<string, Wanted>();
  const refusals = new Map<string, Diagnostic[]>();
  for (const { name, upgradeable } of requests) {
    const key = keyOf(name);
    if (!refusals.has(key)) {
      refusals.set(key, []);
      const found = collect(refusals.get(key)!, () => lookup.find(name));
      if (found) {
        const contract = found.kind === 'source' ? `${found.file}:${found.name}` : found.file;
        if (!byContract.has(contract)) byContract.set(contract, { found, place: name.place, upgradeable });
        byName.set(key, byContract.get(contract)!);
      }
    }
    diagnostics.push(...placed(refusals.get(key)!, name.place));
    const wanted = byName.get(key);
    if (wanted && upgradeable) wanted.upgradeable = true;
  }
  return byName;
}

async function loadSources(wanted: Wanted[], project: Project, diagnostics: Diagnostic[]): Promise<CompilerWarning[]> {
  const targets = new Map<Target, Wanted>();
  for (const item of wanted) {
    await report(diagnostics, item.place, () => {
      if (item.found.kind !== 'source') return;
      const source = project.sources.open(item.found.file);
      // A missing import fails here, for this contract alone.
      project.sources.closure(source);
      targets.set({ source, name: item.found.name }, item);
    });
  }
  const [first] = targets.values();
  if (!first) return [];
  const result = await report(diagnostics, first.place, () => compile([...targets.keys()], project));
  for (const [target, item] of targets) item.loaded = result?.contracts.get(target);
  diagnostics.push(...placed(result?.diagnostics ?? [], first.place));
  return result?.warnings ?? [];
}

function builtLoader(lookup: Lookup, project: Project, diagnostics: Diagnostic[]) {
  const provenanceOf = provenanceReader(project.cache);
  const known = new Map<string, Loaded>();
  return async function load(found: FoundBuilt, place: Place): Promise<Loaded> {
    const { file, built, twin } = found;
    if (known.has(file)) return known.get(file)!;
    const { artifact, compilation, changed, whole } = provenanceOf(file, built, twin);
    const own = installedName(project.root, file) === undefined;
    if (own && changed) {
      const message = `${displayPath(file)} was built before ${displayPath(changed)} last changed`;
      diagnostics.push(warning('stale-artifact', message, { place, hint: 'build again, or the old code is deployed' }));
    }
    const notes = own && compilation ? await builtNotes(artifact, compilation, project) : [];
    const settings = built.metadata?.settings ?? (compilation && inputOf(compilation).settings);
    const prelinked = librariesIn(settings)
      .filter(({ address }) => artifact.bytecode.includes(`73${address.slice(2).toLowerCase()}`))
      .map((each) => ({ ...each, artifact: lookup.library(found, { ...each, offsets: [] })?.built.artifact }));
    const loaded: Loaded = { artifact, compilation, whole, notes, libraries: new Map(), prelinked };
    known.set(file, loaded);
    for (const link of artifact.links) {
      const library = lookup.library(found, link);
      if (library) loaded.libraries.set(linkKey(link), await load(library, place));
    }
    return loaded;
  };
}

/** Runs `attempt`; if it is refused, adds the reasons to `into`, at `place` unless they have their own. */
async function report<T>(into: Diagnostic[], place: Place, attempt: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await attempt();
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
    into.push(...placed(cause.diagnostics, place));
    return undefined;
  }
}

function placed(diagnostics: Diagnostic[], place: Place): Diagnostic[] {
  return diagnostics.map((diagnostic) => ({ ...diagnostic, place: diagnostic.place ?? place }));
}

/** The copies that `each` makes share one place, and contracts may share one bad import. */
function distinct(diagnostics: Diagnostic[]): Diagnostic[] {
  return uniqueBy(diagnostics, ({ message, place }) => [message, place?.file, place?.line, place?.column].join('\n'));
}
