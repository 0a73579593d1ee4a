import type { ChainView } from '../../chain/types.js';
import type { Action } from '../../model/action.js';
import { nameOf } from '../../model/names.js';
import type { Holder, Route } from '../route.js';
import { schedulerHolder } from '../scheduler/book.js';
import { schedulerRoute } from '../scheduler/route.js';
import { decodeManagerCall, delayFor, isManager, managerOf, type Guarded } from './contract.js';
import { callersOf, managedRights } from './members.js';
import { makeDue, markExecuting } from './prepare.js';
import { managerBatches, managerScheduler } from './scheduler.js';

/** OpenZeppelin's AccessManager: as the owner of a contract, and as what delays the calls of its members. */
export const managerRoute: Route = {
  ...schedulerRoute({ batches: managerBatches, marker: 'consumeScheduledOp', isAt: isManager, at: managerScheduler }),
  identify: async (view, address) => ((await isManager(view, address)) ? holderOf(address) : undefined),
  async behind({ view }, sender, action) {
    const call = await guarded(view, action);
    return call && (await delayFor(view, call, sender)) ? holderOf(call.manager, sender) : undefined;
  },
  async candidates(world, action) {
    const call = await guarded(world.view, action);
    return call ? (await callersOf(world, call)).map(({ caller }) => caller) : [];
  },
  rights: managedRights,
  decode: decodeManagerCall,
};

/** A call and the manager that guards it. A wrapper is left out: it may be the execution of a call that has waited already. */
async function guarded(view: ChainView, { verb, to, data }: Action): Promise<Guarded | undefined> {
  if (to === undefined || verb === 'schedule' || verb === 'execute' || verb === 'cancel') return undefined;
  const manager = await managerOf(view, to);
  return manager === undefined ? undefined : { manager, to, data };
}

function holderOf(address: string, sender = address): Holder {
  return {
    kind: 'manager',
    address,
    sender,
    // The ether comes from the member, whose balance is judged when it makes the call.
    funded: true,
    hops: (directory) => [{ kind: 'manager', name: nameOf(directory, address), address, delay: 0 }],
    as: (other) => holderOf(address, other),
    isDrivenBy: (_, { kind }) => Promise.resolve(kind !== 'manager'),
    async prepare({ fork }, { to, data, from }) {
      const call = { manager: address, to: to!, data };
      if (sender !== address) return makeDue(fork, call, sender);
      return from === address ? markExecuting(fork, call) : undefined;
    },
    ...schedulerHolder(managerScheduler(address)),
  };
}
