import { formatDuration, formatTime } from '../base/time.js';
import type { Call } from '../model/batches.js';
import { decodeCall } from '../model/decode.js';
import { nameOf, showEther, type Directory } from '../model/names.js';
import type { DecodedCall } from './operation.js';
import type { Carried } from './route.js';
import { routes } from './routes.js';

/** Decodes calls from their bytes, and within each wrapper the calls that it carries, at any depth. */
export function decodeBatch(directory: Directory, calls: Call[]): DecodedCall[] {
  return calls.map(({ to, value, data }) => {
    const call = { to, value, data };
    const carried = carriedBy(directory, call);
    if (!carried) return decodeMessage(directory, call) ?? { ...call, text: decodeCall(directory, call), calls: [] };
    const { verb, delay, readyAt, notes = [] } = carried;
    const words = [
      `${verb} on ${nameOf(directory, to)}`,
      ...(delay === undefined ? [] : [`with a delay of ${formatDuration(delay)}`]),
      ...(readyAt === undefined ? [] : [`for ${formatTime(readyAt)}`]),
      ...notes,
      ...paying(call),
    ];
    return { ...call, text: words.join(', '), verb, calls: decodeBatch(directory, carried.calls) };
  });
}

function decodeMessage(directory: Directory, call: Call): DecodedCall | undefined {
  const found = routes.map((route) => route.abroad?.(call, directory)).find(Boolean);
  if (!found) return undefined;
  const { network, sender, notes } = found;
  const text = [`send a message to ${network}`, ...paying(call), ...notes].join(', ');
  return { ...call, text, calls: [], abroad: { network, sender, calls: decodeBatch(found.directory, found.calls) } };
}

function paying({ value }: Call): string[] {
  return value === '0' ? [] : [`paying ${showEther(BigInt(value))}`];
}

/** What a call carries, if it is a wrapper of any route. */
export function carriedBy(directory: Directory, call: Call): Carried | undefined {
  return routes.map((route) => route.decode?.(call, directory)).find((carried) => carried !== undefined);
}

/** The calls that are made in the end, now or after a wait, if these are. */
export function innermostCalls(directory: Directory, calls: Call[]): Call[] {
  return calls.flatMap((call) => {
    const carried = carriedBy(directory, call);
    return carried && carried.verb !== 'cancel' ? innermostCalls(directory, carried.calls) : [call];
  });
}
