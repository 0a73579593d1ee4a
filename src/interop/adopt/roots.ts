import { badInput, startOf } from '../../base/errors.js';
import { nameError } from '../../manifest/names.js';
import { typedAddress } from '../import/formats/addresses.js';

/** An address that the walk starts from. */
export interface Root {
  name: string | undefined;
  address: string;
}

/** Reads each `--at`: `name=0x…`, or an address alone. */
export function readRoots(texts: string[]): Root[] {
  const hint = 'give the address of any contract of the system: --at market=0x…';
  if (texts.length === 0) throw badInput('usage', 'there is nothing to adopt', { hint });
  const roots = [...new Set(texts)].map((text): Root => {
    const [, name, address = text] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
    const place = startOf('--at');
    // One that has a dot may be a module's entry, or a copy.
    const refusal = name
      ?.split('.')
      .map((part) => nameError({ text: part, place }, 'contract'))
      .find(Boolean);
    if (refusal) throw badInput(refusal.code, `--at: ${refusal.message}`, { hint: refusal.hint });
    return { name, address: typedAddress('--at', address.trim()) };
  });
  const named = roots.filter(({ name }) => name !== undefined);
  for (const [index, { name, address }] of named.entries()) {
    const rival = named
      .slice(0, index)
      .find((each) => (each.name!.toLowerCase() === name!.toLowerCase()) !== (each.address === address));
    if (rival)
      throw badInput('usage', `--at gives both ${rival.name}=${rival.address} and ${name}=${address}`, {
        hint: 'give each address one name of its own',
      });
  }
  return roots;
}
