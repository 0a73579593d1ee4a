import type { Frame } from '../chain/types.js';
import { nameOf } from '../model/names.js';
import { allows } from '../model/waivers.js';
import { isCreation, seenIn, type Deed, type Subject } from './evidence.js';
import { inEach, type Rule } from './rule.js';

/** A call to an address with no code succeeds, and does nothing. */
export const noCode: Rule = {
  code: 'no-code',
  severity: 'error',
  find({ world, deeds, subjects, programAt }) {
    const calls = deeds.flatMap((deed) =>
      suspects(deed, subjects.get(deed.step.subject ?? '')).map(({ to }) => ({ deed, to })),
    );
    return inEach(calls, async ({ deed, to }) => {
      if (to === undefined || (await programAt(to)).code !== '0x') return undefined;
      return seenIn(world, deed, {
        cause: `it calls ${nameOf(world, to)}, which has no code`,
        hint: 'check that the address is right for this network',
      });
    });
  },
};

function suspects({ action, trace, frames }: Deed, target: Subject | undefined): Frame[] {
  // For a contract with `at`, its own step reports the missing code.
  const told = target?.at && target.address === action.to && !allows(target.contract, 'no-code');
  // In a call that succeeds, a static call to an empty address may only be a check for code.
  return frames.filter((frame) =>
    frame === trace ? !told && isFunctionCall(frame) : isIdle(frame) && (!trace.ok || frame.type !== 'STATICCALL'),
  );
}

function isFunctionCall(frame: Frame): boolean {
  return !isCreation(frame) && frame.input.length % 64 === 10;
}

/** A precompile has no code either, but uses gas. With ether, the data may be a mere note to an account. */
function isIdle(frame: Frame): boolean {
  return frame.ok && frame.gasUsed === 0 && frame.value === 0n && isFunctionCall(frame);
}
