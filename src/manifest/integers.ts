import type { Code } from '../base/codes.js';
import { badInput, type Place, type SlipwayError } from '../base/errors.js';
import { nearest } from '../base/suggest.js';
import { shown } from './mask.js';

const SECONDS = { second: 1n, minute: 60n, hour: 3600n, day: 86_400n, week: 604_800n };

export const TIME_UNITS = new Map(
  Object.entries(SECONDS).flatMap(([unit, size]) => [unit, `${unit}s`].map((name) => [name, size] as const)),
);

const UNITS = new Map([['wei', 1n], ['gwei', 10n ** 9n], ['ether', 10n ** 18n], ['eth', 10n ** 18n], ...TIME_UNITS]);

const HEX = /^([+-]?)(0x[0-9a-fA-F]+(?:_[0-9a-fA-F]+)*)$/;
const DECIMAL = /^([+-]?)(\d+(?:_\d+)*)(?:\.(\d+(?:_\d+)*))?(?:e([+-]?\d{1,3}))?\s*([a-z]+)?$/i;
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:\.(\d+))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;
const FORMS = 'write an integer such as 1_000, 1e18, 0xff, 1.5 ether, 2 days, max or 2030-01-01T00:00:00Z';

/** The least and the greatest value of an ABI integer type. */
function rangeOf(type: string): { min: bigint; max: bigint } {
  const bits = BigInt(type.replace(/^u?int/, ''));
  if (type.startsWith('u')) return { min: 0n, max: (1n << bits) - 1n };
  return { min: -(1n << (bits - 1n)), max: (1n << (bits - 1n)) - 1n };
}

/** Reads `text` as an integer of the ABI type `type`: exactly, or not at all. */
export function readInteger(text: string, type: string, place: Place): bigint {
  if (text === 'max' || text === 'min') return rangeOf(type)[text];
  const date = DATE.exec(text);
  return withinRange(date ? readDate(date, place) : readNumber(text, place), type, shown(text), place);
}

export function withinRange(value: bigint, type: string, what: string, place: Place): bigint {
  const { min, max } = rangeOf(type);
  if (value >= min && value <= max) return value;
  throw badInput('out-of-range', `${what} does not fit in ${type}`, { place, hint: `${type} holds ${min} to ${max}` });
}

function readNumber(text: string, place: Place): bigint {
  const refuse = (code: Code, why: string, hint: string): SlipwayError =>
    badInput(code, `"${shown(text)}" ${why}`, { place, hint });
  if (text.length > 400) throw refuse('invalid-integer', 'is too long to be an integer', FORMS);

  const hex = HEX.exec(text);
  if (hex) return BigInt(hex[2]!.replaceAll('_', '')) * (hex[1] === '-' ? -1n : 1n);
  if (/^[+-]?[\d.]+,\d/.test(text)) {
    const hint = 'group digits with _ (1_000), and write a fraction with a point (1.5 ether)';
    throw refuse('ambiguous-number', 'has a comma, which may group thousands or start a fraction', hint);
  }
  const decimal = DECIMAL.exec(text);
  if (!decimal) throw refuse('invalid-integer', 'is not an integer', FORMS);

  const [, sign, whole = '', fraction = '', exponent, unit] = decimal;
  const size = unit === undefined ? 1n : UNITS.get(unit.toLowerCase());
  if (size === undefined) throw refuse('invalid-integer', 'has no known unit', unitHint(unit!));
  if (/^0./.test(whole)) {
    throw refuse('ambiguous-number', 'has a leading zero, which some read as octal', 'leave the zero out');
  }
  if (/^[+-]?[1-9]\d{0,2}\.000$/.test(text)) {
    const hint = `write ${whole} or ${whole}_000`;
    throw refuse('ambiguous-number', 'has a point, which may group thousands or start a fraction', hint);
  }
  const decimals = fraction.replaceAll('_', '');
  const shift = BigInt(exponent ?? 0) - BigInt(decimals.length);
  const digits = BigInt(whole.replaceAll('_', '') + decimals) * size * (sign === '-' ? -1n : 1n);
  if (shift >= 0n) return digits * 10n ** shift;
  if (digits % 10n ** -shift === 0n) return digits / 10n ** -shift;
  throw refuse('inexact-number', 'is not a whole number', 'scale it with a unit or an exponent: 1.5 ether, 2.5e6');
}

function unitHint(unit: string): string {
  if (/^(month|year)s?$/i.test(unit)) return 'months and years vary in length: count in days';
  const near = nearest(unit, UNITS.keys());
  return near ? `did you mean ${near}?` : 'units: wei, gwei, ether, seconds, minutes, hours, days, weeks';
}

function readDate([text, day, time = '00:00', seconds = ':00', fraction = '', zone]: RegExpExecArray, place: Place) {
  const local = `${day}T${time}${seconds}`;
  if (zone === undefined) {
    const hint = `add a zone: ${local}Z for UTC, or an offset such as ${local}+02:00`;
    throw badInput('ambiguous-date', `${text} has no time zone`, { place, hint });
  }
  if (/[1-9]/.test(fraction)) {
    throw badInput('inexact-number', `${text} has a fraction of a second`, { place, hint: 'give whole seconds' });
  }
  const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z';
  const moment = Date.parse(local + offset);
  // Date.parse would roll 30 February over into March.
  if (Number.isNaN(moment) || !new Date(`${local}Z`).toISOString().startsWith(local)) {
    throw badInput('invalid-date', `${text} is not in the calendar`, { place, hint: 'write YYYY-MM-DDThh:mm:ssZ' });
  }
  return BigInt(moment / 1000);
}
