import type { ParamType } from 'ethers';
import { badInput, type Place } from '../base/errors.js';
import { withinRange } from './integers.js';
import { isInteger } from './scalars.js';
import type { Reference } from './types.js';
import type { Value } from './value-types.js';

/** Addresses are checksummed, bytes are lower-case hex, and tuples are arrays. */
export type AbiValue = bigint | boolean | string | AbiValue[];

/** What a reference stands for. With `placeholder`, only the type is known and the value is made up. */
export interface Answer {
  type: ParamType;
  value: AbiValue;
  placeholder?: boolean | undefined;
}

export type Lookup = (reference: Reference, place: Place) => Answer;

/** How a sum or a sorted list reads the values inside it. */
export interface Reader {
  lookup: Lookup;
  readValue: (value: Value, type: ParamType, lookup: Lookup) => AbiValue;
}

/** A made-up value of `type` that fits wherever the type can. */
export function placeholder(type: ParamType): AbiValue {
  if (type.isArray())
    return Array.from({ length: Math.max(type.arrayLength, 0) }, () => placeholder(type.arrayChildren));
  if (type.isTuple()) return type.components.map(placeholder);
  if (isInteger(type.type)) return 1n;
  if (type.type === 'address') return `0x${'11'.repeat(20)}`;
  if (type.type === 'bool') return false;
  if (type.type === 'string') return '';
  return `0x${'00'.repeat(Number(type.type.slice('bytes'.length)))}`;
}

/** A reference as a manifest spells it. */
export function formatReference(reference: Reference): string {
  switch (reference.kind) {
    case 'contract':
      return `$${reference.name}`;
    case 'predicted':
      return `$predicted.${reference.name}`;
    case 'account':
      return `$accounts.${reference.name}`;
    case 'chainId':
      return '$network.chainId';
    case 'now':
      return '$now';
    case 'remote':
      return `$networks.${reference.network}.${reference.name}`;
    case 'computed':
      return `$${reference.computed.kind}`;
    case 'read':
      return `$${reference.contract}.${reference.function}()`;
    case 'event':
      return `$${reference.call}.${reference.event}.${reference.argument}`;
  }
}

/** The answer to `reference` as a value of the type `wanted`. */
export function convert(answer: Answer, wanted: ParamType, reference: Reference, place: Place): AbiValue {
  const name = formatReference(reference);
  // A computed bytesN also serves as bytes, since a selector is the calldata of a function without arguments.
  // A computed bytes32 also serves as uint256, since ERC-721 and ERC-1155 take hashes as ids.
  const isWord =
    reference.kind === 'computed' && reference.computed.kind !== 'read' && /^bytes\d+$/.test(answer.type.type);
  if (isWord && wanted.type === 'bytes') return answer.value;
  if (isWord && answer.type.type === 'bytes32' && wanted.type === 'uint256') return BigInt(answer.value as string);
  if (!isCompatible(answer.type, wanted)) {
    const hint = conversionHint(reference, answer.type, wanted);
    const message = `${name} is ${answer.type.format()}, where ${wanted.format()} is needed`;
    throw badInput('type-mismatch', message, { place, hint });
  }
  const fit = (value: AbiValue, type: ParamType): AbiValue => {
    if (typeof value === 'bigint') return withinRange(value, type.type, `${name}, which gives ${value},`, place);
    if (!Array.isArray(value)) return value;
    if (type.isArray() && type.arrayLength >= 0 && value.length !== type.arrayLength) {
      const hint = `${type.format()} needs exactly ${type.arrayLength}`;
      throw badInput('wrong-length', `${name} gives ${value.length} items`, { place, hint });
    }
    return Array.from(value, (item, index) => fit(item, type.arrayChildren ?? type.components![index]!));
  };
  return answer.placeholder ? placeholder(wanted) : fit(answer.value, wanted);
}

function conversionHint(reference: Reference, given: ParamType, wanted: ParamType): string {
  const name = formatReference(reference);
  if (reference.kind === 'computed') return `give a ${wanted.format()}`;
  if (wanted.type === 'string') return `for its text, write "\${${name.slice(1)}}"`;
  const canPad = wanted.type === 'bytes32' && (given.type === 'address' || isInteger(given.type));
  return canPad ? `to pad it on the left, write { $bytes32: ${name} }` : `give a ${wanted.format()}`;
}

function isCompatible(given: ParamType, wanted: ParamType): boolean {
  if (given.isArray() && wanted.isArray()) {
    const lengthsAgree = given.arrayLength < 0 || wanted.arrayLength < 0 || given.arrayLength === wanted.arrayLength;
    return lengthsAgree && isCompatible(given.arrayChildren, wanted.arrayChildren);
  }
  if (given.isTuple() && wanted.isTuple()) {
    const fields = wanted.components;
    return given.components.length === fields.length && given.components.every((x, i) => isCompatible(x, fields[i]!));
  }
  return given.type === wanted.type || (isInteger(given.type) && isInteger(wanted.type));
}
