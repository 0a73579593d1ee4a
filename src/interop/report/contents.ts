import { decodeValues } from '../../authority/method.js';
import { multiSend } from '../../authority/safe/contract.js';
import { proposalPath, readProposal } from '../../authority/safe/proposal.js';
import {
  DELEGATECALL,
  hashesOf,
  typedData,
  type SafeCall,
  type SafeTransaction,
} from '../../authority/safe/transaction.js';
import { operationId, timelock } from '../../authority/timelock/contract.js';
import { formatDuration } from '../../base/time.js';
import { decodeCall } from '../../plan/decode.js';
import { nameOf } from '../../plan/names.js';
import type { World } from '../../plan/world.js';
import { openOperations, openProposals, type Operation, type Proposal } from '../../records/ledger.js';

// A signer must see what the bytes do, not what the records call them. So all of this is decoded from calldata.

export interface DecodedCall extends SafeCall {
  /** `sale.setRate(1500)`. */
  text: string;
  delegate: boolean;
  /** The calls that it bundles or schedules. */
  inner: DecodedCall[];
}

export interface Contents {
  /** Of the proposal or the operation. */
  id: string;
  /** The Safe or the timelock. */
  address: string;
  /** None, where the records do not hold what has that id. */
  calls: DecodedCall[] | undefined;
  signing?: { transaction: SafeTransaction; domainHash: string; messageHash: string };
}

export function contentsOf(world: World, folder: string): Promise<Contents[]> {
  return Promise.all([
    ...openProposals(world.ledger)
      .filter(({ status }) => status === 'waiting')
      .map((proposal) => ofProposal(world, proposal, folder)),
    ...openOperations(world.ledger).map((operation) => ofOperation(world, operation)),
  ]);
}

async function ofProposal(world: World, proposal: Proposal, folder: string): Promise<Contents> {
  const { id, safe: address } = proposal;
  const file = await readProposal(proposalPath(folder, proposal), id);
  if (!file) return { id, address, calls: undefined };
  const { transaction, safe, chainId } = file;
  const { domainHash, messageHash } = hashesOf(await typedData({ ...safe, chainId }, transaction));
  return {
    id,
    address: safe.address,
    calls: [await decode(world, transaction)],
    signing: { transaction, domainHash, messageHash },
  };
}

async function ofOperation(world: World, operation: Operation): Promise<Contents> {
  const { id, timelock: address, calls } = operation;
  const genuine = operationId(operation) === id;
  return { id, address, calls: genuine ? await Promise.all(calls.map((call) => decode(world, call))) : undefined };
}

async function decode(world: World, call: SafeCall & { operation?: number | undefined }): Promise<DecodedCall> {
  const { to, value, data } = call;
  const delegate = call.operation === DELEGATECALL;
  const carried = await carriedBy(world, call, delegate);
  const inner = await Promise.all((carried?.calls ?? []).map((each) => decode(world, each)));
  return { to, value, data, delegate, inner, text: carried?.text ?? decodeCall(world, call) };
}

async function carriedBy(world: World, { to, data }: SafeCall, delegate: boolean) {
  const argumentsOf = ({ fragment }: typeof multiSend) =>
    data.startsWith(fragment.selector) ? decodeValues(fragment.inputs, `0x${data.slice(10)}`) : undefined;
  if (delegate) {
    if (!argumentsOf(multiSend)) return undefined;
    const { decodeMultiSendData } = await import('../../authority/safe/kit.js');
    return { text: `${nameOf(world, to)}.multiSend: these calls, all or none`, calls: decodeMultiSendData(data) };
  }
  const batch = argumentsOf(timelock.schedule) as [string[], bigint[], string[], string, string, bigint] | undefined;
  if (!batch) return undefined;
  const [targets, values, payloads, , , delay] = batch;
  if (values.length !== targets.length || payloads.length !== targets.length) return undefined;
  return {
    text: `${nameOf(world, to)}.scheduleBatch: these calls, after ${formatDuration(Number(delay))}`,
    calls: targets.map((target, index) => ({ to: target, value: String(values[index]), data: payloads[index]! })),
  };
}
