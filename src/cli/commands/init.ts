import type { Command } from 'commander';
import { DEFAULT_MANIFEST } from './default-manifest.js';
import { describe, type Flags } from './flags.js';

export function addInitCommand(program: Command): void {
  describe(
    program.command('init'),
    'write a starter manifest, or draft one from built contracts',
    'deploy init',
    'deploy init manifests/app.yaml',
  )
    .argument('[file]', 'the manifest to write', DEFAULT_MANIFEST)
    .option('--json', 'print one JSON document, and nothing else')
    .option('-y, --yes', 'accepted for scripts; init never asks')
    .action(async (file: string, flags: Flags) => (await import('../actions/init.js')).run(file, flags));
}
