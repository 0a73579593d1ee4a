import { badInput, failure, type Diagnostic } from '../../base/errors.js';
import type { BatchEffects } from '../../model/effects.js';
import type { Subject, Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import { subjectOf } from '../../plan/plan.js';
import { discoverGovernors, operationOfProposal, proposalsOn, type Listed } from '../../routes/governor/operations.js';
import { governorRoute } from '../../routes/governor/route.js';
import type { OperationReport } from '../../routes/operation.js';
import { possibleHolders, withReport } from '../../routes/operations.js';
import type { Options } from '../options.js';
import { withEffects } from '../queue/effects.js';
import { pick } from '../queue/pick.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey } from '../queue/survey.js';

export interface GovernorProposalList extends Subject {
  /** Those on the chain, ours or not, oldest first. */
  proposals: (OperationReport & { effects?: BatchEffects | undefined })[];
  /** Ours that somebody else has yet to make. */
  drafts: Waiting[];
  diagnostics: Diagnostic[];
}

/** Every proposal on the deployment's governors; or the one with this id. */
export function listGovernorProposals(
  options: Options & { id?: string | undefined; effects?: boolean | undefined },
): Promise<GovernorProposalList> {
  return withQueueSession(options, (session) =>
    withQueueSurvey(session, {}, async (surveyed) => {
      const { world } = surveyed;
      const { listed, diagnostics } = await readProposals(world);
      const chosen = options.id === undefined ? listed : [pickProposal(listed, options.id)];
      const reports = await Promise.all(chosen.map((each) => reportOfProposal(world, each)));
      const proposals = options.effects ? await withEffects({ session, surveyed }, reports, {}) : reports;
      const waiting = options.id === undefined ? await governorRoute.waiting!(world, session.folder) : [];
      return { ...subjectOf(surveyed), proposals, drafts: waiting.filter(({ kind }) => kind === 'draft'), diagnostics };
    }),
  );
}

export async function reportOfProposal(world: World, listed: Listed): Promise<OperationReport> {
  return withReport(world, await operationOfProposal(world, listed)).report;
}

export async function readProposals(world: World): Promise<{ listed: Listed[]; diagnostics: Diagnostic[] }> {
  const diagnostics: Diagnostic[] = [];
  const governors = await discoverGovernors(world, await possibleHolders(world));
  const lists = await Promise.all(
    governors.map((address) => proposalsOn(world, address, { history: new Map(), diagnostics })),
  );
  if (governors.length > 0) return { listed: lists.flat(), diagnostics };
  const { name, network } = world.project.manifest;
  throw failure('no-governor', `the records of ${name} on ${network.name} hold no governor`, {
    hint: 'check --network and --deployments; a governor that Slipway did not deploy is named with at',
  });
}

/** By the governor's own number for it, or by the start of its id. */
export function pickProposal(listed: Listed[], given: string): Listed {
  // A number is never taken for the start of an id: the vote would go to another proposal.
  if (!/^\d+$/.test(given)) return pick(listed, given, 'proposal', 'deploy governor list');
  const [first, ...others] = listed.filter(({ vote }) => vote.number === given);
  const hint = '`deploy governor list` shows the ids';
  if (!first) throw failure('unknown-proposal', `there is no proposal number ${given}`, { hint });
  if (others.length === 0) return first;
  throw badInput('ambiguous-id', `${others.length + 1} governors have a proposal number ${given}`, { hint });
}
