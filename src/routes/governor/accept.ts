import { thoseThat } from '../../base/group.js';
import type { Action } from '../../model/action.js';
import { method } from '../../model/method.js';
import { partyAt } from '../../model/names.js';
import { signingAccounts } from '../../model/reads.js';
import type { Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import { compoundTimelock } from '../compound/contract.js';
import { forward } from '../forward.js';
import { outsiderHolder } from '../outsider/route.js';
import type { Holder, Queued, Rehearsal } from '../route.js';
import { readGovernor } from './contract.js';

/** OpenZeppelin's governors let anybody call it, and Compound's GovernorAlpha its guardian. */
const ACCEPT = method('function __acceptAdmin()');

/**
 * A governor becomes the admin of a Compound timelock through a function of its own: until then, no proposal can be
 * executed. Nothing, unless `action` is that, and an account of ours may call it.
 */
export async function acceptingHolder(world: World, address: string, action: Action): Promise<Holder | undefined> {
  const { view } = world;
  if (action.data !== compoundTimelock.acceptAdmin.encode()) return undefined;
  if ((await readGovernor(view, address))?.timelock?.address !== action.to) return undefined;
  const call = { to: address, data: ACCEPT.encode() };
  const allowed = await thoseThat(signingAccounts(world), async (from) => (await view.call({ ...call, from })).ok);
  if (allowed.length === 0) return outsiderHolder(address);

  async function update(rehearsal: Rehearsal, [queued]: Queued[]): Promise<Waiting[]> {
    const from = (await rehearsal.payers()).find((payer) => allowed.includes(payer))!;
    await forward(rehearsal, queued!, { ...call, from });
    return [];
  }
  return {
    ...outsiderHolder(address),
    hops: (directory) => [{ kind: 'account', ...partyAt(directory, address) }],
    update,
    add: update,
  };
}
