import { SlipwayError, type Diagnostic } from '../base/errors.js';
import { memoise } from '../base/memo.js';
import type { CompilerSettings } from '../manifest/types.js';
import type { Tools } from './analysis.js';
import { digest, seal, type Loaded } from './artifact.js';
import { compileError } from './compile-errors.js';
import { readArtifactJson } from './formats.js';
import { linkKey } from './link.js';
import { noteFinder } from './notes.js';
import { installedName, isDependency } from './paths.js';
import { compilationOf, errorsOf, isAtLeast, lineAt, type SolcInput } from './solc.js';
import type { Source, Sources } from './sources.js';
import type { Artifact, Compilation, CompilerWarning, SourceNote } from './types.js';

export interface Target {
  source: Source;
  name: string;
}

/** What the cache holds of one contract. Only `whole` depends on what else was compiled with it. */
interface Entry {
  artifact: Artifact;
  compiler: string;
  /** The id of the whole run's compilation, under which the cache holds it. */
  whole?: string | undefined;
  notes: SourceNote[];
  warnings: CompilerWarning[];
}

export interface Project extends Tools {
  root: string;
  settings: CompilerSettings;
  sources: Sources;
}

const OUTPUTS = [
  'abi',
  'metadata',
  'storageLayout',
  'evm.bytecode.object',
  'evm.bytecode.linkReferences',
  'evm.deployedBytecode.object',
  'evm.deployedBytecode.linkReferences',
  'evm.deployedBytecode.immutableReferences',
];

/** Builds the targets and their libraries. Those that the cache lacks share one run of the compiler. */
export async function compile(
  targets: Target[],
  project: Project,
): Promise<{ contracts: Map<Target, Loaded>; warnings: CompilerWarning[]; diagnostics: Diagnostic[] }> {
  const { cache, sources } = project;
  const { version } = project.compiler();
  const settings = solcSettings(project, version);
  const fingerprint = memoise((source: Source) =>
    digest([version, settings, sources.closure(source).map(({ unit, hash }) => [unit, hash])]),
  );
  const keyOf = ({ source, name }: Target) => `${fingerprint(source)} ${source.unit}:${name}`;
  const entries = new Map<string, Entry | undefined>();
  const entryOf = (target: Target) => {
    const key = keyOf(target);
    if (!entries.has(key)) entries.set(key, cache.read<Entry>(key));
    return entries.get(key);
  };
  const librariesOf = (target: Target): Target[] =>
    (entryOf(target)?.artifact.links ?? []).map(({ source: unit, name }) => ({
      source: sources.closure(target.source).find((source) => source.unit === unit)!,
      name,
    }));
  const isCached = (target: Target, seen = new Set<string>()): boolean =>
    seen.has(keyOf(target)) ||
    (entryOf(target) !== undefined && librariesOf(target).every((next) => isCached(next, seen.add(keyOf(target)))));

  /** The whole compilations of this run, in case the cache cannot be written. */
  const wholes = new Map<string, Compilation>();
  const diagnostics: Diagnostic[] = [];
  const missing = targets.filter((target) => !isCached(target));
  try {
    for (const [target, entry] of missing.length > 0 ? await build(missing, settings, { project, wholes }) : []) {
      entries.set(keyOf(target), entry);
      cache.write(keyOf(target), entry);
    }
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
    diagnostics.push(...cause.diagnostics);
  }

  const loaded = new Map<string, Loaded>();
  const warnings = new Map<string, CompilerWarning>();
  const load = (target: Target): Loaded => {
    const known = loaded.get(keyOf(target));
    if (known) return known;
    const { artifact, compiler, whole, notes, warnings: raised } = entryOf(target)!;
    const closure = sources.closure(target.source);
    const contract: Loaded = {
      artifact,
      notes,
      libraries: new Map(),
      whole: () => (whole === undefined ? undefined : (wholes.get(whole) ?? cache.read<Compilation>(['whole', whole]))),
      // Most runs never ask for it.
      get compilation() {
        return compilationOf(compiler, inputFor(closure, settings));
      },
    };
    loaded.set(keyOf(target), contract);
    for (const warning of raised) {
      const source = closure.find(({ unit }) => unit === warning.source);
      const foreign = source && (isDependency(source.unit) || installedName(project.root, source.file));
      if (!foreign) warnings.set(digest(warning), warning);
    }
    for (const library of librariesOf(target)) {
      contract.libraries.set(linkKey({ source: library.source.unit, name: library.name }), load(library));
    }
    return contract;
  };
  const contracts = new Map(targets.filter((target) => isCached(target)).map((target) => [target, load(target)]));
  return { contracts, warnings: [...warnings.values()], diagnostics };
}

function solcSettings({ settings, sources }: Project, version: string): SolcInput['settings'] {
  // Left alone, the compiler targets the newest fork, which many chains lack. Those before 0.8.24 do not know Cancun.
  const evmVersion = settings.evmVersion ?? (isAtLeast(version, '0.8.24') ? 'cancun' : undefined);
  return {
    optimizer: { enabled: settings.optimizer, runs: settings.runs },
    ...(evmVersion && { evmVersion }),
    ...(settings.viaIR && { viaIR: true }),
    ...(settings.bytecodeHash === 'none' && { metadata: { bytecodeHash: 'none' } }),
    ...(sources.remappings.length > 0 && { remappings: sources.remappings }),
  };
}

function inputFor(sources: Source[], settings: SolcInput['settings']): SolcInput {
  const contents = Object.fromEntries(sources.map(({ unit, content }) => [unit, { content }]));
  return { language: 'Solidity', sources: contents, settings };
}

async function build(
  targets: Target[],
  settings: SolcInput['settings'],
  { project, wholes }: { project: Project; wholes: Map<string, Compilation> },
): Promise<[Target, Entry][]> {
  const { closure } = project.sources;
  const all = [...new Set(targets.flatMap(({ source }) => closure(source)))];
  const units = new Map(all.map((source) => [source.unit, source]));
  // All libraries are built: only the bytecode shows which are linked, and the others are a few bytes each.
  const libraries = all.flatMap((source) =>
    source.declarations.filter(({ kind }) => kind === 'library').map(({ name }) => ({ source, name })),
  );
  const outputSelection = Object.fromEntries<Record<string, string[]>>(all.map(({ unit }) => [unit, { '': ['ast'] }]));
  for (const { source, name } of [...targets, ...libraries]) outputSelection[source.unit]![name] = OUTPUTS;

  const input = inputFor(all, { ...settings, outputSelection });
  const { compiler, output } = await project.compiler().run(input);
  const errors = errorsOf(output).map((message) => compileError(message, units));
  if (errors.length > 0) throw new SlipwayError('input', errors);

  const notesOf = noteFinder(input, output);
  const warnings = (output.errors ?? [])
    .filter(({ severity }) => severity === 'warning')
    .flatMap(({ errorCode = '', message, sourceLocation: at }): CompilerWarning[] => {
      const source = at && units.get(at.file);
      // One with no source is about the settings, such as an old EVM version, which the chain dictates.
      if (!source) return [];
      const line = lineAt(source.content, Math.max(at.start, 0));
      return [{ code: errorCode, message, source: source.unit, line }];
    });
  const compilationId = memoise((source: Source) => compilationOf(compiler, inputFor(closure(source), settings)).id);
  // Other files are known to change the code only with `viaIR`, or before 0.8.21.
  const matters = settings.viaIR === true || !isAtLeast(compiler, '0.8.21');
  const whole = matters ? compilationOf(compiler, inputFor(all, settings)) : undefined;
  if (whole) {
    wholes.set(whole.id, whole);
    project.cache.write(['whole', whole.id], whole);
  }
  const entries: [Target, Entry][] = [];
  const wanted = new Set(targets);
  for (const target of wanted) {
    const { source, name } = target;
    const built = readArtifactJson(output.contracts[source.unit]?.[name], name);
    const artifact = seal({ ...built, source: source.unit, compilation: compilationId(source) });
    const own = warnings.filter((warning) => closure(source).some(({ unit }) => unit === warning.source));
    entries.push([target, { artifact, compiler, whole: whole?.id, notes: notesOf(source.unit, name), warnings: own }]);
    for (const link of artifact.links) {
      wanted.add(libraries.find((library) => library.source.unit === link.source && library.name === link.name)!);
    }
  }
  return entries;
}
