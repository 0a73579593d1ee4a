import { groupBy } from '../base/group.js';
import type { ChainView, Rpc } from '../chain/types.js';
import type { Network } from '../manifest/types.js';
import { bytesOf, madeAtOnce, queuedIn, type Call } from '../model/batches.js';
import type { Link } from '../model/link.js';
import type { BatchCall, Fact } from '../records/facts.js';
import { batchView, type Ledger } from '../records/ledger.js';
import type { Records } from '../records/open.js';
import type { Sibling } from '../records/siblings.js';

/** The real chain at one block, and what the records knew of it before this command. */
export interface Chain {
  rpc: Rpc;
  view: ChainView;
  chainId: number;
  network: Network;
  records: Pick<Records, 'folder' | 'ledger' | 'identity' | 'lastBlock'>;
  /** Where the network has a parent. */
  link?: Link | undefined;
  /** The entries that `--replace` names. */
  replace: ReadonlySet<string>;
  /** The text for the proposals that this command makes on governors. */
  description?: string | undefined;
  /** The records of the other manifests on this network. What they have asked for is not ours. */
  siblings(): Sibling[];
  /** Asks each question once. */
  once<T>(key: unknown[], ask: () => Promise<T>): Promise<T>;
}

/** A fact; or a call that runs once, of which the chain does not show whether it has. */
export type News = Fact | { kind: 'unproven'; name: string; reason: string };

/** For each call in a transaction: how many entries of `calls`, in any manifest, are already recorded as done by it. */
export function claimsIn(chain: Chain, ledger: Ledger, transaction: string): (call: Call | BatchCall) => number {
  const recorded = [ledger, ...chain.siblings().map((sibling) => sibling.ledger)].flatMap(({ calls }) => [
    ...calls.values(),
  ]);
  const claims = groupBy(
    recorded.filter((call) => call.transaction === transaction),
    bytesOf,
  );
  // The records hold what a contract has forwarded, and not the call that asked it to.
  return (call) => claims.get(bytesOf(('effects' in call && madeAtOnce(call)[0]) || call))?.length ?? 0;
}

const idsIn = batchView(({ batches }) => {
  const opened = [...batches.values()].flatMap(queuedIn).map(({ batch }) => batch.id);
  return new Set([...batches.keys(), ...opened]);
});

/** Whether another manifest has opened the batch with this id, or has a batch that would open it. */
export function isSiblings(chain: Chain, id: string): boolean {
  return chain.siblings().some(({ ledger }) => idsIn(ledger).has(id));
}
