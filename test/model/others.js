import { concat, SigningKey, ZeroAddress } from 'ethers';
import { keyOf } from '../support/harness.js';

// What happens on the chain without Slipway: the Safe's owners in its app, a stranger, Carol, time and reorgs.

const FIELDS = ['to', 'value', 'data', 'operation', 'safeTxGas', 'baseGas', 'gasPrice', 'gasToken', 'refundReceiver'];

export const nothingAsked = () => ({
  waiting: [],
  stuck: [],
  proposals: [],
  secondProposals: [],
  signed: [],
  requests: [],
});

async function passTime(team, seconds) {
  if (seconds <= 0) return;
  await team.view.rpc('evm_mine', (await team.view.time()) + seconds);
  team.settled = await team.view.head();
}

async function executeOnSafe(view, transaction) {
  const safe = view.contract('council');
  const fields = FIELDS.map((field) => transaction[field] ?? (/Token|Receiver/.test(field) ? ZeroAddress : 0));
  const hash = await safe.getTransactionHash(...fields, await safe.nonce());
  // A Safe wants the signatures in the order of their owners' addresses.
  const signatures = ['bob', 'alice'].map((owner) => new SigningKey(keyOf(owner)).sign(hash).serialized);
  return view.send('stranger', {
    to: safe.target,
    data: view.encode('execTransaction', ...fields, concat(signatures)),
  });
}

async function executeNext(view, proposals) {
  const nonce = Number(await view.contract('council').nonce());
  const next = proposals.find(({ transaction }) => transaction.nonce === nonce);
  if (next) await executeOnSafe(view, next.transaction);
}

/** Once the owners have used a nonce for something else, they no longer trust what was proposed to follow it. */
async function useNonce({ view, asked }, transaction) {
  if (await executeOnSafe(view, transaction)) Object.assign(asked, { proposals: [], secondProposals: [], signed: [] });
}

/** `asked` is what Slipway has put before them: the last apply's `proposals` and `requests`, and all that was `signed`. */
export const OTHERS = {
  'owners-execute': ({ view, asked }) => executeNext(view, [...asked.proposals, ...asked.secondProposals]),

  /** Anybody can execute a proposal that has its signatures, even one that has been replaced since. */
  'stranger-safe': ({ view, asked }) => executeNext(view, asked.signed),

  'owners-reject': (team) => useNonce(team, { to: team.view.addressOf('council'), data: '0x' }),

  async 'stranger-timelock'({ view }, how) {
    const to = view.addressOf('timelock');
    const executions = (await view.operations()).map(({ calls, predecessor, salt }) => {
      const columns = ['target', 'value', 'data'].map((field) => calls.map((call) => call[field]));
      return view.encode('executeBatch', ...columns, predecessor, salt);
    });
    // Newest first, in case nothing keeps it from overtaking; then in order.
    const attempts = [...executions.toReversed(), ...executions];
    if (how === 'plain') for (const data of attempts) await view.send('stranger', { to, data });
    else if (attempts.length > 0) {
      const data = view.encode('relay', Array(attempts.length).fill(to), attempts);
      await view.send('stranger', { to: view.addressOf('relayer'), data });
    }
  },

  /** The stranger's shares decide the oldest proposal that is still undecided. */
  async vote(team, side) {
    const { view } = team;
    const ballot = (await view.ballots()).find(({ state }) => state === 'voting');
    if (!ballot) return;
    await passTime(team, ballot.start + 1 - (await view.time()));
    const data = view.encode('castVote', ballot.id, Number(side === 'for'));
    await view.send('stranger', { to: view.addressOf('governor'), data });
    await passTime(team, ballot.end + 1 - (await view.time()));
  },

  async 'stranger-governor'({ view }) {
    for (const { calls, eta } of (await view.ballots()).filter(({ state }) => state === 'passed')) {
      await view.send('stranger', {
        to: view.addressOf('governor'),
        data: view.encode(eta ? 'execute' : 'queue', ...calls),
      });
    }
  },

  wait: (team, seconds) => passTime(team, Number(seconds)),

  /** Puts empty blocks in place of the last ones. Those from before a wait are too old for that. */
  async reorg(team, blocks) {
    const depth = Math.min(Number(blocks), (await team.view.head()) - team.settled);
    if (depth === 0) return;
    const lost = await team.view.events(['Paid'], { since: (await team.view.head()) - depth });
    team.undone.push(...lost.map(({ transactionHash }) => transactionHash));
    await team.view.rpc('anvil_reorg', depth, []);
    // What was asked for may have been meant to follow what is gone.
    Object.assign(team, { asked: nothingAsked(), reorged: true, binding: [...team.applied] });
    if (team.pulled) team.pulled.lacksCalls = true;
  },

  async 'proposer-cancels'(team) {
    team.mayLoseOneOffs = true;
    const [oldest] = await team.view.operations();
    const call = oldest && { to: team.view.addressOf('timelock'), data: team.view.encode('cancel', oldest.id) };
    if (call && !(await team.view.send('deployer', call))) await useNonce(team, call);
  },

  /** Carol sends what she was last asked for, in order. She may have missed the last edit of a payment. */
  async outsider({ view, asked }, count, missed) {
    for (const request of asked.requests.splice(0, Number(count))) {
      if (await view.send('carol', (missed && request.before) || request)) continue;
      asked.requests = [];
      return;
    }
  },

  /** The AccessManager's other admin changes the deployer's delay. A shorter one counts once the difference has passed. */
  'member-delay': ({ view }, seconds) =>
    view.send('stranger', {
      to: view.addressOf('manager'),
      data: view.encode('grantRole', 0, view.addressOf('deployer'), seconds),
    }),

  /** A guardian who does not use Slipway. */
  async alarm(team, desk) {
    const to = (await team.view.desks())[desk];
    if (to) await team.view.send('stranger', { to, data: team.view.encode('pause') });
    team.settled = await team.view.head();
  },

  async drift({ view }, desk) {
    const to = (await view.desks())[desk];
    if (to) await view.send('stranger', { to, data: view.encode('nudge') });
  },
};
