import { dataSlice } from 'ethers';
import type { ChainInfo, Rpc } from '../types.js';
import { unanswered } from './rpc-error.js';
import { hex, quantity, read } from './wire.js';

// One `eth_call` of creation code that tries opcodes and measures gas, and returns its findings as the new code.
// Headers and chain ids do not tell a chain's rules: rollups omit fields, and chains change their prices.

/** As gas prices are under Osaka, which is what a fork charges. */
const ORDINARY = { newSlot: 22_100, coldSlot: 2100, coldAccount: 2600, creation: 32_000, codeByte: 200 };
const CODE_BYTES = 256;
/** The pushes and pops around a measured opcode, and its memory, cost less than this. */
const OVERHEAD = 100;
const PROBE_GAS = 4_000_000;

/** The OP Stack's GasPriceOracle, and Scroll's L1GasPriceOracle. Both have `getL1Fee(bytes)`. */
export const L1_FEE_ORACLES = {
  op: '0x420000000000000000000000000000000000000F',
  scroll: '0x5300000000000000000000000000000000000002',
} as const;

const push = (value: number) => `61${value.toString(16).padStart(4, '0')}`;
const store = (code: string) => `${(0x5f + code.length / 2).toString(16)}${code}600052`;
const create = (code: string) => `${push(code.length / 2)}${push(32 - code.length / 2)}6000f0`;
const gasOf = (code: string) => `5a${code}5a9003`;

/** An unknown opcode ends its whole frame, so each is tried in a call to a helper that jumps to it. */
const OPCODES = { slotnum: '4b', clz: '60001e', tload: '60005c', push0: '5f' };
const ENTRIES = Object.values(OPCODES).map((code) => `5b${code}00`);
const HELPER = `60003556${ENTRIES.join('')}`;
const HELPER_CREATION = `60${(HELPER.length / 2).toString(16)}80600b6000396000f3${HELPER}`;
const RETURNS_CODE = `${push(CODE_BYTES)}6000f3`;

/** The helper's address is at the bottom of the stack. */
function runs(opcode: keyof typeof OPCODES): string {
  const before = ENTRIES.slice(0, Object.keys(OPCODES).indexOf(opcode)).join('');
  return `${push(4 + before.length / 2)}600052600060006020600084${push(5000)}fa`;
}

/** Each leaves one word on the stack. */
const QUESTIONS = {
  number: '43',
  slotnum: runs('slotnum'),
  clz: runs('clz'),
  tload: runs('tload'),
  push0: runs('push0'),
  // The precompile at 0x0b refuses an empty input, which an address with no code accepts.
  bls: `6000600060006000600b${push(5000)}fa15`,
  newSlot: gasOf('6001600155'),
  coldSlot: gasOf('60025450'),
  coldAccount: gasOf(`73${'51'.repeat(20)}3b50`),
  creation: gasOf('600060006000f050'),
  creationWithCode: store(RETURNS_CODE) + gasOf(`${create(RETURNS_CODE)}50`),
  op: `73${L1_FEE_ORACLES.op.slice(2)}3b`,
  scroll: `73${L1_FEE_ORACLES.scroll.slice(2)}3b`,
};
const NAMES = Object.keys(QUESTIONS) as (keyof typeof QUESTIONS)[];

const PROBE = [
  `0x${store(HELPER_CREATION)}${create(HELPER_CREATION)}`,
  ...NAMES.map((name, index) => `${QUESTIONS[name]}${push(32 + 32 * index)}52`),
  `${push(32 * NAMES.length)}6020f3`,
]
  .join('')
  .toLowerCase();

export interface Probed extends Pick<ChainInfo, 'hardfork' | 'extraGas' | 'l1FeeOracle'> {
  /** What `block.number` gave. */
  number: number;
}

/** Nothing where the node will not run creation code in a call. `london` says whether blocks have a base fee. */
export async function probe(rpc: Rpc, london: Promise<boolean>): Promise<Probed | undefined> {
  const reply = await read(rpc, hex, 'eth_call', { data: PROBE, gas: quantity(PROBE_GAS) }, 'latest').catch(unanswered);
  if (reply?.length !== 2 + 64 * NAMES.length) return undefined;
  const found = (name: keyof typeof QUESTIONS) => Number(dataSlice(reply, 32 * NAMES.indexOf(name)).slice(0, 66));
  const extra = (measured: number, ordinary: number) =>
    Math.abs(measured - ordinary) < OVERHEAD ? 0 : measured - ordinary;
  const codeByte = extra(found('creationWithCode') - found('creation'), ORDINARY.codeByte * CODE_BYTES) / CODE_BYTES;
  const newestFirst = [
    // Some rollups have long had an opcode of their own at 0x4b. `geth --dev` has Amsterdam's opcodes, but Osaka's
    // price of code, and with it Osaka's limits on code and gas.
    ['amsterdam', found('slotnum') && found('clz') && codeByte > 0],
    ['osaka', found('clz')],
    ['prague', found('bls')],
    ['cancun', found('tload')],
    ['shanghai', found('push0')],
    ['paris', await london],
  ] as const;
  return {
    number: found('number'),
    hardfork: newestFirst.find(([, seen]) => seen)?.[0] ?? 'berlin',
    extraGas: {
      newSlot: extra(found('newSlot'), ORDINARY.newSlot),
      coldSlot: extra(found('coldSlot'), ORDINARY.coldSlot),
      coldAccount: extra(found('coldAccount'), ORDINARY.coldAccount),
      creation: extra(found('creation'), ORDINARY.creation),
      codeByte,
    },
    l1FeeOracle: (['op', 'scroll'] as const).find((kind) => found(kind) > 0),
  };
}

/** Whether the node was seen to charge for storage, accounts and code just as a fork does. */
export function hasOrdinaryPrices({ extraGas }: Pick<ChainInfo, 'extraGas'>): boolean {
  return extraGas !== undefined && Object.values(extraGas).every((gas) => gas === 0);
}
