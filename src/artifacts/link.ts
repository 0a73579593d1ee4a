import { failure } from '../base/errors.js';
import { portable } from './paths.js';
import type { Artifact, Link } from './types.js';

const ZEROS = '0'.repeat(40);

export function linkKey({ source, name }: Pick<Link, 'source' | 'name'>): string {
  return `${source}:${name}`;
}

/** The creation code with its libraries' addresses, which are keyed by `linkKey`. */
export function link(artifact: Artifact, addresses: Record<string, string>): string {
  let hex = artifact.bytecode.slice(2);
  for (const library of artifact.links) {
    const address = addresses[linkKey(library)] ?? '';
    if (!/^0x[0-9a-f]{40}$/i.test(address)) {
      throw failure('unlinked-library', `${artifact.name} needs the address of the library ${library.name}`, {
        hint: `give it under libraries: { ${library.name}: … }`,
      });
    }
    for (const offset of library.offsets) hex = overwrite(hex, offset, address.slice(2).toLowerCase());
  }
  return `0x${hex}`;
}

/** Code as a compiler wrote it, as valid hex with zeros for its libraries; nothing if it is not code. */
export function unlink(
  code: string,
  references: Record<string, Record<string, { start: number }[]>>,
): { hex: string; links: Link[] } | undefined {
  const links: Link[] = Object.entries(references).flatMap(([source, names]) =>
    Object.entries(names).map(([name, at]) => ({ name, source: portable(source), offsets: at.map((r) => r.start) })),
  );
  const bare = code.replace(/^0x/, '');
  // Truffle lists no links, but spells the names out in the placeholders that are then left.
  const hex = links
    .flatMap(({ offsets }) => offsets)
    .reduce((text, offset) => overwrite(text, offset, ZEROS), bare)
    .replace(/__.{38}/g, (placeholder, index: number) => {
      const name = placeholder.slice(2).replace(/_+$/, '').replace(/^.*:/, '');
      const known = links.find((other) => other.name === name && other.source === '');
      if (known) known.offsets.push(index / 2);
      else links.push({ name, source: '', offsets: [index / 2] });
      return ZEROS;
    });
  const valid = hex.length === bare.length && hex.length % 2 === 0 && /^[0-9a-f]*$/i.test(hex);
  return valid ? { hex: `0x${hex.toLowerCase()}`, links } : undefined;
}

/** `hex` has no `0x`, and `offset` is in bytes. */
export function overwrite(hex: string, offset: number, digits: string): string {
  return hex.slice(0, offset * 2) + digits + hex.slice(offset * 2 + digits.length);
}
