import { warning } from '../../base/errors.js';
import { labelsOf, shortId } from '../../model/batches.js';
import type { Waiting } from '../../model/types.js';
import { addDiagnostics, setStatus, updateBook, type Book, type BookEntry } from '../book.js';
import { warpTo } from '../opening.js';
import type { Holder, Queued, Rehearsal } from '../route.js';
import { bridges } from './bridges.js';
import { deliver, executionOf } from './delivery.js';
import { messages, type MessageDetails, type Receiver } from './message.js';
import { readReceiver } from './receivers.js';
import { standingOf, type Standing } from './standing.js';
import { danglingWarning, waitingFor, type Tracked } from './waiting.js';
import { dropDrafts, isDraft, writeMessages } from './write.js';

type Entry = BookEntry<MessageDetails> & Tracked & { isUnderpriced: boolean };

const LIVE: Standing['stage'][] = ['unsent', 'crossing', 'failed', 'queued'];
/** A ticket that nobody has signed for yet is written anew once its fee leaves less room than this. */
const LEAST_ROOM = 10n;

/** How a receiver's messages are brought in line with the calls that it is wanted to make. */
export function messageHolder(receiver: Receiver): Pick<Holder, 'update' | 'add'> {
  return {
    update(rehearsal, wanted) {
      if (!rehearsal.future) dropDrafts(rehearsal, receiver.sender);
      return updateBook(rehearsal, bookOf(rehearsal, receiver), wanted);
    },
    add: (rehearsal, calls) => write(rehearsal, receiver, { calls, kept: [], stale: [] }),
  };
}

function bookOf(rehearsal: Rehearsal, receiver: Receiver): Book<Entry> {
  const { world, future } = rehearsal;
  const entries = () =>
    Promise.all(messages.open(world.ledger, receiver.sender).map((batch) => entryOf(rehearsal, batch)));
  return {
    entries,
    holds: ({ batch, isUnderpriced }, kept) =>
      !isUnderpriced && !kept.some((it) => it.batch.details.slot === batch.details.slot),
    // The parent's run cancels a stale message that has not left.
    cancel(entry) {
      const { batch, standing } = entry;
      const isGone = standing.stage === 'unsent' && (future || standing.hold === undefined);
      setStatus(rehearsal, batch, isGone ? 'cancelled' : 'stale', { moved: isGone });
      if (!future) addDiagnostics(rehearsal, danglingWarning(entry));
      return Promise.resolve(undefined);
    },
    next({ batch, standing }) {
      const isDue = standing.stage === 'queued' && standing.readyAt <= world.view.now().time;
      return Promise.resolve(isDue ? executionOf(world, batch, standing) : undefined);
    },
    async open(calls, { keep: kept, cancel, unproven, left }) {
      if (future && kept[0]) return arrive(rehearsal, kept[0]);
      const aside = (status: string) => left.filter(({ batch }) => batch.status === status);
      const beside = { kept: [...kept, ...aside('waiting')], stale: [...cancel, ...aside('stale')] };
      const barred = await write(rehearsal, receiver, { calls, ...beside });
      if (rehearsal.hasMoved()) return [];
      const waiting = future ? [] : [...(await entries()).flatMap((entry) => waitingFor(world, entry)), ...barred];
      const [first] = [...calls.map(({ call }) => call), ...unproven.flatMap(({ batch }) => batch.calls)];
      if (waiting.length > 0 || !first) return waiting;
      // Calls are left, but nothing is waited for: they are held back by a message that is stale or cannot be traced.
      const reason = 'it waits for an earlier message, of which these records do not show the end';
      return [{ kind: 'unproven', label: first.label, reason, hint: 'pull the records of both networks' }];
    },
  };
}

async function entryOf(rehearsal: Rehearsal, batch: Tracked['batch']): Promise<Entry> {
  const { link } = rehearsal.world;
  if (isDraft(batch))
    return { batch, state: 'live', standing: { stage: 'unsent', hold: undefined }, isUnderpriced: false };
  const standing = await standingOf(link, batch);
  const parent = standing.stage === 'unsent' ? await link!.parent() : undefined;
  const { bridge, post } = batch.details;
  const lacksRoom = (times: bigint) =>
    parent !== undefined && bridges[bridge].isUnderpriced?.(post, parent, times) === true;
  const isHeld = standing.stage === 'unsent' && standing.hold !== undefined;
  if (isHeld && lacksRoom(1n)) {
    const message = `the base fee of ${parent!.name} has outgrown what message ${shortId(batch.id)} may pay, so it would revert there`;
    const hint = 'nothing is lost: it can be executed once the base fee has fallen';
    addDiagnostics(rehearsal, [warning('ticket-underpriced', message, { hint, details: labelsOf(batch.calls) })]);
  }
  const state = LIVE.includes(standing.stage) ? 'live' : 'unproven';
  return { batch, standing, state, isUnderpriced: !isHeld && lacksRoom(LEAST_ROOM) };
}

async function write(
  rehearsal: Rehearsal,
  known: Receiver,
  writing: { calls: Queued[]; kept: Tracked[]; stale: Tracked[] },
): Promise<Waiting[]> {
  const { view, link } = rehearsal.world;
  if (!link || writing.calls.length === 0) return [];
  // It may obey another holder than when its last message was written.
  const { messenger, ...receiver } = { messenger: undefined, ...known, ...(await readReceiver(view, known.sender)) };
  return writeMessages(rehearsal, link, { ...writing, receiver });
}

async function arrive(rehearsal: Rehearsal, { batch, standing }: Tracked): Promise<Waiting[]> {
  const { link } = rehearsal.world;
  if (link && standing.stage === 'unsent' && standing.hold === undefined) {
    const delay = await (await link.parent()).delayOf(batch.details.receiver.controller);
    await warpTo(rehearsal.fork, link.view.now().time + delay);
  }
  await deliver(rehearsal, batch, standing.stage === 'queued' ? standing : undefined);
  return [];
}
