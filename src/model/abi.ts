import { FunctionFragment, Interface, ParamType, type JsonFragment } from 'ethers';
import { enumsIn } from '../artifacts/scan.js';
import { inputOf } from '../artifacts/solc.js';
import type { Artifact, Catalog } from '../artifacts/types.js';
import { badInput } from '../base/errors.js';
import { memoise, weakly } from '../base/memo.js';
import { suggestion } from '../base/suggest.js';
import { copyEnums, markEnums, type Enum } from '../manifest/enums.js';
import type { Word } from '../manifest/value-types.js';
import { method, type Method } from './method.js';

export const types = {
  address: ParamType.from('address'),
  uint: ParamType.from('uint256'),
  int: ParamType.from('int256'),
  string: ParamType.from('string'),
  bytes: ParamType.from('bytes'),
  bytes4: ParamType.from('bytes4'),
  bytes32: ParamType.from('bytes32'),
  selectors: ParamType.from('bytes4[]'),
  addresses: ParamType.from('address[]'),
};

// Thousands of contracts may share one artifact, so each part of its ABI is parsed once, and only if it is used.
const methodsByName = weakly(({ abi }: Artifact) =>
  memoise((name: string) =>
    abi.filter((item) => item.type === 'function' && item.name === name && isEncodable(item)).map(methodFrom),
  ),
);

export const constructorOf = weakly((artifact: Artifact) => {
  const found = artifact.abi.find((fragment) => fragment.type === 'constructor');
  const inputs = (found?.inputs ?? []).map((input) => ParamType.from(input));
  copyEnums(found?.inputs ?? [], inputs);
  return inputs;
});

/** A library's ABI may name types that have no encoding; those fragments are left out. */
export const interfaceOf = weakly((artifact: Artifact) => new Interface(artifact.abi.filter(isEncodable)));

export function functionNames(artifact: Artifact): string[] {
  return [...new Set(artifact.abi.flatMap(({ type, name }) => (type === 'function' && name ? [name] : [])))];
}

export function methodsOf(artifact: Artifact): Method[] {
  return functionNames(artifact).flatMap((name) => methodsNamed(artifact, name));
}

/** All the overloads of one name. */
export function methodsNamed(artifact: Artifact, name: string): Method[] {
  return methodsByName(artifact)(name);
}

function methodFrom(json: JsonFragment): Method {
  const fragment = FunctionFragment.from(json);
  copyEnums(json.inputs ?? [], fragment.inputs);
  copyEnums(json.outputs ?? [], fragment.outputs);
  return method(fragment);
}

/** Lets the members of an artifact's enums be given by name. Its sources are read only if one is. */
export function nameEnums(artifact: Artifact, catalog: Catalog): void {
  const enumNamed = memoise((name: string): Enum => {
    const find = memoise(() => {
      const compilation = catalog.compilation(artifact.compilation ?? '');
      const sources = compilation ? Object.values(inputOf(compilation).sources) : [];
      const found = sources.flatMap(({ content }) => enumsIn(content)).filter(([declared]) => declared === name);
      // Two files may each declare one of that name.
      return new Set(found.map(String)).size === 1 ? found[0]![1] : undefined;
    });
    return { name, members: () => find(name) };
  });
  for (const { inputs = [], outputs = [] } of artifact.abi) markEnums([...inputs, ...outputs], enumNamed);
}

/** The function that a name or a full signature means. */
export function findMethod(artifact: Artifact, { text, place }: Word): Method {
  const name = text.split('(')[0]!.trim();
  const overloads = methodsNamed(artifact, name);
  if (overloads.length === 0) {
    throw badInput('unknown-function', `${artifact.name} has no function ${name}`, {
      place,
      hint: suggestion(name, functionNames(artifact)),
    });
  }
  if (!text.includes('(') && overloads.length === 1) return overloads[0]!;
  const signatures = overloads.map(({ fragment }) => fragment.format());
  const found = overloads[signatures.indexOf(canonical(text))];
  if (found) return found;
  const hint = `write one of: ${signatures.join(', ')}`;
  if (text.includes('('))
    throw badInput('unknown-function', `${artifact.name} has no function ${text}`, { place, hint });
  throw badInput('ambiguous-function', `${artifact.name}.${name} is overloaded`, { place, hint });
}

/** The type of all that a function returns: a struct, where it returns several values. */
export function resultType({ fragment }: Method): ParamType | undefined {
  return fragment.outputs.length > 1 ? tupleOf(fragment.outputs) : fragment.outputs[0];
}

export function tupleOf(fields: readonly ParamType[]): ParamType {
  const tuple = ParamType.from({
    type: 'tuple',
    components: fields.map((field) => JSON.parse(field.format('json')) as unknown),
  });
  copyEnums(fields, tuple.components!);
  return tuple;
}

function canonical(signature: string): string {
  try {
    return signature.includes('(') ? FunctionFragment.from(signature).format() : '';
  } catch {
    return '';
  }
}

function isEncodable(fragment: JsonFragment): boolean {
  try {
    for (const parameter of [...(fragment.inputs ?? []), ...(fragment.outputs ?? [])]) ParamType.from(parameter, true);
    return true;
  } catch {
    return false;
  }
}
