import { EventFragment, Indexed, Interface, type JsonFragment } from 'ethers';
import type { Artifact } from '../../artifacts/types.js';
import { groupBy } from '../../base/group.js';
import { weakly } from '../../base/memo.js';
import type { Frame, Log } from '../../chain/types.js';
import type { AbiValue } from '../../manifest/convert.js';
import { knownArtifacts } from '../../model/decode.js';
import type { EventEffect } from '../../model/effects.js';
import { plain } from '../../model/method.js';
import { showBytes, showValue } from '../../model/names.js';
import { roleNames } from '../../model/rights.js';
import type { TraceContext } from './context.js';

/** Events that need no artifact. Two that share a signature differ in what they index. */
const STANDARD = [
  'event Transfer(address indexed, address indexed, uint256)',
  'event Transfer(address indexed, address indexed, uint256 indexed)',
  'event Approval(address indexed, address indexed, uint256)',
  'event Approval(address indexed, address indexed, uint256 indexed)',
  'event ApprovalForAll(address indexed, address indexed, bool)',
  'event TransferSingle(address indexed, address indexed, address indexed, uint256, uint256)',
  'event TransferBatch(address indexed, address indexed, address indexed, uint256[], uint256[])',
  'event OwnershipTransferred(address indexed, address indexed)',
  'event OwnershipTransferStarted(address indexed, address indexed)',
  'event RoleGranted(bytes32 indexed, address indexed, address indexed)',
  'event RoleRevoked(bytes32 indexed, address indexed, address indexed)',
  'event Upgraded(address indexed)',
  'event BeaconUpgraded(address indexed)',
  'event AdminChanged(address, address)',
  'event ProxyCreation(address indexed, address)',
  'event ProxyCreation(address, address)',
];

/** Events by topic. */
const eventsOf = weakly((abi: readonly (JsonFragment | string)[]) => {
  const events = abi.filter((it) => typeof it === 'string' || (it.type === 'event' && !it.anonymous));
  return groupBy(
    events.flatMap((it) => fragmentOf(it) ?? []),
    ({ topicHash }) => topicHash,
  );
});

/** A library's ABI may name types that have no encoding. */
function fragmentOf(item: JsonFragment | string): EventFragment | undefined {
  try {
    return EventFragment.from(item);
  } catch {
    return undefined;
  }
}

const decoder = new Interface([]);

export interface DecodedEvent {
  fragment: EventFragment;
  values: AbiValue[];
}

/** A log as one of the standard events. */
export function standardEvent(log: Log): DecodedEvent | undefined {
  return decodeWith(STANDARD, log);
}

function decodeWith(abi: readonly (JsonFragment | string)[], { topics, data }: Log): DecodedEvent | undefined {
  for (const fragment of eventsOf(abi).get(topics[0] ?? '') ?? []) {
    if (fragment.inputs.filter(({ indexed }) => indexed).length !== topics.length - 1) continue;
    try {
      return { fragment, values: plain(decoder.decodeEventLog(fragment, data, topics)) as AbiValue[] };
    } catch {
      // Its data does not fit this signature.
    }
  }
  return undefined;
}

/** `RateChanged(1200, 1500)`, by the ABI of whoever logs it, or else of any contract that is known. */
export function eventEffect(context: TraceContext, log: Log, frames: Frame[]): EventEffect {
  const own = context.abisAt(log.address, frames);
  const contract = context.party(log.address);
  for (const abi of abis(context, own)) {
    const { fragment, values = [] } = decodeWith(abi, log) ?? {};
    if (!fragment) continue;
    const shown = fragment.inputs.map((input, index) => {
      const value = values[index]!;
      // Of an indexed string, array or struct, a log has only the hash.
      if (Indexed.isIndexed(value)) return `hash ${value.hash}`;
      if (input.type === 'address') return context.party(value as string).name;
      const role = input.type === 'bytes32' && /Role/.test(fragment.name) && roleNames(own[0]).get(value as string);
      return role || showValue(context.directory, value, input);
    });
    return { contract, text: `${fragment.name}(${shown.join(', ')})` };
  }
  return { contract, text: `an unknown event, with topics [${log.topics.join(', ')}] and data ${showBytes(log.data)}` };
}

function* abis({ directory }: TraceContext, own: Artifact[]): Generator<readonly (JsonFragment | string)[]> {
  for (const { abi } of own) yield abi;
  yield STANDARD;
  for (const { abi } of knownArtifacts(directory)) yield abi;
}
