import fs from 'node:fs';
import path from 'node:path';
import type { Artifact } from '../../artifacts/types.js';
import { listFolder } from '../../base/files.js';

/** The folder, beside the manifest, of the ABIs that the checkout lacks. */
export const ABI_FOLDER = 'abi';

/** Files that are yet to be written. */
export interface AbiStore {
  /** By absolute path. */
  files: Map<string, string>;
  /** Returns the path that the manifest gives. With `code`, a plan can tell that a proxy still runs it. */
  put(artifact: Artifact, code?: string): string;
}

/** No file is ever overwritten, and one that holds the same already is used again. */
export function openAbiStore(manifest: string): AbiStore {
  const files = new Map<string, string>();
  const folder = path.join(path.dirname(manifest), ABI_FOLDER);
  const present = new Map(listFolder(folder).map((name) => [name.toLowerCase(), name] as const));
  const contentOf = (name: string) => {
    const file = path.join(folder, name);
    return (
      files.get(file) ?? (fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8').replaceAll('\r\n', '\n') : '')
    );
  };
  return {
    files,
    put({ name: contractName, abi }, deployedBytecode) {
      const fields = { contractName, abi: abi.filter(({ type }) => type !== 'constructor'), deployedBytecode };
      const content = `${JSON.stringify(fields, null, 2)}\n`;
      const stem = contractName.replace(/\W/g, '').replace(/^(con|prn|aux|nul|com\d|lpt\d|)$/i, '$1Contract');
      for (let copy = 1; ; copy++) {
        const name = `${stem}${copy > 1 ? `-${copy}` : ''}.json`;
        const found = present.get(name.toLowerCase());
        if (found !== undefined && contentOf(found) !== content) continue;
        if (found === undefined) files.set(path.join(folder, name), content);
        present.set(name.toLowerCase(), found ?? name);
        return `${ABI_FOLDER}/${found ?? name}`;
      }
    },
  };
}
