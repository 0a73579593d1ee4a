import { createHash } from 'node:crypto';
import { AbiCoder, getAddress, keccak256, toBeHex } from 'ethers';
import { expect, test } from 'vitest';
import { speedUpKeccak } from '../../src/cli/keccak.ts';
import { decodeValues, encodeValues, plain } from '../../src/model/method.ts';

// Two short cuts past ethers. Each has to give just what ethers does, and to refuse what it refuses.

const bytesOf = (seed, length) => createHash('shake256', { outputLength: length }).update(String(seed)).digest();
const numberOf = (seed, length) => BigInt(`0x0${bytesOf(seed, length).toString('hex')}`);
const pick = (seed, items) => items[Number(numberOf(seed, 4)) % items.length];
const orNothing = (work) => {
  try {
    return work();
  } catch {
    return undefined;
  }
};

const coder = AbiCoder.defaultAbiCoder();
const TYPES = ['address', 'bool', 'bytes32', 'uint256', 'uint8', 'uint160', 'int256', 'bytes4', 'uint7', 'uint8[]'];
const typesOf = (seed) => Array.from({ length: seed % 3 }, (_, index) => pick(`type ${seed} ${index}`, TYPES));

function valueOf(seed) {
  const address = getAddress(toBeHex(numberOf(seed, 20), 20));
  const miscased = address.replace(/[a-f]/, (letter) => letter.toUpperCase());
  const word = toBeHex(numberOf(seed, 32), 32);
  const numbers = [0n, 255n, 256n, -1n, 2n ** 256n - 1n, 2n ** 256n, numberOf(seed, 20), 7, '12'];
  return pick(seed, [address, address.toLowerCase(), miscased, word, word.slice(0, -2), true, false, ...numbers]);
}

test('values are encoded as ethers encodes them', () => {
  let encoded = 0;
  for (let seed = 0; seed < 3000; seed++) {
    const types = typesOf(seed);
    const values = types.map((_, index) => valueOf(`${seed} ${index}`));
    const expected = orNothing(() => coder.encode(types, values));
    expect(orNothing(() => encodeValues(types, values))).toBe(expected);
    if (expected?.length > 2) encoded++;
  }
  expect(encoded).toBeGreaterThan(200);
});

test('words are decoded as ethers decodes them, with dirty bits or too few', () => {
  for (let seed = 0; seed < 3000; seed++) {
    const types = typesOf(seed);
    const word = (index) => numberOf(`${seed} ${index}`, pick(`size ${seed} ${index}`, [0, 1, 2, 20, 21, 32]));
    const words = Array.from({ length: pick(seed, [types.length, types.length, 1, 3]) }, (_, index) => word(index));
    const data = `0x${words.map((it) => toBeHex(it, 32).slice(2)).join('')}`;
    expect(decodeValues(types, data)).toEqual(orNothing(() => plain(coder.decode(types, data))));
  }
});

test("the command's Keccak is ethers', for every length around its block size", async () => {
  const inputs = [...Array(280).keys(), 70_000].map((length) => bytesOf(length, length));
  const expected = inputs.map((input) => keccak256(input));
  await speedUpKeccak();
  expect(inputs.map((input) => keccak256(input))).toEqual(expected);
});
