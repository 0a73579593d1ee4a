import { derive, errorFree, NAMESPACE_TAG, type Tools } from './analysis.js';
import { parseLayout, type Layout } from './layout.js';
import { inputOf, type AstNode, type SolcInput, type SolcOutput } from './solc.js';
import type { Artifact, Compilation } from './types.js';

/**
 * A layout to name slots by, for an artifact that came without one or without its namespaces. It has every ERC-7201
 * namespace of the compilation, even those that the contract does not use. So it must not be used to judge an upgrade.
 */
export async function namingLayout(
  artifact: Artifact,
  compilation: Compilation,
  tools: Tools,
): Promise<Layout | undefined> {
  const hasNamespaces = Object.values(inputOf(compilation).sources).some(({ content }) =>
    content.includes(NAMESPACE_TAG),
  );
  if (artifact.storageLayout && !hasNamespaces) return undefined;
  return derive({ what: 'names', artifact, compilation }, tools, async (input, output) => {
    const namespaces = namespacesIn(output);
    const probed = namespaces.length > 0 && (await errorFree(tools, withProbes(input, namespaces)));
    const layoutOf = (unit: string, name: string) =>
      parseLayout(((probed || output).contracts[unit]?.[name] as { storageLayout?: unknown })?.storageLayout);
    const layout = layoutOf(artifact.source ?? '', artifact.name);
    if (!layout) return undefined;
    for (const { unit, id, probe } of namespaces) {
      const { storage = [], types = {} } = layoutOf(unit, probe) ?? {};
      const members = types[storage[0]?.type ?? '']?.members?.filter((member) => typeof member !== 'string');
      if (members) layout.namespaces = { ...layout.namespaces, [id]: members };
      Object.assign(layout.types, types);
    }
    return layout;
  });
}

interface Namespace {
  unit: string;
  /** `erc7201:example.main`. */
  id: string;
  /** The struct's full name. */
  struct: string;
  /** The name of a contract that stores it, so that the compiler lays it out. */
  probe: string;
}

function namespacesIn({ sources }: SolcOutput): Namespace[] {
  return Object.entries(sources).flatMap(([unit, { ast }]) =>
    (ast.nodes ?? [])
      .flatMap((node): (AstNode & { canonicalName?: string })[] => node.nodes ?? [node])
      .flatMap(({ id: node, nodeType, documentation, canonicalName: struct }) => {
        const id = new RegExp(`${NAMESPACE_TAG}\\s+(\\S+)`).exec(documentation?.text ?? '')?.[1];
        return nodeType === 'StructDefinition' && id && struct ? { unit, id, struct, probe: `Probe$${node}` } : [];
      }),
  );
}

function withProbes(input: SolcInput, namespaces: Namespace[]): SolcInput {
  const sources = { ...input.sources };
  for (const { unit, struct, probe } of namespaces)
    sources[unit] = { content: `${sources[unit]!.content}\ncontract ${probe} { ${struct} stored; }` };
  return { ...input, sources };
}
