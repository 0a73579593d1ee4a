import { failure } from '../base/errors.js';
import { RpcError } from '../chain/rpc/rpc-error.js';
import type { ChainInfo } from '../chain/types.js';
import { labelOf } from '../model/action.js';
import type { Work } from '../plan/plan.js';
import { hasFixedGas } from '../plan/step-gas.js';
import type { Wave } from '../plan/waves.js';
import type { Deployment } from '../rehearsal/survey.js';
import type { Progress } from './events.js';
import { refuseIfUnconfirmed } from './failures.js';
import type { ReadBack } from './read-back.js';
import { createSender, type Sender } from './sender/sender.js';
import type { SenderOptions } from './sender/submission.js';
import type { Fate, Outgoing } from './types.js';

export interface Sending extends ReadBack {
  deployment: Deployment;
  sender: Sender;
  emit: (event: Progress) => void;
  /** Plans what the waves so far have left to do. */
  planRest: (chain: Promise<ChainInfo>) => Promise<Work>;
  /** How many waves have gone out, under any plan. */
  wavesSent: number;
}

export function senderFor(
  { rpc, records, keyring, signal, project }: Deployment,
  options: Pick<SenderOptions, 'info' | 'onEvent' | 'beforeRecord' | 'beforeCancel'>,
): Sender {
  return createSender({ rpc, records, keyring, signal, network: project.manifest.network, ...options });
}

/** Opens every key that the plan needs, so that a missing one stops it before anything is sent. */
export async function gatherSigners({ keyring }: Deployment, { waves, proposals }: Work): Promise<void> {
  const senders = waves.flatMap(({ transactions }) =>
    transactions.flatMap((it) => (it.action.presigned ? [] : it.actor)),
  );
  const owners = proposals.flatMap(({ signers }) => signers);
  for (const address of new Set([...senders, ...owners])) await keyring.signer(address);
}

/** `finished` is false if the rest has to be planned again. `next` is that plan, if it has been made already. */
interface Sent {
  fates: Fate[];
  finished: boolean;
  next?: Work | undefined;
}

/** Sends the waves as far as the plan holds. */
export async function sendWaves(sending: Sending, work: Work): Promise<Sent> {
  const { deployment, sender } = sending;
  const { waves } = work;
  const fates: Fate[] = [];
  await refuseUnwelcome(deployment, waves);
  for (const [index, wave] of waves.entries()) {
    if (wave.provisional) {
      // The next plan's survey is the read-back, so that its fork starts meanwhile.
      const next = await sending.unlessReorged(sending.planRest);
      if (next) refuseIfUnconfirmed(work, index, next.survey);
      return { fates, finished: false, next };
    }
    if (wave.readBack) {
      const seen = await sending.readBack();
      if (!seen) return { fates, finished: false };
      refuseIfUnconfirmed(work, index, seen);
    }
    const outgoing = await outgoingOf(deployment, work, wave);
    const number = ++sending.wavesSent;
    sending.emit({
      type: 'wave',
      number,
      of: number + waves.length - index - 1,
      labels: outgoing.map(({ label }) => label),
    });
    fates.push(...(await sender.send(outgoing)));
    if (fates.some((fate) => fate.kind !== 'confirmed' || fate.diverted)) return { fates, finished: false };
  }
  return { fates, finished: true };
}

async function outgoingOf(deployment: Deployment, { proposals }: Work, wave: Wave): Promise<Outgoing[]> {
  const outgoing: Outgoing[] = [];
  for (const transaction of wave.transactions) {
    const { id: step, action, actor: from, nonce, gas, needs, executes, trace } = transaction;
    const { to, value, presigned, effects } = action;
    const proposal = proposals.find(({ fact }) => fact.id === executes);
    const data = proposal ? await (await proposal.sign(deployment)).execution() : action.data;
    const limit = { gas, fixedGas: hasFixedGas(transaction), needsLaterBlock: trace.needsLaterBlock };
    outgoing.push({ step, label: labelOf(action), from, nonce, to, data, value, ...limit, presigned, needs, effects });
  }
  return outgoing;
}

/**
 * Many nodes refuse a transaction that names no chain, as the factory's installation does. They say so before they
 * look at the sender's balance, so it is offered once while it cannot yet be paid for: ether sent there is gone.
 */
async function refuseUnwelcome({ rpc, project }: Deployment, waves: Wave[]): Promise<void> {
  const all = waves.flatMap(({ transactions }) => transactions);
  const installation = all.find(({ action, actor }) => action.presigned && all.some((it) => it.action.to === actor));
  if (!installation) return;
  await rpc.request('eth_sendRawTransaction', [installation.action.presigned]).catch((cause: unknown) => {
    if (!(cause instanceof RpcError)) throw cause;
    if (/fund|balance|upfront|up-front/i.test(cause.message)) return;
    throw failure('factory-missing', `this chain has no CREATE2 factory, and refuses to install it: ${cause.message}`, {
      place: installation.step?.place,
      hint: `set create2Factory in the network ${project.manifest.network.name}, use another node, or remove the salt`,
    });
  });
}
