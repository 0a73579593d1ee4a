import type { Diagnostic } from '../base/errors.js';
import { uniqueBy } from '../base/group.js';
import { stableJson } from '../base/json.js';
import { RECENT_BLOCKS } from '../chain/logs/memory.js';
import type { BlockRange } from '../chain/types.js';
import { namedAccounts } from '../model/log-search.js';
import { partyAt } from '../model/names.js';
import { newBaselines } from '../model/observe.js';
import { roleSourceAt } from '../model/reads.js';
import type { World } from '../model/world.js';
import type { AcceptedFact, Fact } from '../records/facts.js';
import { parseStepId } from '../records/step-id.js';
import type { Survey } from '../rehearsal/survey.js';
import { isAskedFor } from './asked.js';
import { newKeys } from './keys.js';
import { nameOfTrait, type Move } from './moves.js';
import type { Reading } from './reading.js';
import { readSystem, unsearchedIn, type System } from './system.js';
import { familyOf, isRight, withoutChanges } from './traits.js';

/** Somebody who holds a right that the manifest does not give them. */
export interface UnnamedHolder {
  /** `vault.TREASURER_ROLE`. */
  right: string;
  name: string;
  address: string;
}

/**
 * The facts that accept the chain as it is, whoever has made it so: for all of the manifest's contracts, or `only` for
 * these. The diagnostics say which rights could not be searched.
 */
export async function acceptPresent(
  survey: Survey,
  only?: string[],
): Promise<{ facts: Fact[]; diagnostics: Diagnostic[] }> {
  const { world, seen } = survey;
  const isMeant = (name: string) => only?.includes(name) ?? true;
  const whole = await readSystem(world, 'all');
  const system = { ...whole, readings: whole.readings.filter(({ name }) => isMeant(name)) };
  const baselines = newBaselines(world, seen).filter((it) => 'step' in it && isMeant(parseStepId(it.step).entry));
  return {
    facts: asSeen(survey, [
      ...baselines,
      ...newKeys(survey),
      ...acceptedFacts(world, system, { moves: [], anew: true }),
    ]),
    diagnostics: unsearchedIn(world, system),
  };
}

/**
 * Ties what was read of the chain to the block that showed it, so that a reorg takes it back. Otherwise a hand-over that
 * is undone would look like somebody's emergency measure, and a member whose revocation is undone would stay unseen.
 */
export function asSeen({ info: { head } }: Survey, facts: Fact[]): Fact[] {
  const seen = { number: head.number, hash: head.hash };
  return facts.map((fact) => (fact.kind === 'baseline' || fact.kind === 'accepted' ? { ...fact, seen } : fact));
}

/** The facts that accept all but `moves`. Unless they are wanted `anew`, only for the contracts that have changed. */
export function acceptedFacts(
  world: World,
  system: System,
  { moves, anew = false }: { moves: Move[]; anew?: boolean },
): AcceptedFact[] {
  const { accepted } = world.ledger;
  const { block } = world.view.now();
  const { readings, queue } = system;
  const entries = readings.map((reading): AcceptedFact => {
    const { address, holdings } = reading;
    const before = accepted.get(address);
    const moved = moves.filter((move) => move.address === address);
    const traits = withoutChanges(before?.traits ?? {}, reading.traits, moved);
    const unwatched = holdings.unwatched.length > 0 ? holdings.unwatched : undefined;
    // The logs that show a move are needed for as long as it is reported.
    if (before && moved.length > 0) {
      const both = [...new Set([...(before.unwatched ?? []), ...holdings.unwatched])];
      return { ...before, traits, unwatched: both.length > 0 ? both : undefined };
    }
    return {
      kind: 'accepted',
      address,
      block,
      traits,
      unwatched,
      searched: searchedBy(world, system, address, reading),
    };
  });
  // Of a timelock that is no entry, the records keep only how far it has been searched.
  const isEntry = (address: string) => [...world.ledger.contracts.values()].some((it) => it.address === address);
  const holders = [...queue.searched.keys()]
    .filter((address) => !isEntry(address))
    .map((address): AcceptedFact => {
      return { kind: 'accepted', address, block, traits: {}, searched: searchedBy(world, system, address) };
    });
  const gist = (fact?: AcceptedFact) =>
    fact && stableJson([fact.traits, fact.unwatched ?? [], fact.searched?.[0] ?? -1]);
  const news = [...entries, ...holders].filter((fact) => anew || gist(fact) !== gist(accepted.get(fact.address)));
  return uniqueBy(news, ({ address }) => address);
}

/** The blocks that need never be searched again. A reorg may still replace the newest. */
function searchedBy(
  world: World,
  { queue, reach }: System,
  address: string,
  reading?: Reading,
): BlockRange | undefined {
  const before = world.ledger.accepted.get(address)?.searched;
  const { grants, unsearched } = reading?.holdings ?? {};
  const isQueueRead = queue.searched.get(address);
  if (!grants && isQueueRead === undefined) return undefined;
  // Some nodes answer for pruned blocks with no logs, and no error. An open operation has to be found again.
  if (grants?.length === 0 || queue.others.some((operation) => operation.address === address)) return before;
  const to = Math.max(0, world.view.now().block - RECENT_BLOCKS);
  const { fromBlock } = roleSourceAt(world, address);
  const isPartial = isQueueRead === false || unsearched !== undefined;
  // The records hold one range, and a gap lies between the old one and the blocks that were searched now.
  if (isPartial) return before ?? [isQueueRead === false ? to + 1 : unsearched!.ranges.at(-1)![1] + 1, to];
  return [reach === 'new' && before ? before[0] : fromBlock, to];
}

/** The holders that are accepted for the first time, and to whom the manifest does not give that right. */
export async function unnamedHolders(survey: Survey, { readings }: System): Promise<UnnamedHolder[]> {
  const { world } = survey;
  let named: Set<string> | undefined;
  const found = readings.flatMap((reading) => {
    const before = world.ledger.accepted.get(reading.address)?.traits ?? {};
    // A contract that we created got its first holders from the manifest's arguments.
    const { source, block } = world.ledger.contracts.get(reading.name)!;
    const isOurs = source === 'created' || (source === 'existing' && block !== undefined);
    const rights = Object.entries(reading.traits).filter(([trait]) => isRight(trait) && !(familyOf(trait) in before));
    return rights.flatMap(([trait, holders]) =>
      holders.map(async (address): Promise<UnnamedHolder[]> => {
        const isNamed =
          address === reading.address || (isOurs && (named ??= new Set(namedAccounts(world))).has(address));
        if (isNamed || (await isAskedFor(survey, reading, { trait, gained: address }, readings))) return [];
        return [{ right: nameOfTrait(reading, trait), ...partyAt(world, address) }];
      }),
    );
  });
  return (await Promise.all(found)).flat();
}
