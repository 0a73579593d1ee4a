import { redact } from '../base/secrets.js';
import { printable } from '../base/text.js';

// A line can be shown before anything knows what it holds, as with a syntax error, so secrets are known by their form.
// In each pattern, the first group stays and the second is the secret.
const SECRETS = [
  /(^|[^0-9a-f])([0-9a-f]{64})(?![0-9a-f])/gi,
  /(^|[^a-z])((?:[a-z]{3,8} ){11,23}[a-z]{3,8})\b/g,
  /((?:key|mnemonic|password|secret)["']?\s*[:=]\s*["']?)([^\s$"'{[](?:(?!["']?(?:, |,"|\s*\}|$)).){5,})/gi,
  /(:\/\/)([^\s/@]{1,256})(?=@)/g,
  /(:\/\/(?:[\w-]{1,23}\.){0,8})([\w-]{24,})/g,
  /(:\/\/[^\s/?"',]{1,256}[/?])([^\s"',]{6,})/g,
];

/** Stars out what may be a key, a mnemonic, a password or the private part of a URL. Columns stay where they are. */
export function mask(line: string): string {
  const star = (_match: string, kept: string, secret: string) => kept + '*'.repeat(secret.length);
  return SECRETS.reduce((text, pattern) => text.replace(pattern, star), line);
}

/** The user's text for a message: without secrets, at most 80 characters, and with invisible ones escaped. */
export function shown(text: string): string {
  const safe = mask(redact(text));
  return printable(safe.length > 80 ? `${safe.slice(0, 79)}…` : safe);
}

export function looksLikeKey(text: string): boolean {
  return /^(0x)?[0-9a-f]{64}$/i.test(text.trim());
}
