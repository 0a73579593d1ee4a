import { SlipwayError } from '../base/errors.js';
import type { Contents, Review } from '../interop/report/review.js';
import { legendWithEffects } from '../model/legend.js';
import type { World } from '../model/world.js';
import { accessForReport } from '../operations/access.js';
import { textsOf } from '../operations/briefing.js';
import { withDeployment } from '../operations/deployment.js';
import { withEffects } from '../operations/queue/effects.js';
import { checkRecorded, reportOf, type ProposalContext } from '../operations/safe/proposals.js';
import { withSession } from '../operations/session.js';
import { readOperations, reportsOf } from '../operations/timelock/operations.js';
import { makePlan } from '../plan/plan.js';
import { statusOf } from '../plan/status.js';
import { controlOf } from '../routes/control.js';
import { isPending } from '../routes/operation.js';
import { openProposals, type Proposal } from '../routes/safe/record.js';
import type { PlanOptions } from './plan.js';

/** The status and the plan at one block, with what a report adds to them. Needs no key and changes no record. */
export function review(options: PlanOptions, { access = false } = {}): Promise<Review> {
  return withSession(options, (session) =>
    withDeployment(
      session,
      { write: false, replace: options.replace, only: options.only },
      async (deployment, { chain, inFlight }) => {
        let foreseen: Review['foreseen'];
        const { plan, survey } = await makePlan(deployment, {
          chain,
          effects: true,
          onRehearse: () => session.emit({ type: 'rehearse' }),
          foresee: async (world) => void (foreseen = await controlIn(world)),
        });
        const { world } = survey;
        const { network } = session.manifest;
        const context = { ...world, folder: session.folder, network };
        const wanted = openProposals(world.ledger).filter(({ status }) => status === 'waiting');
        const [status, proposals, { operations, diagnostics }] = await Promise.all([
          statusOf(deployment, survey),
          Promise.all(wanted.map((proposal) => contentsOf(context, proposal))),
          operationsIn(world),
        ]);
        const pending = reportsOf(operations).filter(isPending);
        const queued = await withEffects(
          { session, surveyed: { ...survey, deployment } },
          [...proposals, ...pending.map(({ id, address, calls }) => ({ id, address, calls }))],
          { proposals: proposals.flatMap(proposed), operations: reportsOf(operations) },
        );
        const contents = queued.map((each) => {
          const effects = each.effects && 'calls' in each.effects ? each.effects.calls : [];
          return { ...each, names: legendWithEffects(world, textsOf(each.calls), effects) };
        });
        const foreign = pending
          .filter(({ ours }) => !ours)
          .map(({ id, timelock, calls, readyAt = 0, vote }) => {
            const shown = { id, calls: calls.map(({ text }) => text), stale: false };
            if (vote) return { kind: 'vote' as const, ...shown, governor: timelock, ...vote };
            return { kind: 'operation' as const, ...shown, timelock, readyAt };
          });
        const untold = diagnostics.filter(({ message }) => !status.diagnostics.some((it) => it.message === message));
        return {
          status: { ...status, diagnostics: [...status.diagnostics, ...untold] },
          plan: { ...plan, diagnostics: [...inFlight, ...plan.diagnostics] },
          foreseen,
          foreign,
          contents,
          access: access ? await accessForReport(session, { rpc: deployment.rpc, survey }) : undefined,
          explorer: network.explorer,
        };
      },
    ),
  );
}

function controlIn(world: World): Promise<Review['foreseen']> {
  return Promise.all(
    [...world.project.declared].flatMap(([name, declared]) => {
      const address = world.ledger.contracts.get(name)?.address;
      if (address === undefined) return [];
      return controlOf(world, declared, address, 'all').then((control) => ({ ...control, name, address }));
    }),
  );
}

async function contentsOf(context: ProposalContext, proposal: Proposal): Promise<Contents> {
  const { id } = proposal;
  try {
    const checked = await checkRecorded(context, proposal);
    const { address, calls, domainHash, messageHash } = await reportOf(context, checked, []);
    return { id, address, calls, signing: { transaction: checked.file.transaction, domainHash, messageHash } };
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
    return { id, address: proposal.address, calls: [], refusal: cause.message };
  }
}

function proposed({ id, address, calls, signing }: Contents) {
  return signing ? { id, address, calls, nonce: signing.transaction.nonce } : [];
}

function operationsIn(world: World): ReturnType<typeof readOperations> {
  return readOperations(world).catch((cause: unknown) => {
    if (cause instanceof SlipwayError && cause.code === 'no-timelock') return { operations: [], diagnostics: [] };
    throw cause;
  });
}
