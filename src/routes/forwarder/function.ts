import type { Artifact } from '../../artifacts/types.js';
import { badInput } from '../../base/errors.js';
import type { AbiValue } from '../../manifest/convert.js';
import type { Contract } from '../../manifest/types.js';
import { findMethod } from '../../model/abi.js';
import type { Call } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import type { Method } from '../../model/method.js';

// The function by which a contract of a protocol's own makes calls for whoever controls it. Its parameters are matched by
// their types: the target, the data and perhaps the ether of one call; a list of each; or a struct of them, or a list of those.

/** A `uint8` is taken for the kind of operation, as a Safe has it, where zero is a plain call. */
const FIELDS = { address: 'to', bytes: 'data', uint256: 'value', uint8: 'operation' } as const;

type Field = (typeof FIELDS)[keyof typeof FIELDS];

export interface ForwardingFunction {
  signature: string;
  /** It takes several calls. */
  atomic: boolean;
  sendsEther: boolean;
  encode(calls: Call[]): string;
  decode(data: string): Call[] | undefined;
}

/** Nothing, if its parameters are not those of a call. */
export function forwardingFunction(of: Method<unknown>): ForwardingFunction | undefined {
  const { inputs } = of.fragment;
  const only = inputs.length === 1 ? inputs[0]! : undefined;
  const struct = (only?.arrayChildren ?? only)?.components;
  const isLists = !struct && inputs.every(({ type }) => type.endsWith('[]'));
  const types = (struct ?? inputs).map(({ type }) => (isLists ? type.slice(0, -2) : type));
  const fields = types.flatMap((type) => (FIELDS as Record<string, Field>)[type] ?? []);
  if (new Set(fields).size < types.length || !fields.includes('to') || !fields.includes('data')) return undefined;

  const atomic = isLists || only?.type.endsWith('[]') === true;
  const rowOf = (call: Call) => fields.map((field) => (field === 'operation' ? 0 : call[field]));
  const callOf = (row: AbiValue[]): Call | undefined => {
    const {
      to,
      data,
      value = '0',
      operation = '0',
    } = Object.fromEntries(fields.map((field, at) => [field, String(row[at])]));
    return operation === '0' ? { to: to!, value, data: data! } : undefined;
  };
  function rowsIn(args: AbiValue[][]): AbiValue[][] {
    if (isLists) return args[0]!.map((_, at) => args.map((list) => list[at]!));
    if (!struct) return [args];
    return atomic ? (args[0] as AbiValue[][]) : args;
  }
  return {
    signature: of.fragment.format(),
    atomic,
    sendsEther: fields.includes('value'),
    encode(calls) {
      const rows = calls.map(rowOf);
      if (isLists) return of.encode(...fields.map((_, at) => rows.map((row) => row[at])));
      return struct ? of.encode(atomic ? rows : rows[0]) : of.encode(...rows[0]!);
    },
    decode(data) {
      const args = argumentsOf(of, data) as AbiValue[][] | undefined;
      if (!args || (isLists && args.some(({ length }) => length !== args[0]!.length))) return undefined;
      const calls = rowsIn(args).map(callOf);
      return calls.every((call) => call !== undefined) ? calls : undefined;
    },
  };
}

/** The function that an entry names in `forwards`. */
export function declaredFunction(declared: {
  artifact: Artifact;
  contract: Pick<Contract, 'forwards'>;
}): ForwardingFunction | undefined {
  const { forwards } = declared.contract;
  if (!forwards) return undefined;
  const named = findMethod(declared.artifact, forwards);
  const found = forwardingFunction(named);
  if (found) return found;
  throw badInput('wrong-shape', `${named.fragment.format()} does not take a call`, {
    place: forwards.place,
    hint: 'it needs an address and bytes, and may have a uint256 for the ether: singly, as lists, or as structs',
  });
}
