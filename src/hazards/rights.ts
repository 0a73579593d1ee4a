import { id, ZeroAddress } from 'ethers';
import { uniqueBy } from '../base/group.js';
import type { ChainView } from '../chain/types.js';
import { methodsNamed } from '../model/abi.js';
import { ADMIN_ROLE, loggedGrants, ownable, roles } from '../model/access.js';
import { decodeCall } from '../model/decode.js';
import { readProxy } from '../model/proxy.js';
import { roleSourceAt } from '../model/reads.js';
import { nameOfRight, roleNames, type RightChange } from '../model/rights.js';
import type { World } from '../model/world.js';
import type { Case, Deed, Subject } from './evidence.js';
import { FIRST_INITIALISER } from './probes.js';

// Which changes of rights a manifest asks for, and which the chain shows.

/** The words in a function's name by which its caller asks for a change of each right. */
const NAMES: Record<RightChange['right'], RegExp> = {
  owner: /owner/i,
  'pending owner': /owner/i,
  role: /role|grant|revoke|renounce|admin/i,
  implementation: /upgrade|impl|migrate|singleton/i,
  beacon: /beacon|upgrade/i,
  admin: /admin/i,
  signer: /owner/i,
  module: /module/i,
  guard: /guard/i,
};

/** Whether a deed spells out a call whose name says that it changes this right, such as `addMinter` for MINTER_ROLE. */
export function asksFor(world: World, { action, frames }: Deed, change: RightChange): boolean {
  if (['grant', 'revoke', 'transfer', 'accept'].includes(action.verb) && action.to === change.contract) return true;
  if (action.upgrades && change.right === 'implementation') return true;
  const stem = nameOfRight(world, change)
    .replace(/_ROLE$|_/g, '')
    .toLowerCase();
  return frames.some(({ to, input, type }) => {
    if (!to || type === 'STATICCALL' || input.length < 10 || !action.data.includes(input.slice(2))) return false;
    const name = /\.(\w+)\(/.exec(decodeCall(world, { to, data: input }))?.[1] ?? '';
    // An initialiser is there to give the first rights.
    if (action.verb === 'call' && to === change.contract && !change.lost && FIRST_INITIALISER.test(name)) return true;
    return NAMES[change.right].test(name) || name.toLowerCase().includes(stem);
  });
}

/** Whether the manifest says who is to have a right, given by its name or a role's id. */
export function isStated({ contract: { owner, proxy, roles: stated } }: Subject, right: string): boolean {
  if (['owner', 'pending owner', 'admin', 'pending admin'].includes(right)) return owner !== undefined;
  if (right === 'upgrades') return (proxy?.owner ?? proxy?.admin) !== undefined;
  const hash = right === 'DEFAULT_ADMIN_ROLE' ? ADMIN_ROLE : right.startsWith('0x') ? right : id(right);
  const isAdmin = (text: string) => text === 'DEFAULT_ADMIN_ROLE' && hash === ADMIN_ROLE;
  return stated.some(
    ({ name: { text } }) => text === right || isAdmin(text) || text.toLowerCase() === hash || id(text) === hash,
  );
}

/** A contract's owner, admin and implementation, and optionally its roles: today against the end of the plan. */
export async function rightsThatDiffer(
  inquiry: Case,
  subject: Subject,
  wanted: { roles: boolean },
): Promise<RightChange[]> {
  const { world, chain } = inquiry;
  const [before, after, members] = await Promise.all([
    soleRights(chain.view, subject),
    soleRights(world.view, subject),
    wanted.roles && methodsNamed(subject.artifact, 'hasRole').length > 0 ? rolesThatDiffer(inquiry, subject) : [],
  ]);
  const somebody = (holder: string | undefined) => (holder === ZeroAddress ? undefined : holder);
  const sole = (['owner', 'admin', 'implementation'] as const)
    .filter((right) => before[right] !== undefined && somebody(before[right]) !== somebody(after[right]))
    .map((right) => ({ right, lost: somebody(before[right]), gained: somebody(after[right]) }));
  return [...sole, ...members].map((change) => ({ ...change, contract: subject.address }));
}

async function soleRights(view: ChainView, { address, artifact, contract }: Subject) {
  const [owner, proxy] = await Promise.all([
    methodsNamed(artifact, 'owner').length > 0 ? ownable.owner.read(view, address) : undefined,
    contract.proxy && readProxy(view, address),
  ]);
  return {
    owner,
    admin: proxy?.kind === 'transparent' ? proxy.upgrader : undefined,
    implementation: proxy?.implementation,
  };
}

/** Logs may reach back further than is searched, so everybody whom the manifest knows is asked about as well. */
async function rolesThatDiffer({ world, chain }: Case, subject: Subject): Promise<Omit<RightChange, 'contract'>[]> {
  const { address, artifact, deeds } = subject;
  const source = roleSourceAt(world, address);
  const logged = subject.at && source.fromBlock === 0 ? [] : await loggedGrants(chain.view, source);
  const known = [...deeds.map(({ actor }) => actor), ...knownAddresses(world, 'authorities')];
  const ids = [...roleNames(artifact)].filter(([, name]) => /ROLE/.test(name)).map(([role]) => role);
  const all = [...logged, ...ids.flatMap((role) => known.map((member) => ({ role, member })))];
  const grants = uniqueBy(all, ({ role, member }) => role + member);
  const changes = grants.map(async ({ role, member }) => {
    const has = (view: ChainView) => roles.has.read(view, address, role, member);
    const [before, after] = await Promise.all([has(chain.view), has(world.view)]);
    if (before === undefined || before === Boolean(after)) return [];
    return { right: 'role' as const, role, ...(before ? { lost: member } : { gained: member }) };
  });
  return (await Promise.all(changes)).flat();
}

/** The manifest's accounts and contracts; or of the contracts, only its Safes and timelocks. */
export function knownAddresses({ keyring, ledger, project }: World, only?: 'authorities'): string[] {
  const declared = [...project.declared.values()].filter(({ contract }) => !only || contract.type.kind !== 'artifact');
  const contracts = declared.map(({ contract }) => ledger.contracts.get(contract.name));
  return [...keyring.accounts, ...contracts].flatMap((each) => each?.address ?? []);
}
