import { ZeroAddress } from 'ethers';
import { memoise } from '../base/memo.js';
import { staleReason } from '../model/batches.js';
import { method } from '../model/method.js';
import type { World } from '../model/world.js';
import { isOpen, isSupporting } from '../records/ledger.js';
import { decodeBatch } from './decode-batch.js';
import { recordedWith } from './opening.js';
import { isPending, type DecodedCall, type FoundOperation, type Operation, type OperationSearch } from './operation.js';
import { routes } from './routes.js';

/** Getters by which a contract names whoever controls it. */
const CONTROLLERS = ['owner', 'admin', 'authority'].map((name) => ({
  name,
  getter: method<string>(`function ${name}() view returns (address)`),
}));

/**
 * Every operation on every holder that has a delay, ours or not, oldest first. Nothing, if there is no such holder.
 * `holders` are further addresses that have rights over the system, if the caller knows any.
 */
export async function findOperations(
  world: World,
  search: OperationSearch,
  holders: string[] = [],
): Promise<Operation[] | undefined> {
  const possible = possibleHolders(world);
  const found = routes.map(async (route) => {
    const operationsOn = memoise((address: string) => route.operations!(world, address, search));
    const among = async (others: string[]) =>
      Promise.all(((await route.discover?.(world, others)) ?? []).map(operationsOn));
    // The holders that the records show do not wait a round trip for the others to be found.
    const [all] = await Promise.all([possible.then((more) => among([...holders, ...more])), among([])]);
    return all;
  });
  const lists = (await Promise.all(found)).flat();
  if (lists.length === 0) return undefined;
  const all = lists.flat();
  const covering = all.filter((it) => it.covers !== undefined);
  return all.filter(({ report }) => !covering.some((it) => it.covers!(report))).map((it) => withReport(world, it));
}

/** The recorded contracts whose ABI may be only a part of what they are, and whoever the recorded contracts obey. */
export async function possibleHolders(world: World): Promise<string[]> {
  const { ledger, view } = world;
  const contracts = [...ledger.contracts.values()].filter(({ name }) => !isSupporting(name));
  const unsure = contracts.filter(({ source, artifact }) => source === 'existing' || artifact === undefined);
  const named = CONTROLLERS.flatMap(({ name, getter }) => recordedWith(world, name).map((it) => getter.read(view, it)));
  const recorded = new Set([ZeroAddress, ...ledger.accounts.values(), ...contracts.map(({ address }) => address)]);
  const controllers = (await Promise.all(named)).flatMap((it) => (it === undefined || recorded.has(it) ? [] : it));
  return [...unsure.map(({ address }) => address), ...controllers];
}

/** Adds what is the same on every route: whose it is, whether it is stale, and what its bytes say. */
export function withReport(world: World, operation: Operation<FoundOperation>): Operation {
  const { batch, calls, ...found } = operation.report;
  const reason = batch && isOpen(batch) ? staleReason(world.ledger, batch) : undefined;
  // One of ours that was cancelled, and that somebody has scheduled again, is theirs.
  const ours = batch !== undefined && (isOpen(batch) || !isPending(found));
  let decoded: DecodedCall[] | undefined;
  const report = {
    ...{ ...found, ours, stale: reason !== undefined, staleReason: reason },
    // An executor looks at all that has ever been scheduled, and shows only what is due.
    get calls() {
      return (decoded ??= decodeBatch(world, calls));
    },
  };
  return { ...operation, report };
}
