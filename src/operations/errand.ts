import { id } from 'ethers';
import { stableJson } from '../base/json.js';
import { isOnItsWay, unfinishedOneOffs } from '../model/one-offs.js';
import { onceCallsIn, openBatches } from '../records/ledger.js';
import { errandOf } from '../records/step-id.js';
import { survey, type Deployment } from '../rehearsal/survey.js';
import type { Opened, Session } from './session.js';

// An errand is what one `deploy call` or `deploy run` asks for.

export function digestOf(command: unknown): string {
  return id(stableJson(command)).slice(2, 18);
}

/**
 * The errand of the same command, while that is unfinished; or else a new one. The chain says which: the queue commands
 * finish an errand without a word to the records.
 */
export async function errandFor(
  deployment: Deployment,
  { chain, digest }: { chain: Opened['chain']; digest: string },
): Promise<{ errand: string; since: number; wasUrgent: boolean }> {
  const info = await chain;
  const since = info.head.number;
  const { ledger } = deployment.records;
  const sameIn = (known: typeof ledger) => unfinishedOneOffs(known).findLast((it) => it.digest === digest);
  const same = sameIn(ledger) && sameIn((await survey(deployment, info)).world.ledger);
  if (same) return { errand: errandOf(same.name)!, since, wasUrgent: same.urgent === true };
  const taken = new Set([...ledger.oneOffs.keys()].map(errandOf));
  for (let count = 0; ; count++) {
    const errand = digestOf([digest, since, count]).slice(0, 6);
    if (!taken.has(errand)) return { errand, since, wasUrgent: false };
  }
}

/**
 * Drops the calls of an errand that are `unwanted`. A command that has failed passes no test: the whole errand is then
 * dropped unless some of it has gone out, so that no apply sends by surprise what a person has seen fail.
 */
export function closeErrand(session: Session, errand: string, unwanted?: (name: string) => boolean): Promise<void> {
  return session.open({ write: true }, async ({ records, chain }) => {
    const { ledger, inFlight } = records;
    const signed = new Set(inFlight.flatMap(({ effects }) => onceCallsIn(effects)));
    const hasGone = (name: string) => ledger.calls.has(name) || isOnItsWay(ledger, name) || signed.has(name);
    const hasBegun = [...ledger.oneOffs.keys()].some((name) => errandOf(name) === errand && hasGone(name));
    const names = unfinishedOneOffs(ledger, errand).flatMap(({ name }) =>
      (unwanted?.(name) ?? !hasBegun) ? name : [],
    );
    // The node may be what has failed.
    await chain.catch(() => undefined);
    if (names.length > 0) records.learn([{ kind: 'dropped', names }]);
  });
}

/** Records that a person no longer wants an errand, and wants the operations that hold its calls cancelled. */
export function withdrawErrand({ records }: Opened, errand: string): void {
  const names = unfinishedOneOffs(records.ledger, errand).map(({ name }) => name);
  const holding = openBatches(records.ledger).filter(
    ({ id, offChain, calls }) =>
      !offChain && !records.ledger.cancellations.has(id) && calls.some(({ step }) => errandOf(step) === errand),
  );
  records.learn([
    ...(names.length > 0 ? [{ kind: 'dropped', names } as const] : []),
    ...holding.map(({ id, address }) => ({ kind: 'cancellation', id, timelock: address }) as const),
  ]);
}
