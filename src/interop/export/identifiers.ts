import { digest } from '../../artifacts/artifact.js';
import { warning, type Diagnostic } from '../../base/errors.js';

/**
 * An identifier for each name, spelled from its ASCII words. Where several would get the same one, none does: each
 * has a hash of its own name added. So a new contract can break a reader, but never take over another's identifier.
 */
export function identifiers(
  names: string[],
  spell: (words: string[]) => string,
  diagnostics: Diagnostic[],
): Map<string, string> {
  const claims = new Map<string, string[]>();
  const spelled = (words: string[]) => spell(words).replace(/^(?=\d)/, '_');
  for (const name of [...new Set(names)].sort()) {
    const plain = spelled(wordsOf(name));
    claims.set(plain, [...(claims.get(plain) ?? []), name]);
  }
  const given = new Map<string, string>();
  for (const [plain, rivals] of claims) {
    for (const name of rivals) {
      given.set(name, rivals.length > 1 ? spelled([...wordsOf(name), hashOf(name)]) : plain);
    }
    if (rivals.length === 1) continue;
    diagnostics.push(
      warning('identifier-collision', `${rivals.join(' and ')} would share the identifier ${plain}`, {
        details: rivals.map((name) => `${name} is ${given.get(name)} instead`),
        hint: 'rename one of them for plainer identifiers',
      }),
    );
  }
  return given;
}

/** Accents are dropped. A name that has other letters than Latin ones gets its hash in their place. */
function wordsOf(name: string): string[] {
  const bare = name.normalize('NFKD').replace(/\p{M}/gu, '');
  const words = bare.replace(/(?<=[a-z])(?=[A-Z])/g, ' ').match(/[A-Za-z0-9]+/g) ?? [];
  return words.length === 0 || /[^ -~]/.test(bare) ? [...words, hashOf(name)] : words;
}

function hashOf(name: string): string {
  return `x${digest(name).slice(0, 8)}`;
}
