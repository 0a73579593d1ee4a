import { memoise } from '../base/memo.js';
import type { Program } from './bytecode.js';
import { COMPARISONS, ENDS, OP, operate, type Instruction } from './opcodes.js';
import { inEach, type Rule } from './rule.js';

/** `tx.origin` is always an account, so a contract can never pass such a check. */
export const txOrigin: Rule = {
  code: 'tx-origin',
  severity: 'warning',
  find({ world, subjects, programAt, control }) {
    const checksOrigin = memoise(authorisesByOrigin);
    return inEach(subjects.values(), async (subject) => {
      const { contract: entry, address, deeds } = subject;
      if (!deeds.some(({ action, trace }) => action.verb !== 'set' || !trace.ok)) return undefined;
      const logic = world.ledger.contracts.get(entry.name)?.proxy?.implementation.address ?? address;
      if (!checksOrigin(await programAt(logic))) return undefined;
      const holders = (await control(subject)).rights.flatMap((right) => right.holders);
      const holder = holders.find(({ kind }) => kind === 'safe' || kind === 'timelock' || kind === 'governor');
      if (!holder) return undefined;
      return {
        entry,
        message: `${entry.name} authorises by tx.origin, which can never be ${holder.name}, a ${holder.kind === 'safe' ? 'Safe' : holder.kind} that has rights over it`,
        hint: 'check msg.sender instead',
      };
    });
  },
};

/** What is known of a value on the stack. A `verdict` is a comparison with the origin, or what a mapping holds for it. */
type Known = number | 'origin' | 'caller' | 'slot' | 'verdict' | undefined;

/** Enough to pass through the compiler's helpers and a few internal functions. */
const MOST_STEPS = 300;

function authorisesByOrigin(program: Program): boolean {
  if (!program.opcodes.has(OP.ORIGIN)) return false;
  let block = 0;
  return program.instructions.some(({ op }, index) => {
    if (op === OP.JUMPDEST) block = index;
    return op === OP.ORIGIN && branchesOnOrigin(program, block);
  });
}

function branchesOnOrigin({ instructions, labels }: Program, start: number): boolean {
  const stack: Known[] = [];
  let hashing = false;
  let index: number | undefined = start;
  for (let steps = 0; steps < MOST_STEPS && index !== undefined && instructions[index]; steps++) {
    const { op, value }: Instruction = instructions[index++]!;
    const [first, second]: Known[] = operate(stack, op, (operands) => value ?? resultOf(op, operands, hashing));
    if (op === OP.JUMPI && second === 'verdict') return true;
    if (op === OP.MSTORE && second === 'origin') hashing = true;
    if (op === OP.KECCAK256) hashing = false;
    if (ENDS.has(op)) index = op === OP.JUMP && typeof first === 'number' ? labels.get(first) : undefined;
  }
  return false;
}

function resultOf(op: number, operands: Known[], hashing: boolean): Known {
  if (op === OP.ORIGIN) return 'origin';
  if (op === OP.CALLER) return 'caller';
  if (op === OP.KECCAK256 && hashing) return 'slot';
  if (op === OP.SLOAD && operands[0] === 'slot') return 'verdict';
  if (op === OP.AND || op === OP.DIV || op === OP.ISZERO) return operands.find((each) => typeof each === 'string');
  // Against the caller it only keeps contracts out, and against a small number it detects a gas estimate.
  const authorises = COMPARISONS.has(op) && operands.includes('origin') && operands.includes(undefined);
  return authorises ? 'verdict' : undefined;
}
