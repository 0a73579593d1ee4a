import type { Code } from '../base/codes.js';
import { error, SlipwayError, type DiagnosticExtras, type Place } from '../base/errors.js';
import type { AcceptedFact } from '../records/facts.js';
import type { Keyring, KnownAccount } from '../signers/signer.js';
import type { RoleSource } from './access.js';
import type { Cause } from './action.js';
import { decodeRevert } from './decode.js';
import { namedAccounts, namedRoles } from './log-search.js';
import type { Method } from './method.js';
import { nameOf } from './names.js';
import type { Remote, World } from './world.js';

/** A step cannot be judged yet, because something that it refers to does not exist. */
export class Unresolved extends Error {}

/** It refers to a contract on another network, whose records do not have it yet. */
export class NotThereYet extends Unresolved {
  constructor(readonly remote: Remote) {
    super(`${remote.name} on ${remote.network}`);
  }
}

/** The chain answered in a way that stops one step, unless an earlier step changes that. */
export class Obstacle extends SlipwayError {
  constructor(code: Code, message: string, extras: DiagnosticExtras) {
    super('failed', [error(code, message, extras)]);
  }
}

export async function addressOf(world: World, name: string): Promise<string> {
  const at = world.project.declared.get(name)?.at;
  // Where a contract is, is read anew each time, whatever value asks for it.
  if (at) return at.get(world.reads ? { ...world, reads: undefined } : world);
  const recorded = world.ledger.contracts.get(name);
  if (!recorded || recorded.source === 'existing') throw new Unresolved(name);
  return recorded.address;
}

/** Where to look for the roles of the contract at an address. */
export function roleSourceAt(world: World, address: string): RoleSource {
  const records = [...world.ledger.contracts.values()].filter((contract) => contract.address === address);
  const declared = records.flatMap(({ name }) => world.project.declared.get(name) ?? []);
  const stated = declared.find(({ contract }) => contract.fromBlock !== undefined)?.contract.fromBlock;
  // The block of an `at` contract is that of the call whose event named it, and the contract may be much older.
  const created = records.find(({ source }) => source !== 'existing')?.block;
  const named = async () => {
    const known = await Promise.all(declared.map((each) => namedRoles(world.view, each, address)));
    return { accounts: namedAccounts(world), roles: known.flat() };
  };
  const known = knownGrants(world.ledger.accepted.get(address));
  return { address, fromBlock: stated ?? created ?? 0, fromCreation: stated === undefined, named, known };
}

function knownGrants(accepted: AcceptedFact | undefined): RoleSource['known'] {
  if (!accepted?.traits.role) return undefined;
  const grants = Object.entries(accepted.traits).flatMap(([trait, members]) => {
    const [family, role] = trait.split(':');
    return family === 'role' && role ? members.map((member) => ({ role, member })) : [];
  });
  return { grants, searched: accepted.searched, omits: accepted.unwatched ?? [] };
}

/** The first account that is set up to sign. It does not depend on whose keys are at hand: addresses hang on it. */
export function defaultAccount({ accounts }: Keyring): KnownAccount | undefined {
  return accounts.find(({ signs }) => signs !== 'elsewhere');
}

/** The accounts that are set up to sign, those whose key is at hand first. */
export function signingAccounts(world: Pick<World, 'keyring'>): string[] {
  const signing = (signs: string) => world.keyring.accounts.filter((account) => account.signs === signs);
  return [...signing('here'), ...signing('keyless')].flatMap(({ address }) => address ?? []);
}

/** The accounts whose key is at hand. */
export function keysHere({ accounts }: Pick<Keyring, 'accounts'>): string[] {
  return accounts.flatMap(({ address, signs }) => (signs === 'here' && address) || []);
}

/** A read that a step cannot do without. */
export async function mustRead<T>(
  world: World,
  read: { method: Method<T>; to: string; args?: unknown[]; place: Place },
): Promise<T> {
  const { method, to, args = [], place } = read;
  const data = method.encode(...args);
  const pinned = world.reads?.pinned[`${to} ${data}`];
  const result = pinned === undefined ? await world.view.call({ to, data }) : { ok: true as const, data: pinned };
  const value = result.ok ? method.decode(result.data) : undefined;
  if (world.reads && result.ok) world.reads.taken[`${to} ${data}`] = result.data;
  if (value !== undefined) return value;
  const what = `${nameOf(world, to)}.${method.fragment.name}()`;
  if (!result.ok) throw new Obstacle('read-failed', `${what} reverts: ${decodeRevert(world, result)}`, { place });
  const empty = (await world.view.code(to)) === '0x';
  throw new Obstacle(
    'read-failed',
    `${what} cannot be read: ${empty ? `${to} has no code` : 'its reply does not fit'}`,
    {
      place,
      hint: 'check that the address is right for this network, and that the artifact is that of the contract there',
    },
  );
}

/** Why a setting differs, given its canonical text in the manifest and on the chain. */
export function causeOf(world: World, step: string, wanted: string, actual: string): Cause {
  const baseline = world.ledger.baselines.get(step);
  if (baseline === wanted) return 'drift';
  return baseline === undefined || baseline === actual ? 'change' : 'both';
}
