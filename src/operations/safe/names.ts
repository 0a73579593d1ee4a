import type { Party } from '../../model/effects.js';
import { partyAt, type Directory } from '../../model/names.js';
import type { DecodedCall } from '../../routes/operation.js';

export type Named = Party;

/**
 * Every address in these calls that has a name, in their order, and then those of `others`. The calldata is searched
 * rather than decoded, so that an address inside `bytes` is found too.
 */
export function namesIn(directory: Directory, calls: DecodedCall[], others: string[]): Named[] {
  const { ledger, keyring } = directory;
  const within = (call: DecodedCall): DecodedCall[] => [call, ...call.calls.flatMap(within)];
  const all = calls.flatMap(within);
  // A message is left out, since the same address may be another contract on the chain that it goes to.
  const bytes = all
    .filter(({ abroad }) => abroad)
    .reduce((text, { data }) => text.replaceAll(data.slice(2), ''), all.flatMap(({ to, data }) => [to, data]).join())
    .toLowerCase();
  const position = (address: string) => bytes.indexOf(address.slice(2).toLowerCase());
  const known = [...ledger.contracts.values(), ...ledger.history, ...keyring.accounts];
  const inCalls = known
    .flatMap(({ address }) => (address === undefined || position(address) < 0 ? [] : address))
    .sort((a, b) => position(a) - position(b));
  return [...new Set([...inCalls, ...others])]
    .map((address) => partyAt(directory, address))
    .filter(({ name, address }) => name !== address);
}
