import * as z from 'zod';
import { badInput, SlipwayError, startOf } from '../../../base/errors.js';
import { displayPath } from '../../../base/files.js';
import { readAddress } from '../../../manifest/scalars.js';
import { shaped, type Source } from '../source.js';

const PAIR = /("(?:[^"\\]|\\.)*")\s*:\s*("(?:[^"\\]|\\.)*")/dg;

/** A JSON map from name to address. It is read from the text, because parsing hides a name that is given twice. */
export function readAddressMap(file: string, text: string, json: unknown): Source {
  shaped(z.record(z.string(), z.string('expected an address')), json, file);
  const mentions = [...text.matchAll(PAIR)].map((match) => {
    const [start, end] = match.indices![2]!;
    const above = text.slice(0, start).split('\n');
    const [line, column] = [above.length, above.at(-1)!.length + 1];
    // The line is not shown: a private key may have been pasted there.
    const place = { file: displayPath(file), line, column, length: end - start, source: '' };
    const [name, value] = [JSON.parse(match[1]!) as string, JSON.parse(match[2]!) as string];
    return { name: name.trim(), address: readAddress(value.trim(), place) };
  });
  return { format: 'addresses', path: file, chainId: undefined, mentions, transactions: [] };
}

/** An address that was typed after a flag. */
export function typedAddress(flag: string, text: string): string {
  try {
    return readAddress(text, startOf(flag));
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
    throw badInput(cause.code, `${flag}: ${cause.message}`, { hint: 'copy the address again: 0x and 40 hex digits' });
  }
}
