import * as z from 'zod';
import type { Network } from '../../manifest/types.js';
import type { Keyring } from '../../signers/signer.js';
import type { Safe } from './contract.js';
import type { ProposalFile, Quorum } from './proposal.js';
import { openServiceClient } from './service-client.js';
import { consenting, packSignatures, typedDataFor } from './signatures.js';

const queued = z.looseObject({
  safeTxHash: z.string(),
  nonce: z.coerce.number(),
  confirmations: z.array(z.object({ owner: z.string(), signature: z.string().nullish() })).nullish(),
});

/** The API's word for a proposer. One with no `safe` serves every Safe that its delegator owns. */
const delegate = z.object({
  delegate: z.string(),
  safe: z.string().nullish(),
  delegator: z.string().nullish(),
  expiryDate: z.string().nullish(),
});

/** A transaction that waits in the service's queue. Nothing in it is trusted. */
export type ServiceEntry = z.infer<typeof queued>;

/** The Safe Transaction Service, through which owners sign in Safe's own app. */
export interface SafeService {
  queue(safe: Pick<Safe, 'address' | 'nonce'>): Promise<ServiceEntry[]>;
  /**
   * Hands over the proposal, and those of its signatures that the service lacks. The service lists only what an owner
   * or a proposer has signed, so with no owner's signature a proposer in `keyring` signs. False if there is neither.
   */
  publish(proposal: ProposalFile, keyring?: Keyring): Promise<boolean>;
}

/** Nothing, unless the network asks for the service. */
export function openService(network: Network, chainId: number): SafeService | undefined {
  if (!network.safe.service) return undefined;
  const { list, post } = openServiceClient(network, chainId);

  // The nonce is the chain's. The service's own is behind, and it has none for a Safe that it has not indexed yet.
  const queue: SafeService['queue'] = ({ address, nonce }) =>
    list(`/v2/safes/${address}/multisig-transactions/`, { executed: 'false', nonce__gte: nonce }, queued);

  async function proposerIn({ accounts }: Keyring, safe: Quorum): Promise<string | undefined> {
    for (const { address, signs } of accounts) {
      // An owner's signature would be a confirmation as well, which is not ours to give here.
      if (signs !== 'here' || address === undefined || safe.owners.includes(address)) continue;
      const entries = await list('/v2/delegates/', { delegate: address }, delegate);
      if (entries.some((entry) => entry.delegate === address && mayPropose(entry, safe))) return address;
    }
    return undefined;
  }

  async function publish(proposal: ProposalFile, keyring?: Keyring): Promise<boolean> {
    const { safe, safeTxHash, transaction } = proposal;
    const fields = { ...transaction, contractTransactionHash: safeTxHash, origin: 'Slipway' };
    const propose = (sender: string, signature: string) =>
      post(`/v2/safes/${safe.address}/multisig-transactions/`, { ...fields, sender, signature });
    const confirm = (signature: string) =>
      post(`/v1/multisig-transactions/${safeTxHash}/confirmations/`, { signature });

    const held = entryFor(proposal, await queue({ address: safe.address, nonce: transaction.nonce }));
    const has = (owner: string) =>
      held?.confirmations?.some((each) => each.owner.toLowerCase() === owner.toLowerCase());
    let listed = held !== undefined;
    for (const owner of consenting(proposal, proposal.signatures, []).filter((each) => !has(each))) {
      const signature = await packSignatures(proposal.signatures, [owner], []);
      await (listed ? confirm(signature) : propose(owner, signature));
      listed = true;
    }
    if (listed || !keyring) return listed;

    const proposer = await proposerIn(keyring, safe);
    if (proposer === undefined) return false;
    const signer = await keyring.signer(proposer);
    await propose(proposer, await signer.signTypedData(await typedDataFor(proposal, { owner: proposer })));
    return true;
  }

  return { queue, publish };
}

export function entryFor(proposal: ProposalFile, queue: ServiceEntry[]): ServiceEntry | undefined {
  return queue.find(({ safeTxHash }) => safeTxHash.toLowerCase() === proposal.safeTxHash);
}

function mayPropose({ safe, delegator, expiryDate }: z.infer<typeof delegate>, { address, owners }: Quorum): boolean {
  const expired = expiryDate && Date.parse(expiryDate) <= Date.now();
  return (safe ?? address) === address && (!delegator || owners.includes(delegator)) && !expired;
}
