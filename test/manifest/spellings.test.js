import { ZeroAddress, ZeroHash } from 'ethers';
import { describe, expect, test } from 'vitest';
import { readScalar } from '../../src/manifest/scalars.ts';
import { readTime } from '../../src/manifest/values.ts';
import { ADDRESS, argsByName, load, refusal, told, valid } from './project.js';

const place = { file: 'a.yaml', line: 1, column: 1, length: 1, source: '' };
const integer = (text) =>
  readScalar(text, text.includes('-1') || /^[-−]|min$/i.test(text) ? 'int256' : 'uint256', place);
const cases = (table) => table.flatMap(([wanted, ...texts]) => texts.map((text) => [text, wanted]));
const ETHER = 10n ** 18n;
const NEW_YEAR = 1_893_456_000n;

test.each(
  cases([
    [172_800n, '2d', '2 D', '48h', '48 hrs', '2 Days', 'P2D', 'PT48H', '2 * 1 days', '2 * 24 * 60 * 60'],
    [1800n, '30 min', '30mins', '.5h', '1800 sec'],
    [129_600n, '1 day 12 hours', '1d12h', '1 day, 12 hours', '1 day and 12 hours', '35h 60m', '1 days + 12 hours'],
    [1_000_000n, '1,000,000', '1.000.000', '1 000 000', "1'000'000", '1\u202f000\u202f000', '1 million', '1000000n'],
    [ETHER / 2n, '.5 ether', '0.5 ETH', '500 finney', '1 ether / 2', 'parseEther("0.5")', "ethers.parseUnits('5', 17)"],
    [1_000_500n * 10n ** 15n, '1,000.5 ether', '1.000,5 ether'],
    [1_500_000n * ETHER, '1,500,000 ether', '1.5 million ether', '1,500,000e18', '1.5e6 * 10**18', '1500000*10 ** 18'],
    [255n, '0XFF', '0xFFn', 'type(uint8).max', 'uint8.max', 'MAX_UINT8', '2**8-1', '(1 << 8) - 1', '25.5e+1'],
    [2n ** 256n - 1n, 'MAX', 'Max', 'type(uint256).max', 'type(uint).max', 'ethers.MaxUint256', '2**256 - 1'],
    [2n ** 256n - 2n, 'max - 1'],
    [-128n, 'type(int8).min', '-2**7', '−128', '-0x80'],
  ]),
)('the integer %s', (text, wanted) => {
  expect(readScalar(text, wanted < 0n ? 'int256' : 'uint256', place)).toBe(wanted);
});

test.each([
  '2030-01-01 00:00 GMT',
  '2030-01-01 UTC',
  '2030-1-1 2:00 UTC+2',
  '2030/01/01 05:30 GMT+05:30',
  '2029-12-31T19:00:00-0500',
  '2029-12-31 7pm EST',
  '2030-01-01 01:00 CET',
  '2030-01-01 09:00 Asia/Tokyo',
  '2030-01-01T01:00+01:00[Europe/Paris]',
  '20300101T000000Z',
  '1 Jan 2030 00:00 UTC',
  '1st of January, 2030 (UTC)',
  'January 1, 2030 at 12:00 AM UTC',
  'Tue, 01 Jan 2030 00:00:00 GMT',
  'Tue Jan 01 2030 01:00:00 GMT+0100 (Central European Standard Time)',
  'Tue Jan  1 00:00:00 UTC 2030',
  'Jan-01-2030 12:00:00 AM +UTC',
  '31/12/2029 23:00 -01:00',
  '12/31/2029 4:00 p.m. PST',
])('the date %s', (text) => expect(integer(text)).toBe(NEW_YEAR));

test.each(
  cases([
    ['ambiguous-number', '1,000 ether', '1,00,000', '-2**2', '2**3**2', '1,000,00'],
    ['invalid-integer', '30m', '5M', '10k', '10^18', '5%', '100 200 300', '5-10', '100 USDC', '(1', '1 +', '1 / 0'],
    ['invalid-integer', 'type(uint7).max', '1 day 2 months', '1 ether 5 wei', 'P1M', 'parseUnits("1")', '()', '1 < 2'],
    ['invalid-integer', '1M 2d', '1m 12h', '1w 1m 1d'],
    ['inexact-number', '10 / 3', '.5', '.5 wei'],
    ['out-of-range', '2**256', '9**9999', '(9**999)**999', '1 << 99999', '0 - 1 ether * 10**70'],
    ['ambiguous-date', '2030-1-1', 'Jan 1, 2030 5pm', '01/02/2030 UTC', '2030-01-01 09:00 CST', '2030-07-01 12:00 EST'],
    ['ambiguous-date', '2030-03-31 02:30 Europe/Berlin', '2030-10-27 02:30 Europe/Berlin', '2030-01-01 Mars/Olympus'],
    [
      'invalid-date',
      'Mon, 01 Jan 2030 00:00 GMT',
      '2030-01-01 13:00 pm UTC',
      '31 Apr 2030 UTC',
      '2030-01-01 00:00 +25',
    ],
  ]),
)('%s is refused as %s', (text, code) => {
  expect(refusal(() => integer(text)).diagnostics).toMatchObject([{ code, hint: expect.any(String) }]);
});

test.each([
  ...['address(0)', 'address(0x0)', 'ZERO', 'ethers.ZeroAddress'].map((text) => ['address', text, ZeroAddress]),
  ['address', 'address(0xdead)', '0x000000000000000000000000000000000000dEaD'],
  ['address', `address(${ADDRESS})`, ADDRESS],
  ['address', ADDRESS.replace('0x', '0X'), ADDRESS],
  ['bytes32', 'bytes32(0)', ZeroHash],
  ['bytes', '0XAB', '0xab'],
  ['bytes2', 'hex"00ab"', '0x00ab'],
  ['string', 'address(0)', 'address(0)'],
])('the %s %s', (type, text, wanted) => expect(readScalar(text, type, place)).toBe(wanted));

test('a cast does not hide a digit that is lost, or a bad checksum', () => {
  const codeOf = (text) => refusal(() => readScalar(`address(${text})`, 'address', place)).code;
  expect([ADDRESS.slice(0, -1), ADDRESS.replace('F', 'f')].map(codeOf)).toEqual(['invalid-address', 'bad-checksum']);
});

test('no spelling of a duration is taken for a moment in 1970', () => {
  const time = (text) => readTime({ kind: 'text', text, place });
  for (const text of ['2d', '1 day 12 hours', 'PT48H', '2 * 1 days'])
    expect(refusal(() => time(text)).code).toBe('invalid-time');
  expect(['1 Jan 2030 UTC', '1.893456e9', '0x70dbd880'].map(time)).toEqual(Array(3).fill(Number(NEW_YEAR)));
});

describe('commas inside […] and {…}', () => {
  const manifest = (args) => `contracts: {a: {artifact: A, args: ${args}}}`;

  test.each([
    ['{cap: 1,250,500 ether, fee: 5}', { cap: '1,250,500 ether', fee: '5' }],
    ['[1,000,000]', ['1,000,000']],
    ['[x, 1,500,000 ether, y]', ['x', '1,500,000 ether', 'y']],
    ['[1,2,3]', ['1', '2', '3']],
  ])('%s has one meaning', (args, wanted) => expect(argsByName(valid(manifest(args))).a).toEqual(wanted));

  test.each(['[1,500,000]', '[x, 100,200,300]', '[1,000]', '{cap: 1,000 ether}'])('%s has two', (args) => {
    expect(load(manifest(args)).diagnostics[0]).toMatchObject({ severity: 'error', code: 'ambiguous-number' });
  });
});

describe('a probable slip', () => {
  const loaded = (value, options) => load(`contracts:\n  a:\n    artifact: A\n    args:\n      - ${value}`, options);

  test.each([
    [
      '100.000 ether',
      '100.000 ether',
      'is read as 100 ether: a point starts a fraction | write 100 ether, or 100_000 ether',
    ],
    ['1.500e18', '1.500e18', 'is read as 1.5e18'],
    ['“Example”', '“Example”', 'curly quotes'],
    ['EX\u200bM', 'EX\u200bM', 'EX\\u200bM has an invisible character'],
    ['Series #1', 'Series', 'a # cuts this value short'],
  ])('%s is read as it stands, with a warning', (yaml, text, words) => {
    const result = loaded(yaml);
    expect(argsByName(result.manifest).a).toEqual([text]);
    expect(result.diagnostics).toMatchObject([{ severity: 'warning', code: 'probable-slip', place: { line: 6 } }]);
    expect(told(result)[0]).toContain(words);
  });

  test.each(['1.125 ether', '0.100 ether', '"“Example”"', 'Bob’s', 'Series # 1', '100.000 reasons'])(
    '%s is none',
    (yaml) => {
      expect(loaded(yaml).diagnostics).toEqual([]);
    },
  );

  test('is found in a --param too', () => {
    expect(told(loaded('$params.cap', { params: { cap: '5.000 ether' } }))).toEqual([expect.stringContaining('5_000')]);
  });

  test.each([
    ['V=hunter#2', 'a # cuts V short'],
    ['export V = hunter#2', 'a # cuts V short'],
    ['V=“hunter”', 'curly quotes'],
    ['V=hunter # a comment', undefined],
    ['V="hunter#2"', undefined],
  ])('in .env: %s', (line, words) => {
    const result = loaded('"${env.V}"', { files: { '.env': `${line}\nUNUSED=a#b\n` } });
    expect(told(result)).toEqual(words ? [expect.stringContaining(words)] : []);
    expect(JSON.stringify(result.diagnostics)).not.toContain('hunter');
  });
});
