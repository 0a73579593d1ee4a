import { getAddress, isAddress } from 'ethers/address';
import { ZeroAddress } from 'ethers/constants';
import { badInput, type Place } from '../base/errors.js';
import { readInteger } from './integers.js';
import { looksLikeKey, shown } from './mask.js';

/** As Slipway, Solidity, ethers and viem write them. */
const ZERO_ADDRESS = /^(zero|(ethers\.(constants\.)?)?(zero_?address|address_?zero))$/i;
const ZERO_BYTES = /^(zero|bytes\d+\(0(x0+)?\)|(ethers\.(constants\.)?)?(zero_?hash|hash_?zero))$/i;

export function isInteger(type: string): boolean {
  return /^u?int\d+$/.test(type);
}

/** Reads source text as the elementary ABI type `type`. */
export function readScalar(source: string, type: string, place: Place): bigint | boolean | string {
  if (type === 'string') return readString(source, place);
  const text = source.trim();
  if (text === '') {
    const hint = type === 'bytes' ? 'write 0x for no bytes' : 'fill it in';
    throw badInput('empty-value', `the value is empty, where ${type} is needed`, { place, hint });
  }
  if (type === 'address') return readAddress(text, place);
  if (type === 'bool') return readBoolean(text, place);
  if (isInteger(type)) return readInteger(text, type, place);
  if (type.startsWith('bytes')) return readBytes(text, type, place);
  const hint = 'call a function that takes other types';
  throw badInput('unsupported-type', `values of type ${type} cannot be written in a manifest`, { place, hint });
}

export function readAddress(written: string, place: Place): string {
  if (ZERO_ADDRESS.test(written)) return ZeroAddress;
  const text = uncast(written).replace(/^0X/, '0x');
  if (looksLikeKey(text)) {
    const hint = 'an address has 40 hex digits; a private key belongs in an environment variable, under `key`';
    throw badInput('invalid-address', 'this is 32 bytes, like a private key, and not an address', { place, hint });
  }
  if (!/^0x[0-9a-fA-F]{40}$/.test(text)) {
    throw badInput('invalid-address', `"${shown(text)}" is not an address`, { place, hint: addressHint(text) });
  }
  if (isAddress(text)) return getAddress(text);
  // The corrected checksum is not offered: it would make a mistyped address look right.
  const hint = 'a character may be wrong: copy the address again from its source';
  throw badInput('bad-checksum', `${shown(text)} has a bad checksum`, { place, hint });
}

/** `address(0)`, `address(0xdead)` or `address(0x…)`. A number of nearly 40 digits is an address that has lost some. */
function uncast(text: string): string {
  const [, inside] = /^address\(\s*(\w+)\s*\)$/.exec(text) ?? [];
  if (inside === undefined) return text;
  return /^(0|[1-9]\d{0,8}|0x[0-9a-f]{1,8})$/i.test(inside)
    ? `0x${BigInt(inside).toString(16).padStart(40, '0')}`
    : inside;
}

function addressHint(text: string): string {
  if (/^(0|0x0{1,4})$/.test(text)) return 'for the zero address, write zero';
  if (/^[\w-]+:0x[0-9a-fA-F]{40}$/.test(text)) return 'check that the prefix names this network, then leave it out';
  if (/\.eth$/i.test(text)) return 'write the address itself: what an ENS name points to can change';
  if (/^0x[0-9a-fA-F]*$/.test(text)) return `it has ${text.length - 2} hex digits, and an address has 40`;
  if (/^[0-9a-fA-F]{40}$/.test(text)) return 'put 0x before it';
  return 'write 0x and 40 hex digits, zero, or a reference such as $token or $accounts.alice';
}

export function readBoolean(text: string, place: Place): boolean {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw badInput('invalid-boolean', `"${shown(text)}" is not a boolean`, { place, hint: 'write true or false' });
}

function readString(text: string, place: Place): string {
  if (!/\p{Surrogate}/u.test(text)) return text;
  const hint = 'write the character itself, or both halves of its \\u escape';
  throw badInput('invalid-string', 'the text holds half of a Unicode surrogate pair', { place, hint });
}

function readBytes(written: string, type: string, place: Place): string {
  const text = written.replace(/^hex(["'])(.*)\1$/, '0x$2').replace(/^0X/, '0x');
  const size = type === 'bytes' ? undefined : Number(type.slice('bytes'.length));
  if (ZERO_BYTES.test(text) && size !== undefined) return `0x${'00'.repeat(size)}`;
  if (!/^0x[0-9a-fA-F]*$/.test(text) || text.length % 2 !== 0) {
    const hint = `write 0x and ${size === undefined ? 'an even number of' : size * 2} hex digits`;
    throw badInput('invalid-bytes', `"${shown(text)}" is not ${type}`, { place, hint });
  }
  if (size !== undefined && text.length !== 2 + size * 2) {
    const hint = `write all ${size * 2} hex digits: which side to pad is not guessed`;
    throw badInput('invalid-bytes', `${type} needs ${size} bytes, not ${text.length / 2 - 1}`, { place, hint });
  }
  return text.toLowerCase();
}
