import path from 'node:path';
import { badInput } from '../../base/errors.js';
import { environmentOf } from '../../manifest/environment.js';
import type { Manifest } from '../../manifest/types.js';
import { keysHere } from '../../model/reads.js';
import { openKeyring } from '../../signers/keyring.js';
import type { Keyring } from '../../signers/signer.js';
import type { Options } from '../options.js';

const KEY = 'SLIPWAY_EXECUTOR_KEY';

export interface PayerOptions extends Options {
  /** The account that pays for gas. Default: `SLIPWAY_EXECUTOR_KEY`, or else any whose key is at hand. */
  from?: string | undefined;
}

/** Those who may be asked to send an execution, and their keys. */
export interface Payers {
  keyring: Keyring;
  addresses: string[];
}

export async function payersFor(manifest: Manifest, accounts: Keyring, options: PayerOptions): Promise<Payers> {
  const keyring = (options.from === undefined && executorKeyring(manifest, options)) || accounts;
  const addresses = await keysAtHand(keyring, options.from);
  if (addresses.length > 0) return { keyring, addresses };
  throw badInput('cannot-sign', 'there is no key here to pay for gas with', {
    hint: `set ${KEY} to any key that has ether, or give the key of one of the accounts of ${manifest.network.name}`,
  });
}

/** The addresses that can sign here; or only that of the account `name`, which then has to be able to. */
export async function keysAtHand(keyring: Keyring, name: string | undefined): Promise<string[]> {
  if (name !== undefined) return [(await keyring.signer(keyring.address(name))).address];
  return keysHere(keyring);
}

function executorKeyring({ file, root, network }: Manifest, { env = process.env }: Options): Keyring | undefined {
  const text = environmentOf(env, [path.dirname(file), root], [])(KEY);
  if (!text) return undefined;
  const place = { file: 'the environment', line: 1, column: 1, length: KEY.length, source: `${KEY}=…` };
  const key = { value: text, variable: KEY, place };
  const account = { name: 'executor', place: undefined, address: undefined, source: { kind: 'key', key } } as const;
  return openKeyring({ ...network, accounts: [account] }, { recorded: new Map() });
}
