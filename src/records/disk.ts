import fs from 'node:fs';
import { failure } from '../base/errors.js';
import { displayPath } from '../base/files.js';

/** Makes a folder's list of files durable. Windows and some network file systems cannot, and need not. */
export function syncFolder(folder: string): void {
  try {
    const handle = fs.openSync(folder, 'r');
    try {
      fs.fsyncSync(handle);
    } finally {
      fs.closeSync(handle);
    }
  } catch {
    return;
  }
}

/** Runs `work`, and explains a refusal by the file system. */
export function onDisk<T>(folder: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const { syscall, code, path = folder } = cause as NodeJS.ErrnoException;
    if (syscall === undefined) throw cause;
    throw failure('records-unavailable', `the records cannot be used: ${syscall} ${displayPath(path)} gave ${code}`, {
      hint: 'check that the folder can be written and the disk has room; the same command then resumes',
    });
  }
}
