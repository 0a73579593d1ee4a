// Works out a sum once its type is known. `sums.ts` recognises sums while the manifest is loaded.
import { ParamType } from 'ethers/abi';
import { badInput, type Place } from '../base/errors.js';
import { placeholder, type AbiValue, type Lookup, type Reader } from './convert.js';
import { readDate } from './dates.js';
import { readUnbounded, withinRange } from './integers.js';
import { shown } from './mask.js';
import { isInteger } from './scalars.js';
import { splitSum } from './sums.js';
import type { Value } from './value-types.js';

type Sum = Value & { kind: 'sum' };

/** March 1973. A smaller number that is added to a duration is a duration too. */
const EARLIEST_TIME = 100_000_000n;

export function readSum(sum: Sum, type: ParamType, { lookup, readValue }: Reader): AbiValue {
  const { text, asText, place } = sum;
  if (type.type === 'string' && asText) return readValue(asText, type, lookup);
  if (!isInteger(type.type)) {
    const hint = type.type === 'string' ? 'to join texts, write "${…}"' : 'only integers add and subtract';
    throw badInput('type-mismatch', `this is a sum, where ${type.format()} is needed`, { place, hint });
  }
  let isKnown = true;
  const noting: Lookup = (...asked) => {
    const answer = lookup(...asked);
    isKnown &&= !answer.placeholder;
    return answer;
  };
  const amountOf = (value: Value): bigint => {
    isKnown &&= value.kind !== 'faulty';
    if (value.kind === 'text') return readWrittenSum(value.text, type.type, value.place);
    if (value.kind === 'sum') {
      refuseAmbiguousSum(value.text, value.place);
      return total(value.terms.map((term) => ({ ...term, amount: amountOf(term.value) })));
    }
    const isSigned = value.kind === 'reference' && lookup(value.reference, place).type.type.startsWith('int');
    return readValue(value, ParamType.from(isSigned ? 'int256' : 'uint256'), noting) as bigint;
  };
  const result = amountOf(sum);
  return isKnown ? withinRange(result, type.type, `${shown(text)}, which gives ${result},`, place) : placeholder(type);
}

/** One or more terms with no reference among them. The caller checks that the result fits `type`. */
export function readWrittenSum(written: string, type: string, place: Place): bigint {
  const text = written.trim();
  const terms = splitSum(text);
  const stray = terms.find((term) => term.text.startsWith('$'));
  if (stray) {
    const hint = 'define it, or correct the name; a sum with a reference starts with a number or a reference';
    throw badInput('unknown-reference', `${shown(stray.text)} is not defined`, { place, hint });
  }
  if (!terms.some((term) => isDate(term.text, place))) return readUnbounded(text, type, place);
  // Constant arithmetic has no dates, so a sum with one is added term by term.
  refuseAmbiguousSum(text, place);
  return total(terms.map((term) => ({ ...term, amount: readUnbounded(term.text, type, place) })));
}

/** Refuses a text whose author may have meant something other than the total of its terms. */
function refuseAmbiguousSum(text: string, place: Place): void {
  const terms = splitSum(text).map((term) => term.text);
  const endsInUtc = (term: string) => /(utc|gmt)$/i.test(term) && isDate(term, place);
  if (terms.some((term, index) => endsInUtc(term) && /^\d\d?(:?\d\d)?$/.test(terms[index + 1] ?? ''))) {
    const hint = 'write a zone without spaces, as in UTC+2; or give what is added a unit, as in UTC + 2 hours';
    throw badInput('ambiguous-date', `${shown(text)} may name a time zone or add seconds`, { place, hint });
  }
  // Solidity adds before it shifts.
  if (terms.length > 1 && terms.some((term) => term.replace(/\(.*\)/, '').includes('<<'))) {
    const hint = 'put the shift in brackets';
    throw badInput('ambiguous-number', `"${shown(text)}" can be read in two ways`, { place, hint });
  }
}

function total(terms: { negative: boolean; amount: bigint }[]): bigint {
  return terms.reduce((sum, { negative, amount }) => (negative ? sum - amount : sum + amount), 0n);
}

/** Whether a value is a duration or an amount of ether: a term has a unit, and no term could be a moment. */
export function isAmount(value: Value): boolean {
  const terms = writtenTerms(value);
  if (!terms.some((term) => term !== undefined && hasUnit(term))) return false;
  const isUnixTime = (term: string) => !hasUnit(term) && readUnbounded(term, 'uint256', value.place) >= EARLIEST_TIME;
  const mayBeMoment = (term: string | undefined) => term === undefined || isDate(term, value.place) || isUnixTime(term);
  return !terms.some(mayBeMoment);
}

/** The text of each term, or `undefined` for a term that is not written out. */
function writtenTerms(value: Value): (string | undefined)[] {
  if (value.kind === 'sum') return value.terms.flatMap((term) => writtenTerms(term.value));
  return value.kind === 'text' ? splitSum(value.text.trim()).map((term) => term.text) : [undefined];
}

function isDate(text: string, place: Place): boolean {
  return readDate(text, place) !== undefined;
}

function hasUnit(text: string): boolean {
  return /\d\s*(?!e[+-]?\d|n\b)[a-z]/i.test(text.replace(/\b0x\w+/gi, ''));
}
