import { ZeroHash } from 'ethers';
import type { ChainView } from '../../chain/types.js';
import { hasFunction } from '../../model/access.js';
import { method } from '../../model/method.js';
import { addressInSlot, asksWithEncoding, readSafe, safe, safeSlots, type Safe } from './contract.js';
import type { ProposalFile, Signature } from './proposal.js';
import { packSignatures, typedDataFor } from './signatures.js';
import { hashesOf } from './transaction.js';

// Owners that are contracts. A Safe asks them `isValidSignature`: before 1.5.0 in a legacy form, with the transaction's
// encoding; since then in the form of ERC-1271, with its hash.
const legacyQuestion = method('function isValidSignature(bytes data, bytes signature)');
const question = method('function isValidSignature(bytes32 hash, bytes signature)');

/** What every fallback handler of Safe's reverts with, when it is asked about a message with no signature. */
const NOT_APPROVED = 'Hash not approved';

export interface OwnerSafes {
  /** Those whose own owners can sign for them. */
  signing: Safe[];
  /** Those whose fallback handler cannot answer the Safe that they own. They consent only by `approveHash`. */
  approving: Safe[];
}

export async function readOwnerSafes(view: ChainView, of: Safe): Promise<OwnerSafes> {
  const found = await Promise.all(
    of.owners.map(async (owner) => ((await view.code(owner)) === '0x' ? undefined : readSafe(view, owner))),
  );
  const safes = found.filter((each) => each !== undefined);
  const answers = await Promise.all(safes.map(({ address }) => canAnswer(view, address, of)));
  return { signing: safes.filter((_, at) => answers[at]), approving: safes.filter((_, at) => !answers[at]) };
}

/** The handler decides, not the owner's version: that of 1.5.0 has dropped the legacy form. */
async function canAnswer(view: ChainView, owner: string, asking: Safe): Promise<boolean> {
  const asked = asksWithEncoding(asking.version) ? legacyQuestion : question;
  const [handler, probe] = await Promise.all([
    addressInSlot(view, owner, safeSlots.fallbackHandler),
    view.call({ to: owner, data: asked.encode(ZeroHash, '0x') }),
  ]);
  if (handler === undefined) return false;
  if (probe.data.includes(Buffer.from(NOT_APPROVED).toString('hex'))) return true;
  // Some nodes keep revert data to themselves.
  return hasFunction(await view.code(handler), asked);
}

/** Whether the Safe takes these signatures for one owner's consent. Only it can say so of a contract's. */
export async function safeAccepts(view: ChainView, proposal: ProposalFile, signatures: Signature[]): Promise<boolean> {
  const { owner } = signatures[0]!;
  const { preimage } = hashesOf(await typedDataFor(proposal, { owner }));
  const packed = await packSignatures(signatures, [owner], []);
  const data = safe.checkSignatures.encode(proposal.safeTxHash, preimage, packed, 1);
  return (await view.call({ to: proposal.safe.address, data })).ok;
}
