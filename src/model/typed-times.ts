import { collect } from '../base/errors.js';
import { weakly } from '../base/memo.js';
import { formatDuration, formatTime } from '../base/time.js';
import { readDate } from '../manifest/dates.js';
import { secondsIn } from '../manifest/durations.js';
import { eachText, type Text } from '../manifest/texts.js';
import type { Entry } from '../manifest/types.js';

/** By the number of seconds that each stands for: `{ "604800": "7 days" }`. */
export type TypedTimes = Record<string, string>;

interface Time {
  text: string;
  kind: 'date' | 'duration';
}

/** A whole number that stands alone. Text in quotes is matched only so that nothing inside it is. */
const NUMBER = /"(?:[^"\\]|\\.)*"|(?<![\w.])\d+(?![\w.]| ether)/g;

/** The numbers in a change that its entry wrote as durations or dates. The old value of a setting is of the new one's kind. */
export function typedTimes(
  entry: Entry,
  { before = '', after = '' }: { before?: string | undefined; after?: string | undefined },
): TypedTimes | undefined {
  const times = timesIn(entry);
  if (times.size === 0) return undefined;
  const found = (after.match(NUMBER) ?? []).flatMap((number) => {
    const time = times.get(number);
    return time ? [[number, time.text] as const] : [];
  });
  const kind = times.get(after)?.kind;
  const old = kind && /^[1-9]\d{0,11}$/.test(before) ? exactly(Number(before), kind) : undefined;
  return found.length > 0 ? Object.fromEntries(old ? [[before, old] as const, ...found] : found) : undefined;
}

export function withTimes(text: string, times: TypedTimes | undefined): string {
  return times ? text.replace(NUMBER, (number) => (Object.hasOwn(times, number) ? times[number]! : number)) : text;
}

function exactly(seconds: number, kind: Time['kind']): string | undefined {
  if (kind === 'date') return formatTime(seconds);
  const text = formatDuration(seconds);
  return secondsIn(text) === BigInt(seconds) ? text : undefined;
}

const timesIn = weakly((entry: Entry) => {
  const times = new Map<string, Time>();
  const others: string[] = [];
  eachText(entry, (value) => {
    const [seconds, kind] = timeOf(value) ?? [];
    if (kind) times.set(String(seconds), { text: value.text.trim(), kind });
    else others.push(value.text.replaceAll('_', ''));
  });
  // In `[3600, 1 hour]` the first may be a price, and the change does not show which is which.
  for (const number of others) times.delete(number);
  times.delete('0');
  return times;
});

function timeOf({ text, place }: Text): [bigint, Time['kind']] | undefined {
  if (text.length > 100 || !/\d/.test(text) || /^\w*[\dx]$/.test(text)) return undefined;
  const duration = secondsIn(text);
  if (duration !== undefined) return [duration, 'duration'];
  const date = collect([], () => readDate(text.trim(), place));
  return date === undefined ? undefined : [date, 'date'];
}
