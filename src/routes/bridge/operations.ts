import { id as hashText } from 'ethers';
import { error, failure } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import type { ChainView } from '../../chain/types.js';
import { bytesOf, shortId, type Call } from '../../model/batches.js';
import { decodeRevert } from '../../model/decode.js';
import { nameOf } from '../../model/names.js';
import type { World } from '../../model/world.js';
import { isOpen } from '../../records/ledger.js';
import { loggedSince } from '../logged.js';
import type { FoundOperation, Operation, OperationSearch } from '../operation.js';
import { messages, type Receiver } from './message.js';
import { delayerOf, readReceiver, type Held } from './receivers.js';
import { standingOf, type Standing } from './standing.js';
import type { Tracked } from './waiting.js';

type Found = Operation<FoundOperation>;

/** Our messages to the receiver whose calls come from `sender`, and whatever else that receiver holds. */
export async function operationsAt(world: World, sender: string, search: OperationSearch): Promise<Found[]> {
  const ours = await Promise.all(
    messages
      .all(world.ledger)
      .filter(({ address }) => address === sender)
      .map(async (batch) => ({ batch, standing: isOpen(batch) ? await standingOf(world.link, batch) : undefined })),
  );
  const receiver = await readReceiver(world.view, sender);
  const known = new Set(ours.map(({ standing }) => standing?.stage === 'queued' && standing.number));
  const others = receiver ? (await heldAt(world, receiver, search)).filter(({ number }) => !known.has(number)) : [];
  return [...ours.map((it) => ownOperation(world, it)), ...others.map((held) => heldOperation(world, receiver!, held))];
}

/** The sets that a receiver can still execute. */
async function heldAt(world: World, receiver: Receiver, search: OperationSearch): Promise<Held[]> {
  const { address } = receiver;
  const delayer = delayerOf(receiver);
  if (!delayer) return [];
  const all = await loggedSince(world, { address, search }, async ({ fromBlock }) => {
    const { logs, gap } = await world.view.searchLogs({ address, topics: [delayer.queued.topic], fromBlock });
    return {
      found: logs.flatMap((log) => delayer.heldIn(log) ?? []).map((it) => [String(it.number), it] as const),
      gap,
    };
  });
  return thoseThat(all, async (held) => (await stateOf(world.view, receiver, held)) === 'queued');
}

async function stateOf(view: ChainView, receiver: Receiver, { number }: Held) {
  const { state, states } = delayerOf(receiver)!;
  return states[Number(await state.read(view, receiver.address, number))];
}

function reportOn(world: World, { address, sender, delay }: Receiver) {
  return { timelock: nameOf(world, address), address: sender, delay, batch: undefined };
}

/** Comet's receiver queues each call in its timelock as well. */
function coversTimelock(world: World, { sender, address }: Receiver, calls: Call[]): Found['covers'] & object {
  const own = new Set(calls.map(bytesOf));
  return (other) =>
    sender !== address &&
    other.timelock === nameOf(world, sender) &&
    other.calls.every((call) => own.has(bytesOf(call)));
}

function heldOperation(world: World, receiver: Receiver, held: Held): Found {
  const { number, readyAt, calls } = held;
  const state = readyAt <= world.view.now().time ? 'ready' : 'waiting';
  const covers = coversTimelock(world, receiver, calls);
  return {
    report: { ...reportOn(world, receiver), id: hashText(`${receiver.address} ${number}`), state, readyAt, calls },
    covers: (other) => covers(other) && other.readyAt === readyAt,
    execution: (_rpc, senders) =>
      Promise.resolve({ to: receiver.address, data: delayerOf(receiver)!.execute.encode(number), senders }),
    isDone: async (view) => (await stateOf(view, receiver, held)) === 'executed',
    cancellation() {
      const message = `Slipway cannot cancel what ${nameOf(world, receiver.address)} holds`;
      throw failure('cannot-cross', message, { hint: `its guardian, if it has one, can call cancel(${number})` });
    },
  };
}

function ownOperation(
  world: World,
  { batch, standing }: Pick<Tracked, 'batch'> & { standing: Standing | undefined },
): Found {
  const { id, calls, status, details } = batch;
  const { receiver } = details;
  const { link } = world;
  if (standing?.stage === 'queued') {
    const held = heldOperation(world, receiver, standing);
    return { ...held, report: { ...held.report, id, batch } };
  }
  const ended = status === 'executed' || status === 'expired' ? status : 'cancelled';
  const failed = standing?.stage === 'failed' ? standing : undefined;
  const stage = standing?.stage ?? 'unknown';
  const passage = {
    from: link?.network.parent?.network ?? '',
    state: stage === 'unsent' || stage === 'crossing' || stage === 'failed' ? stage : ('unknown' as const),
    expiresAt: failed?.expiresAt,
  };
  const isWithdrawn = standing?.stage === 'unsent' && standing.hold !== 'queued' && status === 'stale';
  const isOver = !standing || stage === 'overtaken' || isWithdrawn;
  const state = isOver ? ended : failed ? 'ready' : 'waiting';
  const covers = coversTimelock(world, receiver, calls);
  return {
    report: {
      ...reportOn(world, receiver),
      id,
      state,
      calls,
      batch,
      message: isOver ? undefined : passage,
    },
    queues: delayerOf(receiver) !== undefined,
    covers: (other) => covers(other) && other.readyAt === undefined,
    async execution(_rpc, senders) {
      const retry = await failed!.retry();
      if (!('reverts' in retry)) return { ...retry, senders, hidesFailure: true };
      const hint = 'nothing was sent; remove the cause, and run this again';
      return error('reverts', `message ${shortId(id)} would fail again: ${decodeRevert(world, retry.reverts)}`, {
        hint,
      });
    },
    async isDone(view) {
      const { stage: later } = await standingOf(link && { ...link, view }, batch);
      return later === 'queued' || later === 'executed';
    },
    cancellation() {
      const hint =
        'take its change out of the manifest, and run apply: that cancels it on the parent if it has not left';
      throw failure('cannot-cross', `message ${shortId(id)} cannot be cancelled from here`, { hint });
    },
  };
}
