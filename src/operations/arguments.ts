import type { ParamType } from 'ethers';
import { parse } from 'yaml';
import type { Artifact } from '../artifacts/types.js';
import { badInput, type Place } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import type { AbiValue } from '../manifest/convert.js';
import { asTyped, type Param } from '../manifest/params.js';
import type { Value } from '../manifest/value-types.js';
import { readArguments } from '../manifest/values.js';
import { findMethod, methodsNamed } from '../model/abi.js';
import type { Method } from '../model/method.js';
import type { World } from '../model/world.js';

// Arguments from the command line. They are read as a manifest's values are, and a name needs no `$`, which a shell
// would take.

function typedAt(text: string): Place {
  return { file: 'the command line', line: 1, column: 1, length: text.length, source: text };
}

/** A program's arguments as they would be typed. Refuses one that is no plain data, or may have lost digits. */
export function argumentTexts({ args = [] }: { args?: readonly Param[] | undefined }): string[] {
  return Array.from(args, (given, index) => asTyped(given, `argument ${index + 1}`));
}

/** A contract's name may have dots in it, so the function is what follows the last. */
export function splitTarget(target: string, example: string): { contract: string; text: string } {
  const [, contract, text] = /^\$?([^(]+)\.([^.(]+(?:\(.*\))?)$/s.exec(target) ?? [];
  if (contract && text) return { contract, text };
  throw badInput('usage', `${target} names no function`, {
    hint: `write the contract and its function, as in ${example}`,
  });
}

/** Of several with the same name, the one that takes `count` arguments. */
export function functionIn(artifact: Artifact, text: string, count: number): Method {
  const fitting = methodsNamed(artifact, text).filter(({ fragment }) => fragment.inputs.length === count);
  return fitting.length === 1 ? fitting[0]! : findMethod(artifact, { text, place: typedAt(text) });
}

export async function typedArguments(
  world: World,
  texts: string[],
  { inputs, label, contract }: { inputs: readonly ParamType[]; label: string; contract: string },
): Promise<AbiValue[]> {
  async function valueOf(given: unknown, type: ParamType | null | undefined, place: Place): Promise<Value> {
    if (Array.isArray(given)) {
      const items = given.map((item, index) => valueOf(item, type?.arrayChildren ?? type?.components?.[index], place));
      return { kind: 'list', place, items: await Promise.all(items) };
    }
    if (given instanceof Map) {
      const entries = [...(given as Map<unknown, unknown>)].map(async ([key, item]) => ({
        key: await valueOf(key, undefined, place),
        value: await valueOf(
          item,
          type?.components?.find(({ name }) => name === key),
          place,
        ),
      }));
      return { kind: 'map', place, entries: await Promise.all(entries) };
    }
    const text = typeof given === 'string' ? given : '';
    const named =
      type?.type === 'address'
        ? addressNamed(world, text, place)
        : type?.type === 'bytes32'
          ? await constantNamed(world, contract, text)
          : undefined;
    return { kind: 'text', place, text: named ?? text, quoted: true };
  }

  const items = texts.map((text, index) => {
    const type = inputs[index];
    return valueOf(type?.isArray() || type?.isTuple() ? structured(text) : text, type, typedAt(text));
  });
  const place = typedAt([label, ...texts].join(' '));
  const noReferences = () => {
    throw new Error('Typed arguments hold no references.');
  };
  return readArguments({ kind: 'list', items: await Promise.all(items), place }, inputs, noReferences, {
    label,
    place,
  });
}

function structured(text: string): unknown {
  try {
    return parse(text, { schema: 'failsafe', mapAsMap: true, maxAliasCount: 0, logLevel: 'error' });
  } catch {
    throw badInput('usage', `${text} is not a list or a map`, {
      hint: 'write it in quotes, as in "[1, 2]" or "{ to: alice }"',
    });
  }
}

function addressNamed({ ledger, keyring }: World, text: string, place: Place): string | undefined {
  if (/^0x/i.test(text) || text === 'zero') return undefined;
  const name = text.replace(/^\$/, '');
  const account = keyring.accounts.find((it) => it.name === name.replace(/^accounts\./, ''));
  const address = ledger.contracts.get(name)?.address ?? (account && keyring.address(account.name));
  if (address) return address;
  const names = [...ledger.contracts.keys(), ...keyring.accounts.map((it) => it.name)];
  throw badInput('unknown-name', `${text} is not an address, an account or a deployed contract`, {
    place,
    hint: suggestion(name, names),
  });
}

/** A role, or any other constant of the contract. */
async function constantNamed(
  { project, ledger, view }: World,
  contract: string,
  name: string,
): Promise<string | undefined> {
  const [artifact, address] = [project.declared.get(contract)?.artifact, ledger.contracts.get(contract)?.address];
  const isConstant = ({ inputs, outputs }: { inputs: readonly ParamType[]; outputs: readonly ParamType[] }) =>
    inputs.length === 0 && outputs.map(({ type }) => type).join() === 'bytes32';
  const getter = artifact && methodsNamed(artifact, name).find(({ fragment }) => isConstant(fragment));
  return getter && address ? ((await getter.read(view, address)) as string | undefined) : undefined;
}
