import { badInput, type Place } from '../base/errors.js';
import { evaluate, rangeOf } from './arithmetic.js';
import { readDate } from './dates.js';
import { shown } from './mask.js';
import { INTEGER_FORMS, type Refuse } from './numbers.js';

const PLAIN = /^(0|[1-9]\d{0,77})$/;

/** Reads `text` as an integer of the ABI type `type`: exactly, or not at all. */
export function readInteger(text: string, type: string, place: Place): bigint {
  return withinRange(readUnbounded(text, type, place), type, PLAIN.test(text) ? text : shown(text), place);
}

/** As `readInteger`, but the result need not fit: `type` only says what `max` and `min` are. */
export function readUnbounded(text: string, type: string, place: Place): bigint {
  return PLAIN.test(text) ? BigInt(text) : (readDate(text, place) ?? readConstant(text, type, place));
}

export function withinRange(value: bigint, type: string, what: string, place: Place): bigint {
  const { min, max } = rangeOf(type);
  if (value >= min && value <= max) return value;
  throw badInput('out-of-range', `${what} does not fit in ${type}`, { place, hint: `${type} holds ${min} to ${max}` });
}

function readConstant(text: string, type: string, place: Place): bigint {
  const refuse: Refuse = (code, why, hint) => badInput(code, `"${shown(text)}" ${why}`, { place, hint });
  if (text.length > 400) throw refuse('invalid-integer', 'is too long to be an integer', INTEGER_FORMS);
  const { value, over } = evaluate(text, type, refuse);
  if (value % over === 0n) return value / over;
  throw refuse('inexact-number', 'is not a whole number', 'scale it with a unit or an exponent: 1.5 ether, 2.5e6');
}
