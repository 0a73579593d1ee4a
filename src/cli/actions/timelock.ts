import { badInput, hasErrors } from '../../base/errors.js';
import { readDuration } from '../../manifest/durations.js';
import { shortId } from '../../model/batches.js';
import { describeRoute, plural } from '../../model/wording.js';
import type { Briefing } from '../../operations/briefing.js';
import { LOCAL } from '../../operations/locations.js';
import { cancelOperation } from '../../operations/timelock/cancel.js';
import { executeOperations, watchOperations, type ExecuteOptions } from '../../operations/timelock/execute.js';
import { listOperations } from '../../operations/timelock/list.js';
import { isPending } from '../../routes/operation.js';
import { suggested } from '../command.js';
import type { Flags } from '../commands/flags.js';
import { styled } from '../line.js';
import { print } from '../output.js';
import { renderBriefing } from '../render/effects.js';
import { whoActsNext } from '../render/next-steps.js';
import { renderHeading } from '../render/plan.js';
import { renderOperation } from '../render/queue.js';
import { renderWaiting } from '../render/waiting.js';
import { runOnNetworks, type Outcome, type Task } from '../run.js';
import { openLog, readInterval } from './watching.js';

export interface ExecuteFlags extends Flags {
  from?: string;
  watch?: boolean;
  interval?: string;
  webhook?: string;
  since?: string;
}

export function list(manifest: string, id: string | undefined, flags: Flags & { effects?: boolean }): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    const result = await listOperations({ ...options, id, effects: flags.effects, askPassword: undefined });
    const lines = result.operations.flatMap((operation) => renderOperation(operation, result.time));
    const body = lines.length > 0 ? lines : ['  No operation has been scheduled.'];
    return { document: result, lines: [renderHeading(result), ...body], diagnostics: result.diagnostics };
  });
}

export function execute(manifest: string, id: string | undefined, flags: ExecuteFlags): Promise<void> {
  return runOnNetworks(manifest, flags.watch ? { ...flags, json: false } : flags, async (task) => {
    if (flags.watch && id !== undefined) {
      throw badInput('usage', '--watch takes no id', {
        hint: 'it executes every operation of ours; leave out either the id or --watch',
      });
    }
    if (!flags.watch && flags.interval !== undefined) throw badInput('usage', '--interval needs --watch');
    const since = flags.since === undefined ? undefined : readDuration(flags.since);
    const options = { ...task.options, from: flags.from, webhook: flags.webhook, since };
    if (flags.watch) return watch(task, options, flags);

    const result = await executeOperations({
      ...options,
      id,
      confirm(operation, time, briefing) {
        task.show(renderOperation(operation, time));
        return task.confirm(
          `${operation.vote?.state === 'succeeded' && operation.delay > 0 ? 'Queue' : 'Execute'} this on ${options.network}?`,
          briefing,
        );
      },
    });
    const { executed, operations, diagnostics, time } = result;
    const open = operations.flatMap((operation) => renderOperation(operation, time));
    const lines = [
      ...(result.queued.length > 0 ? [`${plural(result.queued.length, 'proposal')} queued.`] : []),
      executed.length > 0 ? `${plural(executed.length, 'operation')} executed.` : 'Nothing was executed.',
      ...(open.length > 0 ? ['', styled('bold', 'Open'), ...open] : []),
    ];
    return { document: result, lines, diagnostics, exitCode: hasErrors(diagnostics) ? 1 : 0 };
  });
}

async function watch(task: Task, options: ExecuteOptions, flags: ExecuteFlags): Promise<Outcome> {
  const { network } = task.options;
  const interval = readInterval(flags.interval);
  const question = `Execute each operation of ours on ${network} once it is ready?`;
  // With nobody to ask, a watcher starts even while its node is away, and prints nothing but JSON lines.
  const asks = !flags.yes && network !== LOCAL;

  const { write, log, onEvent } = openLog(network);
  async function confirmStart(briefing: Briefing): Promise<boolean> {
    print(renderBriefing(briefing), process.stderr);
    const agreed = await task.confirm(question);
    if (agreed) log('started');
    return agreed;
  }
  if (!asks) log('started');
  await watchOperations({
    ...options,
    confirmStart: asks ? confirmStart : undefined,
    interval,
    onEvent,
    onOperation: write,
  });
  log('stopped');
  return { document: {}, lines: [] };
}

export function cancel(manifest: string, id: string | undefined, flags: Flags): Promise<void> {
  return runOnNetworks(manifest, flags, async (task) => {
    const result = await cancelOperation({
      ...task.options,
      id,
      confirm({ operation, route, time }, briefing) {
        task.show([...renderOperation(operation, time), `  to be cancelled by ${describeRoute(route)}`, '']);
        return task.confirm(`Cancel this on ${task.options.network}?`, briefing);
      },
    });
    const { operation, waiting, time } = result;
    const name = `Operation ${shortId(operation.id)}`;
    const lines = [
      !isPending(operation)
        ? `${name} is ${operation.state}.`
        : `${name} is not cancelled yet: until it is, others can still execute it.`,
      ...(operation.ours ? ['If the manifest still asks for these calls, the next apply schedules them again.'] : []),
      ...renderWaiting(waiting, time),
      ...whoActsNext(waiting, task.options, {
        time,
        again: suggested('timelock cancel', task.options, shortId(operation.id)),
      }),
    ];
    return { document: result, lines, diagnostics: result.diagnostics };
  });
}
