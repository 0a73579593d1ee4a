import { ZeroHash } from 'ethers';
import { isInteger } from '../manifest/scalars.js';
import type { Call } from '../manifest/types.js';
import { findMethod } from '../model/abi.js';
import type { Action } from '../model/action.js';
import { allows } from '../model/waivers.js';
import type { Scope } from '../model/world.js';

/** ERC-20's own `false` has a hazard of its own. */
const TOKEN_FUNCTIONS = ['transfer', 'transferFrom', 'approve'];

/** Compound and its many forks return a number other than zero where others revert. Some contracts return `false`. */
export function errorCodesOf(scope: Scope, { action, allow }: Call): Action['isErrorCode'] {
  if (action.kind !== 'call' || allows({ allow }, 'error-code')) return undefined;
  const { artifact } = scope.declared.get(action.target.contract)!;
  const { name, outputs, constant } = findMethod(artifact, action.target.function).fragment;
  const type = outputs.map((output) => output.type).join();
  if (constant || TOKEN_FUNCTIONS.includes(name)) return undefined;
  if (type === 'bool') return (returned) => returned === ZeroHash;
  return isInteger(type) ? (returned) => returned.length === 66 && returned !== ZeroHash : undefined;
}
