import fs from 'node:fs';
import path from 'node:path';
import { badInput, failure, warning, type Diagnostic } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import type { Network } from '../../manifest/types.js';
import { shortId, staleReason } from '../../model/batches.js';
import { argumentsOf } from '../../model/calldata.js';
import { decodeCall } from '../../model/decode.js';
import { asDelegatecall } from '../../model/delegatecall.js';
import { childrenOf } from '../../model/link.js';
import { nameOf, type Directory } from '../../model/names.js';
import type { PaymentTotal } from '../../model/payments.js';
import { isOpen } from '../../records/ledger.js';
import { openRecords } from '../../records/open.js';
import { decodeBatch } from '../../routes/decode-batch.js';
import type { DecodedCall } from '../../routes/operation.js';
import { callsOf } from '../../routes/safe/calls.js';
import { safe as safeContract } from '../../routes/safe/contract.js';
import { mayChangeIn } from '../../routes/safe/delegatecall.js';
import { trustedMultiSends } from '../../routes/safe/deployments.js';
import {
  hasConflict,
  proposalPath,
  readProposal,
  withSignaturesOf,
  type ProposalFile,
} from '../../routes/safe/proposal.js';
import { nonceOf, openProposals, safeBatches, type Proposal } from '../../routes/safe/record.js';
import { CALL, hashesOf, typedData } from '../../routes/safe/transaction.js';
import { isId, pick } from '../queue/pick.js';
import type { Session } from '../session.js';
import { namesIn, type Named } from './names.js';
import { paymentsIn, type NamedCall } from './payments.js';

/** What proposals are judged against. It needs no network. */
export interface ProposalContext extends Directory {
  folder: string;
  network: Network;
  chainId: number | undefined;
}

/** A proposal whose content hashes to its id, and that does nothing but make the calls shown. */
export interface Checked {
  /** With the signatures of every copy, not yet weighed. */
  file: ProposalFile;
  /** Where its copies are: the one that was named first. */
  paths: string[];
  calls: DecodedCall[];
  recorded: boolean;
  warnings: Diagnostic[];
}

export interface ProposalReport {
  /** Its Safe transaction hash. */
  id: string;
  /** The Safe's name. */
  safe: string;
  address: string;
  chainId: number;
  nonce: number;
  domainHash: string;
  messageHash: string;
  threshold: number;
  signed: string[];
  unsigned: string[];
  calls: NamedCall[];
  /** What they pay, for each payer and token. */
  payments: PaymentTotal[];
  /** The address behind each name in it. A name is only the word of the records and the network. */
  names: Named[];
  file: string;
}

export async function openProposalContext(session: Session) {
  const { folder, manifest } = session;
  const records = openRecords(folder, { write: false });
  const artifact = (id: string | undefined) => (id === undefined ? undefined : records.artifact(id));
  const chainId = records.identity?.chainId ?? manifest.network.chainId;
  const keyring = await session.keyring(records);
  return {
    ledger: records.ledger,
    keyring,
    children: () => childrenOf(records, session.manifest.network),
    artifact,
    folder,
    network: manifest.network,
    chainId,
  } satisfies ProposalContext;
}

/** The proposal that an id or a path names; with neither, all of ours that are still wanted, by nonce. */
export async function chooseProposals(context: ProposalContext, given: string | undefined): Promise<Checked[]> {
  const { ledger } = context;
  if (given === undefined) {
    const wanted = openProposals(ledger).filter((proposal) => staleReason(ledger, proposal) === undefined);
    return Promise.all(wanted.map((proposal) => checkRecorded(context, proposal)));
  }
  const proposals = safeBatches.all(ledger);
  if (isId(given)) return [await checkRecorded(context, stillWanted(context, pick(proposals, given, 'proposal')))];

  const copy = path.resolve(given);
  const file = fs.statSync(copy, { throwIfNoEntry: false })?.isFile() ? await readProposal(copy) : undefined;
  if (!file)
    throw badInput('file-not-found', `${given} is neither a file nor an id`, { hint: '`deploy safe list` shows both' });
  const known = proposals.find(({ id }) => id === file.safeTxHash);
  if (!known) {
    const hint = 'go by the calls shown alone, and compare the hashes with whoever made it';
    const unknown = warning('not-in-records', `proposal ${shortId(file.safeTxHash)} is not in the records here`, {
      hint,
    });
    return [{ file, paths: [copy], calls: await callsIn(context, file), recorded: false, warnings: [unknown] }];
  }
  const own = proposalPath(context.folder, stillWanted(context, known));
  const ours = (await readProposal(own, known.id)) ?? file;
  const merged = withSignaturesOf(ours, file);
  const paths = [...new Set([copy, own])];
  return [{ file: merged, paths, calls: await callsIn(context, merged), recorded: true, warnings: [] }];
}

export async function checkRecorded(context: ProposalContext, proposal: Proposal): Promise<Checked> {
  const own = proposalPath(context.folder, proposal);
  const file = await readProposal(own, proposal.id);
  if (file) {
    const hint = '`deploy safe sign` resolves it, and needs no key for that';
    const message = `${displayPath(own)} has a git conflict; the signatures of both sides count`;
    const warnings = hasConflict(own) ? [warning('proposal-conflict', message, { hint })] : [];
    return { file, paths: [own], calls: await callsIn(context, file), recorded: true, warnings };
  }
  throw failure('proposal-missing', `${displayPath(own)} is missing`, {
    hint: 'restore it from version control, or run apply to write it again',
  });
}

export async function reportOf(
  context: ProposalContext,
  { file, paths, calls }: Checked,
  consenting: string[],
): Promise<ProposalReport> {
  const { safe, chainId, transaction } = file;
  const { domainHash, messageHash, safeHash } = hashesOf(await typedData({ ...safe, chainId }, transaction));
  const names = (addresses: string[]) => addresses.map((address) => nameOf(context, address));
  return {
    id: safeHash,
    safe: nameOf(context, safe.address),
    address: safe.address,
    chainId,
    nonce: transaction.nonce,
    domainHash,
    messageHash,
    threshold: safe.threshold,
    signed: names(consenting),
    unsigned: names(safe.owners.filter((owner) => !consenting.includes(owner))),
    ...paymentsIn(context, { id: safeHash, address: safe.address, calls }),
    names: namesIn(context, calls, [safe.address, ...[safe, ...file.ownerSafes].flatMap(({ owners }) => owners)]),
    file: displayPath(paths[0]!).replaceAll(path.sep, '/'),
  };
}

function stillWanted({ ledger }: ProposalContext, proposal: Proposal): Proposal {
  const name = `proposal ${shortId(proposal.id)}`;
  const hint = 'apply proposes anew what is still wanted';
  if (proposal.status === 'executed') throw failure('already-executed', `${name} has been executed`);
  if (!isOpen(proposal)) throw superseded({ id: proposal.id, nonce: nonceOf(proposal) });
  const reason = staleReason(ledger, proposal);
  if (reason !== undefined) throw failure('stale-proposal', `${name} is withdrawn: ${reason}`, { hint });
  return proposal;
}

export function superseded({ id, nonce }: { id: string; nonce: number }) {
  return failure(
    'proposal-superseded',
    `proposal ${shortId(id)} can no longer run: the Safe has used its nonce, ${nonce}`,
    {
      hint: 'apply proposes anew what is still wanted',
    },
  );
}

async function callsIn(
  context: ProposalContext,
  { safe, ownerSafes, chainId, transaction, safeTxHash }: ProposalFile,
): Promise<DecodedCall[]> {
  const name = `proposal ${shortId(safeTxHash)}`;
  if (context.chainId !== undefined && chainId !== context.chainId) {
    const message = `${name} is for chain ${chainId}, but ${context.network.name} is chain ${context.chainId}`;
    throw failure('wrong-chain', message, { hint: 'check --network' });
  }
  // Before 1.3.0 a signature names no chain, and would serve on every one.
  const old = [safe, ...ownerSafes].find(({ version }) => /^(0|1\.[0-2])\./.test(version));
  if (old)
    throw failure('safe-too-old', `${name} names a Safe of version ${old.version}`, {
      hint: 'upgrade it to 1.3.0 or later',
    });

  const recorded = context.ledger.batches.get(safeTxHash);
  if (recorded && mayChangeIn(recorded) && transaction.operation !== CALL) {
    const text = `DELEGATECALL: ${nameOf(context, safe.address)} runs as its own the code of ${decodeCall(context, transaction)}`;
    return [{ ...asDelegatecall(safe.address, transaction), text, calls: [] }];
  }
  const trusted =
    transaction.operation === CALL ||
    (await trustedMultiSends(context.network, context.ledger)).includes(transaction.to);
  const calls = trusted ? callsOf(transaction) : undefined;
  if (calls) return Promise.all(decodeBatch(context, calls).map((call) => withApprovedCalls(context, call)));
  const what = trusted
    ? 'holds something other than plain calls'
    : `is a delegatecall to ${transaction.to}, which is no known MultiSend`;
  throw failure('untrusted-delegatecall', `${name} ${what}`, {
    hint: `do not sign it: a delegatecall can take over the Safe. A MultiSend of your own goes in safe.multiSend of ${context.network.name}`,
  });
}

/** To sign an `approveHash` is to consent to another Safe's proposal, so that one's calls are shown within it. */
async function withApprovedCalls(context: ProposalContext, call: DecodedCall): Promise<DecodedCall> {
  const [id] = argumentsOf(safeContract.approveHash, call.data) ?? [];
  const approved = typeof id === 'string' ? context.ledger.batches.get(id) : undefined;
  if (!safeBatches.is(approved)) return call;
  const file = await readProposal(proposalPath(context.folder, approved), approved.id);
  return file?.safe.address === call.to ? { ...call, calls: await callsIn(context, file) } : call;
}
