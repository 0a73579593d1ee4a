import type { Fate } from '../../apply/types.js';
import { failure, warning, type Diagnostic, type SlipwayError } from '../../base/errors.js';
import { shortId, staleReason } from '../../model/batches.js';
import type { Subject } from '../../model/types.js';
import type { World } from '../../model/world.js';
import { subjectOf } from '../../plan/plan.js';
import { describeExecutors, executorsOf } from '../../routes/safe/executors.js';
import { nameOfSafeProposal, openProposals } from '../../routes/safe/record.js';
import { executionOf } from '../../routes/safe/signatures.js';
import { CALL } from '../../routes/safe/transaction.js';
import { briefingFor, type Briefing } from '../briefing.js';
import { confirmed, declined, sendCall, simulate, whyItFails } from '../queue/execution.js';
import { payersFor, type PayerOptions } from '../queue/payer.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey, type QueueSurvey } from '../queue/survey.js';
import type { Session } from '../session.js';
import { mayChangeFor, watchAgain } from './delegatecall.js';
import { proposalContextOf, weigh, type ListedProposal, type Weighed } from './list.js';
import { chooseProposals, superseded } from './proposals.js';

export interface ExecuteProposalOptions extends PayerOptions {
  /** An id, or the path of a copy, whose signatures count too. Default: all that are ready. */
  proposal?: string | undefined;
  confirm?: ((proposal: ListedProposal, briefing: Briefing) => boolean | Promise<boolean>) | undefined;
}

export interface ProposalExecution extends Subject {
  executed: ListedProposal[];
  /** Those that still wait. */
  proposals: ListedProposal[];
  diagnostics: Diagnostic[];
}

/** Executes the proposals that have their signatures, in nonce order. It signs none, and changes no record. */
export function executeProposals(options: ExecuteProposalOptions): Promise<ProposalExecution> {
  return withQueueSession(options, async (session) => {
    const executed: ListedProposal[] = [];
    const diagnostics: Diagnostic[] = [];
    const named = options.proposal !== undefined;
    for (let from = 0; ;) {
      const result = await withQueueSurvey(session, { from }, async (surveyed) => {
        const chosen =
          named && executed.length > 0 ? [] : await chooseProposals(proposalContextOf(surveyed), options.proposal);
        const all = await Promise.all(chosen.map((checked) => weigh(surveyed, checked)));
        const news = [...all.flatMap(({ warnings }) => warnings), ...(named ? [] : heldBack(surveyed.world))];
        diagnostics.push(...news.filter(({ message }) => !diagnostics.some((said) => said.message === message)));
        const next = all.find(({ report }) => report.state === 'ready');
        if (!next && named && all[0]) throw notReady(all[0]);
        if (!next) return { ...subjectOf(surveyed), executed, proposals: all.map(({ report }) => report), diagnostics };
        const fate = await execute(session, surveyed, { next, options });
        const hint = '`deploy safe list` shows whether somebody else has executed it';
        const { hash, block } = confirmed(surveyed.world, fate, hint);
        executed.push({ ...next.report, state: 'executed', transaction: hash });
        from = block;
        return undefined;
      });
      if (result) return result;
    }
  });
}

async function execute(
  session: Session,
  surveyed: QueueSurvey,
  { next, options }: { next: Weighed; options: ExecuteProposalOptions },
): Promise<Fate> {
  const { file, approvals, report, safe } = next;
  const name = nameOfProposal(report);
  const { to, operation } = file.transaction;
  // A delegatecall to nothing succeeds, and would use up the signatures to no effect.
  if (operation !== CALL && (await surveyed.world.view.code(to)) === '0x') {
    throw failure(
      'safe-contract-missing',
      `${name} goes through a MultiSend at ${to}, which has no code on this chain`,
      {
        hint: 'set safe.multiSend in the network, and run apply',
      },
    );
  }
  const payers = await payersFor(session.manifest, surveyed.world.keyring, options);
  const { ours, admitted } = await executorsOf(surveyed.world, { ...file, safe }, payers.addresses);
  if (admitted && ours.length === 0) {
    throw failure(
      'guard-refuses',
      `${name} cannot be sent from here: ${describeExecutors(surveyed.world, safe, admitted)}`,
      {
        hint: 'run this with the key of one of them, and name it with --from',
      },
    );
  }
  const call = { label: `execute ${name}`, to: report.address, data: await executionOf(file, approvals) };
  const simulated = await simulate(surveyed, { ...payers, addresses: ours }, call);
  const hint = 'remove the cause; or change the manifest, and apply replaces the proposal';
  if (!simulated.ok)
    throw failure('reverts', `${name} would revert: ${await whyItFails(surveyed, simulated)}`, { hint });
  const mayChange = mayChangeFor(surveyed.world.ledger, file);
  if (mayChange) await watchAgain(surveyed, { file, mayChange, from: simulated.from });
  // The proposal has its own list of names.
  const briefing = await briefingFor(surveyed.world, options, { from: [simulated.from], texts: [] });
  if (options.confirm && !(await options.confirm(report, briefing))) throw declined();

  return sendCall(surveyed, simulated, { keyring: payers.keyring, emit: session.emit, batch: report.id });
}

/** Proposals that the last apply still wanted, but that must not run as things stand now. */
function heldBack(world: World): Diagnostic[] {
  return openProposals(world.ledger).flatMap((proposal) => {
    const reason = proposal.status === 'waiting' ? staleReason(world.ledger, proposal) : undefined;
    const message = `${nameOfSafeProposal(world, proposal)} is not executed: ${reason}`;
    return reason ? [warning('stale-proposal', message, { hint: 'apply proposes anew what is still wanted' })] : [];
  });
}

function notReady({ report, safe, warnings }: Weighed): SlipwayError {
  const { nonce, signed, unsigned, threshold } = report;
  const name = nameOfProposal(report);
  if (nonce < safe.nonce) return superseded(report);
  if (report.state === 'queued') {
    return failure('nonce-pending', `${name} has nonce ${nonce}, but the Safe is at ${safe.nonce}`, {
      hint: 'the transactions before it have to be executed or rejected first',
    });
  }
  return failure('signatures-missing', `${name} has ${signed.length} of ${threshold} signatures`, {
    details: warnings.map(({ message }) => message),
    hint: `${unsigned.join(' or ')} can run \`deploy safe sign\``,
  });
}

function nameOfProposal({ id, safe }: ListedProposal): string {
  return `proposal ${shortId(id)} of ${safe}`;
}
