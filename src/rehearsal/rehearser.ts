import { SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { startFork } from '../chain/fork/fork.js';
import { unforked } from '../chain/fork/unforked.js';
import type { ChainInfo, Fork } from '../chain/types.js';
import type { Network } from '../manifest/types.js';
import { runChecks } from '../model/checks.js';
import type { Outcome } from './outcome.js';
import { prefetchAccounts, prefetchCreations, prefetchStorage } from './prefetch.js';
import { rehearse } from './rehearse.js';
import type { Deployment, Survey } from './survey.js';

/** Chains whose contracts, precompiles or gas an EVM fork cannot imitate. */
const UNFORKABLE = new Set([
  ...[324, 300, 2741, 11124], // ZKsync Era, Abstract
  ...[1284, 1285, 1287], // Moonbeam, Moonriver
  ...[295, 296], // Hedera
  ...[314, 314159], // Filecoin
]);

/** Whether a fork of this chain would be faithful, as far as that can be told before it runs. */
export function isForkable(network: Network, chainId: number): boolean {
  return whyNoFork(network, chainId) === undefined;
}

export interface Rehearser {
  /** Starts the fork ahead of its use. */
  warm(): void;
  /** `fork` still runs, for the hazards that try things on it. */
  rehearse(survey: Survey): Promise<Outcome & { forked: boolean; fork?: Fork }>;
  close(): Promise<void>;
}

/** Where a plan is rehearsed: on a fork where that is faithful, and else on the node itself, a step at a time. */
export function openRehearser(
  deployment: Deployment,
  chain: ChainInfo | Promise<ChainInfo>,
  { effects = false } = {},
): Rehearser {
  const { rpc, signal } = deployment;
  const { network } = deployment.project.manifest;
  let started: Promise<Fork> | undefined;
  const start = () => (started ??= startFork(rpc, chain, { signal, effects }));

  async function stepByStep(survey: Survey, why: Diagnostic[]) {
    const outcome = await rehearse(deployment, survey, {
      fork: unforked(rpc, survey.world.view, survey.info),
      forked: false,
    });
    return { ...outcome, forked: false, diagnostics: [...why, ...outcome.diagnostics] };
  }

  return {
    warm() {
      if (network.rehearsal === 'steps') return;
      // A failure is met again, and reported, by the rehearsal.
      for (const early of [start(), prefetchCreations(deployment, chain)]) early.catch(() => undefined);
    },
    async rehearse(survey) {
      const ruledOut = whyNoFork(network, survey.info.chainId);
      if (ruledOut) return stepByStep(survey, notForked(ruledOut));
      const optional = network.rehearsal !== 'fork';
      try {
        const [fork] = await Promise.all([start(), prefetchAccounts(survey)]);
        await prefetchStorage(survey, fork);
        const outcome = await rehearse(deployment, survey, { fork, forked: true });
        // The checks may read what the fork cannot imitate, and would then refuse a good plan.
        if (optional && outcome.complete) await runChecks(outcome.world);
        const gap = optional && (await fork.gap?.());
        return gap ? await stepByStep(survey, notForked(gap)) : { ...outcome, forked: true, fork };
      } catch (cause) {
        if (!(optional && cause instanceof SlipwayError && cause.code === 'fork-unavailable')) throw cause;
        return stepByStep(survey, notForked(cause.message));
      }
    },
    close: async () => (await started?.catch(() => undefined))?.stop(),
  };
}

/** Why no fork is even tried, if none is. */
export function whyNoFork({ rehearsal }: Network, chainId: number): string | undefined {
  if (rehearsal === 'steps') return 'the network says rehearsal: steps';
  return rehearsal !== 'fork' && UNFORKABLE.has(chainId) ? 'its EVM is its own' : undefined;
}

function notForked(reason: string): Diagnostic[] {
  return [
    warning('not-rehearsed', `this chain is not rehearsed on a fork: ${reason}`, {
      hint: 'each transaction is tried on the node just before it is sent, so a later step can still fail after earlier ones have gone out',
    }),
  ];
}
