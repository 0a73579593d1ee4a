import { thoseThat } from '../base/group.js';
import type { ChainView } from '../chain/types.js';
import { ownable } from '../model/access.js';
import { method } from '../model/method.js';
import { nameOf } from '../model/names.js';
import { isLeftToOthers } from './opening.js';
import type { Holder, Rehearsal } from './route.js';

const avatar = method<string>('function avatar() view returns (address)');
const target = method<string>('function target() view returns (address)');

/** The Safe as which a Zodiac module makes its calls. Nothing, if it hands them to another module first. */
export async function safeOfModule(view: ChainView, address: string): Promise<string | undefined> {
  const [safe, next] = await Promise.all([avatar.read(view, address), target.read(view, address)]);
  return safe === next ? safe : undefined;
}

const isEnabled = method<boolean>('function isModuleEnabled(address module) view returns (bool)');

/** What the holders at all Zodiac modules have in common. */
export function moduleHolder(
  address: string,
  { safe, delay }: { safe: string; delay: number },
): Omit<Holder, 'update' | 'add'> {
  return {
    kind: 'module',
    address,
    sender: safe,
    isModule: true,
    hops: (directory) => [
      { kind: 'module', name: nameOf(directory, address), address, delay, safe: nameOf(directory, safe) },
    ],
    async isDrivenBy(view, { sender }) {
      const [isMember, owner] = await Promise.all([
        isEnabled.read(view, address, sender),
        ownable.owner.read(view, address),
      ]);
      return isMember === true || owner === sender;
    },
  };
}

/** A module's members, the best to ask first: those `asked` already, our accounts, those that we can drive, and the rest. */
export async function rankMembers(rehearsal: Rehearsal, members: string[], asked: string[]): Promise<string[]> {
  const drivable = await thoseThat(members, async (member) => !(await isLeftToOthers(rehearsal, member)));
  const ranked = new Set([...asked, ...(await rehearsal.payers()), ...drivable, ...members]);
  return [...ranked].filter((it) => members.includes(it));
}
