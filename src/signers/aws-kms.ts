import { createPublicKey } from 'node:crypto';
import type * as Sdk from '@aws-sdk/client-kms';
import { computeAddress, concat, getBytes, hexlify, recoverAddress, Signature, toBeHex } from 'ethers';
import { badInput, failure, interrupted, messageOf, type Place, type SlipwayError } from '../base/errors.js';
import { proxyFor } from '../base/proxy.js';
import { printable } from '../base/text.js';
import type { AwsSettings } from '../manifest/types.js';
import { CURVE_ORDER, digestSigner } from './key.js';
import type { Signer } from './signer.js';

export interface KmsKey {
  /** The account's name. */
  name: string;
  /** An id, an alias, or the ARN of either. */
  keyId: string;
  aws: AwsSettings;
  place: Place;
  signal: AbortSignal | undefined;
}

const REQUEST_MS = 60_000;
const CREDENTIALS_HINT =
  'sign in to AWS, or set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; with an `address` beside `awsKms`, commands that sign nothing need none';
/** By the name of the SDK's error. */
const HINTS: Record<string, string> = {
  AccessDeniedException: 'allow kms:GetPublicKey and kms:Sign on this key',
  NotFoundException: "check the key's id and region; an alias begins with alias/",
  DisabledException: 'enable the key in KMS',
  CredentialsProviderError: CREDENTIALS_HINT,
  ExpiredTokenException: CREDENTIALS_HINT,
  InvalidSignatureException: CREDENTIALS_HINT,
  UnrecognizedClientException: CREDENTIALS_HINT,
};

/** Asks KMS for the public key, which gives the address. KMS then signs digests, and each signature is checked. */
export async function kmsSigner(key: KmsKey): Promise<Signer> {
  const { name, keyId: KeyId, place, signal } = key;
  const sdk = await loadSdk(key);
  const client = new sdk.KMS({ ...configOf(key), ...(await proxyConfig(key)) });

  async function ask<T>(request: (options: { abortSignal: AbortSignal }) => Promise<T>): Promise<T> {
    const timeout = AbortSignal.timeout(REQUEST_MS);
    try {
      return await request({ abortSignal: signal ? AbortSignal.any([signal, timeout]) : timeout });
    } catch (cause) {
      if (signal?.aborted) throw interrupted();
      const refused = cause instanceof sdk.KMSServiceException && cause.$fault === 'client';
      throw explain(key, cause, refused);
    }
  }

  const { PublicKey, KeySpec, KeyUsage } = await ask((options) => client.getPublicKey({ KeyId }, options));
  const address = KeyUsage === 'SIGN_VERIFY' && PublicKey ? addressOfPublicKey(PublicKey) : undefined;
  if (address === undefined) {
    const kind = printable(`${KeySpec} for ${KeyUsage}`);
    throw badInput('bad-key', `the KMS key of ${name} cannot sign for Ethereum: it is ${kind}`, {
      place,
      hint: 'create a key with the spec ECC_SECG_P256K1 and the usage SIGN_VERIFY',
    });
  }

  return digestSigner(address, async (digest) => {
    const input = {
      KeyId,
      Message: getBytes(digest),
      MessageType: 'DIGEST',
      SigningAlgorithm: 'ECDSA_SHA_256',
    } as const;
    const reply = await ask((options) => client.sign(input, options));
    const signature = reply.Signature && fromDer(reply.Signature, digest, address);
    if (signature) return signature;
    throw failure('signer-mismatch', `AWS KMS did not return a signature of ${name} (${address})`, {
      place,
      hint: 'check that the alias has not been pointed at another key',
    });
  });
}

async function loadSdk({ name, place }: KmsKey): Promise<typeof Sdk> {
  try {
    return await import('@aws-sdk/client-kms');
  } catch (cause) {
    // The library imports it, and the command's bundle requires it.
    if (!/^(ERR_)?MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? '')) throw cause;
    throw badInput('cannot-sign', `${name} signs in AWS KMS, and the AWS SDK is not installed`, {
      place,
      hint: 'install it beside Slipway: npm install -D @aws-sdk/client-kms',
    });
  }
}

/** What is not given here, the SDK looks for in its usual places. */
function configOf(key: KmsKey): Sdk.KMSClientConfig {
  const { endpoint, profile, accessKeyId, secretAccessKey, sessionToken } = key.aws;
  const region = regionOf(key);
  const credentials = accessKeyId && secretAccessKey && { accessKeyId, secretAccessKey };
  return {
    ...(region && { region }),
    ...(endpoint && { endpoint }),
    // As in the SDK, a profile comes before keys in variables.
    ...(profile
      ? { profile }
      : credentials && { credentials: { ...credentials, ...(sessionToken && { sessionToken }) } }),
  };
}

function regionOf({ keyId, aws }: KmsKey): string | undefined {
  return /^arn:[\w-]+:kms:([\w-]+):/.exec(keyId)?.[1] ?? aws.region;
}

/** The SDK does not read HTTPS_PROXY. */
async function proxyConfig(key: KmsKey): Promise<Sdk.KMSClientConfig> {
  const endpoint = key.aws.endpoint ?? `https://kms.${regionOf(key) ?? 'us-east-1'}.amazonaws.com`;
  const proxy = URL.canParse(endpoint) ? proxyFor(new URL(endpoint)) : undefined;
  if (!proxy) return {};
  const { HttpsProxyAgent } = (await import('https-proxy-agent')).default;
  return { requestHandler: { httpsAgent: new HttpsProxyAgent<string>(proxy.url, { keepAlive: true }) } };
}

function explain({ name, place }: KmsKey, cause: unknown, refused: boolean): SlipwayError {
  const kind = cause instanceof Error ? cause.name : 'Error';
  const reason = printable(`${kind === 'Error' ? '' : `${kind}: `}${messageOf(cause)}`);
  const known = /region is missing/i.test(reason) ? "set AWS_REGION, or give the key's ARN" : HINTS[kind];
  if (refused) {
    const hint = known ?? 'check the key in KMS; the same command resumes';
    return failure('signer-refused', `AWS KMS refused the key of ${name}: ${reason}`, { place, hint });
  }
  const hint = known ?? 'check the connection and the region; the same command resumes';
  return failure('signer-unreachable', `AWS KMS could not be asked for ${name}: ${reason}`, { place, hint });
}

/** From an X.509 SubjectPublicKeyInfo. Nothing, for a key on another curve. */
function addressOfPublicKey(der: Uint8Array): string | undefined {
  try {
    const key = createPublicKey({ key: Buffer.from(der), format: 'der', type: 'spki' });
    const { crv, x = '', y = '' } = key.export({ format: 'jwk' });
    if (crv !== 'secp256k1') return undefined;
    return computeAddress(concat(['0x04', Buffer.from(x, 'base64url'), Buffer.from(y, 'base64url')]));
  } catch {
    return undefined;
  }
}

/**
 * KMS gives `SEQUENCE { INTEGER r, INTEGER s }`. Ethereum takes only the lower of the two valid `s` (EIP-2), and needs
 * the parity, which is found by trying both. Nothing, if it is not this address's signature of the digest.
 */
function fromDer(der: Uint8Array, digest: string, address: string): Signature | undefined {
  const second = 4 + (der[3] ?? 0);
  const end = second + 2 + (der[second + 1] ?? 0);
  if (der[0] !== 0x30 || der[2] !== 2 || der[second] !== 2 || end !== der.length) return undefined;
  try {
    const [r, s] = [BigInt(hexlify(der.subarray(4, second))), BigInt(hexlify(der.subarray(second + 2)))];
    const low = s > CURVE_ORDER / 2n ? CURVE_ORDER - s : s;
    return [27, 28]
      .map((v) => Signature.from({ r: toBeHex(r, 32), s: toBeHex(low, 32), v }))
      .find((signature) => recoverAddress(digest, signature) === address);
  } catch {
    return undefined;
  }
}
