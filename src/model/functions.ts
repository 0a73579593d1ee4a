// Finds the functions that `$calldata`, `$selector`, `$selectors` and `$interfaceId` name.
import { FunctionFragment } from 'ethers';
import { inputOf } from '../artifacts/solc.js';
import type { Artifact } from '../artifacts/types.js';
import { badInput, warning, type Place } from '../base/errors.js';
import { shown } from '../manifest/mask.js';
import type { AbiSource, FunctionName, Word } from '../manifest/value-types.js';
import { findMethod, methodsOf } from './abi.js';
import { method, type Method } from './method.js';
import type { Scope } from './world.js';

/** Nothing, where the artifact's own error has been reported. */
export function functionOf(scope: Scope, { of, name }: FunctionName): Method | undefined {
  if (!of) return signatureOf(name);
  const artifact = artifactOf(scope, of);
  return artifact && findMethod(artifact, name);
}

export function functionsOf(scope: Scope, source: AbiSource | FunctionName): Method[] | undefined {
  if (source.kind === 'function') {
    const found = functionOf(scope, source);
    return found && [found];
  }
  const artifact = artifactOf(scope, source);
  return artifact && methodsOf(artifact);
}

/** Solidity's `type(I).interfaceId` leaves out what `I` inherits. An ABI does not say what that is; the source does. */
export function ownFunctionsOf(scope: Scope, source: AbiSource | FunctionName, place: Place): Method[] | undefined {
  const all = functionsOf(scope, source);
  if (!all || source.kind === 'function') return all;
  const artifact = artifactOf(scope, source)!;
  const body = bodyOf(scope, artifact);
  if (body === undefined) {
    const message = `the source of ${artifact.name} is not at hand, so its id counts any functions that it inherits too`;
    const hint = 'if it inherits any but supportsInterface, name its .sol file, or list its own signatures';
    scope.diagnostics.push(warning('probable-slip', message, { place, hint }));
    return all.filter(({ fragment }) => all.length === 1 || fragment.name !== 'supportsInterface');
  }
  const declared = [...body.matchAll(/\bfunction\s+([\w$]+)\s*\(([^)]*)\)/g)].map(
    ([, name, parameters]) => `${name}/${parameters!.trim() === '' ? 0 : parameters!.split(',').length}`,
  );
  const keyOf = ({ fragment }: Method) => `${fragment.name}/${fragment.inputs.length}`;
  const own = all.filter((each) => declared.includes(keyOf(each)));
  if (own.length <= declared.length) return own;
  throw badInput('ambiguous-function', `${artifact.name} overloads a function that it inherits`, {
    place,
    hint: 'list the signatures of its own functions: { $interfaceId: ["f(uint256)", …] }',
  });
}

export function nameOfSource(source: AbiSource | FunctionName): string {
  if (source.kind !== 'function') return source.kind === 'contract' ? source.name : source.name.text;
  return source.of ? `${nameOfSource(source.of)}.${source.name.text}` : source.name.text;
}

function artifactOf(scope: Scope, source: AbiSource): Artifact | undefined {
  return source.kind === 'contract' ? scope.declared.get(source.name)?.artifact : scope.catalog.find(source.name);
}

function signatureOf({ text, place }: Word): Method {
  try {
    return method(FunctionFragment.from(text));
  } catch {
    const hint = 'write the name and the ABI types, such as "transfer(address,uint256)"';
    throw badInput('unknown-function', `${shown(text)} is not a function's signature`, { place, hint });
  }
}

/** What stands between the braces of the artifact's declaration, without comments and strings. */
function bodyOf({ catalog }: Scope, { compilation, source, name }: Artifact): string | undefined {
  const built = compilation && catalog.compilation(compilation);
  const text = built ? inputOf(built).sources[source ?? '']?.content : undefined;
  const code = text?.replace(/\/\/.*|\/\*[^]*?\*\/|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, ' ');
  const head = [...(code ?? '').matchAll(/\b(?:interface|contract)\s+([\w$]+)[^{]*\{/g)].find((x) => x[1] === name);
  if (!code || !head) return undefined;
  const start = head.index + head[0].length;
  let end = start;
  for (let depth = 1; depth > 0 && end < code.length; end++)
    depth += code[end] === '{' ? 1 : code[end] === '}' ? -1 : 0;
  return code.slice(start, end);
}
