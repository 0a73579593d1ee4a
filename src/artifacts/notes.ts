import { reachable } from './imports.js';
import { lineAt, type AstNode, type SolcInput, type SolcOutput } from './solc.js';
import type { SourceNote } from './types.js';

/** Whether a look at the syntax tree could find anything: a token's `transfer` takes two arguments, ether's one. */
export function mayHaveNotes({ sources }: SolcInput): boolean {
  return Object.values(sources).some(({ content }) => hasOneArgumentCall(content));
}

function hasOneArgumentCall(content: string): boolean {
  return [...content.matchAll(/\.\s*(?:transfer|send)\s*\((?=([^;]*))/g)].some(([, rest = '']) => {
    let depth = 0;
    for (const character of rest) {
      if (character === ',' && depth === 0) return false;
      if ('(['.includes(character)) depth++;
      if (')]'.includes(character) && depth-- === 0) return true;
    }
    return false;
  });
}

/** For one compiler run: the notes on a contract, its bases, and the library and free functions that they use. */
export function noteFinder(input: SolcInput, output: SolcOutput): (source: string, name: string) => SourceNote[] {
  const units = new Map(Object.entries(output.sources).map(([unit, { id }]) => [id, unit]));
  const top = Object.values(output.sources).flatMap(({ ast }) => ast.nodes ?? []);
  const contracts = new Map(top.map((node) => [node.id, node]));
  const helpers = new Map(
    top
      .flatMap((node) => (node.contractKind === 'library' ? (node.nodes ?? []) : [node]))
      .filter((node) => node.nodeType === 'FunctionDefinition')
      .map((node) => [node.id, node]),
  );

  return (source, name) => {
    const contract = output.sources[source]?.ast.nodes?.find((node) => node.contractKind && node.name === name);
    const bases = (contract?.linearizedBaseContracts ?? []).flatMap((id) => contracts.get(id) ?? []);
    return reachable(bases, (node) =>
      descendants(node).flatMap((n) => helpers.get(n.referencedDeclaration ?? -1) ?? []),
    )
      .flatMap((node) => descendants(node))
      .filter((node) => node.nodeType === 'MemberAccess')
      .filter((node) => /^t_function_(transfer|send)_/.test(node.typeDescriptions?.typeIdentifier ?? ''))
      .map((node) => {
        const [start = 0, , id = -1] = node.src.split(':').map(Number);
        const unit = units.get(id)!;
        return { kind: 'stipend', source: unit, line: lineAt(input.sources[unit]!.content, start) };
      });
  };
}

function descendants(item: unknown, into: AstNode[] = []): AstNode[] {
  if (typeof item !== 'object' || item === null) return into;
  if ('nodeType' in item) into.push(item as AstNode);
  for (const child of Object.values(item)) descendants(child, into);
  return into;
}
