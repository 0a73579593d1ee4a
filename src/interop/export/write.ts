import fs from 'node:fs';
import path from 'node:path';
import { badInput, collect } from '../../base/errors.js';
import { displayPath, writeAtomically } from '../../base/files.js';
import { readText } from '../../base/text.js';

/**
 * Writes all of `files`, or none if one would replace what somebody else wrote: `--out .env` must not cost a key.
 * `isOurs` knows an earlier export by its text.
 */
export function writeExport(files: Map<string, string>, isOurs: (text: string) => boolean): void {
  for (const [file, content] of files) {
    if (!fs.existsSync(file)) continue;
    const present = readText(file).trim();
    if (present === '' || present === content.trim() || isOurs(present)) continue;
    throw badInput('would-overwrite', `${displayPath(file)} holds something other than an export of this manifest`, {
      hint: 'nothing was written; choose another --out, or remove the file if it may go',
    });
  }
  // A link is followed, not replaced.
  for (const [file, content] of files) writeAtomically(fs.existsSync(file) ? fs.realpathSync(file) : file, content);
}

/** Removes what an earlier export left beside `files`, such as a contract's file under its former name. */
export function removeStale(files: string[], isOurs: (text: string) => boolean): void {
  // Where the file system ignores case, a file that was just written may be listed in its old spelling.
  const identity = (file: string) => fs.statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;
  const written = new Set(files.map(identity));
  for (const folder of new Set(files.map((file) => path.dirname(file)))) {
    for (const name of fs.readdirSync(folder).filter((each) => each.endsWith('.json'))) {
      const file = path.join(folder, name);
      if (!written.has(identity(file)) && isOurs(collect([], () => readText(file)) ?? '')) fs.rmSync(file);
    }
  }
}
