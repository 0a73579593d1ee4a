import { error, type Diagnostic } from '../base/errors.js';
import { hideSigningSecret } from '../base/secrets.js';
import type { Document } from './documents.js';
import { demand, forbid, has, oneOf } from './keys.js';
import { looksLikeKey } from './mask.js';
import { claim, nameError } from './names.js';
import { settingOf } from './network-settings.js';
import { numberOf } from './resolve.js';
import { attempt, child, type Loading, type Site } from './scope.js';
import { field, pairOf, pairsOf, wordsOf, type Node } from './tree.js';
import type { Account, AwsSettings, KeySource, Word } from './types.js';

const SETTINGS = { key: 'secret', mnemonic: 'secret', keystore: 'path', signer: 'url', awsKms: 'path' } as const;
const SOURCES = ['key', 'mnemonic', 'keystore', 'signer', 'wallet', 'awsKms'] as const;
/** BIP-32 has 32 bits for each step of a path. */
const LAST_INDEX = 2 ** 32 - 1;

/** Gathers the names of the accounts: the manifest's, then its modules', then those that only the network has. */
export function declareAccounts(own: Document[], modules: Document[], network: Node | undefined, loading: Loading) {
  const listedIn = (documents: Document[]) => documents.flatMap(({ root }) => wordsOf(field(root, 'accounts')));
  const isListed = own.some(({ root }) => field(root, 'accounts'));
  const names = [
    ...(isListed ? listedIn(own) : [{ text: 'deployer', place: own[0]!.root.place }]),
    ...listedIn(modules),
    ...pairsOf(field(network, 'accounts')).map(({ key }) => key),
  ];
  const taken = new Map<string, Word>();
  for (const name of names) {
    if (loading.accounts.has(name.text)) continue;
    const refusal = nameError(name, 'account') ?? claim(name, taken);
    if (refusal) loading.diagnostics.push(refusal);
    else loading.accounts.set(name.text, name);
  }
}

/** Keys and mnemonics in a file end up in version control, whichever network is in use. */
export function writtenKeys(network: Node): Diagnostic[] {
  return pairsOf(field(network, 'accounts')).flatMap(({ key: name, node }) => {
    const suspects = [{ key: name, node }, pairOf(node, 'address'), pairOf(node, 'key'), pairOf(node, 'mnemonic')];
    return suspects.flatMap((pair) => {
      if (pair?.node.kind !== 'text') return [];
      const { text } = pair.node;
      const holdsSecret = pair.key !== name && pair.key.text !== 'address';
      if (holdsSecret ? /^\$env\.|\$\{env\./.test(text) : !looksLikeKey(text)) return [];
      if (!text.startsWith('$')) hideSigningSecret(text.trim());
      pair.node.faulty = true;
      const kind = pair.key.text === 'mnemonic' ? 'mnemonic' : 'key';
      // The place is the key's, since a mnemonic may run over lines that would not be recognised one by one.
      return error(
        'secret-in-manifest',
        `a ${kind} must come from a variable, and never be written in a file like this`,
        {
          place: pair.key.place,
          hint: `put it in .env and write { ${kind}: $env.NAME }; if this file was ever shared, stop using that ${kind}`,
        },
      );
    });
  });
}

/** `site` is the account's entry on the network in use, if it has one, in a file in `folder`. */
export function readAccount(
  name: Word,
  site: Site | undefined,
  options: { folder: string; development: boolean },
): Account {
  if (!site) {
    const source = options.development ? ({ kind: 'development' } as const) : undefined;
    return { name: name.text, place: name.place, address: undefined, source };
  }
  const isMap = site.node.kind === 'map';
  const address = isMap ? child(site, 'address') : site;
  return {
    name: name.text,
    place: site.node.place,
    address: address?.node.faulty ? undefined : settingOf(address, 'address'),
    source: isMap ? readSource(site, options.folder) : undefined,
  };
}

function readSource(site: Site, folder: string): KeySource | undefined {
  if (!has(site, 'mnemonic')) forbid(site, ['index'], 'without mnemonic', 'remove it');
  if (!has(site, 'keystore')) forbid(site, ['password'], 'without keystore', 'remove it');
  if (has(site, 'address') && !SOURCES.some((key) => has(site, key))) return undefined;
  const kind = oneOf(site, SOURCES, 'an account without an address');
  if (kind === undefined || field(site.node, kind)?.faulty) return undefined;
  if (kind === 'wallet') {
    demand(site, ['address'], 'a browser wallet', 'add the address that it signs for');
    return { kind };
  }
  const setting = settingOf(child(site, kind), SETTINGS[kind]);
  switch (kind) {
    case 'key':
      return setting && { kind, key: setting };
    case 'mnemonic':
      return setting && { kind, mnemonic: setting, index: numberOf(child(site, 'index'), 0, LAST_INDEX) ?? 0 };
    case 'keystore':
      return setting && { kind, file: setting, folder, password: settingOf(child(site, 'password'), 'password') };
    case 'signer':
      demand(site, ['address'], 'an outside signer', 'add the address that it signs for');
      return setting && { kind, url: setting };
    case 'awsKms':
      return setting && { kind, keyId: setting, aws: awsSettings(site) };
  }
}

function awsSettings(site: Site): AwsSettings {
  const read = (name: string) =>
    attempt(site, () => site.scope.loading.environment(`AWS_${name}`))?.trim() || undefined;
  const [secretAccessKey, sessionToken] = [read('SECRET_ACCESS_KEY'), read('SESSION_TOKEN')];
  for (const secret of [secretAccessKey, sessionToken]) if (secret) hideSigningSecret(secret);
  return {
    region: read('REGION'),
    endpoint: read('ENDPOINT_URL_KMS') ?? read('ENDPOINT_URL'),
    profile: read('PROFILE'),
    accessKeyId: read('ACCESS_KEY_ID'),
    secretAccessKey,
    sessionToken,
  };
}
