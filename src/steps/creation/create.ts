import { id, isHexString } from 'ethers';
import { matchesDeployed } from '../../artifacts/compare.js';
import { link } from '../../artifacts/link.js';
import type { Artifact } from '../../artifacts/types.js';
import { badInput, type Place } from '../../base/errors.js';
import { toJson, type Json } from '../../base/json.js';
import type { Contract } from '../../manifest/types.js';
import type { AbiValue } from '../../manifest/values.js';
import { constructorOf, types } from '../../model/abi.js';
import type { Action, Finding } from '../../model/action.js';
import { createdAddress } from '../../model/address.js';
import { encodeValues } from '../../model/method.js';
import { contractAt, showArguments } from '../../model/names.js';
import { defaultAccount, Obstacle } from '../../model/reads.js';
import { addressExpression, expression, needsOf } from '../../model/scope.js';
import type { Expression, Scope, World } from '../../model/world.js';
import type { ContractFact } from '../../records/facts.js';
import { create2, create3, installFactory } from './factories.js';

/** Who creates a contract, and at what kind of address. */
export interface Site {
  from: string;
  salt: ContractFact['salt'];
  place: Place;
}

export interface Creation {
  name: string;
  artifact: Artifact;
  args: AbiValue[];
  value?: bigint;
  libraries?: Record<string, string>;
  proxy?: ContractFact['proxy'];
  reads?: ContractFact['reads'];
  /** For people, where that says more than the constructor's call. */
  description?: string;
}

export function siteOf(scope: Scope, contract: Contract): Expression<Site> {
  const from = contract.from && addressExpression(scope, contract.from);
  const salt = contract.salt && expression<string>(scope, contract.salt, types.string);
  return {
    needs: needsOf(from, salt),
    async get(world) {
      const text = await salt?.get(world);
      const value = text === undefined ? undefined : isHexString(text, 32) ? text.toLowerCase() : id(text);
      const sender = await from?.get(world);
      return {
        // Looking at a contract that exists must not need its creator's address.
        get from() {
          return sender ?? defaultCreator(world, contract.place);
        },
        salt: value === undefined ? undefined : { create: contract.create, value },
        place: contract.place,
      };
    },
  };
}

/** The site of a supporting contract. If its parent is the same on every chain, it has to be as well. */
export function supportSite(site: Site, salt = site.salt?.value): Site {
  return {
    from: site.from,
    place: site.place,
    salt: site.salt && salt ? { create: 'create2', value: salt } : undefined,
  };
}

/** The next action towards a new contract; or the contract itself, if it is at its salted address already. */
export async function create(world: World, creation: Creation, site: Site): Promise<Finding> {
  const { name, args, value = 0n, libraries = {}, proxy } = creation;
  const artifact = world.use(creation.artifact);
  const inputs = constructorOf(artifact);
  const argsData = encodeValues(inputs, args);
  const code = link(artifact, libraries) + argsData.slice(2);
  const { from, salt } = site;
  const fact = (address: string, source: ContractFact['source']): ContractFact => ({
    kind: 'contract',
    name,
    address,
    artifact: artifact.id,
    source,
    args: toJson(args) as Json[],
    argsData,
    reads: inputs.length > 0 ? creation.reads : undefined,
    libraries,
    salt,
    proxy,
  });
  const action = (address: string, to: string | undefined, data: string): Action => ({
    verb: 'create',
    subject: name,
    before: world.ledger.contracts.get(name)?.address,
    after: creation.description ?? `${artifact.name}(${showArguments(world, args, inputs)})`,
    from,
    to,
    data,
    value,
    creates: { name, address, artifact },
    effects: [fact(address, 'created')],
  });
  if (!salt) return { actions: [action(createdAddress(from, await world.nonce(from)), undefined, code)] };

  const fixed = salt.create === 'create2' ? create2(world, salt.value, code) : create3(world, salt.value, from);
  const present = await world.view.code(fixed.address);
  if (present !== '0x') {
    refuseOccupied(world, { name, address: fixed.address, fits: matchesDeployed(artifact, present) }, site.place);
    return { found: [fact(fixed.address, 'adopted')] };
  }
  const installation = await installFactory(world, from, site.place);
  if (installation) return { actions: [installation] };
  if (!('launcher' in fixed)) return { actions: [action(fixed.address, fixed.to, fixed.data)] };

  const { address, to, data } = fixed.launcher;
  if ((await world.view.code(address)) !== '0x') return { actions: [action(fixed.address, address, code)] };
  const subject = `${name}@launcher`;
  const creates = { name: subject, address, artifact: undefined };
  const effects = [{ kind: 'contract', name: subject, address, source: 'created' } as const];
  return { actions: [{ verb: 'create', subject, after: 'for CREATE3', from, to, data, value: 0n, creates, effects }] };
}

/** What is at a salted address may be adopted only if it is the wanted code, and no other entry's contract. */
export function refuseOccupied(world: World, at: { name: string; address: string; fits: boolean }, place: Place): void {
  const holder = contractAt(world, at.address)?.name;
  const shared = at.name.includes('@');
  if (at.fits && (holder === undefined || shared || world.ledger.contracts.get(at.name)?.source === 'existing')) return;
  const there = holder === at.name ? `the ${holder} that was deployed before` : (holder ?? 'other code');
  throw new Obstacle('address-taken', `the salt of ${at.name} leads to ${at.address}, which holds ${there}`, {
    place,
    hint: 'give it another salt',
  });
}

function defaultCreator({ keyring }: World, place: Place): string {
  const account = defaultAccount(keyring) ?? keyring.accounts[0];
  if (account) return keyring.address(account.name);
  throw badInput('no-account', 'there is no account to create contracts', { place, hint: 'add one to accounts' });
}
