import { setTimeout as sleep } from 'node:timers/promises';
import { SlipwayError } from '../../base/errors.js';
import { briefingFor, type Briefing } from '../briefing.js';
import { declined } from '../queue/execution.js';
import { payersFor } from '../queue/payer.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey } from '../queue/survey.js';
import type { Session } from '../session.js';
import { createAnnouncer, type OperationEvent } from './announcer.js';
import { sweep, type Executor, type ExecutorOptions, type Sweep } from './executor.js';
import { sweeperFor } from './glance.js';
import { openWebhook } from './webhook.js';

export interface ExecuteOptions extends ExecutorOptions {
  /** Default: the network's. */
  webhook?: string | undefined;
  /** Seconds. What was scheduled longer ago is not announced: an earlier run has done that. */
  since?: number | undefined;
  onOperation?: ((event: OperationEvent) => void) | undefined;
}

export interface WatchOptions extends Omit<ExecuteOptions, 'id' | 'confirm'> {
  /** The most seconds between two looks. */
  interval?: number | undefined;
  /** Asked once, before the first look. */
  confirmStart?: ((briefing: Briefing) => boolean | Promise<boolean>) | undefined;
}

/** Seconds between looks: a development chain's time can jump, and asking it costs nothing. */
const PAUSE = { development: 0.5, least: 1, most: 30 };

/** Failures that no waiting mends. */
const HOPELESS = ['no-timelock', 'wrong-chain'];

/** Executes those of our operations that are ready. It changes no record. */
export function executeOperations(options: ExecuteOptions): Promise<Sweep> {
  return withExecutor(options, sweep);
}

/** Executes each of our operations when it is ready, until `signal` stops it. It reads the records anew when they change. */
export function watchOperations(options: WatchOptions): Promise<void> {
  return withExecutor(options, async (executor) => {
    const { session } = executor;
    const { interval = PAUSE.most } = options;
    if (options.confirmStart && !(await options.confirmStart(await briefingAtStart(session, options))))
      throw declined();
    const notices = noticesOnce(session);
    const look = sweeperFor(executor);
    for (let first = true; !session.signal?.aborted; first = false) {
      let pause = interval;
      try {
        const { operations, diagnostics, time } = await look();
        notices(diagnostics.filter(({ severity }) => severity === 'warning'));
        const waits = operations.flatMap(({ ours, readyAt = 0 }) => (ours && readyAt > time ? readyAt - time : []));
        pause = Math.min(interval, Math.max(PAUSE.least, Math.min(...waits)));
      } catch (cause) {
        if (session.signal?.aborted) return;
        if (!(cause instanceof SlipwayError)) throw cause;
        // Later on, such a failure may be no more than a checkout that is being updated.
        if (first && (cause.kind === 'input' || HOPELESS.includes(cause.code))) throw cause;
        notices(cause.diagnostics);
      }
      if (executor.onDemand && options.interval === undefined) pause = PAUSE.development;
      await sleep(pause * 1000, undefined, { signal: session.signal }).catch(() => undefined);
    }
  });
}

function briefingAtStart(session: Session, options: WatchOptions): Promise<Briefing> {
  return withQueueSurvey(session, {}, async ({ world }) => {
    const { addresses } = await payersFor(session.manifest, world.keyring, options);
    return briefingFor(world, options, { from: addresses, texts: [] });
  });
}

function withExecutor<T>(options: ExecuteOptions, use: (executor: Executor) => Promise<T>): Promise<T> {
  return withQueueSession(options, async (session) => {
    const webhook = openWebhook(session, options.webhook);
    const announcer = createAnnouncer((event) => {
      options.onOperation?.(event);
      void webhook?.post(event);
    }, options.since);
    try {
      return await use({
        session,
        options,
        announcer,
        history: new Map(),
        sent: new Map(),
        failures: new Map(),
        block: 0,
        onDemand: false,
      });
    } finally {
      await webhook?.drained();
    }
  });
}

/** A trouble that lasts is told when it begins, and its end is told too. */
function noticesOnce({ emit }: Session): (troubles: { code: string; message: string }[]) => void {
  let known: string[] = [];
  return (troubles) => {
    for (const { code, message } of troubles) if (!known.includes(code)) emit({ type: 'notice', code, message });
    if (known.length > 0 && troubles.length === 0)
      emit({ type: 'notice', code: 'recovered', message: 'all is well again' });
    known = troubles.map(({ code }) => code);
  };
}
