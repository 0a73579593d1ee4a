import { refused, STRANGER } from '../model/attempt.js';
import type { Waiting } from '../model/types.js';
import type { World } from '../model/world.js';
import type { Holder, Rehearsal } from '../routes/route.js';
import { actingAs, busyHolders, holderAt, holderOfBatch } from '../routes/routes.js';
import type { Wrapper } from '../routes/wrapper.js';
import { attempt, perform } from './perform.js';
import { enqueue, type Queues } from './queues.js';
import { refusalOf } from './refusal.js';
import { hasMoved, type Round } from './round.js';
import { findAccount, findHolder, payers, searchFor, type Routed } from './senders.js';

/** Has each holder bring its batches in line with its queue. Returns what is left waiting, unless the fork has moved. */
export async function updateHolders(round: Round, queues: Queues): Promise<Waiting[]> {
  const { world } = round;
  const rehearsal = rehearsalOf(round, queues);
  const busy = busyHolders(world).filter((it) => !queues.has(it));
  for (const holder of await Promise.all(busy.map((address) => holderOfBatch(world, address))))
    queues.set(holder.address, { holder, calls: [] });

  const waiting = new Map<string, Waiting[]>();
  for (;;) {
    const rest = [...queues.values()].map(({ holder }) => holder).filter(({ address }) => !waiting.has(address));
    const holder = await nextToUpdate(world, rest);
    if (!holder) break;
    waiting.set(holder.address, await holder.update(rehearsal, queues.get(holder.address)!.calls));
    // What was queued was tried on a chain that has changed since, so the next round finds it again.
    if (hasMoved(round)) return [];
  }
  const holders = [...queues.values()].map(({ holder }) => holder);
  const inOrder = holders.sort(
    (a, b) => Number(!a.atomic) - Number(!b.atomic) || Number(!!a.delays) - Number(!!b.delays),
  );
  return inOrder.flatMap(({ address }) => waiting.get(address)!);
}

/** A holder that opens another's batches has to know of those calls before its own batch is made. */
async function nextToUpdate({ view }: World, holders: Holder[]): Promise<Holder | undefined> {
  const driven = holders.filter((holder) => holder.isDrivenBy !== undefined);
  for (const holder of driven) {
    const drives = await Promise.all(driven.map(async (other) => other !== holder && other.isDrivenBy!(view, holder)));
    if (!drives.includes(true)) return holder;
  }
  return driven[0] ?? holders.find(({ atomic }) => atomic) ?? holders[0];
}

/** A round, as a route sees it. */
export function rehearsalOf(round: Round, queues: Queues): Rehearsal {
  const { world, fork, forked, future, chain, limits, onCount, record } = round;
  const rehearsal: Rehearsal = {
    ...{ world, fork, forked, future, chain, limits, onCount },
    hasMoved: () => hasMoved(round),
    payers: () => payers(round),
    holderAt: async (address) => actingAs(await holderAt(world, address), address),
    attempt: (task, actor, options) => attempt(round, task, actor, options),
    send: (tried, options) => perform(round, tried, options),
    record,
    async refuse(tried, step) {
      const { diagnostics } = await refusalOf(round, { task: { ...tried, step }, failed: [tried] });
      record({ kind: 'failed', attempt: { ...tried, step } });
      throw refused(diagnostics);
    },
    async dispatch(wrapper) {
      const routed = await routeWrapper(round, wrapper);
      const { holder } = routed;
      const objection = await wrapper.objection?.(routed.tried);
      if (objection) throw refused([objection]);
      // A holder that makes its calls one by one may leave one out.
      if (![...(wrapper.onlyWith ?? [])].every((address) => address === holder.address && holder.atomic))
        return undefined;
      const own: Queues = holder.immediate ? new Map<string, never>() : queues;
      enqueue(round, own, routed, { emits: wrapper.emits });
      if (holder.immediate) await holder.update(rehearsal, own.get(holder.address)!.calls);
      return holder;
    },
  };
  return rehearsal;
}

async function routeWrapper(round: Round, wrapper: Wrapper): Promise<Routed> {
  const { open, candidates = [], hint, calls, action } = wrapper;
  const search = searchFor(wrapper);
  const { from } = action;
  const accounts = (await payers(round)).filter((it) => from === undefined || it === from);
  const found =
    (await findAccount(round, search, accounts)) ??
    (await findHolder(round, search, from ? [from] : open ? [STRANGER] : candidates)) ??
    (open || from ? undefined : await findHolder(round, search));
  if (found) return found;

  const { diagnostics, attempt: shown, telling } = await refusalOf(round, search);
  const step = round.world.project.step(calls[0]?.step ?? '');
  const reason = telling || hint === undefined ? {} : { code: 'role-missing' as const, hint };
  if (shown) round.record({ kind: 'failed', attempt: { ...shown, step } });
  throw refused(diagnostics.map((diagnostic) => ({ ...diagnostic, ...reason, place: step?.place })));
}
