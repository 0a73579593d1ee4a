import { id } from 'ethers';
import { printable } from '../../base/text.js';
import { formatDuration } from '../../base/time.js';
import { methodsNamed } from '../../model/abi.js';
import { addressIn } from '../../model/access.js';
import { namedAccounts } from '../../model/log-search.js';
import { decodeValues } from '../../model/method.js';
import { roleSourceAt, signingAccounts } from '../../model/reads.js';
import type { Declared, World } from '../../model/world.js';
import type { RightLists } from '../route.js';
import { accessManager, ADMIN, delayFor, managerOf, roleFor, type Guarded } from './contract.js';

const GRANTED = id('RoleGranted(uint64,address,uint32,uint48,bool)');
const LABELLED = id('RoleLabel(uint64,string)');

/** Who was ever granted a role, and what the roles are called. Where logs are missing, the named accounts stand in. */
export async function searchRoles(world: World, manager: string) {
  const { fromBlock } = roleSourceAt(world, manager);
  const { logs, gap } = await world.view.searchLogs({ address: manager, topics: [[GRANTED, LABELLED]], fromBlock });
  const labels = new Map<bigint, string>([[ADMIN, 'ADMIN_ROLE']]);
  const granted = new Map<bigint, Set<string>>([[ADMIN, new Set()]]);
  for (const { topics, data } of logs) {
    const [topic, word = '0x0', member = '0x0'] = topics;
    const role = BigInt(word);
    if (topic === GRANTED) granted.set(role, (granted.get(role) ?? new Set<string>()).add(addressIn(member)));
    else labels.set(role, `${printable(String(decodeValues(['string'], data)?.[0] ?? ''))} (role ${role})`);
  }
  const candidates = (role: bigint) => [
    ...new Set([...(granted.get(role) ?? []), ...(gap ? namedAccounts(world) : [])]),
  ];
  return { roles: [...granted.keys()], labels, candidates, gap };
}

/** Those who may make a call, our own accounts first and then the quickest, each with its delay. */
export async function callersOf(world: World, call: Guarded): Promise<{ caller: string; delay: number }[]> {
  if (call.data.length < 10) return [];
  const [role, { candidates }] = await Promise.all([roleFor(world.view, call), searchRoles(world, call.manager)]);
  const ours = signingAccounts(world);
  const found = [...new Set([...ours, ...candidates(role)])].map(async (caller) => {
    const delay = await delayFor(world.view, call, caller);
    return delay === undefined ? [] : { caller, delay };
  });
  const rank = ({ caller }: { caller: string }) => Number(!ours.includes(caller));
  return (await Promise.all(found)).flat().sort((a, b) => rank(a) - rank(b) || a.delay - b.delay);
}

/** A manager's roles with their members, apart by delay; and of a contract that it guards, which manager that is. */
export async function managedRights(world: World, { artifact }: Declared, address: string): Promise<RightLists> {
  const has = (name: string) => methodsNamed(artifact, name).length > 0;
  const manager =
    has('isConsumingScheduledOp') || has('consumeScheduledOp') ? await managerOf(world.view, address) : undefined;
  if (manager !== address) return { lists: manager === undefined ? [] : [['authority', [manager]]] };

  const { roles, labels, candidates, gap } = await searchRoles(world, manager);
  const grants = roles.flatMap((role) => candidates(role).map((member) => ({ role, member })));
  const held = await Promise.all(
    grants.map(({ role, member }) => accessManager.hasRole.read(world.view, manager, role, member)),
  );
  const lists = new Map<string, string[]>();
  for (const [index, { role, member }] of grants.entries()) {
    const [isMember, delay] = held[index] ?? [];
    const name = (labels.get(role) ?? `role ${role}`) + (delay ? `, after ${formatDuration(Number(delay))}` : '');
    if (isMember) lists.set(name, [...(lists.get(name) ?? []), member]);
  }
  return { lists: [...lists], gap };
}
