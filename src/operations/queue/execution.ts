import path from 'node:path';
import type { Progress } from '../../apply/events.js';
import { senderFor } from '../../apply/send.js';
import type { Fate } from '../../apply/types.js';
import { failure, SlipwayError } from '../../base/errors.js';
import { startFork } from '../../chain/fork/fork.js';
import { estimateNext } from '../../chain/gas/estimate.js';
import { gasCap } from '../../chain/rpc/fees.js';
import type { CallResult } from '../../chain/types.js';
import type { Manifest } from '../../manifest/types.js';
import { decodeRevert, explainFailure } from '../../model/decode.js';
import type { Batch } from '../../records/ledger.js';
import { openRecords } from '../../records/open.js';
import { refuseDevelopmentKeys } from '../../signers/development.js';
import type { QueueSurvey } from './survey.js';
import type { Payers } from './payer.js';

export const GAS_MARGIN = 1.3;

/** A transaction that executes an operation or a proposal. */
interface Prepared {
  label: string;
  from: string;
  to: string;
  data: string;
}

export type TriedExecution = Prepared & ({ ok: true; gas: number } | { ok: false; result: CallResult });

/** Tries it on the node, as the first of the payers that has ether. */
export async function simulate(
  surveyed: QueueSurvey,
  payers: Payers,
  call: Omit<Prepared, 'from'>,
): Promise<TriedExecution> {
  const balances = await Promise.all(payers.addresses.map((address) => surveyed.world.view.balance(address)));
  // On a chain with free gas nobody needs any.
  const from = payers.addresses.find((_, index) => balances[index]! > 0n) ?? payers.addresses[0]!;
  const result = await estimateNext(surveyed.deployment.rpc, surveyed.info, { ...call, from });
  return { ...call, from, ...(result.ok ? { ok: true, gas: result.gas } : { ok: false, result }) };
}

/**
 * The gas with which it does all that it would with plenty. A node's estimate is content with anything that does not
 * revert, which for a loop that watches `gasleft()`, or a call whose failure is caught, is too little.
 */
async function rehearsedGas({ deployment, info }: QueueSurvey, { from, to, data }: Prepared): Promise<number> {
  if (deployment.project.manifest.network.rehearsal === 'steps') return 0;
  try {
    const fork = await startFork(deployment.rpc, info, { signal: deployment.signal });
    try {
      const trace = await fork.trace({ from, to, data });
      const { gas } = trace.ok ? await fork.send({ from, to, data }, trace) : { gas: 0 };
      return gas <= gasCap(info.head, deployment.project.manifest.network.limits.transactionGas) ? gas : 0;
    } finally {
      await fork.stop();
    }
  } catch (cause) {
    if (cause instanceof SlipwayError && cause.code === 'fork-unavailable') return 0;
    throw cause;
  }
}

/** A Safe and an older timelock hide the reason of the call that failed. A fork shows it, where one can be had. */
export async function whyItFails(
  { deployment, info, world }: QueueSurvey,
  failed: TriedExecution & { ok: false },
): Promise<string> {
  try {
    const fork = await startFork(deployment.rpc, info, { signal: deployment.signal });
    const trace = await fork.trace({ from: failed.from, to: failed.to, data: failed.data }).finally(() => fork.stop());
    if (!trace.ok) return explainFailure(world, trace);
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
  }
  return decodeRevert(world, failed.result);
}

/**
 * Sends it, with a journal that stays in memory. The chain lets an operation or a proposal run only once, so nothing
 * is at stake in a crash; and the next apply reads from the chain that it has run.
 */
export async function sendExecution(
  surveyed: QueueSurvey,
  execution: TriedExecution & { ok: true },
  { keyring, emit, batch }: Pick<Payers, 'keyring'> & { emit: (event: Progress) => void; batch?: string },
): Promise<Fate> {
  const { deployment, info, world, checkpoint } = surveyed;
  const { label, from, to, data } = execution;
  refuseDevelopmentKeys(
    { ...keyring, accounts: keyring.accounts.filter(({ address }) => address === from) },
    info.chainId,
  );
  // Not the deployment's own records: what a stopped apply has left in those is not ours to finish.
  const records = openRecords(path.join(deployment.records.folder, '.none'), { write: false });
  const sender = senderFor({ ...deployment, records, keyring }, { info, onEvent: emit, beforeRecord: checkpoint });
  const [nonce, rehearsed] = await Promise.all([world.nonce(from), rehearsedGas(surveyed, execution)]);
  const gas =
    Math.max(rehearsed, Math.ceil(execution.gas * GAS_MARGIN)) +
    statedGas(world.ledger.batches.get(batch ?? ''), surveyed.manifest);
  try {
    const [fate] = await sender.send([
      { step: label, label, from, nonce, to, data, value: 0n, gas, needs: [], effects: [] },
    ]);
    return fate!;
  } finally {
    records.close();
  }
}

/** What the manifest gives the batch's calls under `gas`. It comes on top, as it does when an apply executes them. */
function statedGas(batch: Batch | undefined, { calls }: Manifest): number {
  const held = calls.filter(({ name }) => batch?.calls.some(({ step }) => step === name));
  return held.reduce((sum, { gas = 0 }) => sum + gas, 0);
}

export function declined(): SlipwayError {
  return failure('declined', 'nothing further was sent or signed, as you wished');
}
