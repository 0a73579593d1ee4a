import { dataLength, dataSlice, isHexString } from 'ethers';
import { warning, type Diagnostic } from '../../base/errors.js';
import { checksum } from '../../chain/rpc/wire.js';
import type { ProposalFile, Signature } from './proposal.js';
import { entryFor, type ServiceEntry } from './service.js';
import { consenting } from './signatures.js';

const SIGNATURE_BYTES = 65;

/** The signatures that the service has collected and the file lacks. They are checked later, against our own payload. */
export function collectSignatures(
  proposal: ProposalFile,
  queue: ServiceEntry[],
): { signatures: Signature[]; warnings: Diagnostic[] } {
  const entry = entryFor(proposal, queue);
  if (!entry) return { signatures: [], warnings: [] };
  const complete = consenting(proposal, proposal.signatures, []);
  const signatures = (entry.confirmations ?? [])
    .filter(({ owner, signature }) => isHexString(owner, 20) && isHexString(signature, true))
    .flatMap(({ owner, signature }) => unpack(checksum(owner.toLowerCase()), signature!.toLowerCase()) ?? [])
    .filter(({ owner }) => !complete.includes(owner));
  const differing = Object.entries(proposal.transaction).filter(([key, ours]) => {
    const theirs = entry[key] ?? (key === 'data' ? '0x' : ours);
    return JSON.stringify(theirs).replaceAll('"', '').toLowerCase() !== String(ours).toLowerCase();
  });
  const warnings = differing.map(([key]) =>
    warning('proposal-altered', `the Safe Transaction Service shows another ${key} for ${proposal.safeTxHash}`, {
      hint: "do not sign it in the Safe's app; `deploy safe sign` signs only the proposal file",
    }),
  );
  return { signatures, warnings };
}

/**
 * A confirmation is in the Safe's own encoding, where the 65th byte tells the kind. 1 is an `approveHash`, which is read
 * from the chain instead. 0 is a contract's: a length follows, and then the bytes for its `isValidSignature`.
 */
function unpack(owner: string, packed: string): Signature | undefined {
  const kind = packed.slice(2 * SIGNATURE_BYTES, 2 * SIGNATURE_BYTES + 2);
  if (kind === '01') return undefined;
  const start = SIGNATURE_BYTES + 32;
  if (kind !== '00' || dataLength(packed) < start) return { owner, data: packed };
  const length = Number(dataSlice(packed, SIGNATURE_BYTES, start));
  return { owner, contract: true, data: dataSlice(packed, start, Math.min(start + length, dataLength(packed))) };
}
