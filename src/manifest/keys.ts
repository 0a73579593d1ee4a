// Rules on which keys go together. In a map that has an error, no key is reported as missing: it may be misspelt.
import { report, type Site } from './scope.js';
import { pairOf } from './tree.js';

export function has(site: Site | undefined, key: string): boolean {
  return pairOf(site?.node, key) !== undefined;
}

/** The one of `keys` that is given. */
export function oneOf<T extends string>(site: Site, keys: readonly T[], what: string): T | undefined {
  const [first, ...others] = keys.filter((key) => has(site, key));
  if (first) forbid(site, others, `with ${first}`, `keep one of ${keys.join(', ')}`);
  else if (!site.node.faulty) report(site, 'missing-key', `${what} needs one of ${keys.join(', ')}`, 'add one of them');
  return first;
}

export function forbid(site: Site, keys: readonly string[], when: string, hint: string): void {
  for (const key of keys) {
    const pair = pairOf(site.node, key);
    if (pair) report(site, 'conflicting-keys', `${key} cannot be given ${when}`, hint, pair.key.place);
  }
}

export function demand(site: Site, keys: string[], what: string, hint: string): void {
  const missing = keys.filter((key) => !has(site, key));
  if (missing.length > 0 && !site.node.faulty) report(site, 'missing-key', `${what} needs ${missing.join(', ')}`, hint);
}
