import { getBytes, hashMessage, recoverAddress } from 'ethers';
import { warning, type Diagnostic } from '../../base/errors.js';
import type { Keyring, TypedData } from '../../signers/signer.js';
import { asksWithEncoding } from './contract.js';
import type { ProposalFile, Signature } from './proposal.js';
import { execution, hashesOf, typedData } from './transaction.js';

/** Who has to sign: an owner, or for an owner that is a Safe, one of that Safe's owners. */
export type Signatory = Omit<Signature, 'data'>;

export interface Tally {
  /** The signatures that count, each once. */
  valid: Signature[];
  /** The owners whose consent is complete, on chain or by signature. */
  consenting: string[];
  /** Those that only the chain can judge: a contract's, and that of somebody who may have become an owner. */
  undecided: Signature[];
  refused: Diagnostic[];
}

/** What `signatory` is asked to sign. */
export async function typedDataFor(proposal: ProposalFile, signatory: Signatory): Promise<TypedData> {
  const { chainId } = proposal;
  const outer = await typedData({ ...proposal.safe, chainId }, proposal.transaction);
  const inner = signatory.via && proposal.ownerSafes.find(({ address }) => address === signatory.owner);
  if (!inner) return outer;
  const { preimage, safeHash } = hashesOf(outer);
  return typedData({ ...inner, chainId }, asksWithEncoding(proposal.safe.version) ? preimage : safeHash);
}

/** The key that made a signature over `data`, if it is one. */
function signerOf(data: TypedData, signature: string): string | undefined {
  const { safeHash } = hashesOf(data);
  const v = Number(`0x${signature.slice(130)}`);
  if (signature.length !== 132 || ![27, 28, 31, 32].includes(v)) return undefined;
  try {
    // A Safe marks a signature made with `eth_sign` by adding 4 to `v`.
    if (v < 31) return recoverAddress(safeHash, signature);
    return recoverAddress(hashMessage(getBytes(safeHash)), signature.slice(0, 130) + (v - 4).toString(16));
  } catch {
    return undefined;
  }
}

/** Judges a proposal's signatures as far as that needs no node. */
export async function tally(
  proposal: ProposalFile,
  approvals: string[],
  nameOf: (address: string) => string,
): Promise<Tally> {
  const valid: Signature[] = [];
  const undecided: Signature[] = [];
  const refused: Diagnostic[] = [];
  for (const signature of proposal.signatures) {
    const { owner, via, contract } = signature;
    const refuse = (reason: string) => refused.push(refusal(nameOf(via ?? owner), reason));
    if (contract) undecided.push(signature);
    else if (!signatories(proposal).some((signatory) => same(signatory, signature))) {
      undecided.push(signature);
      refuse(
        via && proposal.safe.owners.includes(owner) ? `it cannot sign for ${nameOf(owner)}` : 'that is not an owner',
      );
    } else if (signerOf(await typedDataFor(proposal, signature), signature.data) !== (via ?? owner)) {
      refuse('it was made by another key, or for another transaction, nonce or chain');
    } else if (valid.some((other) => same(other, signature))) refuse('it is there twice');
    else valid.push(signature);
  }
  return { valid, undecided, refused, consenting: consenting(proposal, valid, approvals) };
}

export function refusal(name: string, reason: string): Diagnostic {
  return warning('signature-refused', `the signature of ${name} does not count: ${reason}`);
}

/** The fewest further signatures, by these keys, that bring the proposal as near to its threshold as they can. */
export function stillToSign(proposal: ProposalFile, approvals: string[], keys: string[]): Signatory[] {
  const signed: Signatory[] = [...proposal.signatures];
  for (const signatory of signatories(proposal)) {
    const done = consenting(proposal, signed, approvals);
    if (done.length >= proposal.safe.threshold) break;
    const needed = !done.includes(signatory.owner) && !signed.some((other) => same(other, signatory));
    if (needed && keys.includes(signatory.via ?? signatory.owner)) signed.push(signatory);
  }
  return signed.slice(proposal.signatures.length);
}

export function consenting(proposal: ProposalFile, signed: Signatory[], approvals: string[]): string[] {
  return proposal.safe.owners.filter((owner) => {
    const needed = proposal.ownerSafes.find(({ address }) => address === owner)?.threshold ?? 1;
    const own = signed.filter((signatory) => signatory.owner === owner);
    return approvals.includes(owner) || own.length >= needed || own.some(({ contract }) => contract);
  });
}

export async function sign(proposal: ProposalFile, by: Signatory[], keyring: Keyring): Promise<ProposalFile> {
  const signatures = [...proposal.signatures];
  for (const signatory of by) {
    const signer = await keyring.signer(signatory.via ?? signatory.owner);
    signatures.push({ ...signatory, data: await signer.signTypedData(await typedDataFor(proposal, signatory)) });
  }
  return { ...proposal, signatures };
}

/** The given owners' consent in the Safe's own encoding, sorted as it demands. */
export async function packSignatures(signatures: Signature[], owners: string[], approvals: string[]): Promise<string> {
  const kit = await import('./kit.js');
  const packed = owners.map(async (owner) => {
    if (approvals.includes(owner)) return kit.generatePreValidatedSignature(owner);
    const own = signatures.filter((signature) => signature.owner === owner);
    const whole = own.find(({ contract }) => contract);
    if (whole) return new kit.EthSafeSignature(owner, whole.data, true);
    const parts = own.map(({ via = owner, data }) => new kit.EthSafeSignature(via, data));
    return own[0]?.via === undefined ? parts[0]! : kit.buildContractSignature(parts, owner);
  });
  return kit.buildSignatureBytes(await Promise.all(packed));
}

/** The calldata that executes a proposal whose signatures have been tallied, and suffice. */
export async function executionOf(proposal: ProposalFile, approvals: string[]): Promise<string> {
  const owners = consenting(proposal, proposal.signatures, approvals).slice(0, proposal.safe.threshold);
  return execution(proposal.transaction, await packSignatures(proposal.signatures, owners, approvals));
}

function signatories(proposal: ProposalFile): Signatory[] {
  const nested = proposal.ownerSafes.filter(({ address }) => proposal.safe.owners.includes(address));
  const keys = proposal.safe.owners.filter((owner) => !nested.some(({ address }) => address === owner));
  return [
    ...keys.map((owner) => ({ owner })),
    ...nested.flatMap(({ address, owners }) => owners.map((via) => ({ owner: address, via }))),
  ];
}

function same(a: Signatory, b: Signatory): boolean {
  return a.owner === b.owner && a.via === b.via;
}
