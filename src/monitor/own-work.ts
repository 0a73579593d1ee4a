import { uniqueBy } from '../base/group.js';
import type { MinedLog } from '../chain/types.js';
import type { BatchCall } from '../records/facts.js';
import { createLedger, type Ledger } from '../records/ledger.js';
import type { Sibling } from '../records/siblings.js';
import type { Survey } from '../rehearsal/survey.js';
import { reconcile } from '../routes/reconcile.js';
import { logsInReceipts, mentionsAddress, receiptOf } from '../routes/search.js';

/** What has been done from these records, and from those of the other manifests in the same folder. */
export interface OwnWork {
  hasSent(transaction: string): boolean;
  hasLogged(log: MinedLog): Promise<boolean>;
  /** Whether a call after a block has passed this word to a contract. */
  hasPassed(call: { to: string; word: string; since: number }): boolean;
  /** The logs of the newest of these transactions, by their receipts. */
  logsSince(block: number): Promise<MinedLog[]>;
}

/** A transaction that has made calls of ours. */
interface Deed {
  transaction: string;
  block: number;
  /** The targets and the data of those calls. */
  calls: string[];
  /** Where it executed a batch, and may have done more: the first topics of the logs that the batch's calls emit. */
  emits?: string[];
}

const MOST_RECEIPTS = 200;

export async function ownWork({ chain, world }: Survey, records: Pick<Sibling, 'transactions'>): Promise<OwnWork> {
  // Anybody may have executed a batch of another manifest since its records were written.
  const siblings = chain.siblings().map(async (sibling) => {
    const ledger = createLedger(sibling.ledger);
    await reconcile({ ...chain, records: sibling }, ledger);
    return deedsIn(ledger, sibling.transactions);
  });
  const deeds = [...deedsIn(world.ledger, records.transactions), ...(await Promise.all(siblings)).flat()];
  const deedsOf = (transaction: string) => deeds.filter((deed) => deed.transaction === transaction);
  return {
    hasSent: (transaction) => deedsOf(transaction).length > 0,
    async hasLogged({ transaction, block, topics: [topic] }) {
      const done = deedsOf(transaction);
      if (done.length === 0 || done.some(({ emits }) => !emits)) return done.length > 0;
      // Whoever executes our batch can slip a call of their own into the same transaction.
      const expected = done.flatMap(({ emits = [] }) => emits).filter((each) => each === topic).length;
      const logs = (await receiptOf(chain, transaction, block))?.logs;
      return (logs?.filter(({ topics }) => topics[0] === topic).length ?? 1) <= expected;
    },
    hasPassed: ({ to, word, since }) =>
      deeds.some(
        ({ block, calls }) => block > since && calls.some((it) => mentionsAddress(it, to) && it.includes(word)),
      ),
    async logsSince(first) {
      const recent = deeds.filter(({ block }) => block >= first).sort((a, b) => b.block - a.block);
      const sent = recent.map(({ transaction: hash, block }) => ({ hash, block }));
      return logsInReceipts(chain, uniqueBy(sent, ({ hash }) => hash).slice(0, MOST_RECEIPTS));
    },
  };
}

function deedsIn(ledger: Ledger, transactions: Sibling['transactions']): Deed[] {
  const textOf = ({ to, data }: Pick<BatchCall, 'to' | 'data'>) => to.toLowerCase() + data;
  const signed = [...transactions.values()].flatMap(({ mined, attempts }): Deed[] =>
    mined ? [{ transaction: mined.hash, block: mined.block, calls: attempts.flatMap(({ raw }) => raw ?? []) }] : [],
  );
  const executed = [...ledger.batches.values()].flatMap(({ status, closed, calls }): Deed[] => {
    const { transaction, block = 0 } = closed ?? {};
    if (status !== 'executed' || transaction === undefined) return [];
    return [{ transaction, block, calls: calls.map(textOf), emits: calls.flatMap(({ emits }) => emits) }];
  });
  const known = new Set([...signed, ...executed].map(({ transaction }) => transaction));
  const requested = [...ledger.calls.values()].flatMap(({ transaction, block = 0, ...call }): Deed[] =>
    transaction === undefined || known.has(transaction) ? [] : [{ transaction, block, calls: [textOf(call)] }],
  );
  return [...signed, ...executed, ...requested];
}
