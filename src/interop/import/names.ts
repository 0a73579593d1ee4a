import { badInput } from '../../base/errors.js';
import { suggestion } from '../../base/suggest.js';
import type { Contract } from '../../manifest/types.js';
import { typedAddress } from './formats/addresses.js';
import type { Mention } from './source.js';

/** In `--map`: the other tool has not deployed it. */
export const NONE = 'none';

const plain = (name: string) => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** The mentions that go by a contract's name, but for case, punctuation, Ignition's module, and `Proxy` at the end. */
export function namesakes({ name, proxy }: Contract, mentions: Mention[]): Mention[] {
  const exact = mentions.filter((each) => each.name === name);
  if (exact.length > 0) return exact;
  const ours = [plain(name), ...(proxy ? [`${plain(name)}proxy`] : [])];
  return mentions.filter(
    ({ name: theirs }) => theirs && [theirs, theirs.split('#').at(-1)!].some((each) => ours.includes(plain(each))),
  );
}

/** What `--map ours=theirs` points at: an address, a name in the records, or else a contract's name in its source. */
export function mapped(ours: string, theirs: string, mentions: Mention[]): Mention[] {
  if (/^0x/i.test(theirs)) return [{ address: typedAddress(`--map ${ours}`, theirs) }];
  const keys = [
    (it: Mention) => it.name,
    (it: Mention) => it.name?.split('#').at(-1),
    (it: Mention) => it.contractName,
  ];
  const found = keys.map((key) => mentions.filter((each) => key(each) === theirs)).find((some) => some.length > 0);
  if (found) return found;
  const known = new Set(mentions.flatMap(({ name, contractName }) => name ?? contractName ?? []));
  throw badInput('unknown-name', `--map ${ours}=${theirs}: the records have no ${theirs}`, {
    hint: suggestion(theirs, known) ?? 'they name nothing, so give an address',
  });
}

export function addressesOf(mentions: Mention[]): string[] {
  return [...new Set(mentions.map(({ address }) => address))];
}

/** What the records call the contract at an address. */
export function theirName(mentions: Mention[], address: string): string | undefined {
  const here = mentions.filter((each) => each.address === address);
  return here.find(({ name }) => name)?.name ?? here.find(({ contractName }) => contractName)?.contractName;
}
