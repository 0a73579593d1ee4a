import path from 'node:path';
import type { Progress } from '../../apply/events.js';
import { failedFates } from '../../apply/failures.js';
import { senderFor } from '../../apply/send.js';
import type { Fate, Outgoing, SendEvent } from '../../apply/types.js';
import { error, failure, SlipwayError } from '../../base/errors.js';
import { weakly } from '../../base/memo.js';
import { startFork } from '../../chain/fork/fork.js';
import { estimateNext, triesWithLess } from '../../chain/gas/estimate.js';
import { gasCap } from '../../chain/rpc/fees.js';
import type { CallResult, Message } from '../../chain/types.js';
import type { Manifest } from '../../manifest/types.js';
import { manifestCalls } from '../../model/batches.js';
import { decodeRevert, explainFailure } from '../../model/decode.js';
import type { World } from '../../model/world.js';
import type { Batch } from '../../records/ledger.js';
import { openRecords } from '../../records/open.js';
import { countedCalls } from '../../routes/counted.js';
import { refuseDevelopmentKeys } from '../../signers/development.js';
import type { Payers } from './payer.js';
import { onFork, type QueueSurvey } from './survey.js';

const GAS_MARGIN = 1.3;

// Every transaction of a queue command is tried with `simulate`, sent with `sendCall`, and judged with `confirmed`.

/** A transaction that executes, queues, cancels or votes. */
interface Prepared {
  label: string;
  from: string;
  to: string;
  data: string;
}

export type TriedExecution = Prepared & ({ ok: true; gas: number } | { ok: false; result: CallResult });

/** Tries it on the node, as the first of the payers that has ether; on a fork, if it is more than the node will try. */
export async function simulate(
  surveyed: QueueSurvey,
  payers: Payers,
  call: Omit<Prepared, 'from'>,
): Promise<TriedExecution> {
  const balances = await Promise.all(payers.addresses.map((address) => surveyed.world.view.balance(address)));
  // On a chain with free gas nobody needs any.
  const from = payers.addresses.find((_, index) => balances[index]! > 0n) ?? payers.addresses[0]!;
  const { deployment, info } = surveyed;
  const result = await estimateNext(deployment.rpc, info, { ...call, from });
  if (!result.ok && (await triesWithLess(deployment.rpc, info, Infinity))) {
    const [limit = 0] = await rehearsedGas(surveyed, from, [{ ...call, batch: undefined }]);
    // The rehearsal's limit has its margin already.
    if (await triesWithLess(deployment.rpc, info, limit))
      return { ...call, from, ok: true, gas: Math.floor(limit / GAS_MARGIN) };
  }
  return { ...call, from, ...(result.ok ? { ok: true, gas: result.gas } : { ok: false, result }) };
}

/** A transaction that goes out behind another, from the same account, and does not wait for that to be mined. */
export interface Follower extends Omit<Prepared, 'from'> {
  /** The id of the batch that it executes. */
  batch: string;
  /** Asked once it has succeeded on a fork, behind the others. */
  confirm(): Promise<boolean>;
}

type Sendable = Omit<Prepared, 'from'> & { batch: string | undefined };

/**
 * For each of the first that succeed one after another on a fork: the gas with which it does all that it would with
 * plenty. A node's estimate is content with anything that does not revert, which for a loop that watches `gasleft()`, or a
 * call whose failure is caught, is too little.
 */
async function rehearsedGas(
  { deployment, info, world }: QueueSurvey,
  from: string,
  calls: Sendable[],
): Promise<number[]> {
  const { rpc, signal, onCount, project } = deployment;
  const { rehearsal, limits } = project.manifest.network;
  if (rehearsal === 'steps') return [];
  const batchOf = ({ batch }: Sendable) => world.ledger.batches.get(batch ?? '');
  const sizeOf = (call: Sendable) => manifestCalls(batchOf(call)?.calls ?? []).length;
  const found: number[] = [];
  try {
    const fork = await startFork(rpc, info, { signal });
    try {
      const messages = calls.flatMap((call): Omit<Message, 'value'>[] => {
        const { calls: held = [], sender } = batchOf(call) ?? {};
        return held.length > 1 ? held.map((it) => ({ ...it, from: sender })) : [{ ...call, from }];
      });
      if (messages.length > 1) await fork.warmUp?.(messages);
      for (const { to, data } of countedCalls({ onCount }, calls, sizeOf)) {
        const trace = await fork.trace({ from, to, data });
        if (!trace.ok || (trace.needsLaterBlock && found.length > 0)) break;
        const { gas } = await fork.send({ from, to, data }, trace);
        if (gas > gasCap(info.head, limits.transactionGas)) break;
        found.push(gas);
      }
      return found;
    } finally {
      await fork.stop();
    }
  } catch (cause) {
    if (cause instanceof SlipwayError && cause.code === 'fork-unavailable') return [];
    throw cause;
  }
}

/** A Safe and an older timelock hide the reason of the call that failed. A fork shows it, where one can be had. */
export async function whyItFails(surveyed: QueueSurvey, failed: TriedExecution & { ok: false }): Promise<string> {
  const { world } = surveyed;
  const { from, to, data } = failed;
  try {
    const trace = await onFork(surveyed, (fork) => fork.trace({ from, to, data }));
    if (!trace.ok) return explainFailure(world, trace);
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
  }
  return decodeRevert(world, failed.result);
}

interface Sending extends Pick<Payers, 'keyring'> {
  emit: (event: Progress) => void;
  /** The id of the batch that it executes. */
  batch?: string;
  /**
   * Puts it into the deployment's journal, with these facts. Otherwise its journal stays in memory: the chain lets a
   * batch run only once, so nothing is at stake in a crash, and the next apply reads from the chain that it has run.
   */
  recordAs?: Pick<Outgoing, 'step' | 'effects'>;
}

/** Sends it through the same sender as an apply's transactions, and waits until it is final. */
export async function sendCall(
  surveyed: QueueSurvey,
  tried: TriedExecution & { ok: true },
  sending: Sending,
): Promise<Fate> {
  return (await sendWave(surveyed, tried, { ...sending, followers: [] })).fates[0]!;
}

/**
 * The same, in one wave with as many of its `followers` as succeed behind it on a fork and are agreed to. A sheet of
 * thousands of rows would otherwise take a block, a fork and a look at all its batches for each. If the wave is stopped
 * part of the way, `fates` are those that were confirmed, and whoever looks again meets the cause.
 */
export async function sendWave(
  surveyed: QueueSurvey,
  tried: TriedExecution & { ok: true },
  { keyring, emit, batch, recordAs, followers }: Sending & { followers: Follower[] },
): Promise<{ fates: Fate[]; isDeclined: boolean }> {
  const { deployment, info, world, checkpoint } = surveyed;
  const { from } = tried;
  refuseDevelopmentKeys(
    { ...keyring, accounts: keyring.accounts.filter(({ address }) => address === from) },
    info.chainId,
  );
  const all = [{ ...tried, batch }, ...followers];
  const [nonce, rehearsed] = await Promise.all([world.nonce(from), rehearsedGas(surveyed, from, all)]);
  let count = 1;
  while (count < rehearsed.length && (await followers[count - 1]!.confirm())) count++;
  const wave = all.slice(0, count).map(({ label, to, data, batch: id }, index): Outgoing => {
    const estimated = index === 0 ? Math.ceil(tried.gas * GAS_MARGIN) : 0;
    const gas =
      Math.max(rehearsed[index] ?? 0, estimated) + statedGas(world.ledger.batches.get(id ?? ''), surveyed.manifest);
    return {
      step: label,
      effects: [],
      ...recordAs,
      label,
      from,
      nonce: nonce + index,
      to,
      data,
      value: 0n,
      gas,
      needs: [],
    };
  });
  const isDeclined = count < rehearsed.length;

  const mined: Fate[] = [];
  const onEvent = (event: SendEvent) => {
    const next = wave[mined.length];
    if (event.type === 'confirmed' && event.label === next?.label)
      mined.push({ ...next, ...event, kind: 'confirmed', cost: 0n });
    emit(event);
  };
  // With the deployment's own records, the sender would also cancel what a stopped apply has abandoned there.
  const scratch = recordAs ? undefined : openRecords(path.join(deployment.records.folder, '.none'), { write: false });
  try {
    const records = scratch ?? deployment.records;
    const sender = senderFor({ ...deployment, records, keyring }, { info, onEvent, beforeRecord: checkpoint });
    return { fates: (await sender.send(wave)).slice(0, count), isDeclined };
  } catch (cause) {
    const isPartial = cause instanceof SlipwayError && mined.length > 0 && mined.length < count;
    if (!isPartial || deployment.signal?.aborted) throw cause;
    return { fates: mined, isDeclined };
  } finally {
    scratch?.close();
  }
}

/** Throws unless the transaction was mined and succeeded. `hint` is the command's own way out. */
export function confirmed(world: World, fate: Fate, hint: string): Fate & { kind: 'confirmed' } {
  if (fate.kind === 'confirmed') return fate;
  const overtaken = error('overtaken', `another transaction has used the account, so "${fate.label}" was not sent`);
  const [problem = overtaken] = failedFates(world, [fate]);
  throw new SlipwayError('failed', [fate.kind === 'reverted' && fate.outOfGas ? problem : { ...problem, hint }]);
}

/** What the manifest gives the batch's calls under `gas`. It comes on top, as it does when an apply executes them. */
function statedGas(batch: Batch | undefined, manifest: Manifest): number {
  const steps = new Set(batch?.calls.map(({ step }) => step));
  return [...steps].reduce((sum, step) => sum + (callsOf(manifest).get(step)?.gas ?? 0), 0);
}

/** The entries of `calls`, by name. */
export const callsOf = weakly(({ calls }: Manifest) => new Map(calls.map((call) => [call.name, call])));

export function declined(): SlipwayError {
  return failure('declined', 'nothing further was sent or signed, as you wished');
}
