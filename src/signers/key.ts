import { createECDH, getCurves } from 'node:crypto';
import {
  computeAddress,
  getAddress,
  getBytes,
  HDNodeWallet,
  hexlify,
  keccak256,
  Mnemonic,
  Signature,
  TypedDataEncoder,
} from 'ethers';
import { badInput, type Place } from '../base/errors.js';
import { hideSigningSecret } from '../base/secrets.js';
import type { Signer } from './signer.js';
import { encodeTransaction } from './encode.js';

export const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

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

/** Uses OpenSSL if it has the curve, since ethers is slow the first time: it precomputes tables. */
export function addressOf(key: string): string {
  if (!getCurves().includes('secp256k1')) return computeAddress(key);
  const curve = createECDH('secp256k1');
  curve.setPrivateKey(key.slice(2), 'hex');
  return getAddress(`0x${keccak256(curve.getPublicKey().subarray(1)).slice(-40)}`);
}

export function keySigner(key: string): Signer {
  return digestSigner(addressOf(key), (digest) => sign(key, digest));
}

/** A signer from whatever signs 32 bytes for this address. */
export function digestSigner(address: string, signDigest: (digest: string) => Promise<Signature>): Signer {
  return {
    address,
    async signTransaction(transaction) {
      const signature = await signDigest(keccak256(encodeTransaction(transaction)));
      return `0x${encodeTransaction(transaction, signature).toString('hex')}`;
    },
    signTypedData: async ({ domain, types, message }) =>
      (await signDigest(TypedDataEncoder.hash(domain, types, message))).serialized,
  };
}

/** libsecp256k1 gives the same signatures as ethers (RFC 6979, low s), in less than half the time. */
let library: Promise<typeof import('tiny-secp256k1')> | undefined;
const loadLibrary = () => (library ??= import('tiny-secp256k1'));

async function sign(key: string, digest: string): Promise<Signature> {
  const { signature, recoveryId } = (await loadLibrary()).signRecoverable(getBytes(digest), getBytes(key));
  const [r, s] = [hexlify(signature.subarray(0, 32)), hexlify(signature.subarray(32))];
  return Signature.from({ r, s, v: 27 + recoveryId });
}

/** Loads ahead of time what the first signature needs. If that fails, the first signature reports it. */
export function prepareSigning(): void {
  loadLibrary().catch(() => undefined);
}
