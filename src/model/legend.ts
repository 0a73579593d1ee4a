import { uniqueBy } from '../base/group.js';
import { effectLines, type Effects, type Party } from './effects.js';
import type { Directory } from './names.js';

const NAME = /[\p{L}\p{M}\p{N}_-]+(?:[.@][\p{L}\p{M}\p{N}_-]+)*/gu;

/**
 * The address behind each name that these texts use. A name is only the word of the manifest and the records, so
 * whoever signs or confirms is shown these too. `more` are names that the records do not have.
 */
export function legendFor(directory: Directory, texts: (string | undefined)[], more: Party[] = []): Party[] {
  const used = new Set<string>();
  for (const [word] of texts.join(' ').matchAll(NAME)) {
    // `pool.usdc.setFee` may begin with the name `pool.usdc`.
    const parts = word.split('.');
    for (let length = 1; length <= parts.length; length++) used.add(parts.slice(0, length).join('.'));
  }
  const { ledger, keyring } = directory;
  const named = [...keyring.accounts, ...ledger.contracts.values(), ...more].filter(({ name }) => used.has(name));
  // A contract that the plan replaces goes by its name until then.
  const replaced = ledger.history
    .filter(
      ({ name, address }) => used.has(name) && (isReplaced(texts, name) || texts.some((it) => it?.includes(address))),
    )
    .map(({ name, address }) => ({ name: `${name} (replaced)`, address }));
  const all = [...named, ...replaced].flatMap(({ name, address }) =>
    address && address !== name ? { name, address } : [],
  );
  return uniqueBy(all, ({ name, address }) => name + address);
}

function isReplaced(texts: (string | undefined)[], name: string): boolean {
  return texts.some((text) => text?.includes(`${name} (replaced)`));
}

/** The legend of some effects, and of the texts that they are shown with. */
export function legendWithEffects(directory: Directory, texts: (string | undefined)[], effects: Effects[]): Party[] {
  const lines = effects.flatMap((each) => [
    each.label,
    each.by.name,
    ...effectLines(each).flatMap((it) => [it.what, it.change]),
  ]);
  const contracts = effects.flatMap(({ storage, events }) => [...storage, ...events].map(({ contract }) => contract));
  return legendFor(directory, [...texts, ...lines], contracts);
}
