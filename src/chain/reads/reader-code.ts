// Two small programs that are never deployed: an `eth_call` puts them in place with a state override.

const OPCODES: Record<string, number> = {
  ...{ STOP: 0x00, ADD: 0x01, MUL: 0x02, SUB: 0x03, DIV: 0x04, LT: 0x10, EQ: 0x14, ISZERO: 0x15, OR: 0x17 },
  ...{ BALANCE: 0x31, ORIGIN: 0x32, CALLER: 0x33, CALLDATALOAD: 0x35, CALLDATASIZE: 0x36, CALLDATACOPY: 0x37 },
  ...{ EXTCODESIZE: 0x3b, EXTCODECOPY: 0x3c, RETURNDATASIZE: 0x3d, RETURNDATACOPY: 0x3e, EXTCODEHASH: 0x3f },
  ...{ POP: 0x50, MSTORE: 0x52, SLOAD: 0x54, JUMP: 0x56, JUMPI: 0x57, GAS: 0x5a, RETURN: 0xf3, STATICCALL: 0xfa },
  ...{ DUP1: 0x80, DUP2: 0x81, DUP3: 0x82, DUP4: 0x83, DUP5: 0x84, DUP6: 0x85, DUP7: 0x86, SWAP1: 0x90, SWAP2: 0x91 },
};

/** A number is pushed, `name:` is a place to jump to, and `@name` pushes that place. `;` starts a comment. */
function assemble(source: string): string {
  const words = source.replace(/;.*/g, '').trim().split(/\s+/);
  const push = (value: number) => `62${value.toString(16).padStart(6, '0')}`;
  const encode = (word: string, placeOf: (label: string) => number) => {
    if (word.startsWith('@')) return push(placeOf(`${word.slice(1)}:`));
    if (/^\d/.test(word)) return push(Number(word));
    return word.endsWith(':') ? '5b' : OPCODES[word]!.toString(16).padStart(2, '0');
  };
  const placeOf = (label: string) =>
    words.slice(0, words.indexOf(label)).reduce((size, word) => size + encode(word, () => 0).length / 2, 0);
  return `0x${words.map((word) => encode(word, placeOf)).join('')}`;
}

/** Far more than a getter needs, and so little that a few calls which burn all of it leave enough for the rest. */
export const CALL_GAS = 1_000_000;
/** The most calls for one run of the reader. */
export const MOST_CALLS = 200;
/** In place of an entry's gas: the entry asks for code, or its call gets half of the gas that is left. */
export const WANTS_CODE = 0;
export const HALF_THE_GAS = 1;
/** A call that uses more than this may have run out, or have tried to change state, somewhere within. */
const HEAVY_GAS = 900_000;
export const REVERTED = 0n;
export const RETURNED = 1n;

/**
 * Its input is a list of entries: address, gas, length, and that many bytes of calldata. Its output is `tx.origin`, and
 * then for each entry a status, a length, and that many bytes. The status of code is zero for an empty account. That of
 * a call is `REVERTED` or `RETURNED`, plus two if it was heavy.
 */
export const READER = assemble(`
  CALLER ORIGIN EQ @start JUMPI STOP           ; to the contracts that it calls, it acts as an account with no code
  start: ORIGIN 0 MSTORE 0 32                  ; in out
  next: CALLDATASIZE DUP3 LT @entry JUMPI 0 RETURN
  entry: DUP2 CALLDATALOAD DUP3 32 ADD CALLDATALOAD   ; in out address gas
  DUP1 @call JUMPI POP
  DUP1 EXTCODEHASH DUP2 BALANCE OR DUP3 MSTORE
  DUP1 EXTCODESIZE 0 DUP4 64 ADD DUP4 EXTCODECOPY
  EXTCODESIZE @done JUMP
  call: DUP1 ${HALF_THE_GAS} LT @fixed JUMPI POP 2 GAS DIV
  fixed: DUP4 64 ADD CALLDATALOAD DUP5 96 ADD DUP5 CALLDATACOPY
  GAS 0 0 DUP7 64 ADD CALLDATALOAD DUP7 DUP7 DUP7 STATICCALL   ; in out address gas before success
  SWAP1 GAS SWAP1 SUB ${HEAVY_GAS} LT 2 MUL ADD DUP4 MSTORE POP POP
  RETURNDATASIZE 0 DUP3 64 ADD RETURNDATACOPY RETURNDATASIZE
  done: DUP1 DUP3 32 ADD MSTORE ADD 64 ADD     ; from: in out length
  SWAP1 DUP1 64 ADD CALLDATALOAD ADD 96 ADD SWAP1 @next JUMP
`);

/** Put in place of a contract's own code, it returns the storage slots that its input lists. */
export const SLOT_READER = assemble(`
  0
  next: CALLDATASIZE DUP2 LT @slot JUMPI 0 RETURN
  slot: DUP1 CALLDATALOAD SLOAD DUP2 MSTORE 32 ADD @next JUMP
`);
