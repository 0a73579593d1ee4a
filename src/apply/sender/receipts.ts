import { blockOf, readHeader } from '../../chain/rpc/info.js';
import { getNonce } from '../../chain/rpc/replies.js';
import type { Receipt } from '../../chain/types.js';
import { hashAt, isReorged, orphanReplaced } from '../../records/orphans.js';
import { confirmationsWanted, detectNoEmptyBlocks } from './confirmations.js';
import { createLocator } from './locate.js';
import { journal } from './sign.js';
import { admit, isBehind, laneOf, notice, type Submission } from './submission.js';
import { hasFailed, trackSigned, type Tracked } from './tracked.js';
import { followWallet, isHandedOver } from './wallets.js';
import { earlyReceipts, receiptsOfBlocks } from './wave-receipts.js';

/** Brings the submission up to date with the chain: in one round trip, and a second where nonces have been used. */
export async function poll(submission: Submission, latest = readHeader(submission.state.rpc)): Promise<void> {
  const { state } = submission;
  const { rpc } = state;
  const askedAt = Date.now();
  const lanes = [...submission.lanes.values()];
  const previous = state.head.number;
  const [header, nonces, hashes, reorged, early] = await Promise.all([
    latest,
    Promise.all(lanes.map(({ from }) => Promise.all([getNonce(rpc, from, 'latest'), getNonce(rpc, from, 'pending')]))),
    hashesOf(submission, watchedBlocks(submission)),
    isReorged(state.records, rpc),
    earlyReceipts(submission),
  ]);
  const head = blockOf(header);
  const isNew = head.hash !== state.head.hash;
  if (isNew) state.newBlock = submission.observedAt > 0 ? { header, after: submission.observedAt } : undefined;
  state.head = head;
  submission.observedAt = askedAt;
  state.polling.saw(head, askedAt);
  for (const [index, lane] of lanes.entries()) {
    const [next, pending] = nonces[index]!;
    Object.assign(lane, { next, pending: Math.max(next, pending) });
    if (pending > next) state.countsPool = true;
    if (isNew) lane.restUntil = 0;
  }

  if (submission.txs.some((tx) => standing(tx, hashes) === false)) await undoReorged(submission);
  if (reorged || lanes.some(isBehind)) await reopenRecorded(submission);
  const fresh = await findInclusions(submission, { previous, early });
  await detectNoEmptyBlocks(submission);
  for (const tx of submission.txs) {
    if (!tx.final && (fresh.has(tx) || standing(tx, hashes))) confirm(submission, tx);
  }
  // A new block resets the timeout only if all is mined, and nothing but confirmations is missing.
  if (isNew && submission.txs.every(({ inclusion }) => inclusion)) submission.progressAt = Date.now();
}

/** The blocks to check for a reorg. If the newest is still on the chain, so are the final ones before it. */
function watchedBlocks(submission: Submission): number[] {
  const newest = submission.txs.reduce((block, tx) => Math.max(block, minedIn(tx)), -1);
  const open = submission.txs.flatMap(({ inclusion, final }) => (final ? [] : (inclusion?.receipt?.block ?? [])));
  return newest < 0 ? [] : [newest, ...open];
}

async function hashesOf({ state }: Submission, blocks: number[]): Promise<Map<number, string | undefined>> {
  const asked = [...new Set(blocks)].map(async (block) => [block, await hashAt(state.rpc, block)] as const);
  return new Map(await Promise.all(asked));
}

/** Whether its block is still the chain's. Nothing where that is not known. */
function standing({ inclusion }: Tracked, hashes: Map<number, string | undefined>): boolean | undefined {
  const hash = inclusion?.receipt && hashes.get(inclusion.receipt.block);
  return hash === undefined ? undefined : hash === inclusion?.receipt?.blockHash;
}

async function undoReorged(submission: Submission): Promise<void> {
  const blocks = submission.txs.flatMap(({ inclusion }) => inclusion?.receipt?.block ?? []);
  const hashes = await hashesOf(submission, blocks);
  const first = Math.min(...submission.txs.filter((tx) => standing(tx, hashes) === false).map(minedIn));
  const lost = submission.txs.filter((tx) => minedIn(tx) >= first);
  for (const tx of lost) {
    Object.assign(tx, { inclusion: undefined, sighting: undefined, final: false, pooled: false });
  }
  announceReorg(submission, lost);
}

function minedIn({ inclusion }: Tracked): number {
  return inclusion?.receipt?.block ?? -1;
}

/** A reorg may reach into an earlier wave, of any sender, and this one was planned on it. */
async function reopenRecorded(submission: Submission): Promise<void> {
  const { records, rpc, head } = submission.state;
  const replaced = await orphanReplaced(records, rpc, head.number);
  const lost = replaced.map(({ id }) => trackSigned(records.transactions.get(id)!));
  const known = submission.lanes.size;
  admit(submission, lost);
  announceReorg(submission, lost);
  if (submission.lanes.size > known) await poll(submission);
}

function announceReorg(submission: Submission, lost: Tracked[]): void {
  if (lost.length === 0) return;
  const others = lost.length > 1 ? ` and ${lost.length - 1} more` : '';
  notice(submission, 'reorg', `a reorg removed the block of "${lost[0]!.label}"${others}`);
  submission.progressAt = Date.now();
}

async function findInclusions(
  submission: Submission,
  { previous, early }: { previous: number; early: Receipt[] },
): Promise<Set<Tracked>> {
  const { state } = submission;
  const isUsed = (tx: Tracked) => tx.nonce < laneOf(submission, tx).next;
  const sought = submission.txs.filter((tx) => !tx.inclusion && (isUsed(tx) || isHandedOver(tx)));
  const used = sought.filter(isUsed);
  const read = early.length > 0 ? early : await receiptsOfBlocks(submission, { after: previous, count: used.length });
  const known = new Map(read.map((receipt) => [receipt.hash, receipt]));
  const locate = createLocator(state.rpc, state.head.number, { planned: state.info.head.number, known });
  await Promise.all(
    sought.map(async (tx) => {
      if (isUsed(tx)) tx.inclusion = await locate(tx);
      await followWallet(state.rpc, state.records, tx);
      if (!tx.inclusion) return;
      state.block = Math.max(state.block, tx.inclusion.receipt?.block ?? state.head.number);
      submission.progressAt = laneOf(submission, tx).movedAt = Date.now();
    }),
  );
  const twins = used.flatMap((tx) =>
    tx.inclusion?.ours && !tx.signed ? [[tx, { hash: tx.inclusion.receipt.hash }] as const] : [],
  );
  journal(submission, new Map(twins));
  return new Set(sought.filter(({ inclusion }) => inclusion));
}

function confirm(submission: Submission, tx: Tracked): void {
  const { head, onEvent } = submission.state;
  const wanted = confirmationsWanted(submission.state);
  const receipt = tx.inclusion?.receipt;
  if (!tx.inclusion || (receipt && Math.max(0, head.number - receipt.block) + 1 < wanted)) return;
  tx.final = true;
  tx.unsound = tx.needs.flatMap((id) => submission.byId.get(id) ?? []).some((it) => hasFailed(it) || it.unsound);
  if (!receipt || hasFailed(tx) || tx.unsound) return;
  const { hash, block, gasUsed } = receipt;
  onEvent({ type: 'confirmed', label: tx.label, hash, block, gasUsed });
}
