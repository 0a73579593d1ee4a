import { report } from '../../api/report.js';
import { verdicts } from '../../interop/report/phrases.js';
import type { Flags } from '../commands/flags.js';
import { renderHeading } from '../render/plan.js';
import { refuseSeveralNetworks, runOnNetworks } from '../run.js';

export interface ReportFlags extends Flags {
  out?: string;
}

export function run(manifest: string, flags: ReportFlags): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    refuseSeveralNetworks(flags, flags.out && '--out');
    const found = await report({ ...options, out: flags.out });
    const summary = verdicts(found).map(({ text }) => `  ${text}`);
    return { document: found, lines: [renderHeading(found.plan), ...summary, '', `Wrote ${found.file}`] };
  });
}
