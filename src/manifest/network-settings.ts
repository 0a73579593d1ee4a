import { badInput, type Place } from '../base/errors.js';
import { hide, hideSigningSecret, hideUrl } from '../base/secrets.js';
import { looksLikeKey } from './mask.js';
import { piecesAt } from './resolve.js';
import { readAddress } from './scalars.js';
import { attempt, type Site } from './scope.js';
import { joinStatic } from './substitute.js';
import type { Setting } from './types.js';

type Kind = keyof typeof READERS;

/** Each checks a setting that has a value, and registers what is secret in it. */
const READERS = {
  path: (text: string) => text.trim(),
  address(text: string, place: Place) {
    if (looksLikeKey(text)) hideSigningSecret(text.trim());
    return readAddress(text.trim(), place);
  },
  url(text: string, place: Place) {
    const url = text.trim();
    hideUrl(url);
    if (isHttpUrl(url)) return url;
    throw badInput('invalid-url', 'this does not give a URL', {
      place,
      hint: 'it must start with https:// or http://',
    });
  },
  apiKey: (text: string) => registered(text.trim(), hide),
  secret: (text: string) => registered(text.trim(), hideSigningSecret),
  password: (text: string) => registered(text, hideSigningSecret),
};

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);
}

function registered(secret: string, register: (secret: string) => void): string {
  register(secret);
  return secret;
}

/** A setting whose variable need not be set until the setting is used. */
export function settingOf(site: Site | undefined, kind: Kind): Setting | undefined {
  const pieces = piecesAt(site);
  if (!site || !pieces) return undefined;
  const { place } = site.node;
  const unset = pieces.find((piece) => piece.kind === 'unset');
  if (unset) return { value: undefined, variable: unset.variable, empty: unset.empty, place };
  const [variable] = pieces.flatMap((piece) => (piece.kind === 'literal' && piece.variable) || []);
  return attempt(site, () => ({ value: READERS[kind](joinStatic(pieces), place), variable, place }));
}
