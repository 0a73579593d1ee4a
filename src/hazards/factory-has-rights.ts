import { methodsNamed } from '../model/abi.js';
import { method } from '../model/method.js';
import { isCreation, type Case, type Creation, type Subject } from './evidence.js';
import { OP } from './opcodes.js';
import { readAddressGetters, readFirstSlots } from './probes.js';
import { inEach, type Rule } from './rule.js';

const balanceOf = method<bigint>('function balanceOf(address holder) view returns (uint256)');

/** Under a salt, `msg.sender` is the factory, which will never use what it is given. */
export const factoryHasRights: Rule = {
  code: 'factory-has-rights',
  severity: 'error',
  find: (inquiry) =>
    inEach(inquiry.creations, async (creation) => {
      const { action, artifact, frames, step } = creation;
      const subject = inquiry.subjects.get(action.subject);
      const frame = frames.find((each) => each.ok && isCreation(each) && each.to === creation.address);
      if (action.to === undefined || !subject || !frame) return undefined;
      // A proxy's initialiser, and a library that a constructor calls, see the same sender.
      const asks = inquiry.program(artifact.bytecode).opcodes.has(OP.CALLER) || frame.calls.length > 0;
      const given = asks && (await givenTo(inquiry, subject, { ...creation, factory: frame.from, code: frame.data }));
      if (!given) return undefined;
      return {
        entry: step.entry,
        place: subject.contract.salt?.place,
        message: `${action.subject} takes the ${subject.contract.create.toUpperCase()} factory for its creator, and gives it ${given}`,
        hint: 'have the contract take that address as an argument in place of msg.sender, or remove the salt',
      };
    }),
};

async function givenTo(
  { world: { view }, control }: Case,
  subject: Subject,
  { address, factory, code }: Creation & { factory: string; code: string },
): Promise<string | undefined> {
  const digits = factory.slice(2).toLowerCase();
  const [{ rights }, answers, balance, words] = await Promise.all([
    control(subject),
    readAddressGetters(view, subject.artifact, address),
    methodsNamed(subject.artifact, 'balanceOf').length > 0 ? balanceOf.read(view, address, factory) : undefined,
    readFirstSlots(view, address),
  ]);
  const held = rights.filter(({ holders }) => holders.some((it) => it.address === factory)).map(({ right }) => right);
  const named = answers.filter(({ value }) => value === factory).map(({ name }) => name);
  const names = [...new Set([...held, ...named])];
  if (names.length > 0) return `the place of ${names.join(', ')}`;
  if (balance) return 'tokens';
  // The rehearsal can act as the factory, and so may have handed its rights on; nobody can do that for real.
  if (subject.deeds.some(({ actor }) => actor === factory)) return 'rights that the manifest needs';
  return [code, ...words].some((data) => data.includes(digits)) ? 'a place in a private variable' : undefined;
}
