import fs from 'node:fs';
import path from 'node:path';
import { listFolder, writeAtomically } from '../base/files.js';
import { stableJson } from '../base/json.js';
import { memoise } from '../base/memo.js';
import type { RecordedContract } from './contracts.js';
import { isSupporting } from './ledger.js';

export const ADDRESSES = 'addresses.json';

/** Makes the files for people and programs say what the journal says, and touches none that already does. */
export function writeViews(folder: string, contracts: RecordedContract[]): void {
  const inner = path.join(folder, 'contracts');
  const files = new Map(contracts.map((contract) => [`${contract.name}.json`, contract]));
  // Removal comes first: where the file system ignores case, a renamed contract's old file may be its new one.
  for (const name of listFolder(inner)) {
    if (name.endsWith('.json') && !files.has(name)) fs.rmSync(path.join(inner, name));
  }
  for (const place of [
    folder,
    ...['contracts', 'artifacts', 'compilations', 'builds'].map((name) => path.join(folder, name)),
  ]) {
    for (const draft of listFolder(place).filter((name) => /\.json\.\d+\.tmp$/.test(name))) {
      fs.rmSync(path.join(place, draft));
    }
  }

  const render = renderer();
  for (const [name, contract] of files) write(path.join(inner, name), render(contract));
  const named = contracts.filter(({ name }) => !isSupporting(name)).map(({ name, address }) => [name, address]);
  write(path.join(folder, ADDRESSES), stableJson(Object.fromEntries(named), 2));
}

/** As `stableJson`, but an ABI or a layout that many contracts share is turned into text once. */
function renderer(): (contract: RecordedContract) => string {
  const textOf = memoise((value: unknown) => stableJson(value, 2).replaceAll('\n', '\n  '));
  return (contract) => {
    const fields = Object.entries(contract).filter(([, value]) => value !== undefined);
    const lines = fields.map(([key, value]) => `  "${key}": ${textOf(value)}`);
    return `{\n${lines.sort().join(',\n')}\n}`;
  };
}

/** A checkout's line endings and byte-order mark are no difference. */
function write(file: string, text: string): void {
  const present = fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';
  if (present.replaceAll('\r\n', '\n').trim() !== text) writeAtomically(file, `${text}\n`);
}
