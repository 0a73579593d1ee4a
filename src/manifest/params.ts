import { badInput, collect, type Diagnostic } from '../base/errors.js';
import { merge, type Document } from './documents.js';
import { LIMITS } from './limits.js';
import { siteOf, type Loading, type Scope } from './scope.js';
import { sourceOf } from './syntax.js';
import { field, pairsOf, type Node, type Pair } from './tree.js';
import { readYaml } from './yaml.js';

/** A parameter as a program gives it. A string is source text, as on the command line. */
export type Param = string | bigint | number | boolean | readonly Param[] | { readonly [key: string]: Param };

/** The `--param` flags. A value that starts with `[` or `{` is YAML; any other is text or a reference. */
export function flagParams(flags: Record<string, Param | undefined>, diagnostics: Diagnostic[]): Pair[] {
  return Object.entries(flags).flatMap(([name, given]) => {
    const text = given !== undefined && collect(diagnostics, () => asTyped(given, `the parameter ${name}`));
    if (typeof text !== 'string') return [];
    const flag = sourceOf('--param', `${name}=${text}`);
    const skipped = name.length + 1;
    const source = { text, place: (start: number, end: number) => flag.place(start + skipped, end + skipped) };
    const place = source.place(0, text.length);
    let node: Node = text === '' ? { kind: 'empty', place } : { kind: 'text', text, quoted: false, place };
    if (/^\s*[[{]/.test(text)) {
      node = collect(diagnostics, () => readYaml(source, diagnostics)) ?? {
        kind: 'empty',
        place,
        cause: diagnostics.at(-1),
      };
    }
    return { key: { text: name, place: flag.place(0, name.length) }, node };
  });
}

/** A program's value as it would be typed on the command line. `name` is what an error calls it. */
export function asTyped(value: Param, name: string): string {
  return typeof value === 'string' ? value : asSource(value, name);
}

/** A program's value as YAML. Nothing checks its type before this does. */
function asSource(value: unknown, name: string, depth = 0): string {
  const refuse = (why: string, hint: string) => badInput('type-mismatch', `${name} ${why}`, { hint });
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint' || typeof value === 'boolean' || Number.isSafeInteger(value)) return String(value);
  if (typeof value === 'number')
    throw refuse(`holds ${value}, a number that may not be exact`, 'give a bigint or a string');
  if (depth > LIMITS.nesting) throw refuse('is nested too deeply, or holds itself', 'flatten the value');
  const inner = (item: unknown) => asSource(item, name, depth + 1);
  if (Array.isArray(value)) return `[${Array.from(value, inner).join(', ')}]`;
  if (value && [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null)) {
    const pairs = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${inner(item)}`);
    return `{${pairs.join(', ')}}`;
  }
  throw refuse('is not plain data', 'give a string, a bigint, a safe integer, a boolean, or a list or map of those');
}

/** The scope of the main manifest. Of `overrides`, the later wins. */
export function mainScope(documents: Document[], overrides: Pair[], loading: Loading): Scope {
  const scope = scopeOf(documents, [''], loading);
  for (const { key, node } of overrides) scope.params.set(key.text, siteOf(node, scope));
  return scope;
}

/** The scope of a module: its own parameters are defaults, and those `given` are read where they were written. */
export function moduleScope(name: string, documents: Document[], given: Pair[], outer: Scope): Scope {
  const scope = scopeOf(documents, [`${name}.`, ...outer.prefixes], outer.loading);
  for (const { key, node } of given) scope.params.set(key.text, siteOf(node, outer));
  return scope;
}

function scopeOf(documents: Document[], prefixes: string[], loading: Loading): Scope {
  const scope: Scope = { loading, prefixes, params: new Map(), used: new Set() };
  for (const [name, { node }] of merge(documents, paramsIn, loading.diagnostics)) {
    scope.params.set(name, siteOf(node, scope));
  }
  return scope;
}

export function paramsIn({ root }: Document): Pair[] {
  return pairsOf(field(root, 'params'));
}
