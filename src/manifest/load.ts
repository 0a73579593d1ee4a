import path from 'node:path';
import { error, hasErrors, type Diagnostic } from '../base/errors.js';
import { projectRoot } from '../base/files.js';
import { uniqueBy } from '../base/group.js';
import { declareAccounts } from './accounts.js';
import { readCall, readCheck } from './call.js';
import { readContract } from './contract.js';
import { declare, type Declarations } from './declare.js';
import { readDocuments, type Document } from './documents.js';
import { rivalRenames } from './entry.js';
import { environmentOf } from './environment.js';
import { LimitExceeded } from './limits.js';
import { nameError } from './names.js';
import { defineNetworks, readNetwork, statedChainId, undefinedNetwork } from './network.js';
import { checkOverrides } from './overrides.js';
import { flagParams, mainScope, type Param } from './params.js';
import { numberOf, readStatic, wordOf, wordsAt } from './resolve.js';
import { readRunbook } from './runbooks.js';
import { readBoolean } from './scalars.js';
import { BYTECODE_HASHES } from './schema.js';
import { child, siteOf, type Loading, type Scope, type Site } from './scope.js';
import { slipsIn } from './slips.js';
import { choice, field, pairOf, pairsOf, wordsOf } from './tree.js';
import type { CompilerSettings, LoadedManifest, Manifest } from './types.js';
import type { ArtifactName } from './value-types.js';

export interface LoadOptions {
  network: string;
  /** As from `--param name=value`. */
  params?: Record<string, Param | undefined> | undefined;
  /** Default: the process's own. `.env` files fill in what it lacks. */
  env?: Record<string, string | undefined> | undefined;
  /** The caller gives the URL or the provider, so the network need not be defined. */
  supplied?: boolean | undefined;
  /** By absolute path: edits of the manifest's files that have not been written yet. */
  drafts?: ReadonlyMap<string, string> | undefined;
}

/** Reads a manifest for one network. Bad input is never thrown: all of it is in `diagnostics`. */
export function loadManifest(file: string, options: LoadOptions): LoadedManifest {
  const found: Diagnostic[] = [];
  const basics: Diagnostic[] = [];
  let manifest: Manifest | undefined;
  try {
    manifest = readManifest(path.resolve(file), options, { diagnostics: found, basics });
  } catch (cause) {
    if (!(cause instanceof LimitExceeded)) throw cause;
    found.push(cause.diagnostic);
  }
  return { manifest, diagnostics: inOrder(found), basics };
}

function readManifest(
  file: string,
  options: LoadOptions,
  { diagnostics, basics }: Record<'diagnostics' | 'basics', Diagnostic[]>,
) {
  function basic<T>(read: () => T): T {
    const before = diagnostics.length;
    const result = read();
    basics.push(...diagnostics.slice(before));
    return result;
  }
  const files = { diagnostics, parsed: new Map(), drafts: options.drafts };
  const documents = readDocuments(file, files);
  if (!documents) return undefined;
  const mainFirst = documents.toReversed();
  const main = mainFirst[0]!.root;
  if (!field(main, 'version')) {
    const extras = { place: main.place, hint: 'start it with version: 1' };
    diagnostics.push(error('missing-key', 'the manifest does not give its version', extras));
  }

  const networks = defineNetworks(documents, files);
  if (!networks) return undefined;
  const { network: networkName, supplied = false } = options;
  const definition = networks.get(networkName);
  const asked = { text: networkName, place: pairOf(main, 'networks')?.key.place ?? main.place };
  const unusable = definition ? undefined : undefinedNetwork(asked, networks, supplied);
  if (unusable) return void diagnostics.push(unusable);

  const root = projectRoot(path.dirname(file));
  let chain: { id?: number | undefined } | undefined;
  const loading: Loading = {
    network: networkName,
    chainId() {
      // It is unknown while it is being read, so that it cannot depend on itself.
      if (chain) return chain.id;
      chain = {};
      chain.id = statedChainId(definition, scope, supplied);
      return chain.id;
    },
    environment: environmentOf(options.env ?? process.env, [path.dirname(file), root], diagnostics),
    diagnostics,
    names: new Map(),
    accounts: new Map(),
    networks: [...new Set([...networks.keys(), 'local', networkName])],
    limited: new Map(),
    setAside: new Set(),
    files: new Map(),
    abis: [],
    spent: { values: 0, interpolated: 0, entries: 0 },
  };
  const flags = basic(() => flagParams(options.params ?? {}, diagnostics));
  const scope: Scope = mainScope(documents, [...pairsOf(field(definition?.node, 'params')), ...flags], loading);
  const declared = declare(documents, scope, files);
  const modules = uniqueBy(
    declared.instances.flatMap((x) => x.documents),
    (x) => x.root,
  );
  basic(() => declareAccounts(mainFirst, modules, definition?.node, loading));

  const solc = mainFirst.map((document) => field(document.root, 'solc')).find(Boolean);
  const manifest: Manifest = {
    name: basic(() => readName(siteOf(main, scope), file)),
    file,
    root,
    artifacts: artifactsOf([...mainFirst, ...modules]),
    abis: loading.abis,
    environment: loading.environment,
    solc: readCompilerSettings(solc && siteOf(solc, scope)),
    network: basic(() => readNetwork(networks, scope, supplied)),
    networks: [...networks.keys()],
    setAside: loading.setAside,
    ...readEntries(declared, definition && child(siteOf(definition.node, scope), 'at')),
  };
  for (const rivalry of rivalRenames([...manifest.contracts, ...manifest.calls])) diagnostics.push(rivalry);
  checkOverrides({ documents, scope, given: flags }, declared, definition);
  basics.push(...diagnostics.filter(({ place }) => place?.file === '--param'));
  for (const slip of slipsIn(manifest)) diagnostics.push(slip);
  return manifest;
}

function readEntries(declared: Declarations, networkAt: Site | undefined) {
  const withFaulty = <T extends object>(
    { node, scope }: Site,
    read: () => T | undefined,
  ): (T & { faulty: boolean })[] => {
    const { diagnostics } = scope.loading;
    const before = diagnostics.length;
    const entry = read();
    return entry ? [{ ...entry, faulty: node.faulty === true || hasErrors(diagnostics.slice(before)) }] : [];
  };
  return {
    contracts: declared.contracts.flatMap((x) => withFaulty(x.site, () => readContract(x, child(networkAt, x.name)))),
    calls: declared.calls.flatMap((call) => withFaulty(call.site, () => readCall(call))),
    runbooks: declared.runbooks.map(readRunbook),
    checks: declared.checks.flatMap((site) => withFaulty(site, () => readCheck(site))).filter(({ faulty }) => !faulty),
  };
}

function readName(main: Site, file: string): string {
  const name = wordOf(child(main, 'name')) ?? { text: path.parse(file).name.normalize('NFC'), place: main.node.place };
  const refusal = nameError(name, 'manifest');
  if (refusal) main.scope.loading.diagnostics.push(refusal);
  return name.text;
}

function artifactsOf(documents: Document[]): ArtifactName[] {
  return documents.flatMap(({ root, folder }) =>
    wordsOf(field(root, 'artifacts')).map((word) => ({ ...word, folder })),
  );
}

function readCompilerSettings(site: Site | undefined): CompilerSettings {
  return {
    package: wordOf(child(site, 'package'))?.text,
    optimizer: readStatic(child(site, 'optimizer'), readBoolean) ?? true,
    runs: numberOf(child(site, 'runs')) ?? 200,
    evmVersion: wordOf(child(site, 'evmVersion'))?.text,
    viaIR: readStatic(child(site, 'viaIR'), readBoolean) ?? false,
    bytecodeHash: choice(field(site?.node, 'bytecodeHash'), BYTECODE_HASHES) ?? 'ipfs',
    remappings: wordsAt(child(site, 'remappings')).map(({ text }) => text),
  };
}

/** By file and position, and each once: a parameter, an anchor or a module is read as often as it is used. */
function inOrder(diagnostics: Diagnostic[]): Diagnostic[] {
  const distinct = new Map<string, Diagnostic>();
  for (const diagnostic of diagnostics) {
    const { place, code, message } = diagnostic;
    const key = [place?.file, place?.line, place?.column, code, code === 'wrong-shape' ? '' : message].join('\n');
    if (!distinct.has(key)) distinct.set(key, diagnostic);
  }
  return [...distinct.values()].sort(({ place: a }, { place: b }) => {
    if (!a || !b) return Number(Boolean(a)) - Number(Boolean(b));
    return a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1;
  });
}
