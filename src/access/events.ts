import { EventFragment, id, Indexed } from 'ethers';
import type { Artifact } from '../artifacts/types.js';
import { weakly } from '../base/memo.js';
import { formatDuration } from '../base/time.js';
import type { Log } from '../chain/types.js';
import type { AbiValue } from '../manifest/convert.js';
import { functionNames, interfaceOf } from '../model/abi.js';
import { addressIn } from '../model/access.js';
import { plain } from '../model/method.js';
import { nameOf, showValue, type Directory } from '../model/names.js';
import { RIGHT_EVENTS, rightsIn, roleNames, wordsOf, type RightChange } from '../model/rights.js';
import { managerOperationId } from '../routes/manager/contract.js';
import { TRAFFIC } from './members.js';
import type { HistoryEvent } from './types.js';

// Which logs belong in a history, and what each says.

export type Announced = Pick<HistoryEvent, 'kind' | 'what' | 'id'>;

type Reader = (words: string[], log: Log, name: (word: string | undefined) => string) => Announced;

const batch = (noun: string, batchId = '0x'): Announced => ({
  kind: 'batch',
  id: batchId,
  what: `${noun} ${batchId.slice(0, 10)} executed`,
});
const setting = (what: string): Announced => ({ kind: 'setting', what });
const number = (word = '0x0') => BigInt(word);

/** The events that need no ABI, beside those that change a right. */
const READERS: Record<string, Reader> = {
  'CallExecuted(bytes32,uint256,address,uint256,bytes)': ([operation]) => batch('operation', operation),
  'ExecuteTransaction(bytes32,address,uint256,string,bytes,uint256)': ([hash]) => batch('operation', hash),
  'OperationExecuted(bytes32,uint32)': ([hash = id(''), nonce], { address }) =>
    batch('operation', managerOperationId(address, hash, BigInt.asUintN(32, number(nonce)))),
  'ExecutionSuccess(bytes32,uint256)': ([hash]) => batch('proposal', hash),
  'ProposalExecuted(uint256)': ([word]) => ({
    kind: 'batch',
    id: String(number(word)),
    what: `proposal ${number(word)} executed`,
  }),
  'ExecutionFromModuleSuccess(address)': ([module], _, name) => ({
    kind: 'batch',
    what: `a call by the module ${name(module)}`,
  }),
  'DiamondCut((address,uint8,bytes4[])[],address,bytes)': () => ({ kind: 'upgrade', what: 'facets cut' }),
  'RoleGranted(uint64,address,uint32,uint48,bool)': ([role, to], _, name) => ({
    kind: 'role',
    what: `role ${number(role)} granted to ${name(to)}`,
  }),
  'RoleRevoked(uint64,address)': ([role, from], _, name) => ({
    kind: 'role',
    what: `role ${number(role)} revoked from ${name(from)}`,
  }),
  'ChangedThreshold(uint256)': ([threshold]) => setting(`threshold set to ${number(threshold)}`),
  'MinDelayChange(uint256,uint256)': ([, delay]) => setting(`delay set to ${formatDuration(Number(delay))}`),
};

const known = weakly(
  (readers: typeof READERS) => new Map(Object.entries(readers).map(([signature, read]) => [id(signature), read])),
);

/** By its name, the kind of change that an event of a contract's own announces. The first that fits counts. */
const KINDS: [RegExp, HistoryEvent['kind']][] = [
  [/^NewImplementation|Upgraded$|Implementation(Updated|Changed|Set)$/, 'upgrade'],
  [/^(New(Pending)?(Owner|Admin|Governance)|(Owner|Ownership|Governance)[A-Z]\w+)$|^DefaultAdminTransfer/, 'owner'],
  [
    /Role|^(Rely|Deny)$|^(Minter|Operator|Guardian|Keeper|Pauser|Admin|Manager)(Added|Removed|Set|Granted|Revoked)$/,
    'role',
  ],
  [
    /^(Log)?(New|Set|Update|Change)(?![a-z])|^(Changed|Updated)|(Set|Updated?|Changed?|[pP]aused?|Configured|Enabled|Disabled|Added|Removed|Frozen)$|^File$/,
    'setting',
  ],
];

/** The events of an ABI that announce a change, by topic. One that is named after a setter does too. */
const announcing = weakly((artifact: Artifact) => {
  const stems = functionNames(artifact).flatMap((name) => /^_?(?:set|update|change)([A-Z]\w+)/.exec(name)?.[1] ?? []);
  const events = interfaceOf(artifact).fragments.filter((it) => EventFragment.isFragment(it));
  return new Map(
    events.flatMap((event) => {
      if (event.anonymous || TRAFFIC.test(event.name)) return [];
      const kind =
        KINDS.find(([pattern]) => pattern.test(event.name))?.[1] ?? (stems.includes(event.name) && 'setting');
      return kind ? [[event.topicHash, { event, kind }] as const] : [];
    }),
  );
});

export function topicsOf(artifacts: Artifact[]): string[] {
  const own = artifacts.flatMap((artifact) => [...announcing(artifact).keys()]);
  return [...new Set([...RIGHT_EVENTS.map((it) => id(it)), ...known(READERS).keys(), ...own])].sort();
}

/** `artifacts` are the ABIs that the contract has had, the newest first. */
export function readLog(directory: Directory, log: Log, artifacts: Artifact[]): Announced | undefined {
  const [topic = ''] = log.topics;
  const name = (word: string | undefined) => nameOf(directory, addressIn(word ?? '0x'));
  const [change] = rightsIn([log]);
  if (change) return readChange(change, { name, artifact: artifacts[0] });
  const standard = known(READERS).get(topic)?.(wordsOf(log), log, name);
  if (standard || RIGHT_EVENTS.some((it) => id(it) === topic)) return standard;

  const artifact = artifacts.find((it) => announcing(it).has(topic));
  if (!artifact) return undefined;
  const { event, kind } = announcing(artifact).get(topic)!;
  return { kind, what: `${event.name}(${argumentsIn(directory, { artifact, event }, log)})` };
}

function readChange(
  { right, role, gained, lost }: RightChange,
  { name, artifact }: { name: (address: string | undefined) => string; artifact: Artifact | undefined },
): Announced {
  switch (right) {
    case 'role': {
      const shown = roleNames(artifact).get(role ?? '') ?? `role ${role}`;
      return {
        kind: 'role',
        what: gained ? `${shown} granted to ${name(gained)}` : `${shown} revoked from ${name(lost)}`,
      };
    }
    case 'implementation':
    case 'beacon':
      return { kind: 'upgrade', what: `${right} set to ${name(gained)}` };
    case 'signer':
    case 'module':
      return {
        kind: right === 'signer' ? 'owner' : 'role',
        what: `${right} ${name(gained ?? lost)} ${gained ? 'added' : 'removed'}`,
      };
    case 'guard':
      return setting(`guard set to ${name(gained)}`);
    default:
      return {
        kind: 'owner',
        what: lost ? `${right} ${name(lost)} → ${name(gained)}` : `${right} set to ${name(gained)}`,
      };
  }
}

function argumentsIn(
  directory: Directory,
  { artifact, event }: { artifact: Artifact; event: EventFragment },
  log: Log,
): string {
  try {
    const values = plain(interfaceOf(artifact).decodeEventLog(event, log.data, log.topics)) as AbiValue[];
    const shown = event.inputs.map((input, index) => {
      const value = values[index]!;
      // Of an indexed string, array or struct, a log has only the hash.
      if (Indexed.isIndexed(value)) return `hash ${value.hash}`;
      return (
        (/Role/.test(event.name) && roleNames(artifact).get(value as string)) || showValue(directory, value, input)
      );
    });
    const text = shown.join(', ');
    return text.length > 400 ? `${text.slice(0, 400)}…` : text;
  } catch {
    return 'data that does not fit the ABI';
  }
}
