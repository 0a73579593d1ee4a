import { createECDH, getCurves } from 'node:crypto';
import {
  computeAddress,
  getAddress,
  HDNodeWallet,
  keccak256,
  Mnemonic,
  SigningKey,
  toBeHex,
  TypedDataEncoder,
} from 'ethers';
import { badInput, type Place } from '../../base/errors.js';
import { hideSigningSecret } from '../../base/secrets.js';
import type { Signer } from '../signer.js';
import { encodeTransaction } from './encode.js';

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

/** `what` names the setting in errors, which never show its value. */
export function parseKey(text: string, what: string, place: Place): string {
  hideSigningSecret(text.trim());
  const digits = text.trim().replace(/^0x/i, '');
  const key = `0x${digits.toLowerCase()}`;
  if (/^0x[0-9a-f]{64}$/.test(key) && BigInt(key) > 0n && BigInt(key) < CURVE_ORDER) return key;
  let hint = 'a key is 64 hex digits, with or without 0x';
  if (digits.length === 40) hint = 'this looks like an address; use `address` for an account that signs elsewhere';
  if (digits.split(/\s+/).length >= 12) hint = 'this looks like a phrase; use `mnemonic`';
  throw badInput('bad-key', `${what} is not a private key`, { place, hint });
}

/** Returns the key at each index of the usual path. */
export function parseMnemonic(text: string, what: string, place: Place): (index: number) => string {
  const phrase = normalPhrase(text);
  for (const form of [text, phrase]) hideSigningSecret(form);
  if (!Mnemonic.isValidMnemonic(phrase)) {
    const hint = 'it is 12 to 24 English words, of which the last checks the others: look for a slip or a swap';
    throw badInput('bad-mnemonic', `${what} is not a valid phrase`, { place, hint });
  }
  const root = HDNodeWallet.fromPhrase(phrase, '', "m/44'/60'/0'/0");
  return (index) => {
    const { privateKey } = root.deriveChild(index);
    hideSigningSecret(privateKey);
    return privateKey;
  };
}

export function normalPhrase(text: string): string {
  return text.trim().toLowerCase().split(/\s+/).join(' ');
}

/** Through OpenSSL where it has the curve: ethers first builds tables, which commands that sign nothing can spare. */
export function addressOf(key: string): string {
  if (!getCurves().includes('secp256k1')) return computeAddress(key);
  const curve = createECDH('secp256k1');
  curve.setPrivateKey(key.slice(2), 'hex');
  return getAddress(`0x${keccak256(curve.getPublicKey().subarray(1)).slice(-40)}`);
}

export function keySigner(key: string): Signer {
  const signing = new SigningKey(key);
  return {
    address: addressOf(key),
    signTransaction(transaction) {
      const signature = signing.sign(keccak256(encodeTransaction(transaction)));
      return Promise.resolve(`0x${encodeTransaction(transaction, signature).toString('hex')}`);
    },
    signTypedData: ({ domain, types, message }) =>
      Promise.resolve(signing.sign(TypedDataEncoder.hash(domain, types, message)).serialized),
  };
}

/** The first signature builds tables that take as long as fifty more. This has them built, with a key of no worth. */
export function prepareSigning(): void {
  SigningKey.computePublicKey(toBeHex(1, 32));
}
