import type { Diagnostic } from '../base/errors.js';

/** The warnings that mean a part of the manifest was not made true or not compared, and how a last line names each. */
const CAVEATS: Record<string, string> = {
  'call-edited': 'edited calls that are not sent again',
  'contract-kept': 'contracts that are kept although they differ',
  'code-differs': 'contracts that run other code than their artifact',
  moved: 'what others have changed',
  'foreign-operation': 'what others have queued',
  'key-removed': 'keys that have left the manifest',
  'undoes-emergency': 'what was done in an emergency',
  'only-part': 'what --only leaves out',
  'one-off-held': 'one-offs that cannot be carried on',
  'search-incomplete': 'what could not be searched',
};

/** Whether a warning is about what others have done to the system. Those come first, and are never folded away. */
export function isAlarm({ code }: Diagnostic): boolean {
  return ['moved', 'foreign-operation', 'key-removed', 'undoes-emergency'].includes(code);
}

/** A key that tells whether a diagnostic is new. It leaves out the blocks of an incomplete search, which differ each time. */
export function gistOf({ code, message }: Diagnostic): string {
  return `${code}:${code === 'search-incomplete' ? message.replace(/ in (block |[\d,]+ blocks).*, so /, ' ') : message}`;
}

/** What stands between "nothing to do" and "the chain matches". `--check --strict` fails on any of it. */
export function caveatsIn(diagnostics: Diagnostic[]): string[] {
  return [...new Set(diagnostics.flatMap(({ code }) => CAVEATS[code] ?? []))];
}

/** The last line, once nothing is left to send or to wait for. */
export function verdictOf(diagnostics: Diagnostic[]): string {
  const caveats = caveatsIn(diagnostics);
  if (caveats.length === 0) return 'The chain matches the manifest.';
  return `No difference is left, except for ${listed(caveats)}: see the warnings.`;
}

/** `a`; `a, and b`; `a, b, and c`. */
export function listed(phrases: string[]): string {
  return phrases
    .map((phrase, index) => (index > 0 && index === phrases.length - 1 ? `and ${phrase}` : phrase))
    .join(', ');
}

/** The exit code of `--check`. */
export function checkCode(
  { upToDate, diagnostics }: { upToDate: boolean; diagnostics: Diagnostic[] },
  { check, strict }: { check?: boolean; strict?: boolean },
): 0 | 3 {
  return (check || strict) && (!upToDate || (strict && caveatsIn(diagnostics).length > 0)) ? 3 : 0;
}
