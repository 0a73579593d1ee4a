import type { Place } from '../base/errors.js';
import type { Entry } from '../manifest/types.js';
import type { Finding } from '../model/action.js';
import { queuedFact } from '../model/batches.js';
import type { Need, Phase } from '../model/need.js';
import { withReads } from '../model/pinned.js';
import { addressOf } from '../model/reads.js';
import { addressExpression, needsOf } from '../model/scope.js';
import type { Declared, Scope, Step, World } from '../model/world.js';
import { formatStepId } from '../records/step-id.js';

export interface Setting {
  /** These two tell it from the contract's other steps. */
  aspect: string;
  key?: string;
  phase: Phase;
  place: Place;
  needs: Need[];
  /** Its call has arguments that it does not compare, so their reads stay as they were once it is queued. */
  pinsReads?: boolean;
  inspect(world: World, contract: { address: string; step: string }): Promise<Finding>;
}

/** A step on a contract that exists by then. Its calls are routed, trying the contract's own `from` first. */
export function settingStep(scope: Scope, { contract }: Declared, setting: Setting): Step {
  const { aspect, key, phase, place } = setting;
  const id = formatStepId({ entry: contract.name, aspect, key });
  const from = contract.from && addressExpression(scope, contract.from);
  const via = contract.via && addressExpression(scope, contract.via);
  return {
    id,
    entry: contract,
    aspect,
    key,
    place,
    phase,
    subject: contract.name,
    needs: [{ kind: 'address', entry: contract.name, place }, ...setting.needs, ...needsOf(from, via)],
    async inspect(world) {
      const target = { address: await addressOf(world, contract.name), step: id };
      const { value: finding, reads } = setting.pinsReads
        ? await withReads(world, queuedFact(world.ledger, 'baseline', id)?.reads, (pinned) =>
            setting.inspect(pinned, target),
          )
        : { value: await setting.inspect(world, target), reads: undefined };
      const { actions = [], wanted } = finding;
      if (actions.length === 0) return finding;
      const [prefer, module] = await Promise.all([from?.get(world), via?.get(world)]);
      const baseline = wanted === undefined ? [] : [{ kind: 'baseline', step: id, wanted, reads } as const];
      return {
        ...finding,
        actions: actions.map((action) => ({
          ...action,
          prefer,
          via: module,
          effects: action === actions.at(-1) ? [...action.effects, ...baseline] : action.effects,
        })),
      };
    },
  };
}

export function afterNeeds({ after }: Entry): Need[] {
  return after.map(({ text, place }) => ({ kind: 'after', entry: text, place }));
}
