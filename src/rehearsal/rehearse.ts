import { executionCap, TRANSACTION_GAS } from '../chain/rpc/fees.js';
import { inspect, isSettled } from '../model/observe.js';
import { signingAccounts } from '../model/reads.js';
import { allows } from '../model/waivers.js';
import type { Step, World } from '../model/world.js';
import { MOST_BYTES } from '../queue/split.js';
import { createLedger } from '../records/ledger.js';
import { deferralsOf } from './haste.js';
import { newOneOffs } from './one-offs.js';
import { outcomeOf, type Outcome } from './outcome.js';
import { confirmPrediction, Mispredicted, predict, unpredictable } from './predictions.js';
import { newEvents, type Round } from './round.js';
import { playRounds } from './rounds.js';
import type { Deployment, Survey } from './survey.js';
import { repeatsOfUnrecorded } from './unrecorded.js';

/** One playing of a deployment, from its start. Each is told what the ones before it have found out. */
interface Playing extends Pick<Round, 'fork' | 'forked'> {
  predictions?: Map<string, string>;
  doubted?: Set<Step>;
  /** How often batches have turned out too large. */
  overfull?: number;
}

/** The share of a transaction's gas that a batch's calls may use, at each playing. The rest is for its own work and the margin. */
const BATCH_SHARES = [0.75, 0.5, 0.25, 0.1, 0.03];

/** Plays the whole deployment on `fork`, which is left at its end. */
export async function rehearse(deployment: Deployment, survey: Survey, on: Playing): Promise<Outcome> {
  const outcome = await playUntilSound(deployment, survey, on);
  const oneOffs = newOneOffs(survey, outcome, on);
  return {
    ...outcome,
    learned: [...outcome.learned, ...oneOffs.facts, ...deferralsOf(survey, { ...outcome, forked: on.forked })],
    diagnostics: [...(await repeatsOfUnrecorded(survey, outcome)), ...oneOffs.diagnostics, ...outcome.diagnostics],
  };
}

async function playUntilSound(deployment: Deployment, survey: Survey, on: Playing): Promise<Outcome> {
  const restart = await on.fork.snapshot();
  const playing = { ...on, predictions: new Map<string, string>(), overfull: 0, restart };
  async function play(doubted: Set<Step>): Promise<Outcome> {
    for (; ; playing.overfull++) {
      const outcome = await playUntilPredicted(deployment, survey, { ...playing, doubted });
      if (!outcome.overfull || playing.overfull === BATCH_SHARES.length - 1) return outcome;
      await restart();
    }
  }

  const plain = await play(new Set());
  // A call that had no effect may have come from the wrong sender, whom the contract turned away without a revert.
  const doubted = plain.ineffective.filter(({ step, again, mended }) => !mended && !again.from && !isWaived(step));
  if (doubted.length === 0 || !on.forked) return plain;
  await restart();
  const careful = await play(new Set(doubted.map(({ step }) => step)));
  if (!careful.diagnostics.some(({ code }) => code === 'error-code')) return careful;
  await restart();
  return play(new Set());
}

function isWaived({ entry }: Step): boolean {
  return allows(entry, 'does-not-converge');
}

async function playUntilPredicted(
  deployment: Deployment,
  survey: Survey,
  options: Required<Playing> & { restart: () => Promise<void> },
): Promise<Outcome> {
  const { project } = deployment;
  const needs = project.steps.flatMap((step) => step.needs.filter((need) => need.kind === 'predicted'));
  for (let tries = 2 * needs.length; ; tries--) {
    const first = firstRound(deployment, survey, options);
    const { world } = first;
    try {
      const outcome = await playRounds(first, survey.seen);
      for (const contract of world.ledger.contracts.values()) confirmPrediction(first, contract);
      const ineffective = outcome.ineffective.map(async (it) => ({
        ...it,
        mended: isSettled(await inspect(world, it.step)),
      }));
      return { ...outcome, ineffective: await Promise.all(ineffective) };
    } catch (cause) {
      if (!(cause instanceof Mispredicted)) throw cause;
      if (tries === 0) {
        const message = `the address of ${cause.contract} depends on itself, through $predicted and its salt`;
        const diagnostics = [unpredictable(project.step(cause.contract), message, 'create: create3')];
        return { ...outcomeOf([], { world, waiting: [], complete: false }), diagnostics };
      }
      options.predictions.set(cause.contract, cause.address);
      await options.restart();
    }
  }
}

/** An urgent one-off does not stop at a key that is not at hand. Its holder is asked, unless another way is faster. */
function sendersOf(world: World): string[] {
  const { project, keyring } = world;
  if (project.part !== 'errand' || !project.steps.some(({ urgent, oneOff }) => urgent && !oneOff?.isDrill))
    return signingAccounts(world);
  return keyring.accounts.flatMap(({ address, signs }) => (signs === 'here' && address) || []);
}

export function firstRound(
  { project, onCount }: Deployment,
  { info, world: real, chain }: Survey,
  playing: Playing,
): Round {
  const { fork, forked, predictions = new Map<string, string>(), doubted = new Set(), overfull = 0 } = playing;
  const { transactionGas } = project.manifest.network.limits;
  const gasCap = executionCap(info, transactionGas);
  const round: Round = {
    world: {
      ...real,
      view: fork,
      ledger: createLedger(real.ledger),
      nonce: async (address) => round.nonces.get(address) ?? real.nonce(address),
      predict: (name) => predict(round, name, predictions),
    },
    ...{ fork, forked, chain, gasCap, doubted, onCount, future: false },
    limits: {
      // A batch may run after the chain has taken on Osaka's cap.
      gas: Math.min(gasCap, transactionGas ?? TRANSACTION_GAS) * BATCH_SHARES[overfull]!,
      bytes: (MOST_BYTES * BATCH_SHARES[overfull]!) / BATCH_SHARES[0]!,
      areLowered: overfull > 0,
    },
    senders: new Set(sendersOf(real)),
    nonces: new Map(),
    assumed: new Map(),
    earlier: { performed: new Map(), ineffective: new Set() },
    ...newEvents(),
  };
  return round;
}
