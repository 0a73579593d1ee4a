import fs from 'node:fs';
import { badInput, messageOf, type Place } from './errors.js';
import { displayPath } from './files.js';

/** Reads a file that a person or another tool saved, whatever its byte-order mark and line endings. */
export function readText(file: string, { place }: { place?: Place | undefined; maxBytes?: number } = {}): string {
  try {
    return new TextDecoder().decode(fs.readFileSync(file)).replaceAll('\r\n', '\n');
  } catch (cause) {
    throw badInput('unreadable-file', `${displayPath(file)} cannot be read: ${messageOf(cause)}`, { place });
  }
}

/** Text from a manifest or the chain, with all that could steer a terminal or reorder a line spelled out. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
