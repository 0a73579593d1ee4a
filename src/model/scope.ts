import type { ParamType } from 'ethers';
import { collect, type Place } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import { partsOf, referencesIn } from '../manifest/operands.js';
import type { Reference, Value } from '../manifest/types.js';
import { placeholder, readArguments, readValue, type AbiValue, type Lookup } from '../manifest/values.js';
import { types } from './abi.js';
import { bindComputed, spell } from './computed.js';
import type { Need } from './need.js';
import { bindReference } from './references.js';
import type { Bound, Expression, Scope, Uses } from './world.js';

export function noUses(): Uses {
  return { now: new Set(), remotes: new Map(), spellings: new Map() };
}

export function constant<T>(value: T): Expression<T> {
  return { needs: [], get: () => Promise.resolve(value) };
}

export function expression<T = AbiValue>(scope: Scope, value: Value, type: ParamType): Expression<T> {
  return bind(scope, value, (lookup) => readValue(value, type, lookup) as T);
}

export function addressExpression(scope: Scope, value: Value): Expression<string> {
  return expression(scope, value, types.address);
}

export function etherExpression(scope: Scope, value: Value | undefined): Expression<bigint> {
  return value ? expression(scope, value, types.uint) : constant(0n);
}

export function argumentsExpression(
  scope: Scope,
  args: Value | undefined,
  inputs: readonly ParamType[],
  owner: { label: string; place: Place },
): Expression<AbiValue[]> {
  return bind(scope, args, (lookup) => readArguments(args, inputs, lookup, owner));
}

export function needsOf(...parts: ({ needs: Need[] } | undefined)[]): Need[] {
  return parts.flatMap((part) => part?.needs ?? []);
}

/** Reads `value` now, with stand-ins for its references, and again with the real ones whenever it is asked for. */
export function bind<T>(scope: Scope, value: Value | undefined, read: (lookup: Lookup) => T): Expression<T> {
  const bound = new Map<Reference, Bound>();
  const references = referencesIn(value);
  for (const { reference, place } of references) {
    const binding = collect(scope.diagnostics, () =>
      reference.kind === 'computed'
        ? bindComputed(reference.computed, { scope, place, bind: (...inner) => bind(scope, ...inner) })
        : bindReference(scope, reference, place),
    );
    if (binding) bound.set(reference, binding);
  }
  const standIn: Lookup = (reference) => {
    const { type } = bound.get(reference)!;
    return { type, value: placeholder(type), placeholder: true };
  };
  const sound = references.every(({ reference }) => bound.has(reference));
  const first = sound ? collect(scope.diagnostics, () => read(standIn)) : undefined;
  if (!value || references.length === 0) return constant(first as T);
  const moments = momentsIn(value);

  return {
    needs: [...bound.values()].flatMap(({ needs }) => needs ?? []),
    async get(world) {
      const answers = [...bound].map(async ([reference, each]) => [reference, await each.get(world)] as const);
      const values = new Map(await Promise.all(answers));
      const lookup: Lookup = (reference) => ({ type: bound.get(reference)!.type, value: values.get(reference)! });
      const result = read(lookup);
      for (const moment of moments) spellMoment(scope, moment, lookup);
      return result;
    },
  };
}

/** `$now`, and the arithmetic that has it as an operand. */
function momentsIn(value: Value): Value[] {
  if (value.kind !== 'formula' && value.kind !== 'reference') return partsOf(value).flatMap(momentsIn);
  return referencesIn(value).some(({ reference }) => reference.kind === 'now') ? [value] : [];
}

function spellMoment(scope: Scope, moment: Value, lookup: Lookup): void {
  const time = collect([], () => readValue(moment, types.int, lookup) as bigint) ?? 0n;
  // `$params.end - $now` is a duration.
  if (time < 10n ** 9n || time >= 10n ** 11n) return;
  spell(scope, time, `${moment.kind === 'formula' ? moment.text : '$now'} (${formatTime(Number(time))})`);
}
