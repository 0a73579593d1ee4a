import path from 'node:path';
import { memoise, weakly } from '../base/memo.js';
import { openRecords, type Records } from './open.js';
import { foldersIn } from './siblings.js';

const readers = weakly((records: Records) => memoise((network: string) => readRecordsOn(network, records.folder)));

/** The same manifest's records on another network. They are read once for as long as `records` are open. */
export function recordsOn(network: string, records: Records): Records {
  return readers(records)(network);
}

/** `folder` is that of the manifest's records on any network. */
export function readRecordsOn(network: string, folder: string): Records {
  return openRecords(path.join(folder, '..', '..', network, path.basename(folder)), { write: false });
}

/** The other networks that have a folder of records. The manifest need not define them any more. */
export function networksBeside({ folder }: Records): string[] {
  const own = path.basename(path.dirname(folder));
  const networks = foldersIn(path.join(folder, '..', '..')).map((other) => path.basename(other));
  return networks.filter((name) => name !== own);
}
