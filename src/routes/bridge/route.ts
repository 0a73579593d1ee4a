import { thoseThat } from '../../base/group.js';
import { aliasOf, unaliased } from '../../model/alias.js';
import { STRANGER } from '../../model/attempt.js';
import { isSameCall, staleReason, type Call } from '../../model/batches.js';
import type { Link } from '../../model/link.js';
import { nameOf, type Directory } from '../../model/names.js';
import { keysHere } from '../../model/reads.js';
import type { Hop } from '../../model/types.js';
import type { World } from '../../model/world.js';
import { recordedWith } from '../opening.js';
import type { Abroad, Holder, Route } from '../route.js';
import { messageHolder } from './book.js';
import { bridges, join, kindOfBridge, whoIs } from './bridges.js';
import { messages, type Receiver } from './message.js';
import { L2_MESSENGER } from './op.js';
import { operationsAt } from './operations.js';
import { callsDelivered, delayerOf, readReceiver } from './receivers.js';
import { reconcileMessages, standingOf } from './standing.js';
import { danglingWarning, waitingFor, type Tracked } from './waiting.js';

/** A holder on the parent chain, which acts here through the canonical bridge. */
export const bridgeRoute: Route = {
  recall({ ledger }, address) {
    const last = messages.open(ledger, address).at(-1);
    return last && holderOf(last.details.receiver);
  },
  async behind(world, sender) {
    const found = await judgeHolder(world, sender);
    return found && 'kind' in found ? holderOf(found) : undefined;
  },
  // Only a receiver itself may change its own settings.
  candidates: async ({ link, view }, { to }) =>
    link && to !== undefined && (await readReceiver(view, to)) ? [to] : [],
  busy: ({ ledger }) => messages.open(ledger).map(({ address }) => address),
  reconcile: reconcileMessages,
  waiting: async (world) => (await tracked(world)).flatMap((it) => waitingFor(world, it)),
  warnings: async (world) =>
    (await tracked(world)).filter(({ batch }) => staleReason(world.ledger, batch)).flatMap(danglingWarning),
  abroad,
  async discover(world, others) {
    const used = messages.all(world.ledger).map(({ address }) => address);
    const recorded = ['getEthereumGovernanceExecutor', 'queuedTransactions'].flatMap((name) =>
      recordedWith(world, name),
    );
    const delaying = await thoseThat(world.link ? [...recorded, ...others] : [], async (address) => {
      const receiver = await readReceiver(world.view, address);
      return receiver && delayerOf(receiver);
    });
    return [...new Set([...used, ...delaying])];
  },
  operations: operationsAt,
};

function tracked({ ledger, link }: World): Promise<Tracked[]> {
  return Promise.all(messages.open(ledger).map(async (batch) => ({ batch, standing: await standingOf(link, batch) })));
}

function holderOf(receiver: Receiver): Holder {
  const { sender } = receiver;
  return {
    kind: 'bridge',
    address: sender,
    sender,
    atomic: delayerOf(receiver) !== undefined,
    hops: (directory) => hopsTo(directory, receiver),
    ...messageHolder(receiver),
  };
}

export function hopsTo(directory: Directory, { kind, sender: address, delay }: Receiver): Hop[] {
  const bridge: Hop = { kind: 'bridge', name: 'bridge', address };
  return kind === 'alias' ? [bridge] : [bridge, { kind: 'receiver', name: nameOf(directory, address), address, delay }];
}

/** Why an address that looks like the way in for a holder on the parent is none. */
export interface DeadEnd {
  why: string;
  hint: string;
}

/** The receiver that makes its calls from an address. Nothing, if the address has nothing to do with the parent. */
export async function judgeHolder(world: World, address: string): Promise<Receiver | DeadEnd | undefined> {
  const { link, view, keyring } = world;
  if (!link || address === STRANGER || keysHere(keyring).includes(address)) return undefined;
  if ((await view.code(address)) === '0x') return judgeAlias(link, address);
  const found = await readReceiver(view, address);
  if (!found) return undefined;
  const { messenger, ...receiver } = found;
  const { parent } = await join(link);
  if (messenger !== undefined && (messenger !== L2_MESSENGER || kindOfBridge(link) !== 'op'))
    return { why: `which listens to ${messenger}, and not to this chain's messenger`, hint: 'check its arguments' };
  if (await whoIs(parent, receiver.controller)) return receiver;
  return {
    why: `which obeys ${receiver.controller}, and that is no contract and no account of the manifest on ${parent.name}`,
    hint: `give it the address of the holder on ${parent.name}, without its alias`,
  };
}

async function judgeAlias(link: Link, address: string): Promise<Receiver | DeadEnd | undefined> {
  const { parent, bridge } = await join(link);
  const controller = unaliased(address);
  const [behind, same] = await Promise.all([whoIs(parent, controller), whoIs(parent, address)]);
  if (behind === 'contract' || (behind && bridge.aliasesKeys))
    return { kind: 'alias', address, sender: address, controller, delay: 0 };
  if (behind)
    return { why: 'the alias of a key, and this bridge aliases only contracts', hint: `give it to ${controller}` };
  if (same !== 'contract') return undefined;
  return {
    why: `which is a contract on ${parent.name}, and has no code here`,
    hint: `its messages come from its alias: give it to ${aliasOf(address)}, or to a receiver that obeys it`,
  };
}

/** A call is taken for a message only on a contract through which the manifest's own messages go. */
function abroad(call: Call, directory: Directory): Abroad | undefined {
  const [delivery] = Object.values(bridges).flatMap((bridge) => bridge.decode(call, directory) ?? []);
  for (const [network, there] of (delivery && directory.children?.()) ?? []) {
    const through = messages.all(there.ledger).filter(({ details }) => details.post.to === call.to);
    if (through.length === 0) continue;
    const { to, data, notes } = delivery!;
    const receivers = through.map(({ details }) => details.receiver);
    const isReceiver = receivers.some(({ kind, address }) => kind !== 'alias' && address === to);
    const inner = isReceiver ? callsDelivered(delivery!) : undefined;
    const own = through.find(({ details }) => isSameCall(details.post, call));
    return {
      network,
      directory: there,
      sender: own?.sender,
      calls: inner?.calls ?? [{ to, data, value: '0' }],
      notes: [
        ...(inner ? [`for ${nameOf(there, to)}`] : []),
        ...(inner?.delegates ? ['with a DELEGATECALL'] : []),
        ...notes,
      ],
    };
  }
  return undefined;
}
