import { id, isHexString, keccak256, ZeroAddress } from 'ethers';
import type { ChainView } from '../../chain/types.js';
import type { Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { encodeValues, method } from '../../model/method.js';
import type { Vote } from '../../model/types.js';
import type { Carried } from '../route.js';
import { joinSignatures, unzipCalls, zipCalls, type Actions } from '../wrapper.js';

// OpenZeppelin's Governor, 4.x and 5.x, and Compound's GovernorAlpha and GovernorBravo.

export interface Governor {
  address: string;
  dialect: 'openzeppelin' | 'alpha' | 'bravo';
  clock: Vote['clock'];
  /** In the units of its clock. */
  votingDelay: number;
  votingPeriod: number;
  /** Where it has one, its proposals are executed there. */
  timelock: { address: string; delay: number; isCompound: boolean } | undefined;
  /** The most calls in one proposal. */
  mostCalls: number;
}

/** All that a proposal is made of. */
export interface Content {
  calls: Call[];
  descriptionHash: string;
}

const CALLS = 'address[] targets, uint256[] values, bytes[] calldatas';
const ACTIONS = 'address[] targets, uint256[] values, string[] signatures, bytes[] calldatas';
const number = (signature: string) => method<bigint>(`function ${signature} view returns (uint256)`);

/** What all dialects have. */
export const common = {
  votingDelay: number('votingDelay()'),
  votingPeriod: number('votingPeriod()'),
  threshold: number('proposalThreshold()'),
  state: number('state(uint256 id)'),
  timelock: method<string>('function timelock() view returns (address)'),
  castVote: method('function castVote(uint256 id, uint8 support)'),
};

export const openZeppelin = {
  countingMode: method<string>('function COUNTING_MODE() view returns (string)'),
  clockMode: method<string>('function CLOCK_MODE() view returns (string)'),
  clock: number('clock()'),
  proposalId: number(`getProposalId(${CALLS}, bytes32 descriptionHash)`),
  hashProposal: number(`hashProposal(${CALLS}, bytes32 descriptionHash)`),
  snapshot: number('proposalSnapshot(uint256 id)'),
  deadline: number('proposalDeadline(uint256 id)'),
  eta: number('proposalEta(uint256 id)'),
  quorum: number('quorum(uint256 timepoint)'),
  votesOf: number('getVotes(address account, uint256 timepoint)'),
  hasVoted: method<boolean>('function hasVoted(uint256 id, address account) view returns (bool)'),
  needsQueuing: method<boolean>('function proposalNeedsQueuing(uint256 id) view returns (bool)'),
  proposer: method<string>('function proposalProposer(uint256 id) view returns (address)'),
  guardian: method<string>('function proposalGuardian() view returns (address)'),
  tally: method<bigint[]>('function proposalVotes(uint256 id) view returns (uint256, uint256, uint256)'),
  propose: method(`function propose(${CALLS}, string description)`),
  queue: method(`function queue(${CALLS}, bytes32 descriptionHash)`),
  execute: method(`function execute(${CALLS}, bytes32 descriptionHash) payable`),
  cancel: method(`function cancel(${CALLS}, bytes32 descriptionHash)`),
  relay: method('function relay(address target, uint256 value, bytes data) payable'),
};

const FIELDS = 'uint256 id, address proposer, uint256 eta, uint256 start, uint256 end, uint256 pro, uint256 contra';

export const alphaAndBravo = {
  count: number('proposalCount()'),
  quorum: number('quorumVotes()'),
  quorumOf: number('quorumVotes(uint256 id)'),
  mostCalls: number('proposalMaxOperations()'),
  ballot: method<string>('function BALLOT_TYPEHASH() view returns (bytes32)'),
  guardian: method<string>('function guardian() view returns (address)'),
  /** The last of these is the abstentions in Bravo, and a flag in Alpha. */
  proposal: method<[bigint, string, ...bigint[]]>(`function proposals(uint256) view returns (${FIELDS}, uint256)`),
  /** The first field of a receipt. */
  hasVoted: method<boolean>('function getReceipt(uint256 id, address voter) view returns (bool)'),
  actions: method<Actions>(`function getActions(uint256 id) view returns (${ACTIONS})`),
  propose: method(`function propose(${ACTIONS}, string description)`),
  queue: method('function queue(uint256 id)'),
  execute: method('function execute(uint256 id) payable'),
  cancel: method('function cancel(uint256 id)'),
  castAlphaVote: method('function castVote(uint256 id, bool support)'),
};

/** In the order of the contracts' own numbers. */
export const SUPPORT = ['against', 'for', 'abstain'] as const;
export type Side = (typeof SUPPORT)[number];

const ALPHA_BALLOT = id('Ballot(uint256 proposalId,bool support)');
const DELAYS = [number('getMinDelay()'), number('delay()')];
/** Creation code that returns `block.number`. On some rollups that is not the number of the head. */
const BLOCK_NUMBER = '0x4360005260206000f3';

export async function readGovernor(view: ChainView, address: string): Promise<Governor | undefined> {
  const period = await common.votingPeriod.read(view, address);
  if (period === undefined) return undefined;
  const [delay, counting, mode, ballot, mostCalls, timelock] = await Promise.all([
    common.votingDelay.read(view, address),
    openZeppelin.countingMode.read(view, address),
    openZeppelin.clockMode.read(view, address),
    alphaAndBravo.ballot.read(view, address),
    alphaAndBravo.mostCalls.read(view, address),
    timelockOf(view, address),
  ]);
  if (delay === undefined || (counting === undefined && (mostCalls === undefined || !timelock))) return undefined;
  return {
    address,
    dialect: counting !== undefined ? 'openzeppelin' : ballot === ALPHA_BALLOT ? 'alpha' : 'bravo',
    clock: mode?.includes('mode=timestamp') ? 'seconds' : 'blocks',
    votingDelay: Number(delay),
    votingPeriod: Number(period),
    timelock,
    mostCalls: Number(mostCalls ?? Infinity) || Infinity,
  };
}

async function timelockOf(view: ChainView, governor: string): Promise<Governor['timelock']> {
  const address = await common.timelock.read(view, governor);
  if (address === undefined || address === ZeroAddress) return undefined;
  const [ofController, ofCompound] = await Promise.all(DELAYS.map((delay) => delay.read(view, address)));
  return { address, delay: Number(ofController ?? ofCompound ?? 0), isCompound: ofController === undefined };
}

/** Whom the targets of its proposals see as the caller. */
export function executorOf({ address, timelock }: Governor): string {
  return timelock?.address ?? address;
}

/** What the governor's own clock shows. */
export async function clockOf(view: ChainView, { address }: Governor): Promise<number> {
  const own = await openZeppelin.clock.read(view, address);
  if (own !== undefined) return Number(own);
  const { ok, data } = await view.call({ to: undefined, data: BLOCK_NUMBER });
  return ok && isHexString(data, 32) ? Number(data) : view.now().block;
}

/** The arguments that name a proposal to an OpenZeppelin governor. */
export function argumentsFor({ calls, descriptionHash }: Content): [string[], string[], string[], string] {
  return [...unzipCalls(calls), descriptionHash];
}

/** OpenZeppelin's `hashProposal`. Slipway knows the proposals of every dialect by it. */
export function hashOf(content: Content): string {
  return keccak256(encodeValues(openZeppelin.execute.fragment.inputs, argumentsFor(content)));
}

export function proposeData({ dialect }: Governor, calls: Call[], description: string): string {
  const [targets, values, calldatas] = unzipCalls(calls);
  if (dialect === 'openzeppelin') return openZeppelin.propose.encode(targets, values, calldatas, description);
  const signatures = calls.map(() => '');
  return alphaAndBravo.propose.encode(targets, values, signatures, calldatas, description);
}

export function voteData({ dialect }: Governor, proposal: bigint, support: Side): string {
  return dialect === 'alpha'
    ? alphaAndBravo.castAlphaVote.encode(proposal, support === 'for')
    : common.castVote.encode(proposal, SUPPORT.indexOf(support));
}

/** A proposal that has been made on a governor. */
export interface Made extends Content {
  /** The hash of its content. */
  id: string;
  /** The governor's own id for it. */
  number: bigint;
  description: string;
}

export type Logged = Made & { block: number };

/** The calls that a call on a governor proposes, queues, executes, cancels or relays, where its calldata has them. */
export function decodeGovernorCall({ data }: Call): Carried | undefined {
  const actions = argumentsOf(alphaAndBravo.propose, data) as Actions | undefined;
  if (actions)
    return actions.slice(0, 4).every(({ length }) => length === actions[0].length)
      ? { verb: 'propose', calls: joinSignatures(actions) }
      : undefined;
  const verbs = {
    propose: 'propose',
    queue: 'schedule',
    execute: 'execute',
    cancel: 'cancel',
    relay: 'execute',
  } as const;
  for (const [name, verb] of Object.entries(verbs)) {
    const args = argumentsOf(openZeppelin[name as keyof typeof verbs], data);
    const calls = args && zipCalls(args);
    if (calls) return { verb, calls };
  }
  return undefined;
}
