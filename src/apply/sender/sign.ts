import { keccak256 } from 'ethers';
import type { Fees } from '../../chain/rpc/fees.js';
import type { SignedEntry, Signing } from '../../records/entries.js';
import { NotSent, type UnsignedTransaction } from '../../signers/signer.js';
import { announce } from './broadcast.js';
import { limitsFor } from './gas.js';
import { BUMP_PERCENT, outbid, readMarket, refuseDearMarket, withinNodeCap } from './prices.js';
import { laneOf, REST, type Submission } from './submission.js';
import { decodeTransaction, lastSigned, type Tracked } from './tracked.js';

/**
 * Signs as many of these as can be signed now, and journals them with one fsync. Returns those whose bytes are ready
 * for the node. A signer that only broadcasts is given one transaction, so that the chain is looked at before each.
 */
export async function sign(submission: Submission, txs: Tracked[]): Promise<Tracked[]> {
  if (txs.length === 0) return [];
  const { state } = submission;
  const { keyring, info, signal } = state;
  const [market, limits] = await Promise.all([readMarket(state), limitsFor(submission, txs)]);
  refuseDearMarket(market);

  const held = new Set<string>();
  const ready = new Map<Tracked, Signing>();
  const handed: Tracked[] = [];
  for (const [index, tx] of txs.entries()) {
    const { from, nonce, to, data, value, presigned } = tx.outgoing!;
    const gas = limits[index];
    if (held.has(from)) continue;
    if (gas === undefined) {
      held.add(from);
      laneOf(submission, tx).restUntil = Date.now() + REST;
      continue;
    }
    signal?.throwIfAborted();
    const fees = withinNodeCap(state, { fees: feesAgainstRivals(submission, tx, market.fees), gas }, market);
    const unsigned = { chainId: info.chainId, nonce, to, data, value, gas, fees };
    tx.transaction = presigned ? decodeTransaction(presigned) : unsigned;
    const raw = presigned?.toLowerCase() ?? (await (await keyring.signer(from)).signTransaction(unsigned));
    if (raw !== undefined) {
      ready.set(tx, attemptOf(raw));
    } else {
      held.add(from);
      handed.push(tx);
    }
  }
  journal(submission, ready);
  for (const tx of handed) await handOver(submission, tx, tx.transaction!);
  return [...ready.keys()];
}

export function attemptOf(raw: string): Signing {
  return { raw, hash: keccak256(raw) };
}

function feesAgainstRivals({ state }: Submission, { rivals }: Tracked, market: Fees): Fees {
  const limits = { maxFee: state.network.fees.maxFee, percent: BUMP_PERCENT };
  return rivals.reduce((fees, rival) => outbid(lastSigned(rival)?.fees ?? fees, fees, limits) ?? fees, market);
}

export function journal({ state }: Submission, attempts: Map<Tracked, Signing | undefined>): void {
  const entries = [...attempts].map(([{ id, step, label, from, nonce, needs, outgoing }, attempt]): SignedEntry => {
    const { effects, presigned } = outgoing!;
    return {
      kind: 'signed',
      id,
      step,
      label,
      from,
      nonce,
      needs,
      effects,
      attempt,
      ...(presigned && { presigned: true }),
    };
  });
  state.records.append(entries, state.head.number);
  for (const tx of attempts.keys()) tx.signed = state.records.transactions.get(tx.id)!;
}

/**
 * Asks a wallet to send it. There are no bytes to journal first, so the request is journalled. If the hash is lost, the
 * transaction is recognised by its nonce and content. wallets.ts deals with a wallet that changes those.
 */
async function handOver(submission: Submission, tx: Tracked, transaction: UnsignedTransaction): Promise<void> {
  const { keyring, records } = submission.state;
  const signer = await keyring.signer(tx.from);
  journal(submission, new Map([[tx, undefined]]));
  tx.transaction = undefined;
  const hash = await signer.broadcast!(transaction, tx.label).catch((cause: unknown) => {
    if (cause instanceof NotSent) records.append([{ kind: 'dropped', id: tx.id, result: 'abandoned' }]);
    throw cause;
  });
  records.append([{ kind: 'attempted', id: tx.id, attempt: { hash } }]);
  tx.pooled = true;
  submission.progressAt = laneOf(submission, tx).movedAt = Date.now();
  announce(submission, tx);
}
