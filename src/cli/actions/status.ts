import { status } from '../../api/status.js';
import type { Flags } from '../commands/flags.js';
import { renderStatus } from '../render/status.js';
import { runOnNetworks } from '../run.js';

export function run(manifest: string, flags: Flags & { check?: boolean }): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    const result = await status(options);
    const exitCode = flags.check && !result.upToDate ? 3 : 0;
    return { document: result, lines: renderStatus(result), diagnostics: result.diagnostics, exitCode };
  });
}
