import { importRecords } from '../../api/import.js';
import { badInput } from '../../base/errors.js';
import type { Flags } from '../commands/flags.js';
import { renderImport } from '../render/import.js';
import { runOnNetworks } from '../run.js';

export interface ImportFlags extends Flags {
  from?: string[];
  map?: string[];
  done?: string[];
}

export function run(manifest: string, flags: ImportFlags): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    const map = pairsOf('--map', flags.map).map(([name, value]) => {
      if (value) return [name, value] as const;
      throw badInput('usage', `--map ${name} has no value`, { hint: 'write --map ours=theirs' });
    });
    const done = Object.fromEntries(pairsOf('--done', flags.done));
    const result = await importRecords({ ...options, from: flags.from, map: Object.fromEntries(map), done });
    return { document: result, lines: renderImport(result, options), diagnostics: result.diagnostics };
  });
}

function pairsOf(flag: string, texts: string[] = []): [string, string | undefined][] {
  const pairs = [...new Set(texts)].map((text) => text.split(/=(.*)/s, 2) as [string, string | undefined]);
  const twice = pairs.find(([name], index) => pairs.findIndex(([other]) => other === name) < index);
  if (twice) throw badInput('usage', `${flag} ${twice[0]} is given twice`, { hint: 'give it once' });
  return pairs;
}
