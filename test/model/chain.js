import { Contract, id as hash, Interface } from 'ethers';
import { accounts } from '../support/harness.js';

// The chain as the model sees it: through the contracts' own getters and logs, never through Slipway's records.

const SAFE_TRANSACTION =
  'address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas, uint256 baseGas, uint256 gasPrice, address gasToken, address refundReceiver';

const ABI = new Interface([
  'event Born(string kind)',
  'event RateSet(uint256 rate)',
  'event Paid(uint256 tag, uint256 rate, uint256 version)',
  'event OwnershipTransferred(address indexed previous, address indexed next)',
  'event CallScheduled(bytes32 indexed id, uint256 indexed index, address target, uint256 value, bytes data, bytes32 predecessor, uint256 delay)',
  'event CallSalt(bytes32 indexed id, bytes32 salt)',
  ...['rate', 'cap', 'version', 'getMinDelay', 'getThreshold', 'nonce'].map(
    (name) => `function ${name}() view returns (uint256)`,
  ),
  ...['owner', 'pendingOwner'].map((name) => `function ${name}() view returns (address)`),
  'function pendingDefaultAdmin() view returns (address, uint48)',
  'function hasRole(bytes32, address) view returns (bool)',
  'function grantRole(uint64, address, uint32)',
  'function nudge()',
  'function pause()',
  'event Noted(uint256 tag)',
  'event PauseSet(bool paused)',
  'function relay(address[], bytes[])',
  'function getTimestamp(bytes32) view returns (uint256)',
  'event ProposalCreated(uint256 id, address proposer, address[] targets, uint256[] amounts, string[] signatures, bytes[] data, uint256 start, uint256 end, string description)',
  'function state(uint256) view returns (uint8)',
  'function proposalEta(uint256) view returns (uint256)',
  'function castVote(uint256, uint8)',
  'function queue(address[], uint256[], bytes[], bytes32)',
  'function execute(address[], uint256[], bytes[], bytes32)',
  'function executeBatch(address[], uint256[], bytes[], bytes32, bytes32)',
  'function cancel(bytes32)',
  `function getTransactionHash(${SAFE_TRANSACTION}, uint256 nonce) view returns (bytes32)`,
  `function execTransaction(${SAFE_TRANSACTION}, bytes signatures)`,
]);

/** The states of OpenZeppelin's Governor in which a proposal may yet be executed. */
const OPEN_STATES = { 0: 'voting', 1: 'voting', 4: 'passed', 5: 'passed' };

/** `addresses` are those of the contracts that every story starts with. */
export function viewOf({ provider, rpc, time }, addresses) {
  const addressOf = (name) => accounts[name] ?? addresses[name];
  const contract = (name) => new Contract(addressOf(name) ?? name, ABI, provider);

  async function events(names, { since = 0, ...filter } = {}) {
    const topics = [names.map((name) => ABI.getEvent(name).topicHash)];
    const logs = await provider.getLogs({ fromBlock: 0, topics, ...filter });
    return logs.filter((log) => log.blockNumber > since).map((log) => ({ ...log, ...ABI.parseLog(log) }));
  }

  return {
    rpc,
    time,
    addressOf,
    contract,
    events,
    encode: (name, ...args) => ABI.encodeFunctionData(name, args),
    head: () => provider.getBlockNumber(),
    timeOf: async (block) => (await provider.getBlock(block)).timestamp,
    /** The address of each desk, by its kind. */
    desks: async () => Object.fromEntries((await events(['Born'])).map(({ args, address }) => [args.kind, address])),

    /** The timelock's operations that are neither executed nor cancelled, oldest first. */
    async operations() {
      const found = new Map();
      for (const { name, args } of await events(['CallScheduled', 'CallSalt'], { address: addresses.timelock })) {
        if (name === 'CallSalt') found.get(args.id).salt = args.salt;
        else if (args.index === 0n) found.set(args.id, { id: args.id, predecessor: args.predecessor, calls: [args] });
        else found.get(args.id).calls.push(args);
      }
      for (const it of found.values()) it.readyAt = Number(await contract('timelock').getTimestamp(it.id));
      // A timelock has 0 for an operation that is cancelled, and 1 for one that is done.
      return [...found.values()].filter(({ readyAt }) => readyAt > 1);
    },

    /** The governor's proposals that may yet be executed, oldest first. */
    async ballots() {
      const governor = contract('governor');
      const all = (await events(['ProposalCreated'])).map(async ({ args }) => ({
        id: args.id,
        calls: [[...args.targets], [...args.amounts], [...args.data], hash(args.description)],
        start: Number(args.start),
        end: Number(args.end),
        state: OPEN_STATES[await governor.state(args.id)],
        eta: Number(await governor.proposalEta(args.id)),
      }));
      return (await Promise.all(all)).filter(({ state }) => state);
    },

    /** Sends a transaction unless it would revert, and says whether it did. */
    async send(name, { to, data, value = 0 }) {
      const request = { from: accounts[name], to, data, value: `0x${BigInt(value).toString(16)}`, gas: '0x800000' };
      const reverts = (cause) => (cause.code === 'CALL_EXCEPTION' ? undefined : Promise.reject(cause));
      if ((await rpc('eth_call', request, 'pending').catch(reverts)) === undefined) return false;
      const sent = await rpc('eth_sendTransaction', request);
      while (!(await rpc('eth_getTransactionReceipt', sent)));
      return true;
    },
  };
}
