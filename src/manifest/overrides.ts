import { error, warning, type Diagnostic } from '../base/errors.js';
import { nearest, suggestion } from '../base/suggest.js';
import type { Declarations, Instance } from './declare.js';
import type { Document } from './documents.js';
import { shown } from './mask.js';
import type { Definition } from './network.js';
import { paramsIn } from './params.js';
import { valueOf } from './resolve.js';
import type { Scope } from './scope.js';
import { field, pairsOf, type Pair } from './tree.js';
import type { Word } from './types.js';

/** Checks what flags, the network and modules override. It comes last, when it is known which parameters were read. */
export function checkOverrides(main: Instance, declared: Declarations, network: Definition | undefined): void {
  const { names, diagnostics } = main.scope.loading;
  const keysOf = (pairs: Pair[]) => pairs.map(({ key }) => key);
  const section = (key: string) => keysOf(pairsOf(field(network?.node, key)));
  const isShared = network?.key.place.file !== main.documents.at(-1)!.root.place.file;
  // An absent or broken entry was not expanded, so the names inside it cannot be checked.
  const isOpaque = (name: string) => ['absent', 'broken'].includes(names.get(name)?.kind ?? '');
  const located = section('at').filter(
    ({ text }) => !text.split('.').some((_, i, all) => isOpaque(all.slice(0, i + 1).join('.'))),
  );

  for (const { documents, scope } of [...declared.instances.toReversed(), main]) checkUnread(documents, scope);
  const params = knownParams(main.documents, main.scope);
  const strays = [
    strayOverrides(located, new Set(declared.contracts.map(({ name }) => name)), 'contract', isShared),
    strayOverrides(section('params'), params, 'parameter', isShared),
    strayOverrides(keysOf(main.given), params, 'parameter'),
    ...declared.instances.map((x) => strayOverrides(keysOf(x.given), knownParams(x.documents, x.scope), 'parameter')),
  ];
  for (const stray of strays.flat()) diagnostics.push(stray);
}

/** The parameters that the files declare or that something has read. */
function knownParams(documents: Document[], scope: Scope): Set<string> {
  return new Set([...documents.flatMap(paramsIn).map(({ key }) => key.text), ...scope.used]);
}

/**
 * Reports overrides that override nothing: the default would silently stand. A `shared` file serves other manifests
 * too, so there only a near miss is worth a warning.
 */
function strayOverrides(names: Word[], known: Set<string>, what: 'parameter' | 'contract', shared = false) {
  return names.flatMap(({ text, place }): Diagnostic[] => {
    if (known.has(text) || (shared && !nearest(text, known))) return [];
    const extras = { place, hint: suggestion(text, known) ?? 'remove it' };
    return [(shared ? warning : error)(`unknown-${what}`, `there is no ${what} named ${shown(text)}`, extras)];
  });
}

/** Finds the mistakes in parameters that nothing reads. They may well name entries of other networks. */
function checkUnread(documents: Document[], scope: Scope): void {
  const { diagnostics } = scope.loading;
  const before = diagnostics.length;
  for (const { key } of documents.flatMap(paramsIn)) {
    if (!scope.used.has(key.text)) valueOf(scope.params.get(key.text));
  }
  for (const found of diagnostics.splice(before)) if (found.code !== 'not-on-network') diagnostics.push(found);
}
