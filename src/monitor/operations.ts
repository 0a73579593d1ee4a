import { ZeroAddress } from 'ethers';
import type { Diagnostic } from '../base/errors.js';
import { isSameCall } from '../model/batches.js';
import { roleSourceAt } from '../model/reads.js';
import type { World } from '../model/world.js';
import type { Traits } from '../records/facts.js';
import type { Survey } from '../rehearsal/survey.js';
import { isSiblings } from '../routes/chain.js';
import type { Reach } from '../routes/control.js';
import { isPending, type OperationReport, type OperationSearch } from '../routes/operation.js';
import { findOperations } from '../routes/operations.js';
import { involves } from '../routes/search.js';
import { isRight } from './traits.js';

/** What the system's timelocks, governors and managers hold. */
export interface Queue {
  /** The open operations that are not in these records. */
  others: OperationReport[];
  /** By holder: whether all of its logs that were wanted could be searched. */
  searched: Map<string, boolean>;
  diagnostics: Diagnostic[];
}

/**
 * Searches only the blocks that the records do not have as searched. A timelock is found by the rights that it held when
 * a contract was accepted, or that it holds in `traits`.
 */
export async function readQueue(world: World, reach: Reach, traits: Traits[] = []): Promise<Queue> {
  const { block: head } = world.view.now();
  const search: OperationSearch = { history: new Map(), diagnostics: [] };
  for (const { address, searched } of world.ledger.accepted.values()) {
    const isEnough = searched && (reach !== 'all' || searched[0] <= roleSourceAt(world, address).fromBlock);
    if (isEnough && searched[1] < head) search.history.set(address, { block: searched[1], logged: new Map() });
  }
  const preset = new Map(search.history);
  const all = (await findOperations(world, search, unrecordedHolders(world, traits))) ?? [];
  const others = all.map(({ report }) => report).filter((report) => isPending(report) && !report.ours);
  const read = [...search.history].filter(([address, entry]) => entry !== preset.get(address));
  return {
    others,
    searched: new Map(read.map(([address, { block }]) => [address, block === head])),
    diagnostics: search.diagnostics,
  };
}

function unrecordedHolders({ ledger, keyring }: World, traits: Traits[]): string[] {
  const known = new Set([ZeroAddress, ...[...ledger.contracts.values(), ...keyring.accounts].map((it) => it.address)]);
  const all = [...traits, ...[...ledger.accepted.values()].map((it) => it.traits)].flatMap(Object.entries<string[]>);
  return [...new Set(all.flatMap(([trait, holders]) => (isRight(trait) ? holders : [])))].filter(
    (it) => !known.has(it),
  );
}

/** The operations that are queued against the system, and that neither its manifests nor a person have agreed to. */
export async function foreignOperations(
  survey: Survey,
): Promise<{ operations: OperationReport[]; diagnostics: Diagnostic[] }> {
  const { others, diagnostics } = await readQueue(survey.world, 'all');
  return { operations: others.filter((operation) => isForeign(survey, operation)), diagnostics };
}

export function isForeign({ world, chain, seen }: Survey, operation: OperationReport): boolean {
  const { id, vote, state, delay, calls } = operation;
  // Anybody with enough votes can propose. Where there is no timelock, a proposal that has passed is as good as queued.
  if (vote && vote.state !== 'queued' && !(state === 'ready' && delay === 0)) return false;
  const wanted = [...seen.values()].flatMap(({ actions }) => actions);
  const isWanted = calls.length > 0 && calls.every((call) => wanted.some((action) => isSameCall(action, call)));
  return !isWanted && !isAccepted(world, operation) && concernsSystem(world, operation) && !isSiblings(chain, id);
}

/** An id comes back when the same calls are scheduled anew, and that is another operation. */
function isAccepted({ ledger }: World, { id, readyAt }: OperationReport): boolean {
  return ledger.acceptedOperations.has(id) && (ledger.acceptedOperations.get(id) ?? readyAt) === readyAt;
}

/** A holder that is no entry of the manifest may serve other systems too. */
function concernsSystem({ ledger }: World, { address, calls }: OperationReport): boolean {
  const entries = [...ledger.contracts.values()].map((contract) => contract.address);
  if (entries.includes(address)) return true;
  const upgraders = [...ledger.accepted.values()].flatMap(({ traits }) => [traits['proxy admin'], traits.beacon]);
  const holders = [...ledger.accepted.values()].flatMap(({ traits }) => [traits.owner, traits.admin, traits.upgrades]);
  const ours = [address, ...entries, ...[...upgraders, ...holders].flatMap((it) => it ?? [])];
  return calls.some((call) => ours.some((each) => involves(call, each)));
}
