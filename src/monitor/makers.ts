import { id, toBeHex } from 'ethers';
import type { MinedLog } from '../chain/types.js';
import { roleSourceAt } from '../model/reads.js';
import { wordsOf } from '../model/rights.js';
import type { AcceptedFact } from '../records/facts.js';
import type { Survey } from '../rehearsal/survey.js';
import { blocksWhereChanged, involves, transactionOf, transactionsIn } from '../routes/search.js';
import type { OwnWork } from './own-work.js';
import { FUNCTION_ROLE_UPDATED, readingOf, type Reading } from './reading.js';
import { familyOf, type TraitChange } from './traits.js';

/** Where a change was made, as far as the node can tell. */
export interface Maker {
  block?: number | undefined;
  transaction?: string | undefined;
  /** Who sent that transaction, and to which contract. */
  from?: string | undefined;
  to?: string | undefined;
}

const ROLE_EVENTS = ['RoleGranted(bytes32,address,address)', 'RoleRevoked(bytes32,address,address)'];
const OWNER_EVENTS = ['OwnershipTransferred(address,address)', 'OwnerChanged(address,address)'];
const ADMIN_EVENTS = ['AdminChanged(address,address)', 'NewAdmin(address,address)', 'NewAdmin(address)'];

/** The events that announce a change of each trait, or of each family. */
const EVENTS: Record<string, string[]> = {
  owner: [...OWNER_EVENTS, ...ROLE_EVENTS],
  'pending owner': ['OwnershipTransferStarted(address,address)', ...OWNER_EVENTS],
  admin: ADMIN_EVENTS,
  'pending admin': [
    'NewPendingAdmin(address,address)',
    'NewPendingAdmin(address)',
    'DefaultAdminTransferScheduled(address,uint48)',
    'DefaultAdminTransferCanceled()',
    ...ADMIN_EVENTS,
    ...ROLE_EVENTS,
  ],
  upgrades: [...OWNER_EVENTS, ...ADMIN_EVENTS],
  'proxy admin': ADMIN_EVENTS,
  implementation: ['Upgraded(address)', 'NewImplementation(address,address)'],
  beacon: ['BeaconUpgraded(address)'],
  facets: ['DiamondCut((address,uint8,bytes4[])[],address,bytes)'],
  singleton: ['ChangedMasterCopy(address)'],
  'fallback handler': ['ChangedFallbackHandler(address)'],
  signers: ['AddedOwner(address)', 'RemovedOwner(address)'],
  threshold: ['ChangedThreshold(uint256)'],
  modules: ['EnabledModule(address)', 'DisabledModule(address)'],
  guard: ['ChangedGuard(address)'],
  'module guard': ['ChangedModuleGuard(address)'],
  delay: ['MinDelayChange(uint256,uint256)', 'NewDelay(uint256)'],
  role: ROLE_EVENTS,
  function: [FUNCTION_ROLE_UPDATED],
  right: ['RoleGranted(uint64,address,uint32,uint48,bool)', 'RoleRevoked(uint64,address)', 'AuthorityUpdated(address)'],
};

interface Sought {
  reading: Reading;
  accepted: AcceptedFact;
  change: TraitChange;
  own: OwnWork;
}

/** Who made a change, and whether that was a transaction or a batch of these records, or of those beside them. */
export async function makerOf(survey: Survey, sought: Sought): Promise<Maker & { ours: boolean }> {
  const { chain } = survey;
  const { own } = sought;
  const log = await announcement(survey, sought);
  const { block, transaction } = log ?? (await silentChange(survey, sought));
  if (transaction === undefined) {
    const { gained } = sought.change;
    const since = sought.accepted.block;
    // A role that is granted is always logged, so one that no log shows is none of ours.
    const mayBeSilent = gained !== undefined && !sought.change.trait.includes(':');
    return { block, ours: mayBeSilent && own.hasPassed({ to: sought.reading.address, word: digitsOf(gained), since }) };
  }
  if (log ? await own.hasLogged(log) : own.hasSent(transaction)) return { block, transaction, ours: true };
  const { from, to } = (await transactionOf(chain, transaction, block)) ?? {};
  return { block, transaction, from, to, ours: false };
}

/** The newest log that announces the change. */
async function announcement(
  { world }: Survey,
  { reading, accepted, change, own }: Sought,
): Promise<MinedLog | undefined> {
  const { trait } = change;
  const topics = EVENTS[familyOf(trait)]?.map((signature) => id(signature));
  if (!topics) return undefined;
  const { address, traits } = reading;
  const upgraders = { upgrades: [traits['proxy admin'], traits.beacon], implementation: [traits.beacon] }[trait] ?? [];
  const emitters = [address, ...upgraders.flatMap((it) => it ?? [])];
  // What an AccessManager grants may take effect long after it was logged.
  const fromBlock = familyOf(trait) === 'right' ? roleSourceAt(world, address).fromBlock : accepted.block + 1;
  const found = await Promise.all(
    emitters.map((emitter) => world.view.searchLogs({ address: emitter, topics: [topics], fromBlock })),
  );
  const newest = (logs: MinedLog[]) =>
    logs
      .filter((log) => emitters.includes(log.address) && topics.includes(log.topics[0]!) && announces(log, change))
      .sort((a, b) => a.block - b.block)
      .at(-1);
  const served = newest(found.flatMap(({ logs }) => logs));
  if (served || found.every(({ gap }) => !gap)) return served;
  // A node that serves no logs still has the receipts of what we did.
  return newest(await own.logsSince(fromBlock));
}

function announces(log: MinedLog, { trait, gained, lost }: TraitChange): boolean {
  const words = wordsOf(log).map((word) => word.slice(2));
  if (trait === 'facets') return words.includes((gained ?? lost)!.slice(2, 10).padEnd(64, '0'));
  const [family, target = '', selector = ''] = trait.split(':');
  if (family === 'function') return words[0] === digitsOf(target) && log.data.startsWith(selector);
  const role = /^role:(.*)|^right:role (\d+)/.exec(trait);
  if (role && words[0] !== digitsOf(role[1] ?? role[2]!)) return false;
  if (trait.includes(':')) return words.slice(0, 2).includes(digitsOf((gained ?? lost)!));
  const value = gained ?? (trait === 'signers' || trait === 'modules' ? lost : undefined);
  return value === undefined || words.includes(digitsOf(value));
}

/** A change that logs nothing, such as a slot that a delegatecall has written, is found in the node's old state. */
async function silentChange({ world, chain }: Survey, { reading, accepted, change }: Sought): Promise<Maker> {
  if (change.trait.includes(':') || change.trait === 'facets') return {};
  const blocks = await blocksWhereChanged(
    chain,
    async (view) => (await readingOf({ ...world, view }, reading, 'no logs')).traits[change.trait],
    accepted.block,
  );
  const block = blocks?.at(-1);
  if (block === undefined) return {};
  const all = await transactionsIn(chain, [block]);
  const near = all.filter((sent) => involves(sent, reading.address));
  const [only, second] = near.length > 0 ? near : all;
  return { block, transaction: second ? undefined : only?.hash };
}

/** An address or a number as one word of calldata. */
function digitsOf(value: string): string {
  return /^(0x[0-9a-f]+|\d+)$/i.test(value) ? toBeHex(value, 32).slice(2) : value;
}
