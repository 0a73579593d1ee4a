import { ownable } from '../../model/access.js';
import { contractAt } from '../../model/names.js';
import { isSupporting } from '../../records/ledger.js';
import { recordedWith } from '../opening.js';
import type { Holder, Rehearsal, Route } from '../route.js';
import { readModules } from '../safe/modules.js';
import { schedulerHolder } from '../scheduler/book.js';
import { schedulerRoute } from '../scheduler/route.js';
import { ourOperations, type Scheduler } from '../scheduler/scheduler.js';
import { moduleHolder } from '../zodiac.js';
import { decodeDelayCall, delayModule, readDelay } from './contract.js';
import { delayBatches, delayScheduler } from './scheduler.js';

const scheduling = schedulerRoute({
  batches: delayBatches,
  marker: 'executeNextTx',
  isAt: readDelay,
  at: delayScheduler,
});

/** Zodiac's Delay. It needs none of a Safe's owners, so it is taken only where the manifest names it in `via`. */
export const delayRoute: Route = {
  ...scheduling,
  async identify(view, address) {
    const found = await readDelay(view, address);
    return found && holderOf(address, found);
  },
  async discover(world, others) {
    // A Safe's singleton has no list of modules, and burns all its gas in looking for one.
    const recorded = recordedWith(world, 'getModulesPaginated').filter(
      (it) => !isSupporting(contractAt(world, it)!.name),
    );
    const safes = [...recorded, ...others];
    const modules = await Promise.all(safes.map(async (safe) => (await readModules(world.view, safe)) ?? []));
    return scheduling.discover!(world, [...others, ...modules.flat()]);
  },
  decode: decodeDelayCall,
};

function holderOf(address: string, { safe, cooldown }: { safe: string; cooldown: number }): Holder {
  const scheduler = delayScheduler(address);
  const holder = schedulerHolder(scheduler);
  return {
    ...moduleHolder(address, { safe, delay: cooldown }),
    ...holder,
    async update(rehearsal, calls) {
      if (rehearsal.future) await skipOthers(rehearsal, scheduler);
      return holder.update(rehearsal, calls);
    },
  };
}

/** The rehearsal takes it that what others have queued before our calls comes to nothing. */
async function skipOthers({ world, fork }: Rehearsal, scheduler: Scheduler): Promise<void> {
  const { address: to } = scheduler;
  const [head = 0n, from] = await Promise.all([delayModule.head.read(fork, to), ownable.owner.read(fork, to)]);
  const first = Math.min(...ourOperations(world.ledger, scheduler).map(({ details }) => Number(details.terms.nonce)));
  if (from === undefined || first === Infinity || first <= head) return;
  const message = { from, to, data: delayModule.skipTo.encode(first) };
  const trace = await fork.trace(message);
  if (trace.ok) await fork.send(message, trace);
}
