import { ZeroAddress } from 'ethers';
import type { Diagnostic } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import { roleMembers, roles } from '../../model/access.js';
import type { Action } from '../../model/action.js';
import { nameOf, partyAt } from '../../model/names.js';
import { roleSourceAt, signingAccounts } from '../../model/reads.js';
import type { Waiting } from '../../model/types.js';
import type { World } from '../../model/world.js';
import { staleWarning } from '../book.js';
import { compoundTimelock } from '../compound/contract.js';
import { recordedWith } from '../opening.js';
import type { Holder, Route } from '../route.js';
import { readSafe } from '../safe/contract.js';
import { declaredSafes } from '../safe/record.js';
import { readTimelock, timelockRoles } from '../timelock/contract.js';
import { acceptingHolder } from './accept.js';
import { addGovernorProposal, updateGovernor } from './book.js';
import { decodeGovernorCall, executorOf, readGovernor, type Governor } from './contract.js';
import { discoverGovernors, operationOfProposal, proposalsOn } from './operations.js';
import { reconcileVotes } from './outcome.js';
import { isDraft, unfinishedProposals } from './record.js';
import { describeDraft, describeMade, isDormant, proposalStanding } from './standing.js';
import { prepareFor } from './voters.js';

/** OpenZeppelin's Governor, GovernorAlpha and GovernorBravo, with or without a timelock. */
export const governorRoute: Route = {
  async identify(view, address) {
    const found = await readGovernor(view, address);
    return found && holderOf(found);
  },
  async behind(world, sender, action) {
    const found = await governorBehind(world, sender, action);
    return found ? holderOf(found) : acceptingHolder(world, sender, action);
  },
  busy: ({ ledger }) => unfinishedProposals(ledger).map(({ address }) => address),
  reconcile: reconcileVotes,
  waiting: waitingVotes,
  warnings: dormantProposals,
  decode: decodeGovernorCall,
  discover: discoverGovernors,
  operations: async (world, address, search) =>
    Promise.all((await proposalsOn(world, address, search)).map((listed) => operationOfProposal(world, listed))),
};

function holderOf(governor: Governor, sender = executorOf(governor)): Holder {
  const { address, timelock, clock, votingDelay, votingPeriod, dialect } = governor;
  return {
    kind: 'governor',
    address,
    sender,
    atomic: true,
    hops: (directory) => [
      { kind: 'governor', name: nameOf(directory, address), address, clock, votingDelay, votingPeriod },
      ...(timelock
        ? [{ kind: 'timelock', ...partyAt(directory, timelock.address), delay: timelock.delay } as const]
        : []),
    ],
    as: (other) => (other === address && dialect === 'openzeppelin' ? holderOf(governor, other) : undefined),
    isDrivenBy: (_, other) => Promise.resolve(other.kind === 'safe'),
    ...(timelock && { prepare: ({ fork }, action) => prepareFor(fork, governor, action) }),
    update: (rehearsal, calls) => updateGovernor(rehearsal, governor, calls),
    add: (rehearsal, calls) => addGovernorProposal(rehearsal, governor, calls),
  };
}

/**
 * The governor that acts through the timelock `sender`. Where an account of ours or a Safe can propose to that timelock
 * too, no vote is needed, except for a call that the governor takes only from its own proposals.
 */
async function governorBehind(world: World, sender: string, action: Action): Promise<Governor | undefined> {
  const { view } = world;
  const among = async (addresses: string[]) =>
    (await Promise.all(addresses.map((it) => readGovernor(view, it)))).find((it) => it?.timelock?.address === sender);
  if (!(await readTimelock(view, sender))) {
    const admin = await compoundTimelock.admin.read(view, sender);
    return among(admin ? [admin] : []);
  }

  const proposers = async (addresses: string[]) => {
    const held = await thoseThat(addresses, (it) => roles.has.read(view, sender, timelockRoles.proposers, it));
    return held.filter((it) => it !== ZeroAddress);
  };
  const target = await among(await proposers(action.to ? [action.to] : []));
  if (target) return target;
  if ((await proposers([...signingAccounts(world), ...declaredSafes(world)])).length > 0) return undefined;
  const governors = recordedWith(world, 'castVote');
  const members = await roleMembers(view, roleSourceAt(world, sender), timelockRoles.proposers, governors);
  const safes = await thoseThat(members, (it) => readSafe(view, it));
  return safes.length > 0 ? undefined : among(members);
}

async function waitingVotes(world: World): Promise<Waiting[]> {
  const found = unfinishedProposals(world.ledger).map(async (batch) => {
    const governor = await readGovernor(world.view, batch.address);
    if (!governor) return [];
    if (isDraft(batch)) return describeDraft(world, governor, batch);
    return describeMade(world, governor, { batch, standing: await proposalStanding(world.view, governor, batch) });
  });
  return (await Promise.all(found)).flat();
}

async function dormantProposals(world: World): Promise<Diagnostic[]> {
  const stale = unfinishedProposals(world.ledger).filter((batch) => batch.status === 'stale' && !isDraft(batch));
  const found = stale.map(async (batch) => {
    const governor = await readGovernor(world.view, batch.address);
    const standing = governor && (await proposalStanding(world.view, governor, batch));
    if (!standing || !(await isDormant(world, governor, standing))) return [];
    const hint = 'it would revert today, but anybody can execute it if that changes';
    return staleWarning(world, batch, { noun: 'proposal', hint });
  });
  return (await Promise.all(found)).flat();
}
