import { dataLength, id as hashText } from 'ethers';
import { error, warning } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { refused } from '../../model/attempt.js';
import { isSameCall, labelsOf, queuedCalls, shortId } from '../../model/batches.js';
import type { Link } from '../../model/link.js';
import { nameOf } from '../../model/names.js';
import type { Waiting } from '../../model/types.js';
import { callsIn, holdBack, stepsOf } from '../../queue/calls.js';
import { split } from '../../queue/split.js';
import type { BatchCall } from '../../records/facts.js';
import { applyFacts, forgetBatch, isOpen } from '../../records/ledger.js';
import { addDiagnostics, learn, postpone, setStatus } from '../book.js';
import { lastHolding, warpTo } from '../opening.js';
import type { Queued, Rehearsal, Signable } from '../route.js';
import { join, kindOfBridge, type Joined } from './bridges.js';
import { tryMessage } from './delivery.js';
import { isSlotOf, messages, slotName, type Message, type MessageDetails, type Receiver } from './message.js';
import { delayerOf, deliveryOf } from './receivers.js';
import { claimOn, type Former } from './slots.js';
import type { Tracked } from './waiting.js';

/** With what `split` sets aside for wrappers, about thirty calls. A receiver stores them all, with gas bought on the parent. */
const MOST_BYTES = 18_000;
/** The far chain's state may change in the days that a message waits. */
const GAS = { margin: 1.5, more: 100_000, perByte: 40 };
/** The last digits of a message's gas tell it from any other with the same calls. */
const TAGS = 10_000;

/** The messages that this rehearsal has written, and that are in no records. */
const drafts = new WeakSet<MessageDetails>();
export const isDraft = ({ details }: Message) => drafts.has(details);

/** Each round writes its messages anew, so that what becomes possible in a later one still joins them. */
export function dropDrafts(rehearsal: Rehearsal, address: string): void {
  const { ledger } = rehearsal.world;
  for (const { id } of messages.open(ledger, address).filter(isDraft)) {
    forgetBatch(ledger, id);
    rehearsal.record({ kind: 'proposal', id, proposal: undefined });
  }
}

/** The calls that no message holds, and the holder's open messages beside them. */
interface Writing {
  receiver: Receiver;
  calls: Queued[];
  kept: Tracked[];
  stale: Tracked[];
}

/**
 * Writes the messages that can go now. A later message overtakes one that fails, so a call travels with those that it
 * depends on, or waits until they have run. Returns why calls cannot go at all.
 */
export async function writeMessages(rehearsal: Rehearsal, link: Link, writing: Writing): Promise<Waiting[]> {
  const { world, limits } = rehearsal;
  const { ledger, project } = world;
  const { receiver, calls, kept, stale } = writing;
  refuseUnserved(rehearsal, writing);
  const joined = await join(link);
  refuseUnrecorded(rehearsal, link, joined);

  const all = messages.all(ledger);
  const isSpent = (slot: string) =>
    all.some((it) => it.details.slot === slot && !isOpen(it) && it.status !== 'cancelled');
  const cancelled = all.filter(
    (it) => it.status === 'cancelled' && it.address === receiver.sender && !isSpent(it.details.slot),
  );
  for (const batch of cancelled) {
    const sent = joined.parent.ledger.calls.get(batch.details.slot);
    if (sent && !rehearsal.future && isSameCall(sent, batch.details.post))
      setStatus(rehearsal, batch, 'stale', { moved: true });
  }
  if (rehearsal.hasMoved()) return [];

  const former: Former[] = [...cancelled.map((batch) => ({ batch })), ...stale];
  const claims = new Map(calls.map((it) => [it, claimOn(it.call, former, { again: world.replace.has(it.id) })]));
  const onTheirWay = [...kept, ...stale.filter(({ standing }) => standing.stage === 'crossing')];
  const ahead = stepsOf(
    project,
    onTheirWay.flatMap(({ batch }) => batch.calls),
  );
  const taken = new Set(onTheirWay.map(({ batch }) => batch.details.slot));
  let isFirst = onTheirWay.length === 0;

  const most = { ...limits, bytes: Math.min(limits.bytes, MOST_BYTES), distinct: true };
  for (const group of split(calls, delayerOf(receiver) ? most : { ...most, calls: 1 })) {
    let slot: string | undefined;
    const parts = holdBack(group, ahead, (call) => {
      const claim = claims.get(call)!;
      if (claim.kind !== 'slot') return claim.kind !== 'free';
      const wanted = claim.of.batch.details.slot;
      const isFree = !taken.has(wanted) && !joined.parent.ledger.calls.has(wanted);
      if (isFree) slot ??= wanted;
      return slot !== wanted && claim.of.standing !== undefined;
    });
    postpone(rehearsal, parts.behind);
    isFirst &&= parts.free[0] === group[0];
    if (parts.free.length === 0) continue;
    for (const { step } of parts.free) if (step) ahead.add(step);

    const sent = { id: hashText(''), calls: callsIn(parts.free), details: { bridge: kindOfBridge(link), receiver } };
    const gas = await tryMessage(rehearsal, sent);
    if (typeof gas === 'number') {
      const message = await messageOf(rehearsal, { link, joined }, { receiver, calls: sent.calls, gas, slot });
      taken.add(message.details.slot);
      enter(rehearsal, message, parts.free);
    } else if (isFirst && parts.behind.length === 0) await rehearsal.refuse(gas, parts.free[0]!.step);
    else postpone(rehearsal, parts.free);
    isFirst = false;
  }
  if (rehearsal.future && rehearsal.hasMoved())
    await warpTo(rehearsal.fork, world.view.now().time + (await joined.parent.delayOf(receiver.controller)));

  return [...claims].flatMap(([{ id }, claim]): Waiting[] => {
    if (claim.kind !== 'barred') return [];
    const reason = `anybody can still have the stale message ${shortId(claim.of.batch.id)} make it, so it is not sent again`;
    const hint = `undo the edit, or wait until that message has run or expired; to send it all the same: \`deploy apply --replace ${id}\``;
    return [{ kind: 'unproven', label: id, reason, hint }];
  });
}

async function messageOf(
  { world }: Rehearsal,
  { link, joined: { bridge, parent, entryFor } }: { link: Link; joined: Joined },
  wanted: { receiver: Receiver; calls: BatchCall[]; gas: number; slot: string | undefined },
): Promise<Message> {
  const { receiver, calls } = wanted;
  const { name } = world.project.manifest;
  const all = messages.all(world.ledger);
  const slot = wanted.slot ?? slotName(link.network.name, new Set(all.map(({ details }) => details.slot)).size + 1);
  const delivery = deliveryOf(receiver, calls);
  const needed = wanted.gas * GAS.margin + GAS.more + dataLength(delivery.data) * GAS.perByte;
  const tag = Number(BigInt(hashText(`${name} ${slot}`)) % BigInt(TAGS));
  let gas = Math.ceil(needed / TAGS) * TAGS + tag;
  while (all.some(({ details }) => details.gas === gas)) gas++;
  const post = await bridge.post({ link, parent, entry: entryFor(receiver) }, receiver, { ...delivery, gas });
  const blocks = { block: link.view.now().block, parentBlock: parent.view.now().block };
  const details = { slot, bridge: kindOfBridge(link), receiver, post, gas, ...blocks };
  const [id, { sender }] = [hashText(stableJson([name, post])), receiver];
  return { kind: 'batch', route: messages.route, id, address: sender, sender, calls, details };
}

/** A message goes into the records once all that this apply sends here is mined, and before the parent hears of it. */
function enter(rehearsal: Rehearsal, fact: Message, calls: Queued[]): void {
  const { ledger } = rehearsal.world;
  drafts.add(fact.details);
  if (rehearsal.future) return learn(rehearsal, [fact], { moved: true });

  const last = lastHolding(messages.all(ledger), fact.calls);
  if (last?.status === 'failed' || last?.status === 'expired') {
    const end = last.status === 'failed' ? 'has failed for good or was cancelled' : 'has expired';
    const message = `message ${shortId(last.id)} ${end}, so its calls are sent anew`;
    addDiagnostics(rehearsal, [warning('operation-expired', message, { details: labelsOf(last.calls) })]);
  }
  applyFacts(ledger, [fact]);
  rehearsal.record({ kind: 'queued', calls });
  rehearsal.record({ kind: 'proposal', id: fact.id, proposal: unsigned(fact) });
}

/** Nobody signs for a message here: that happens on the parent. */
function unsigned(fact: Message): Signable {
  const never = () => Promise.reject(new Error('A message is neither signed nor executed on its own chain.'));
  return {
    fact,
    signers: [],
    shown: never,
    sign({ records }) {
      records.learn([fact]);
      return Promise.resolve({ execution: never, publish: () => Promise.resolve() });
    },
  };
}

function refuseUnserved({ world, forked }: Rehearsal, { receiver, calls }: Writing): void {
  const paying = delayerOf(receiver) ? undefined : calls.find(({ action }) => action.value > 0n);
  if (forked && !paying) return;
  const { call, step } = paying ?? calls[0]!;
  const [why, hint] = paying
    ? [
        `Slipway sends no ether through ${nameOf(world, receiver.address)}`,
        'pay from an account or a Safe on this network',
      ]
    : [
        'its far half cannot be rehearsed without a fork',
        'send the message by hand, or use `rehearsal: fork` if this chain allows',
      ];
  throw refused([
    error('cannot-cross', `${call.label} has to cross the bridge, and ${why}`, { place: step?.place, hint }),
  ]);
}

/** A message that only the parent's records know of may hold the very calls that are wanted. */
function refuseUnrecorded({ world }: Rehearsal, { network }: Link, { parent }: Joined): void {
  const known = new Set(messages.all(world.ledger).map(({ details }) => details.slot));
  const names = [
    ...parent.ledger.calls.keys(),
    ...queuedCalls(parent.ledger).map(({ call }) => call.step),
    ...parent.signed,
  ];
  const other = names.find((name) => isSlotOf(network.name, name) && !known.has(name));
  if (other === undefined) return;
  const message = `the records of ${parent.name} hold the message ${other}, which those of ${network.name} lack`;
  throw refused([
    error('already-scheduled', message, { hint: 'pull the records of whoever sent it, for both networks' }),
  ]);
}
