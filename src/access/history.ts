import * as z from 'zod';
import type { Artifact } from '../artifacts/types.js';
import { warning, type Diagnostic } from '../base/errors.js';
import { uniqueBy } from '../base/group.js';
import { memoise } from '../base/memo.js';
import { getBlock, logReply } from '../chain/rpc/replies.js';
import { unanswered } from '../chain/rpc/rpc-error.js';
import { address as addressReply, count, maybe, read } from '../chain/rpc/wire.js';
import type { Log, MinedLog, Rpc } from '../chain/types.js';
import { isContractCode } from '../model/access.js';
import { eventsUnseen } from '../model/log-search.js';
import { nameOf, partyAt } from '../model/names.js';
import { readProxy } from '../model/proxy.js';
import { roleSourceAt } from '../model/reads.js';
import type { World } from '../model/world.js';
import type { Batch } from '../records/ledger.js';
import type { Records } from '../records/open.js';
import { parseStepId } from '../records/step-id.js';
import { governorBatches } from '../routes/governor/record.js';
import { readLog, topicsOf, type Announced } from './events.js';
import type { Deployed } from './map.js';
import type { History, HistoryEvent } from './types.js';

export interface HistorySource {
  world: World;
  rpc: Rpc;
  records: Pick<Records, 'transactions'>;
}

/** An address whose logs tell of a contract: its own, or those of its ProxyAdmin or its beacon. */
interface Emitter {
  contract: string;
  address: string;
  artifacts: Artifact[];
  fromBlock: number;
  /** What it is to the contract, if it is not the contract. */
  part?: 'proxy admin' | 'beacon';
}

type Found = Announced & Pick<HistoryEvent, 'contract' | 'block' | 'transaction'> & { log?: MinedLog };

const receiptReply = maybe(
  z.object({ from: maybe(addressReply), transactionIndex: maybe(count), logs: z.array(logReply) }),
);

/** Each transaction costs two calls, for its sender and its time. */
const MOST_TRANSACTIONS = 1000;

/** The upgrades, changes of rights and settings, and executed batches of some contracts, from `fromBlock` on. */
export async function historyOf(
  source: HistorySource,
  { contracts, fromBlock = 0 }: { contracts: Deployed[]; fromBlock?: number | undefined },
): Promise<Pick<History, 'events' | 'diagnostics'>> {
  const { world } = source;
  const emitters = (await Promise.all(contracts.map((each) => emittersOf(world, each)))).flat();
  // Searches for the same topics share their queries.
  const topics = [topicsOf(emitters.flatMap(({ artifacts }) => artifacts))];
  const diagnostics: Diagnostic[] = [];
  const searches = emitters.map(async (emitter): Promise<Found[]> => {
    const { address, artifacts, contract, part } = emitter;
    const { logs, gap } = await world.view.searchLogs({
      address,
      topics,
      fromBlock: Math.max(fromBlock, emitter.fromBlock),
    });
    if (gap) diagnostics.push(eventsUnseen(world, { address, gap }));
    return logs.flatMap((log) => {
      const reading = readLog(world, log, artifacts);
      const { block, transaction } = log;
      return reading
        ? { ...reading, what: part ? `${part}: ${reading.what}` : reading.what, contract, block, transaction, log }
        : [];
    });
  });
  const logged = (await Promise.all(searches)).flat();
  const found = [...logged, ...silentSettings(source, contracts, logged).filter(({ block }) => block >= fromBlock)];
  // A timelock logs each call of an operation.
  const events = uniqueBy(found, (it, index) => (it.id ? `${it.contract} ${it.transaction} ${it.id}` : index));
  events.sort((a, b) => a.block - b.block);

  const hashes = [...new Set(events.map(({ transaction }) => transaction))];
  const detailed = new Set(hashes.slice(-MOST_TRANSACTIONS));
  if (hashes.length > detailed.size) {
    const message = `the senders and times of all but the last ${MOST_TRANSACTIONS} transactions were not read`;
    diagnostics.push(warning('search-incomplete', message, { hint: 'name one contract' }));
  }
  const attribute = attributor(source, detailed);
  const attributed = await Promise.all(events.map(attribute));
  attributed.sort((a, b) => a.event.block - b.event.block || a.position - b.position || a.index - b.index);
  return { events: attributed.map(({ event }) => event), diagnostics: uniqueBy(diagnostics, (it) => it.message) };
}

async function emittersOf(world: World, { name: contract, address }: Deployed): Promise<Emitter[]> {
  const { ledger, project, view } = world;
  const { fromBlock } = roleSourceAt(world, address);
  const former = [...ledger.contracts.values(), ...ledger.history].filter(
    ({ name }) => name === `${contract}@implementation`,
  );
  const artifacts = [
    project.declared.get(contract)?.artifact,
    ...former.map(({ artifact }) => world.artifact(artifact)),
  ];
  const own = { contract, address, fromBlock, artifacts: artifacts.filter((it) => it !== undefined) };
  const proxy = await readProxy(view, address);
  if (!proxy || proxy.kind === 'uups' || !isContractCode(await view.code(proxy.upgrader))) return [own];
  // An admin that is an entry of its own has a history of its own. A beacon's upgrades are those of each of its proxies.
  const part = proxy.kind === 'beacon' ? 'beacon' : 'proxy admin';
  if (part === 'proxy admin' && project.declared.has(nameOf(world, proxy.upgrader))) return [own];
  const since = roleSourceAt(world, proxy.upgrader).fromBlock || fromBlock;
  return [own, { contract, address: proxy.upgrader, artifacts: [], fromBlock: since, part }];
}

/** Many setters log nothing. Those that these records called are known all the same. */
function silentSettings({ world, records }: HistorySource, contracts: Deployed[], logged: Found[]): Found[] {
  const sent = [...records.transactions.values()].flatMap(({ step, label, mined }) =>
    mined?.result === 'confirmed' ? { step, label, transaction: mined.hash, block: mined.block } : [],
  );
  const batched = [...world.ledger.batches.values()].flatMap(
    ({ status, closed: { transaction, block } = {}, calls }) =>
      status === 'executed' && transaction && block !== undefined
        ? calls.map(({ step, label }) => ({ step, label, transaction, block }))
        : [],
  );
  const names = new Set(contracts.map(({ name }) => name));
  const announced = new Set(logged.flatMap((it) => (it.kind === 'setting' ? `${it.contract} ${it.transaction}` : [])));
  return [...sent, ...batched].flatMap(({ step, label, ...where }) => {
    const { entry: contract, aspect } = parseStepId(step);
    const isSilent = aspect === 'state' && names.has(contract) && !announced.has(`${contract} ${where.transaction}`);
    return isSilent ? { ...where, contract, kind: 'setting' as const, what: label } : [];
  });
}

/** Tells who sent an event's transaction, which batches ran in it, and whether the event is these records' doing. */
function attributor({ world, rpc, records }: HistorySource, detailed: Set<string>) {
  const sent = new Set([...records.transactions.values()].flatMap(({ hashes }) => hashes));
  const batches = [...world.ledger.batches.values()];
  const timeOf = memoise(async (block: number) => (await getBlock(rpc, block).catch(unanswered))?.timestamp);
  const detailsOf = memoise(async (hash: string) => {
    if (!detailed.has(hash)) return { logs: [], closers: [], position: 0 };
    const receipt = await read(rpc, receiptReply, 'eth_getTransactionReceipt', hash).catch(unanswered);
    const logs = receipt?.logs ?? [];
    const closers = logs.flatMap((log, index) => {
      const reading = readLog(world, log, []);
      return reading?.kind === 'batch' ? { index, address: log.address, batch: batchOf(reading, log, hash) } : [];
    });
    return { from: receipt?.from, logs, closers, position: receipt?.transactionIndex ?? 0 };
  });

  /** A governor's proposal has another id in its timelock. */
  function batchOf({ id }: Announced, { address }: Log, transaction: string): Batch | undefined {
    return batches.find((batch) => {
      if (batch.id === id) return true;
      if (!governorBatches.is(batch)) return false;
      if (batch.address === address) return id !== undefined && batch.details.number === id;
      return batch.sender === address && batch.closed?.transaction === transaction;
    });
  }

  return async ({ log, ...found }: Found) => {
    const { transaction, block } = found;
    const [{ from, logs, closers, position }, time] = await Promise.all([
      detailsOf(transaction),
      detailed.has(transaction) ? timeOf(block) : undefined,
    ]);
    const index = log
      ? logs.findIndex(
          (it) => it.address === log.address && it.data === log.data && String(it.topics) === String(log.topics),
        )
      : 0;
    // A batch's holder logs after the calls that it has made.
    const after = closers.filter((it) => it.index > index);
    const emitted = (batch: Batch | undefined) =>
      batch?.calls.some(({ emits }) => emits.includes(log!.topics[0]!)) ?? false;
    const isOurs = () => {
      if (!log) return true;
      if (found.kind === 'batch')
        return found.id ? batchOf(found, log, transaction) !== undefined : sent.has(transaction);
      if (index < 0)
        return sent.has(transaction) || batches.some((it) => it.closed?.transaction === transaction && emitted(it));
      return after[0]
        ? after[0].batch !== undefined && (sent.has(transaction) || emitted(after[0].batch))
        : sent.has(transaction);
    };
    const through = [...new Set(after.map(({ address }) => address))].filter(
      (it) => found.kind !== 'batch' || it !== log?.address,
    );
    const event: HistoryEvent = {
      ...found,
      ours: isOurs(),
      time,
      by: from === undefined ? undefined : partyAt(world, from),
      through: through.reverse().map((address) => partyAt(world, address)),
    };
    return { event, position, index };
  };
}
