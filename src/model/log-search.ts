import { isHexString, ZeroAddress } from 'ethers';
import { warning, type Diagnostic, type Place } from '../base/errors.js';
import { describeGap, gapHint } from '../chain/logs/filter.js';
import { checksum } from '../chain/rpc/wire.js';
import type { ChainView, SearchGap } from '../chain/types.js';
import { functionNames } from './abi.js';
import { nameOf } from './names.js';
import { roleGetter } from './role-constants.js';
import type { Declared, World } from './world.js';

// What the manifest and the records contribute to a search of logs, and how a search that fell short is reported.

interface Shortfall {
  address: string;
  gap: SearchGap;
  place?: Place | undefined;
}

export function strangersUnseen(world: World, shortfall: Shortfall): Diagnostic {
  return searchIncomplete(
    world,
    shortfall,
    'an address that neither the manifest nor the records name may hold a role',
  );
}

export function operationsUnseen(world: World, shortfall: Shortfall): Diagnostic {
  return searchIncomplete(world, shortfall, 'operations that others have scheduled may be missing');
}

export function eventsUnseen(world: World, shortfall: Shortfall): Diagnostic {
  return searchIncomplete(world, shortfall, 'what happened in them is missing from its history');
}

function searchIncomplete(world: World, { address, gap, place }: Shortfall, consequence: string): Diagnostic {
  const name = nameOf(world, address);
  const undated = gap.ranges[0]?.[0] === 0 && world.project.declared.get(name)?.at;
  const hint = `${undated ? `set fromBlock on ${name} to the block in which it was created; or ` : ''}${gapHint(gap)}`;
  const message = `the logs of ${name} were not searched in ${describeGap(gap)}, so ${consequence}`;
  return warning('search-incomplete', message, { place, hint, details: [gap.reason] });
}

/** Every address that the deployment knows of: accounts, contracts, and whatever was ever passed to one or granted. */
export function namedAccounts({ keyring, ledger }: World): string[] {
  const contracts = [...ledger.contracts.values(), ...ledger.history];
  const texts = [...ledger.baselines.values(), ...contracts.map(({ args }) => JSON.stringify(args ?? []))];
  const calls = [...ledger.calls.values(), ...[...ledger.batches.values()].flatMap((batch) => batch.calls)];
  const words = calls.flatMap(({ data }) => data.slice(10).match(/.{64}/g) ?? []);
  const all = [
    ZeroAddress,
    ...keyring.accounts.flatMap(({ address }) => address ?? []),
    ...ledger.accounts.values(),
    ...contracts.map(({ address }) => address),
    ...texts.flatMap((text) => text.match(/\b0x[0-9a-f]{40}\b/gi) ?? []),
    // A word with twelve zero bytes and no more than a few after them is an address rather than an amount.
    ...words.filter((word) => /^0{24}(?!0{8})/.test(word)).map((word) => `0x${word.slice(24)}`),
  ];
  return [...new Set(all.map(checksum))];
}

/** The roles that the manifest lists for a contract, and those that its ABI has constants for. */
export async function namedRoles(
  view: ChainView,
  { contract, artifact }: Declared,
  address: string,
): Promise<string[]> {
  const listed = contract.roles.map(({ name }) => name.text);
  const names = functionNames(artifact).filter((name) => /ROLE/.test(name) || listed.includes(name));
  const getters = names.flatMap((name) => roleGetter(artifact, name) ?? []);
  const values = await Promise.all(getters.map((getter) => getter.read(view, address)));
  return [...listed, ...values].flatMap((role) => (isHexString(role, 32) ? role.toLowerCase() : []));
}
