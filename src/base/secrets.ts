// Secrets are registered where they are first read, and all text that leaves the process passes through `redact`.
// The register is shared by the whole process: a secret of one run must not show in another's output either.
const hidden = new Set<string>();
const signing = new Set<string>();

/** Hiding anything shorter would mangle ordinary text, and give the secret away by the gaps. */
const SHORTEST = 6;

/** Keeps an API key or another token out of all output. */
export function hide(secret: string): void {
  if (secret.length >= SHORTEST) hidden.add(secret);
}

/** Hides a private key, mnemonic or password, and marks it as something that must never reach calldata. */
export function hideSigningSecret(secret: string): void {
  const bare = /^(0x)?[0-9a-f]{64}$/i.test(secret) ? secret.slice(-64).toLowerCase() : secret;
  for (const form of [bare, secret.replace(/^0x/i, '')]) hide(form);
  if (bare.length >= SHORTEST) signing.add(bare);
}

/** Keys as bare lower-case hex; mnemonics and passwords as written. */
export function signingSecrets(): string[] {
  return [...signing];
}

/** Hides the parts of a URL that may hold a key, and returns a name for it that is safe to show. */
export function hideUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.host) {
    hide(text);
    return '[hidden]';
  }
  const labels = url.hostname.split('.');
  const parts = [...url.pathname.split('/'), ...url.searchParams.values(), url.username];
  for (const part of parts) if (part.length >= 12) hide(part);
  for (const label of labels) if (label.length >= 24) hide(label);
  hide(url.password);
  // `url.origin` is "null" for a scheme such as socks5.
  const origin = `${url.protocol}//${url.host}`;
  if (url.href.replace(/\/$/, '') !== origin) hide(text);
  return redact(origin);
}

export function redact(text: string): string {
  const longestFirst = [...hidden].sort((a, b) => b.length - a.length);
  return longestFirst.reduce((shown, secret) => shown.replaceAll(secret, '[hidden]'), text);
}
