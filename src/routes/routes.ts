import type { Diagnostic } from '../base/errors.js';
import type { ChainView } from '../chain/types.js';
import type { Action } from '../model/action.js';
import { shareIn } from '../model/one-offs.js';
import type { Waiting } from '../model/types.js';
import type { World } from '../model/world.js';
import { openBatches } from '../records/ledger.js';
import { bridgeRoute } from './bridge/route.js';
import { compoundRoute } from './compound/route.js';
import { delayRoute } from './delay/route.js';
import { forwarderRoute } from './forwarder/route.js';
import { governorRoute } from './governor/route.js';
import { managerRoute } from './manager/route.js';
import { outsiderHolder, outsiderRoute } from './outsider/route.js';
import { rolesRoute } from './roles/route.js';
import type { Holder, Route } from './route.js';
import { safeRoute } from './safe/route.js';
import { timelockRoute } from './timelock/route.js';

/** The routes that the chain shows, the one that is tried first in front. Our own accounts come before them all. */
export const routes: Route[] = [
  safeRoute,
  timelockRoute,
  governorRoute,
  compoundRoute,
  managerRoute,
  delayRoute,
  rolesRoute,
  forwarderRoute,
  bridgeRoute,
  outsiderRoute,
];

/** The holder at an address for which we have no key. */
export async function identify(view: ChainView, address: string): Promise<Holder> {
  return (await rankedHolder(view, address)).holder;
}

/** The holder with which a batch in the records is open. */
export async function holderOfBatch(world: World, address: string): Promise<Holder> {
  return routes.map((route) => route.recall?.(world, address)).find(Boolean) ?? holderAt(world, address);
}

/** As `identify`, but it also knows the holders that only the manifest declares. */
export async function holderAt(world: World, address: string): Promise<Holder> {
  return (await rankedHolder(world.view, address, world)).holder;
}

/** A holder as it makes its calls from `sender`. If it cannot, `sender` is treated as an outsider. */
export function actingAs(holder: Holder, sender: string): Holder {
  return holder.sender === sender ? holder : (holder.as?.(sender) ?? outsiderHolder(sender));
}

/**
 * For each of `senders`, the holder that can make `action` from there, in the order of `routes`. Our `own` accounts have
 * already been tried directly and have failed, so they count only where they can act through a route.
 */
export async function holdersFor(
  world: World,
  { senders, own }: { senders: string[]; own: ReadonlySet<string> },
  action: Action,
): Promise<Holder[]> {
  const found = senders.map(async (sender) => {
    const behind = await Promise.all(routes.map(async (route) => route.behind?.(world, sender, action)));
    const rank = behind.findIndex((holder) => holder !== undefined);
    if (rank >= 0) return [{ rank, holder: behind[rank]! }];
    if (own.has(sender)) return [];
    const found = await rankedHolder(world.view, sender, world);
    return [{ ...found, holder: actingAs(found.holder, sender) }];
  });
  return (await Promise.all(found))
    .flat()
    .sort((a, b) => a.rank - b.rank)
    .map(({ holder }) => holder);
}

async function rankedHolder(
  view: ChainView,
  address: string,
  world?: World,
): Promise<{ rank: number; holder: Holder }> {
  const found = await Promise.all(
    routes.map(async (route) => (world && route.declared?.(world, address)) ?? route.identify?.(view, address)),
  );
  // The last route takes whatever the others do not.
  const rank = found.findIndex((holder) => holder !== undefined);
  return { rank, holder: found[rank]! };
}

/** The holders that have to be looked after even if no call is wanted of them. */
export function busyHolders(world: World): string[] {
  const { ledger, project } = world;
  const all = new Set([...routes.flatMap((route) => route.busy?.(world) ?? []), ...ledger.cancellations.values()]);
  const own = project.part && openBatches(ledger).filter((batch) => shareIn(world, batch) !== 'none');
  return [...all].filter((address) => own?.some((batch) => batch.address === address) ?? true);
}

/** Our open batches on every route. */
export async function waitingBatches(world: World, folder: string): Promise<Waiting[]> {
  return (await Promise.all(routes.map(async (route) => (await route.waiting?.(world, folder)) ?? []))).flat();
}

/** Our open batches on the routes that have a delay. */
export async function waitingOperations(world: World, folder: string): Promise<Waiting[]> {
  const delaying = routes.filter((route) => route.operations !== undefined);
  const all = await Promise.all(delaying.map(async (route) => (await route.waiting?.(world, folder)) ?? []));
  return all.flat().filter(({ kind }) => kind !== 'unproven');
}

export async function batchWarnings(world: World): Promise<Diagnostic[]> {
  return (await Promise.all(routes.map(async (route) => (await route.warnings?.(world)) ?? []))).flat();
}
