import { AbiCoder, FunctionFragment, ParamType } from 'ethers';
import { memoise } from '../base/memo.js';
import type { ChainView } from '../chain/types.js';
import type { AbiValue } from '../manifest/convert.js';

/** One function of a contract. `T` is its result: the value itself where it returns one, else a list. */
export interface Method<T = AbiValue> {
  readonly fragment: FunctionFragment;
  /** ethers hashes a fragment's own anew each time. */
  readonly selector: string;
  encode(...args: unknown[]): string;
  /** Nothing, if `data` is not such a result. */
  decode(data: string): T | undefined;
  /** Nothing, if the contract does not answer it. */
  read(view: ChainView, to: string, ...args: unknown[]): Promise<T | undefined>;
}

const coder = AbiCoder.defaultAbiCoder();
/** Parsing a type takes longer than decoding a value of it. */
const typeNamed = memoise((name: string) => ParamType.from(name));
const parsed = (types: readonly (ParamType | string)[]) =>
  types.map((it) => (typeof it === 'string' ? typeNamed(it) : it));

/** A signature is parsed on first use: most runs need few of them. */
export function method<T = AbiValue>(source: string | FunctionFragment): Method<T> {
  let fragment: FunctionFragment | undefined;
  let selector: string | undefined;
  return {
    get fragment() {
      return (fragment ??= FunctionFragment.from(source));
    },
    get selector() {
      return (selector ??= this.fragment.selector);
    },
    encode(...args) {
      return this.selector + encodeValues(this.fragment.inputs, args).slice(2);
    },
    decode(data) {
      const values = decodeValues(this.fragment.outputs, data);
      return (values?.length === 1 ? values[0] : values) as T | undefined;
    },
    async read(view, to, ...args) {
      const result = await view.call({ to, data: this.encode(...args) });
      return result.ok ? this.decode(result.data) : undefined;
    },
  };
}

export function encodeValues(types: readonly (ParamType | string)[], values: readonly unknown[]): string {
  return coder.encode(parsed(types), values);
}

export function decodeValues(types: readonly (ParamType | string)[], data: string): AbiValue[] | undefined {
  try {
    return plain(coder.decode(parsed(types), data)) as AbiValue[];
  } catch {
    return undefined;
  }
}

/** ethers' results are proxies that throw late, on reading a bad item; these are plain lists. */
export function plain(value: unknown): AbiValue {
  return Array.isArray(value) ? Array.from(value, plain) : (value as AbiValue);
}
