import type { JsonFragment } from 'ethers';
import { thoseThat } from '../base/group.js';
import { loggedGrants, ownable, roles } from '../model/access.js';
import type { Task } from '../model/attempt.js';
import { artifactAt } from '../model/decode.js';
import { method } from '../model/method.js';
import { contractAt } from '../model/names.js';
import { inspect } from '../model/observe.js';
import { roleSourceAt } from '../model/reads.js';
import type { Step, World } from '../model/world.js';
import { formatStepId } from '../records/step-id.js';
import { identify, routes } from '../routes/routes.js';

type List = (world: World, target: string, task: Task) => string[] | Promise<string[]>;

/** Who may have the right to call a contract. Each list costs more reads than the one before, and is needed less often. */
export const candidateLists: List[] = [
  declaredHolders,
  namedByRoutes,
  owners,
  namedByGetters,
  roleHolders,
  outsideAccounts,
  relays,
  itself,
];

/** Asked of a contract whose ABI is not known. */
const COMMON_GETTERS = ['admin', 'governance', 'minter', 'authority'];
const MOST_GETTERS = 40;

/** The manifest's Safes and timelocks. */
function declaredHolders({ project, ledger }: World): string[] {
  const drivable = [...project.declared.values()].filter(({ contract }) => contract.type.kind !== 'artifact');
  return drivable.flatMap(({ contract }) => ledger.contracts.get(contract.name)?.address ?? []);
}

async function namedByRoutes(world: World, _target: string, { action }: Task): Promise<string[]> {
  return (await Promise.all(routes.map(async (route) => (await route.candidates?.(world, action)) ?? []))).flat();
}

async function owners({ view }: World, target: string): Promise<string[]> {
  const owner = await ownable.owner.read(view, target);
  return owner === undefined ? [] : [owner];
}

/** Whoever `admin()`, `minter()` or any other getter of an address names. */
async function namedByGetters(world: World, target: string, { action }: Task): Promise<string[]> {
  if (action.verb === 'send') return [];
  const isGetter = ({ type, inputs = [], outputs = [], stateMutability, constant }: JsonFragment) =>
    type === 'function' &&
    inputs.length === 0 &&
    outputs.map((it) => it.type).join() === 'address' &&
    (stateMutability === 'view' || constant === true);
  const names =
    artifactAt(world, target)
      ?.abi.filter(isGetter)
      .map(({ name }) => name!) ?? [];
  const getters = [...new Set([...COMMON_GETTERS, ...names])].slice(0, MOST_GETTERS);
  const found = getters.map((name) =>
    method<string>(`function ${name}() view returns (address)`).read(world.view, target),
  );
  return (await Promise.all(found)).flatMap((it) => (it && it !== target && makesAnyCall(world, it) ? it : []));
}

/** A contract that holds a role does not make whatever call it is asked to, unless it is built for that. */
async function roleHolders(world: World, target: string, { step }: Task): Promise<string[]> {
  if ((await world.view.code(target)) === '0x') return [];
  const grants = await loggedGrants(world.view, roleSourceAt(world, target));
  const members = [...new Set(grants.map(({ member }) => member))].filter((member) => makesAnyCall(world, member));
  const revoked = step?.phase === 'call' || step?.phase === 'state' ? await beingRevoked(world, step) : [];
  // Somebody whom the manifest wants out of every role may be asked to hand over, but not to do its work.
  const staying = await thoseThat(members, async (member) => {
    const losses = revoked.filter((it) => it === member).length;
    if (losses === 0) return true;
    const granted = new Set(grants.flatMap((grant) => (grant.member === member ? grant.role : [])));
    const held = await Promise.all([...granted].map((role) => roles.has.read(world.view, target, role, member)));
    return held.filter(Boolean).length > losses;
  });
  return staying.sort((a, b) => Number(revoked.includes(a)) - Number(revoked.includes(b)));
}

/** The members that are about to lose a role on a step's contract, once for each role. */
async function beingRevoked(world: World, { subject }: Step): Promise<string[]> {
  const revoke = subject && world.project.step(formatStepId({ entry: subject, aspect: 'revoke' }));
  return revoke ? (await inspect(world, revoke)).actions.flatMap(({ takesFrom }) => takesFrom ?? []) : [];
}

/** Anybody can send ether, so that alone is nothing to ask an outsider for. */
function outsideAccounts({ keyring }: World, _target: string, { action }: Task): string[] {
  return action.verb === 'send' ? [] : keyring.accounts.flatMap(({ address }) => address ?? []);
}

/** The manifest's own wallets and governors, for a target that names its admins nowhere. */
function relays(world: World, _target: string, { action }: Task): string[] {
  if (action.verb === 'send') return [];
  const addresses = [...world.project.declared.keys()].flatMap(
    (name) => world.ledger.contracts.get(name)?.address ?? [],
  );
  return addresses.filter((address) => takesCalls(artifactAt(world, address)?.abi ?? []));
}

/** Timelocks and governors keep some of their own settings for themselves. */
async function itself({ view }: World, target: string): Promise<string[]> {
  const holder = await identify(view, target);
  return holder.isDrivenBy ? [holder.sender] : [];
}

/** Of a contract that the manifest did not create, the ABI may be only a part. */
function makesAnyCall(world: World, address: string): boolean {
  const abi = contractAt(world, address)?.source === 'existing' ? undefined : artifactAt(world, address)?.abi;
  return abi === undefined || takesCalls(abi);
}

/** Whether a function takes a target together with calldata, as wallets, timelocks and governors do. */
function takesCalls(abi: readonly JsonFragment[]): boolean {
  return abi.some(({ type, name = '', inputs }) => {
    const types = JSON.stringify(inputs ?? []);
    const isTokens = /^(upgrade|safeTransfer|safeBatchTransfer|on[A-Z]|permit|initialize)/.test(name);
    return type === 'function' && !isTokens && /"address(\[\])?"/.test(types) && /"bytes(\[\])?"/.test(types);
  });
}
