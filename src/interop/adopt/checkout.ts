import path from 'node:path';
import { loadCatalog } from '../../artifacts/catalog.js';
import { matchesDeployed, withoutMetadata } from '../../artifacts/compare.js';
import type { Found } from '../../artifacts/found.js';
import { openLookup } from '../../artifacts/lookup.js';
import { isScript, testFinder } from '../../artifacts/own-build.js';
import { relativePosix } from '../../artifacts/paths.js';
import { openSources } from '../../artifacts/sources.js';
import type { Artifact } from '../../artifacts/types.js';
import { collect, SlipwayError, startOf, type Diagnostic } from '../../base/errors.js';
import type { Manifest } from '../../manifest/types.js';

/** All that a manifest's `artifacts` lead to, by code. */
export interface Checkout {
  /** Interfaces too. */
  artifacts: Artifact[];
  /** The artifact that this code was built from, and how the manifest can name it. */
  find(code: string): { artifact: Artifact; spelling: string } | undefined;
  /** Why sources had to be passed over. */
  diagnostics: Diagnostic[];
}

export async function openCheckout(manifest: Manifest, onCompile: (files: number) => void): Promise<Checkout> {
  const { root } = manifest;
  const folder = path.dirname(manifest.file);
  const place = startOf(manifest.file);
  const word = (text: string) => ({ text, folder, place });
  const missing: Diagnostic[] = [];
  const lookup = openLookup(manifest, openSources(root, []), missing);
  if (missing.length > 0) throw new SlipwayError('input', missing);

  const isTest = testFinder(lookup.foundry);
  const everything = lookup.everything().filter(({ kind, file }) => {
    const source = relativePosix(root, file);
    return kind === 'built' || !(isScript(source) || source.endsWith('.t.sol'));
  });
  const nameOf = (found: Found) => word(lookup.builds.spell(found, folder));
  const sources = everything.filter(({ kind }) => kind === 'source');
  const compile = (some: Found[]) =>
    loadCatalog(
      manifest,
      some.map((found) => ({ name: nameOf(found), upgradeable: false })),
      { onCompile },
    );
  const first = await compile(sources);
  const errors = first.diagnostics.filter(({ severity }) => severity === 'error');
  // One file that does not compile, such as a mock for another compiler, must not hide all the others.
  const sound = sources.filter(({ file }) => !errors.some(({ place }) => place && path.resolve(place.file) === file));
  const catalog = sound.length < sources.length ? await compile(sound) : first;
  const all = everything.flatMap((found) => {
    const artifact = found.kind === 'built' ? found.built.artifact : catalog.find(nameOf(found));
    return artifact ? [{ found, artifact }] : [];
  });

  // Comparing is slow, and code of another length cannot match.
  const sized = all
    .filter(({ artifact }) => artifact.bytecode !== '0x')
    .map((each) => ({
      ...each,
      size: each.artifact.deployedBytecode && withoutMetadata(each.artifact.deployedBytecode).length,
    }));

  function find(code: string): ReturnType<Checkout['find']> {
    const size = withoutMetadata(code).length;
    // Contracts that differ only in their constructors are told apart by the metadata at the end of their code.
    const rank = ({ artifact: { deployedBytecode, source = '' } }: (typeof all)[number]) =>
      2 * Number(!deployedBytecode?.endsWith(code.slice(-106))) + Number(isTest(source));
    const [best] = sized
      .filter((each) => (each.size ?? size) === size && matchesDeployed(each.artifact, code))
      .sort((a, b) => rank(a) - rank(b));
    if (!best) return undefined;
    const { found, artifact } = best;
    const named = collect([], () => lookup.find(word(artifact.name)));
    const isIt = named?.file === found.file || (named?.kind === 'built' && matchesDeployed(named.built.artifact, code));
    return { artifact, spelling: isIt ? artifact.name : nameOf(found).text };
  }

  return {
    artifacts: all.map(({ artifact }) => artifact),
    find,
    diagnostics: errors.map((each) => ({ ...each, severity: 'warning' })),
  };
}
