// Which of the contracts that were found are entries of the manifest already, as they are on a second network.
import { badInput, failure } from '../../base/errors.js';
import { partOf } from '../../manifest/edit.js';
import { plainOf, type Plain } from '../../manifest/emit.js';
import { keysOf, type Entry, type Existing } from './existing.js';
import { proposeNames } from './names.js';
import type { Root } from './roots.js';
import type { Setting } from './settings.js';
import type { Reached } from './walk.js';

/** A contract that was found, with all that a manifest can say of it. */
export interface Described extends Reached {
  settings: Setting[];
}

/** A name that is given must not be another address's already. */
export function checkRoots({ entries }: Existing, roots: Root[]): void {
  for (const { name = '', address } of roots) {
    const { address: present = address, contract } = entries.get(name) ?? {};
    if (present === address) continue;
    throw failure('import-conflict', `${name} is at ${present} on this network, not at ${address}`, {
      place: contract?.place,
      hint: 'give the new one another name',
    });
  }
}

/** By address: the entry that each contract is. */
export function matchEntries(existing: Existing, contracts: Described[], roots: Root[]): Map<string, Entry> {
  const all = [...existing.entries.values()];
  const byAddress = new Map(contracts.map((contract) => [contract.address, contract]));
  const matched = new Map(
    all.toReversed().flatMap((entry) => (entry.address ? [[entry.address, entry] as const] : [])),
  );
  const open = new Map(all.filter(({ address }) => !address).map((entry) => [entry.name, entry]));

  function pair(contract: Described | undefined, entry: Entry | undefined): boolean {
    if (!contract || !entry || matched.has(contract.address) || !open.has(entry.name) || !fits(entry, contract))
      return false;
    matched.set(contract.address, entry);
    open.delete(entry.name);
    // Where the entry refers to another, the contract has that one's address.
    for (const setting of contract.settings) {
      const [ours = [], theirs] = [
        inEffect(existing, partOf(entry.written, ...setting.path)),
        plainOf(setting.write((it) => it)),
      ];
      const [names, addresses] = [[ours].flat(), [theirs].flat()];
      const [name, address] = names.length === 1 && addresses.length === 1 ? [names[0], addresses[0]] : [];
      if (typeof name === 'string' && typeof address === 'string')
        pair(byAddress.get(address), open.get(name.slice(1)));
    }
    return true;
  }

  for (const { name = '', address } of roots) {
    if (matched.has(address) || !open.has(name) || pair(byAddress.get(address), open.get(name))) continue;
    throw badInput('import-mismatch', `${address} is not the kind of contract that the entry ${name} describes`, {
      place: open.get(name)!.contract?.place,
      hint: 'check the address, or give it another name',
    });
  }
  const named = new Map(
    roots.flatMap(({ name, address }) => (name && !matched.has(address) ? [[address, name] as const] : [])),
  );
  const free = () => contracts.filter(({ address }) => !matched.has(address) && !named.has(address));
  const proposed = proposeNames(
    contracts,
    new Map([...named, ...[...matched].map(([address, { name }]) => [address, name] as const)]),
  );
  for (const contract of free()) {
    const entry = open.get(proposed.get(contract.address)!);
    if (entry && (entry.isElsewhere || hasSameCode(entry, contract))) pair(contract, entry);
  }
  // An entry that has no address anywhere may be one that is still to be deployed, so its code alone does not decide it.
  const elsewhere = () => [...open.values()].filter(({ isElsewhere }) => isElsewhere);
  for (const entry of elsewhere()) {
    const [contract, rival] = free().filter((each) => hasSameCode(entry, each));
    if (contract && !rival && elsewhere().filter((each) => hasSameCode(each, contract)).length === 1)
      pair(contract, entry);
  }
  return matched;
}

/** The parameter that a value is, if it is nothing else. */
export function paramIn(value: Plain | undefined): string | undefined {
  return typeof value === 'string' ? /^\$params\.([\w-]+)$/.exec(value)?.[1] : undefined;
}

/** What a value that may be a parameter comes to on this network. */
export function inEffect({ top, network }: Existing, value: Plain | undefined): Plain | undefined {
  const param = paramIn(value);
  return param === undefined
    ? value
    : (partOf(network.written, 'params', param) ?? partOf(top, 'params', param) ?? value);
}

function kindOf({ written, contract }: Entry): string {
  return contract?.type.kind ?? ['safe', 'timelock'].find((key) => partOf(written, key) !== undefined) ?? 'artifact';
}

/** The contract's own name, in any spelling of an `artifact`. */
export function contractNamed(artifact: Plain | undefined): string | undefined {
  return typeof artifact === 'string' ? /([^/:]*?)(\.json|\.sol)?$/.exec(artifact)![1] : undefined;
}

function hasSameCode(entry: Entry, { safe, timelock, identity }: Described): boolean {
  if (safe ?? timelock) return kindOf(entry) === (safe ? 'safe' : 'timelock');
  const { type } = entry.contract ?? {};
  const text = type?.kind === 'artifact' ? type.artifact.text : partOf(entry.written, 'artifact');
  return contractNamed(text) === identity.artifact.name;
}

/** Whether all that the entry says could be said of the contract. */
function fits(entry: Entry, { safe, timelock, settings }: Described): boolean {
  if (kindOf(entry) !== (safe ? 'safe' : timelock ? 'timelock' : 'artifact')) return false;
  const { written } = entry;
  const find = (...path: string[]) => settings.find((setting) => setting.path.join() === path.join());
  const kind = entry.contract?.proxy?.kind ?? partOf(written, 'proxy', 'kind');
  const paths = [['facets'], ['proxy', 'admin'], ['proxy', 'beacon']].filter(
    (path) => partOf(written, ...path) !== undefined,
  );
  // `isOpen` and `getOpen` may be written as `open`.
  const stem = (name = '') => name.replace(/^(get|is)(?=[A-Z])/, '').toLowerCase();
  const states = new Set(settings.flatMap(({ path }) => (path[0] === 'state' ? stem(path[1]) : [])));
  const hasState = !entry.isElsewhere || keysOf(partOf(written, 'state')).every((name) => states.has(stem(name)));
  return (
    (kind === undefined || kind === find('proxy', 'kind')?.write(String)) &&
    paths.every((path) => find(...path)) &&
    hasState
  );
}
