import { status } from '../../api/status.js';
import { badInput, hasErrors } from '../../base/errors.js';
import { checkCode } from '../../model/verdict.js';
import type { Status } from '../../plan/status.js';
import type { Flags } from '../commands/flags.js';
import { renderStatus } from '../render/status.js';
import { runOnNetworks, type Outcome, type Task } from '../run.js';
import { openLog, readInterval } from './watching.js';

export interface StatusFlags extends Flags {
  check?: boolean;
  strict?: boolean;
  watch?: boolean;
  interval?: string;
  webhook?: string;
}

export function run(manifest: string, flags: StatusFlags): Promise<void> {
  if (flags.watch) return runOnNetworks(manifest, { ...flags, json: false }, (task) => watch(task, flags));
  async function statusOn({ options }: Task): Promise<Outcome<Status>> {
    const stray = (['interval', 'webhook'] as const).find((flag) => flags[flag] !== undefined);
    if (stray) throw badInput('usage', `--${stray} needs --watch`);
    const result = await status(options);
    const exitCode = checkCode(result, flags) || (hasErrors(result.diagnostics) ? 1 : 0);
    return { document: result, lines: renderStatus(result), diagnostics: result.diagnostics, exitCode };
  }
  return runOnNetworks(manifest, flags, statusOn, {
    isIndependent: true,
    render: async (found) => (await import('../render/fleet.js')).renderFleetStatus(found),
  });
}

async function watch({ options }: Task, flags: StatusFlags): Promise<Outcome> {
  const interval = readInterval(flags.interval);
  const { watchStatus } = await import('../../api/watch.js');
  const { write, log, onEvent } = openLog(options.network);
  log('started');
  await watchStatus({ ...options, interval, webhook: flags.webhook, onFinding: write, onEvent });
  log('stopped');
  return { document: {}, lines: [] };
}
