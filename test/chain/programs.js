// Contracts of a few opcodes, so that these tests need no compiler.

const byte = (value) => value.toString(16).padStart(2, '0');

/** Creation code that leaves `runtime`. */
export const creation = (runtime) =>
  `0x61${(runtime.length / 2).toString(16).padStart(4, '0')}80600c6000396000f3${runtime}`;

/** Stores the first word of its input in slot 0, and logs it as a topic. */
export const STORE = '6000358060005560006000a100';
/** Reverts with its input. */
export const REVERT = '366000600037366000fd';
/** Returns the block's time. */
export const CLOCK = '4260005260206000f3';
/** Fills the first `count` slots with the first word of its input. */
export const fill = (count) => Array.from({ length: count }, (_, slot) => `60003560${byte(slot)}55`).join('');
/** Goes on to `rest` with more than 500,000 gas left, and otherwise does the one opcode `otherwise`. */
export const needsGas = (otherwise, rest) => `6207a1205a11600a57${otherwise}5b${rest}`;
/** Passes its input and all its gas to `target`, and ignores a failure. */
export const swallow = (target) => `36600060003760006000366000600073${target.slice(2)}5af100`;
/** Pays its value on to `target` with the stipend alone. */
export const payOn = (target) => `60006000600060003473${target.slice(2)}6000f100`;

export const word = (value) => `0x${value.toString(16).padStart(64, '0')}`;
