import type { ParamType } from 'ethers';
import { badInput, failure } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import type { AbiValue } from '../manifest/convert.js';
import type { Param } from '../manifest/params.js';
import { resultType } from '../model/abi.js';
import { decodeRevert } from '../model/decode.js';
import { showArguments, showValue } from '../model/names.js';
import type { Subject } from '../model/types.js';
import type { Project } from '../model/world.js';
import { argumentTexts, functionIn, splitTarget, typedArguments } from '../operations/arguments.js';
import type { Options } from '../operations/options.js';
import { deployedAmong, withContracts } from '../operations/reading.js';
import { withSession } from '../operations/session.js';
import { subjectOf } from '../plan/plan.js';

export interface ReadOptions extends Options {
  /** `market.feeBps`; or with a signature, `market.quote(uint256)`. */
  getter: string;
  /** As a manifest would write them. An address may also be a bare name. */
  args?: readonly Param[] | undefined;
}

/** Integers are decimal strings. A struct, or several results, is an object if all its fields have names. */
export type ReadValue = string | boolean | ReadValue[] | { [field: string]: ReadValue };

export interface Reading extends Subject {
  /** `token.balanceOf(alice)`. */
  call: string;
  value: ReadValue;
  /** The value as a plan would show it, with names for addresses. */
  text: string;
}

/**
 * What a getter returns now.
 *
 * @example
 * const { value } = await read({ manifest: 'deploy.yaml', getter: 'token.balanceOf', args: ['alice'] });
 */
export function read(options: ReadOptions): Promise<Reading> {
  return withSession(options, async (session) => {
    const texts = argumentTexts(options);
    session.warm();
    const { name, method, type } = getterIn(await session.project(), options.getter, texts.length);
    const { inputs } = method.fragment;
    return withContracts(session, async (survey) => {
      const { world } = survey;
      const to = deployedAmong(world, [name], session)[0]!.address;
      const label = `${name}.${method.fragment.name}`;
      const args = await typedArguments(world, texts, { inputs, label, contract: name });
      const call = `${label}${inputs.length > 0 ? `(${showArguments(world, args, inputs)})` : ''}`;
      const result = await world.view.call({ to, data: method.encode(...args) });
      if (!result.ok) throw failure('read-failed', `${call} reverts: ${decodeRevert(world, result)}`);
      const value = method.decode(result.data);
      if (value !== undefined)
        return { ...subjectOf(survey), call, value: asJson(value, type), text: showValue(world, value, type) };
      throw failure('read-failed', `${call} cannot be read: its reply is no ${type.format()}`, {
        hint: 'check that the address is right for this network, and that the artifact is that of the contract there',
      });
    });
  });
}

function getterIn({ declared }: Project, getter: string, count: number) {
  const { contract: name, text } = splitTarget(getter, 'token.totalSupply');
  const artifact = declared.get(name)?.artifact;
  if (!artifact)
    throw badInput('unknown-name', `the manifest has no contract ${name}`, { hint: suggestion(name, declared.keys()) });
  const method = functionIn(artifact, text, count);
  const type = resultType(method);
  if (!type) throw badInput('returns-nothing', `${name}.${method.fragment.name} returns nothing to read`);
  return { name, method, type };
}

function asJson(value: AbiValue, type: ParamType): ReadValue {
  if (!Array.isArray(value)) return typeof value === 'bigint' ? String(value) : value;
  const fields = type.components ?? [];
  const items = value.map((item, index) => asJson(item, type.arrayChildren ?? fields[index]!));
  const isNamed =
    type.isTuple() &&
    fields.every(({ name }) => name) &&
    new Set(fields.map(({ name }) => name)).size === fields.length;
  return isNamed ? Object.fromEntries(fields.map(({ name }, index) => [name, items[index]!])) : items;
}
