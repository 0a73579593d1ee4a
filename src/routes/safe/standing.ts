import { warning, type Diagnostic } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import type { ChainView } from '../../chain/types.js';
import { collectSignatures } from './confirmations.js';
import { readOwnerSafes, safeAccepts } from './contract-owners.js';
import { safe as safeContract, type Safe } from './contract.js';
import type { ProposalFile, Quorum } from './proposal.js';
import type { ServiceEntry } from './service.js';
import { consenting, refusal, tally, type Tally } from './signatures.js';

/** How far a proposal has come. */
export interface Standing {
  /** With the Safe's present owners, and only the signatures that count. */
  file: ProposalFile;
  /** The owners that have approved it on chain. */
  approvals: string[];
  consenting: string[];
  /** The owners that are Safes, can consent only by `approveHash`, have not, and cannot be done without. */
  toApprove: Safe[];
  warnings: Diagnostic[];
}

interface Context {
  view: ChainView;
  safe: Safe;
  queue: ServiceEntry[];
  nameOf: (address: string) => string;
}

/** Weighs a proposal's signatures, the service's and the chain's approvals against the Safe as it is now. */
export async function standingOf(
  proposal: Omit<ProposalFile, 'safe' | 'ownerSafes'>,
  context: Context,
): Promise<Standing> {
  const { view, safe } = context;
  const quorum = ({ address, version, owners, threshold }: Safe): Quorum => ({ address, version, owners, threshold });
  const [nested, approvals] = await Promise.all([
    readOwnerSafes(view, safe),
    thoseThat(safe.owners, (owner) => safeContract.approved.read(view, safe.address, owner, proposal.safeTxHash)),
  ]);
  const current = { ...proposal, safe: quorum(safe), ownerSafes: nested.signing.map(quorum) };
  const own = await verify(current, context);
  const collected = collectSignatures({ ...current, signatures: own.valid }, context.queue);
  const theirs = await verify({ ...current, signatures: collected.signatures }, context);
  const file = { ...current, signatures: [...own.valid, ...theirs.valid] };

  const agreed = consenting(file, file.signatures, approvals);
  const silent = agreed.length < safe.threshold ? nested.approving.filter((it) => !agreed.includes(it.address)) : [];
  const needed = safe.owners.length - nested.approving.length < safe.threshold;
  const warnings = [
    ...own.refused,
    ...collected.warnings,
    ...theirs.refused,
    ...(needed ? [] : silent).map(({ address }) => approvalNeeded(file, address, context)),
  ];
  return { file, approvals, consenting: agreed, toApprove: needed ? silent : [], warnings };
}

/** A tally, in which the Safe itself has been asked about every consent that a contract gives. */
async function verify(proposal: ProposalFile, { view, nameOf }: Context): Promise<Pick<Tally, 'valid' | 'refused'>> {
  const counted = await tally(proposal, [], nameOf);
  const { refused } = counted;
  let { valid } = counted;
  const refuse = (owner: string) => refused.push(refusal(nameOf(owner), 'the Safe does not accept it'));
  for (const { address } of proposal.ownerSafes.filter((it) => counted.consenting.includes(it.address))) {
    const parts = valid.filter(({ owner }) => owner === address);
    if (await safeAccepts(view, proposal, parts)) continue;
    refuse(address);
    valid = valid.filter((signature) => !parts.includes(signature));
  }
  for (const signature of counted.undecided.filter(({ contract }) => contract)) {
    if (valid.some(({ owner, contract }) => contract && owner === signature.owner)) continue;
    if (await safeAccepts(view, proposal, [signature])) valid.push(signature);
    else refuse(signature.owner);
  }
  return { valid, refused };
}

function approvalNeeded({ safeTxHash }: ProposalFile, owner: string, { safe, nameOf }: Context): Diagnostic {
  const [inner, outer] = [nameOf(owner), nameOf(safe.address)];
  const message = `${inner} cannot sign for ${outer}: it has no fallback handler that answers a Safe ${safe.version}`;
  return warning('approval-needed', message, {
    hint: `to consent, ${inner} calls approveHash(${safeTxHash}) on ${safe.address}`,
  });
}
