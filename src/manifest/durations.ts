import { badInput, type Place } from '../base/errors.js';
import { shown } from './mask.js';

const SPELLINGS = [
  [1n, 's sec secs second seconds'],
  [60n, 'min mins minute minutes'],
  [3600n, 'h hr hrs hour hours'],
  [86_400n, 'd day days'],
  [604_800n, 'w wk wks week weeks'],
] as const;

/** `m` is not among them: where any integer may stand, it could as well mean millions. */
export const TIME_UNITS = new Map<string, bigint>(
  SPELLINGS.flatMap(([size, names]) => names.split(' ').map((name) => [name, size] as const)),
);

const TERM = /^(?=\.?\d)(0|[1-9]\d*(?:_\d+)*)?(?:\.(\d+))?\s*([a-z]+)$/;
/** ISO 8601, without months and years, which vary in length. */
const ISO = /^p(?=.)(?:(\d+)w)?(?:(\d+)d)?(?:t(?=.)(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?)?$/;
const ISO_SIZES = [604_800n, 86_400n, 3600n, 60n, 1n];

/**
 * The seconds in `2d`, `1h30m`, `1 day and 12 hours` or `PT48H`; nothing for any other text. Where the text is `known`
 * to be a duration, the start of a unit's name is enough.
 */
export function secondsIn(written: string, { known = false } = {}): bigint | undefined {
  const text = written.trim().toLowerCase();
  const iso = ISO.exec(text);
  if (iso) return ISO_SIZES.reduce((sum, size, index) => sum + BigInt(iso[index + 1] ?? 0) * size, 0n);
  const terms = text.split(/(?<=[a-z])(?:,?\s+and\s+|,?\s*)(?=\d)/);
  let total = 0n;
  let afterM = false;
  for (const term of terms) {
    const [, whole = '0', fraction = '', unit] = TERM.exec(term) ?? [];
    const size = unit && (TIME_UNITS.get(unit) ?? (known || terms.length > 1 ? abbreviated(unit) : undefined));
    // Before days or hours, as in `1M 2d`, the writer means months.
    if (!size || (afterM && size > 60n && !known)) return undefined;
    afterM ||= unit === 'm';
    const [scaled, scale] = [BigInt(whole.replaceAll('_', '') + fraction) * size, 10n ** BigInt(fraction.length)];
    if (scaled % scale !== 0n) return undefined;
    total += scaled / scale;
  }
  return total;
}

function abbreviated(unit: string): bigint | undefined {
  // "m" and "mi" are minutes. No unit starts with "mo" or "ms", so those are refused.
  return [...TIME_UNITS].find(([name]) => name.startsWith(unit))?.[1];
}

/** Seconds, from `90`, `2d`, `36h`, `2 days` or `1 day 12 hours`. */
export function readDuration(text: string, place?: Place): number {
  const seconds = Number(secondsIn(/^\s*[\d_]+\s*$/.test(text) ? `${text}s` : text, { known: true }));
  if (Number.isSafeInteger(seconds)) return seconds;
  throw badInput('invalid-duration', `"${shown(text)}" is not a duration`, {
    place,
    hint: 'write whole seconds, or use a unit: 90, 45s, 30m, 36h, 2d, 1w, 2 days',
  });
}
