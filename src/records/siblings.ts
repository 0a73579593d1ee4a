import fs from 'node:fs';
import path from 'node:path';
import { SlipwayError } from '../base/errors.js';
import type { ChainInfo } from '../chain/types.js';
import { chainIdOf, isSameChain, JOURNAL } from './journal.js';
import type { Ledger } from './ledger.js';
import { openRecords, type Records } from './open.js';

/** The records of another deployment on the same chain: another manifest's, or under another network's name. */
export type Sibling = Pick<Records, 'folder' | 'ledger' | 'transactions' | 'identity' | 'lastBlock'>;

/** Records that cannot be read are left out: they are for their own manifest's commands to report. */
export function readSiblings(
  { folder, ledger }: Pick<Records, 'folder' | 'ledger'>,
  chain: Pick<ChainInfo, 'chainId' | 'genesis'>,
): Sibling[] {
  const all = foldersIn(path.resolve(folder, '../..')).flatMap(foldersIn);
  return all.flatMap((other) => {
    if (other === path.resolve(folder) || !fs.existsSync(path.join(other, JOURNAL))) return [];
    // Each of fifty networks would otherwise read the journals of all the others.
    if ((chainIdOf(path.join(other, JOURNAL)) ?? chain.chainId) !== chain.chainId) return [];
    try {
      const records = openRecords(other, { write: false });
      return records.identity && isSameChain(records.identity, chain) && !isCopy(records.ledger, ledger)
        ? [records]
        : [];
    } catch (cause) {
      if (cause instanceof SlipwayError) return [];
      throw cause;
    }
  });
}

/** The paths of the folders in `parent`, without hidden ones such as `.archive`. */
export function foldersIn(parent: string): string[] {
  const entries = fs.existsSync(parent) ? fs.readdirSync(parent, { withFileTypes: true }) : [];
  return entries
    .filter((it) => it.isDirectory() && !it.name.startsWith('.'))
    .map(({ name }) => path.join(parent, name));
}

/** A folder that was copied, to rename a manifest, holds the same deployment and no other. */
function isCopy(theirs: Ledger, ours: Ledger): boolean {
  const created = ({ contracts }: Ledger) => [...contracts.values()].filter(({ source }) => source === 'created');
  const made = new Set(created(ours).map(({ transaction }) => transaction));
  return created(theirs).some(({ transaction }) => made.has(transaction));
}
