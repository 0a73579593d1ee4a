import fs from 'node:fs';
import path from 'node:path';
import { sleepSync } from './process.js';

/** Replaces a file whole or not at all, and leaves it untouched if it already holds `content`. */
export function writeAtomically(file: string, content: string, { durable = false } = {}): void {
  if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === content) return;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const draft = `${file}.${process.pid}.tmp`;
  fs.writeFileSync(draft, content, { flush: durable });
  renamePatiently(draft, file);
}

/** Windows refuses a rename while an editor, an indexer or a virus scanner has either file open, which is seldom for long. */
export function renamePatiently(from: string, to: string): void {
  for (let pause = 10; ; pause *= 2) {
    try {
      return fs.renameSync(from, to);
    } catch (cause) {
      if (pause > 1500 || !['EPERM', 'EBUSY', 'EACCES'].includes((cause as NodeJS.ErrnoException).code ?? ''))
        throw cause;
      sleepSync(pause);
    }
  }
}

/** What a folder holds; nothing, if there is no such folder. */
export function listFolder(folder: string): string[] {
  return fs.existsSync(folder) ? fs.readdirSync(folder) : [];
}

/** A path as the user would type it from the working directory. */
export function displayPath(file: string): string {
  return path.relative(process.cwd(), file) || '.';
}

/** The nearest folder at or above `folder` that marks a project, or else `folder` itself. */
export function projectRoot(folder: string): string {
  const start = path.resolve(folder);
  for (let at = start; ; at = path.dirname(at)) {
    if (['package.json', 'foundry.toml', '.git'].some((mark) => fs.existsSync(path.join(at, mark)))) return at;
    if (at === path.dirname(at)) return start;
  }
}
