import { id } from 'ethers';
import type { Frame } from '../chain/types.js';
import { findMethod, functionNames, methodsNamed } from '../model/abi.js';
import { STRANGER } from '../model/attempt.js';
import { decodeRevert } from '../model/decode.js';
import type { Method } from '../model/method.js';
import { logsOf } from '../model/trace.js';
import { isNew, type Case, type Subject } from './evidence.js';
import { plausible } from './probes.js';
import { withNewCode } from './proxies.js';
import { inEach, type Rule } from './rule.js';

/** The names that reinitialisers go by. `uninitialised` checks the first initialiser. */
const LIKELY = /^(?!init(iali[sz]e)?$|upgradeTo)(.*init|migrat|upgrade|setup|.*V\d+$)/i;
const INITIALIZED = ['Initialized(uint64)', 'Initialized(uint8)'];
/** How OpenZeppelin 5 and 4 refuse a version that has been reached. */
const ALREADY_RUN = /InvalidInitialization|0xf92ee8a9|already initialized/;

/** `proxy.upgrade` runs with upgrades only, so a chain that starts at the new code never has it. */
export const reinitialiserOpen: Rule = {
  code: 'reinitialiser-open',
  severity: 'warning',
  find(inquiry) {
    const { world, fork, complete } = inquiry;
    if (!fork || !complete) return [];
    return inEach(withNewCode(inquiry), (subject) => {
      const { contract: entry, artifact, address: to } = subject;
      const skipped = skippedCall(inquiry, subject);
      const likely = functionNames(artifact)
        .filter((name) => LIKELY.test(name))
        .flatMap((name) => methodsNamed(artifact, name))
        .filter(({ fragment }) => !fragment.constant);
      return inEach(new Set([...(skipped ? [skipped] : []), ...likely]), async (method) => {
        const { name, inputs } = method.fragment;
        const trace = await fork.trace({ from: STRANGER, to, data: method.encode(...inputs.map(plausible)) });
        if (method !== skipped) {
          const events = INITIALIZED.map((signature) => id(signature));
          if (!logsOf(trace).some(({ address, topics }) => address === to && events.includes(topics[0] ?? ''))) return;
          const hint = `call it with the upgrade or from the initialiser, or guard it; if it is not needed, remove it`;
          return {
            entry,
            message: `the reinitialiser ${entry.name}.${name} has not run, and anybody can call it`,
            hint,
          };
        }
        if (!trace.ok && ALREADY_RUN.test(decodeRevert(world, trace))) return;
        return {
          entry,
          place: entry.proxy?.upgrade?.call.place,
          message: `${entry.name} is new here, so its upgrade call ${name} is skipped${trace.ok ? ', and anybody can make it' : ''}`,
          hint: `let init do all that ${name} does and close it, or add ${entry.name}.${name} to calls, with until`,
        };
      });
    });
  },
};

/** The manifest's upgrade call, if the proxy is new and nothing in the plan makes that call. */
function skippedCall({ deeds }: Case, subject: Subject): Method | undefined {
  const { contract, artifact, address } = subject;
  const call = contract.proxy?.upgrade?.call;
  if (!call || !isNew(subject)) return undefined;
  const method = findMethod(artifact, call);
  const { selector } = method.fragment;
  const reaches = ({ to, from, type, input }: Frame) =>
    (type === 'DELEGATECALL' ? from : to) === address && input.startsWith(selector);
  return deeds.some(({ frames }) => frames.some(reaches)) ? undefined : method;
}
