import { badInput } from '../../base/errors.js';
import { shortId } from '../../model/batches.js';
import { showVotes } from '../../model/vote-wording.js';
import { exportGovernorProposal } from '../../operations/governor/export.js';
import { listGovernorProposals } from '../../operations/governor/list.js';
import { castVote } from '../../operations/governor/vote.js';
import { SUPPORT, type Side } from '../../routes/governor/contract.js';
import type { Flags } from '../commands/flags.js';
import { nextSteps } from '../render/next-steps.js';
import { renderHeading } from '../render/plan.js';
import { renderOperation } from '../render/queue.js';
import { renderWaiting } from '../render/waiting.js';
import { refuseSeveralNetworks, runOnNetworks } from '../run.js';

export interface VoteFlags extends Flags, Partial<Record<Side, boolean>> {
  from?: string;
}

export interface ExportProposalFlags extends Flags {
  out?: string;
}

export function list(manifest: string, id: string | undefined, flags: Flags & { effects?: boolean }): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    const result = await listGovernorProposals({ ...options, id, effects: flags.effects, askPassword: undefined });
    const { proposals, drafts, time, diagnostics } = result;
    const lines = proposals.flatMap((proposal) => renderOperation(proposal, time));
    const body = lines.length > 0 ? lines : ['  No proposal has been made.'];
    return {
      document: result,
      lines: [renderHeading(result), ...body, ...renderWaiting(drafts, time, 'Drafts')],
      diagnostics,
    };
  });
}

export function vote(manifest: string, id: string | undefined, flags: VoteFlags): Promise<void> {
  return runOnNetworks(manifest, flags, async (task) => {
    const [support, ...others] = SUPPORT.filter((side) => flags[side]);
    if (support === undefined || others.length > 0)
      throw badInput('usage', 'a vote takes exactly one of --for, --against and --abstain');
    const weighing = (weight: string | undefined) => (weight === undefined ? '' : `, with ${showVotes(weight)} votes`);
    const result = await castVote({
      ...task.options,
      id,
      support,
      from: flags.from,
      confirm({ proposal, voter, weight, time }, briefing) {
        task.show([...renderOperation(proposal, time), '']);
        const question = `${support === 'abstain' ? 'Abstain' : `Vote ${support} it`} as ${voter}${weighing(weight)}`;
        return task.confirm(`${question}, on ${task.options.network}?`, briefing);
      },
    });
    const { voter, weight, waiting, time } = result;
    const lines = [
      `${voter} has ${support === 'abstain' ? 'abstained' : `voted ${support} it`}${weighing(weight)}.`,
      ...renderWaiting(waiting, time),
      ...nextSteps(waiting, task.options, { time, voted: true }),
    ];
    return { document: result, lines };
  });
}

export function exportProposal(manifest: string, id: string | undefined, flags: ExportProposalFlags): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    refuseSeveralNetworks(flags, flags.out && '--out');
    const result = await exportGovernorProposal({ ...options, id, out: flags.out, askPassword: undefined });
    const lines = [
      `Wrote proposal ${shortId(result.id)} to ${result.out}.`,
      'Slipway recognises it by its calls, so its description may be changed.',
    ];
    return { document: result, lines };
  });
}
