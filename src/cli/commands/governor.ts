import type { Command } from 'commander';
import type { ExportProposalFlags, VoteFlags } from '../actions/governor.js';
import { describe, manifestCommand, type Flags } from './flags.js';

const actions = () => import('../actions/governor.js');

export function addGovernorCommand(program: Command): void {
  const governor = describe(
    program.command('governor'),
    "list, vote on and export a governor's proposals",
    'deploy governor list',
  );

  manifestCommand(governor, 'list', 'decode every proposal, ours or not, with its votes', 'deploy governor list')
    .argument('[id]', 'only this proposal: the start of its id, or its number')
    .option('--effects', 'rehearse each that is open, and show what it would change')
    .action(async (manifest: string, id: string | undefined, flags: Flags) =>
      (await actions()).list(manifest, id, flags),
    );

  manifestCommand(
    governor,
    'vote',
    "cast one account's vote",
    'deploy governor vote deploy.yaml 0x5c1d07e2 --for --from alice',
  )
    .argument('[id]', 'the start of its id, or its number (default: our only one that is open for votes)')
    .option('--for', 'vote for it')
    .option('--against', 'vote against it')
    .option('--abstain', 'abstain, which may still count towards the quorum')
    .option('--from <account>', 'who votes (default: the only account at hand that has votes)')
    .action(async (manifest: string, id: string | undefined, flags: VoteFlags) =>
      (await actions()).vote(manifest, id, flags),
    );

  manifestCommand(governor, 'export', 'write a proposal as JSON, for a governance app', 'deploy governor export')
    .argument('[id]', 'the start of its id (default: our only open one)')
    .option('--out <file>', 'where to write it (default: proposal-<id>.json)')
    .action(async (manifest: string, id: string | undefined, flags: ExportProposalFlags) =>
      (await actions()).exportProposal(manifest, id, flags),
    );
}
