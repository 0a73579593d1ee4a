import { badInput, collect, error, SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { isInteger } from '../manifest/scalars.js';
import type { Check } from '../manifest/types.js';
import { findMethod, resultType } from './abi.js';
import { showArguments } from './names.js';
import { patternExpression } from './pattern.js';
import { addressOf, mustRead, Obstacle, Unresolved } from './reads.js';
import { argumentsExpression, needsOf } from './scope.js';
import type { CheckResult } from './types.js';
import type { BoundCheck, Scope, World } from './world.js';

const WORDS = { equals: 'equals', not: 'is not', atLeast: 'is at least', atMost: 'is at most' };

export function bindCheck(scope: Scope, check: Check): BoundCheck | undefined {
  const { read, comparison, place } = check;
  const artifact = scope.declared.get(read.contract)?.artifact;
  return collect(scope.diagnostics, () => {
    if (!artifact) return undefined;
    const method = findMethod(artifact, read.function);
    const { name, inputs } = method.fragment;
    const label = `${read.contract}.${name}`;
    const type = resultType(method);
    if (!type) throw badInput('returns-nothing', `${label} returns nothing to check`, { place: read.function.place });
    if (comparison.startsWith('at') && !isInteger(type.type)) {
      const hint = 'use equals or not';
      throw badInput('not-a-number', `${comparison} needs an integer, but ${label} returns ${type.type}`, {
        place,
        hint,
      });
    }
    const args = argumentsExpression(scope, check.args, inputs, { label, place });
    const expected = patternExpression(scope, check.expected, type);

    async function get(world: World): Promise<CheckResult> {
      const [to, values, wanted] = await Promise.all([
        addressOf(world, read.contract),
        args.get(world),
        expected.get(world),
      ]);
      const actual = await mustRead(world, { method, to, args: values, place });
      const equal = wanted.matches(actual);
      return {
        check: `${label}(${showArguments(world, values, inputs)}) ${WORDS[comparison]} ${wanted.text}`,
        holds: { equals: equal, not: !equal, atLeast: actual >= wanted.value, atMost: actual <= wanted.value }[
          comparison
        ],
        actual: wanted.show(actual),
        place,
      };
    }

    return {
      source: check,
      needs: [{ kind: 'address' as const, entry: read.contract, place }, ...needsOf(args, expected)],
      get,
    };
  });
}

/** The manifest's checks. One that cannot be read does not hold. */
export function runChecks(world: World): Promise<CheckResult[]> {
  return Promise.all(
    world.project.checks.map(async (check) => {
      try {
        return await check.get(world);
      } catch (cause) {
        if (!(cause instanceof Unresolved || cause instanceof Obstacle)) throw cause;
        const { read, place } = check.source;
        const actual = cause instanceof SlipwayError ? cause.message : `unknown until ${cause.message} exists`;
        return { check: `${read.contract}.${read.function.text}`, holds: false, actual, place };
      }
    }),
  );
}

/** `results` are those of `runChecks`. A check of a contract on which something is withheld only warns. */
export function failedChecks({ project, withheld }: World, results: CheckResult[], when: string): Diagnostic[] {
  const excused = new Set([...(withheld?.keys() ?? [])].flatMap(({ entry, subject }) => [entry.name, subject]));
  return results.flatMap(({ check, holds, actual, place }, index) => {
    if (holds) return [];
    const [message, hint] = [`${check} does not hold ${when}`, `found: ${actual}`];
    if (project.checks[index]!.needs.some((need) => need.kind !== 'step' && excused.has(need.entry)))
      return warning('check-failed', message, { place, hint });
    const details = ['no plan is carried out while a check fails: mend its cause, or change the check'];
    return error('check-failed', message, { place, hint, details });
  });
}
