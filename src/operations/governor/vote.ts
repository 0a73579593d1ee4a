import { badInput, failure, type SlipwayError } from '../../base/errors.js';
import { viewOfHead } from '../../chain/rpc/view.js';
import { readChainFrom } from '../../chain/rpc/wait.js';
import { decodeRevert } from '../../model/decode.js';
import { nameOf } from '../../model/names.js';
import type { Subject, Waiting } from '../../model/types.js';
import { describeVote } from '../../model/vote-wording.js';
import type { World } from '../../model/world.js';
import { subjectOf } from '../../plan/plan.js';
import { voteData, type Side } from '../../routes/governor/contract.js';
import type { Listed } from '../../routes/governor/operations.js';
import { hasVoted, nextChangeOf, voteOn, weightOf } from '../../routes/governor/standing.js';
import { nameOfOperation, type OperationReport } from '../../routes/operation.js';
import { briefingFor, textsOf, type Briefing } from '../briefing.js';
import type { Options } from '../options.js';
import { confirmed, declined, sendCall, simulate } from '../queue/execution.js';
import { keysAtHand } from '../queue/payer.js';
import { onlyOne } from '../queue/pick.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey, type QueueSurvey } from '../queue/survey.js';
import { pickProposal, readProposals, reportOfProposal } from './list.js';

export interface VoteOptions extends Options {
  /** Default: the only one of ours that is open. */
  id?: string | undefined;
  support: Side;
  /** Default: the only account at hand that has votes to cast. */
  from?: string | undefined;
  confirm?: ((question: VoteQuestion, briefing: Briefing) => boolean | Promise<boolean>) | undefined;
}

export interface VoteQuestion {
  proposal: OperationReport;
  voter: string;
  /** Absent where the governor does not show it. */
  weight: string | undefined;
  time: number;
}

export interface CastVote extends Subject, VoteQuestion {
  support: Side;
  transaction: string;
  /** How the proposal stands with this vote. */
  waiting: Waiting[];
}

/** Casts one account's vote. Nothing else in Slipway ever votes. It changes no record. */
export function castVote(options: VoteOptions): Promise<CastVote> {
  return withQueueSession(options, (session) =>
    withQueueSurvey(session, {}, async (surveyed) => {
      const { world, deployment } = surveyed;
      const { support } = options;
      const { listed } = await readProposals(world);
      const found = options.id === undefined ? onlyOpen(listed) : pickProposal(listed, options.id);
      const { governor, made } = found;
      const proposal = await reportOfProposal(world, found);
      const name = nameOfOperation(proposal);
      if (support === 'abstain' && governor.dialect === 'alpha')
        throw badInput('usage', `${proposal.timelock} takes no abstentions`, { hint: 'vote --for or --against' });

      const { from, weight } = await chooseVoter(world, found, { name, from: options.from });
      const call = {
        label: support === 'abstain' ? `abstain on ${name}` : `vote ${support} ${name}`,
        to: governor.address,
        data: voteData(governor, made.number, support),
      };
      const simulated = await simulate(surveyed, { keyring: world.keyring, addresses: [from] }, call);
      if (!simulated.ok) throw refusal(surveyed, found, { name, reason: decodeRevert(world, simulated.result) });
      const question = { proposal, voter: nameOf(world, from), weight, time: surveyed.info.time };
      const briefing = () => briefingFor(world, options, { from: [from], texts: textsOf(proposal.calls) });
      if (options.confirm && !(await options.confirm(question, await briefing()))) throw declined();

      const sent = await sendCall(surveyed, simulated, { keyring: world.keyring, emit: session.emit });
      const fate = confirmed(world, sent, 'vote again');
      await surveyed.checkpoint();
      const info = await readChainFrom(deployment.rpc, fate.block);
      const vote = (await voteOn(viewOfHead(deployment.rpc, info), governor, made.number)) ?? found.vote;
      const shown = { id: made.id, governor: proposal.timelock, calls: proposal.calls.map(({ text }) => text) };
      const waiting: Waiting[] = [{ kind: 'vote', ...shown, ...vote, ...nextChangeOf(vote), stale: proposal.stale }];
      const after = { ...subjectOf({ ...surveyed, info }), proposal: { ...proposal, vote } };
      return { ...question, ...after, support, transaction: fate.hash, waiting };
    }),
  );
}

function onlyOpen(listed: Listed[]): Listed {
  const open = listed.filter(
    ({ batch, vote }) => batch?.status === 'waiting' && ['pending', 'active'].includes(vote.state),
  );
  return onlyOne(open, 'proposal', 'deploy governor list');
}

async function chooseVoter(world: World, found: Listed, { name, from }: { name: string; from: string | undefined }) {
  const { governor, vote } = found;
  const addresses = await keysAtHand(world.keyring, from);
  const accounts = await Promise.all(
    addresses.map(async (voter) => ({
      from: voter,
      weight: (await weightOf(world.view, governor, { vote, voter }))?.toString(),
      voted: await hasVoted(world.view, governor, { number: vote.number, voter }),
    })),
  );
  const able = accounts.filter(({ weight, voted }) => weight !== '0' && !voted);
  if (able.length === 1) return able[0]!;
  if (able.length > 1) {
    const names = able.map((it) => nameOf(world, it.from)).join(', ');
    throw badInput('usage', `several accounts could vote: ${names}`, { hint: 'name one with --from' });
  }
  const details = accounts.map((it) => `${nameOf(world, it.from)} ${it.voted ? 'has voted already' : 'has no votes'}`);
  const hint = 'tokens count only if they were delegated, if only to their holder, before voting opened';
  throw failure('cannot-vote', `no account at hand can vote on ${name}`, { details, hint });
}

function refusal(
  { info }: QueueSurvey,
  { vote }: Listed,
  { name, reason }: { name: string; reason: string },
): SlipwayError {
  const why = vote.state === 'active' ? reason : describeVote(vote, info.time);
  return failure('cannot-vote', `${name} takes no vote now: ${why}`);
}
