import { executionCap } from '../chain/rpc/fees.js';
import { inspect, isSettled } from '../model/observe.js';
import { signingAccounts } from '../model/reads.js';
import { allows } from '../model/waivers.js';
import type { Step } from '../model/world.js';
import { createLedger } from '../records/ledger.js';
import { outcomeOf, type Outcome } from './outcome.js';
import { confirmPrediction, Mispredicted, predict, unpredictable } from './predictions.js';
import type { Rehearsal } from './round.js';
import { playRounds } from './rounds.js';
import type { Deployment, Survey } from './survey.js';

type Staged = Pick<Rehearsal, 'stage' | 'forked'>;

/** Plays the whole deployment on `stage`, which is left at its end. */
export async function rehearse(deployment: Deployment, survey: Survey, staged: Staged): Promise<Outcome> {
  const restart = await staged.stage.snapshot();
  const predictions = new Map<string, string>();
  const play = (doubted: Set<Step>) =>
    playUntilPredicted(deployment, survey, { ...staged, predictions, doubted, restart });

  const plain = await play(new Set());
  // A call that had no effect may have come from the wrong sender, whom the contract turned away without a revert.
  const doubted = plain.ineffective.filter(({ step, again, mended }) => !mended && !again.from && !isWaived(step));
  if (doubted.length === 0 || !staged.forked) return plain;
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
  options: Staged & { predictions: Map<string, string>; doubted: Set<Step>; restart: () => Promise<void> },
): Promise<Outcome> {
  const { project } = deployment;
  const needs = project.steps.flatMap((step) => step.needs.filter((need) => need.kind === 'predicted'));
  for (let tries = 2 * needs.length; ; tries--) {
    const rehearsal = begin(deployment, survey, options);
    const { world } = rehearsal;
    try {
      const outcome = await playRounds(rehearsal, survey.seen);
      for (const contract of world.ledger.contracts.values()) confirmPrediction(rehearsal, contract);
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

export function begin(
  { project }: Deployment,
  { info, world: real, chain }: Survey,
  options: Staged & { predictions?: Map<string, string>; doubted?: Set<Step> },
): Rehearsal {
  const { stage, forked, predictions = new Map<string, string>(), doubted = new Set() } = options;
  const rehearsal: Rehearsal = {
    world: {
      ...real,
      view: stage,
      ledger: createLedger(real.ledger),
      nonce: async (address) => rehearsal.nonces.get(address) ?? real.nonce(address),
      predict: (name) => predict(rehearsal, name, predictions),
    },
    stage,
    forked,
    chain,
    gasCap: executionCap(info, project.manifest.network.limits.transactionGas),
    senders: new Set(signingAccounts(real)),
    nonces: new Map(),
    assumed: new Map(),
    doubted,
  };
  return rehearsal;
}
