import fs from 'node:fs';
import type { Command } from 'commander';
import { DEPLOY } from '../command.js';

/** What `init` writes, and what a command that is given no manifest reads. */
export const DEFAULT_MANIFEST = 'deploy.yaml';

/** The start of an id, or a governor's number for a proposal. */
const ID = /^(0x[0-9a-f]+|\d+)$/i;

export function requireManifest(command: Command): void {
  // For a command that takes an id after the manifest, an id alone means the default manifest.
  const [only = '', second] = command.args;
  const next = command.registeredArguments[1];
  const isId = next !== undefined && second === undefined && ID.test(only) && !fs.existsSync(only);
  if (isId) command.processedArgs = [DEFAULT_MANIFEST, next.variadic ? [only] : only];
  if ((command.args.length > 0 && !isId) || fs.existsSync(DEFAULT_MANIFEST)) return;
  const typed = (each: Command): string => (each.parent ? `${typed(each.parent)} ${each.name()}` : DEPLOY);
  command.error(
    [
      `error: no manifest is given, and there is no ${DEFAULT_MANIFEST} here`,
      `  to name one:   ${typed(command)} <file>`,
      `  to write one:  ${DEPLOY} init`,
    ].join('\n'),
  );
}
