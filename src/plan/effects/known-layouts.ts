import { memoise } from '../../base/memo.js';
import { PROXY_SLOTS } from '../../model/proxy.js';
import { safeSlots } from '../../routes/safe/contract.js';
import { erc7201, type StorageType, type Variable } from './storage-types.js';

// The storage of contracts that Slipway drives, whose published artifacts have no layout. It is the same in
// OpenZeppelin 4 and 5, and in Safe 1.3 to 1.5.

const value = (label: string, bytes = 32): StorageType => ({ kind: 'value', bytes, id: `t_${label}` });
const [address, uint256, bytes32] = [value('address', 20), value('uint256'), value('bytes32')];
const mapping = (key: StorageType, to: StorageType): StorageType => ({
  kind: 'mapping',
  bytes: 32,
  key,
  value: () => to,
});
const at = (slot: bigint, name: string, type: StorageType): Variable => ({ name, slot, offset: 0, type });
const inOrder = (types: Record<string, StorageType>) =>
  Object.entries(types).map(([name, type], slot) => at(BigInt(slot), name, type));

const roleData: StorageType = {
  kind: 'struct',
  bytes: 64,
  members: () => inOrder({ hasRole: mapping(address, value('bool', 1)), adminRole: bytes32 }),
};

function safe(): Variable[] {
  return [
    ...inOrder({
      singleton: address,
      modules: mapping(address, address),
      owners: mapping(address, address),
      ownerCount: uint256,
      threshold: uint256,
      nonce: uint256,
      _deprecatedDomainSeparator: bytes32,
      signedMessages: mapping(bytes32, uint256),
      approvedHashes: mapping(address, mapping(bytes32, uint256)),
    }),
    at(BigInt(safeSlots.fallbackHandler), 'fallbackHandler', address),
    at(BigInt(safeSlots.guard), 'guard', address),
    at(BigInt(safeSlots.moduleGuard), 'moduleGuard', address),
  ];
}

/** By the name of the artifact. */
export const knownVariables = memoise((name: string): Variable[] => {
  if (/^(Gnosis)?Safe(L2|Proxy)?$/.test(name)) return safe();
  if (name === 'ProxyAdmin') return inOrder({ _owner: address });
  if (name === 'UpgradeableBeacon') return inOrder({ _owner: address, _implementation: address });
  if (name !== 'TimelockController') return [];
  return inOrder({ _roles: mapping(bytes32, roleData), _timestamps: mapping(bytes32, uint256), _minDelay: uint256 });
});

/** Any contract may have these. */
export const STANDARD_VARIABLES = [
  ...[...PROXY_SLOTS].map(([name, slot]) => at(slot, `erc1967.${name}`, address)),
  // OpenZeppelin 5.5 and later keep it in a namespace that no struct declares.
  at(erc7201('openzeppelin.storage.ReentrancyGuard'), 'reentrancyGuard', uint256),
];
