import { error, type Diagnostic, type Place } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { lineAt, textBefore, type SolcMessage } from './solc.js';
import { placeIn, type Source } from './sources.js';

/** One of the compiler's errors, at its place in the user's file. */
export function compileError(message: SolcMessage, units: Map<string, Source>): Diagnostic {
  const details = (message.secondarySourceLocations ?? []).flatMap(({ file = '', start, message: note = '' }) => {
    const source = units.get(file);
    return source ? [`${displayPath(source.file)}:${lineAt(source.content, start)}  ${note}`] : [];
  });
  return error('compile-error', `${message.type}: ${message.message.trim()}`, {
    place: placeOf(message, units),
    hint: hintFor(message),
    details: details.length > 0 ? details : undefined,
  });
}

function placeOf({ sourceLocation: at }: SolcMessage, units: Map<string, Source>): Place | undefined {
  const source = at && units.get(at.file);
  if (!source) return undefined;
  const [start, end] = [textBefore(source.content, at.start).length, textBefore(source.content, at.end).length];
  return placeIn(source, start, end - start);
}

function hintFor({ errorCode, message, type }: SolcMessage): string | undefined {
  if (errorCode === '5333') return 'install that version of solc and name it in solc.package, or name a built artifact';
  if (/stack too deep/i.test(message)) return 'set solc: { viaIR: true } in the manifest';
  if (/only available for .*compatible VMs/i.test(message)) return 'raise solc.evmVersion, if the chain has that fork';
  return type === 'JSONError' ? "check the manifest's solc settings" : undefined;
}
