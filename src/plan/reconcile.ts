import { concat, toBeHex } from 'ethers';
import { EXECUTION_FAILURE, EXECUTION_SUCCESS, safe } from '../authority/safe/contract.js';
import { CALL_EXECUTED, operationState } from '../authority/timelock/contract.js';
import { failure } from '../base/errors.js';
import { getBlockTransactions, getReceipt, getTransaction } from '../chain/replies.js';
import type { ChainView, MinedLog, Rpc } from '../chain/types.js';
import type { Fact, OperationFact, Origin, RequestFact } from '../records/facts.js';
import { applyFacts, openOperations, openProposals, type Ledger, type Proposal } from '../records/ledger.js';
import { isContractCode } from './control.js';

export interface Chain {
  rpc: Rpc;
  view: ChainView;
}

/** How far a call of an outsider's that emits no log is looked for. */
const SCANNED_BLOCKS = 2000;

/** Finds out what others have done with our proposals, operations and requests, and puts it into the ledger. */
export async function reconcile(chain: Chain, ledger: Ledger): Promise<Fact[]> {
  const learned: Fact[] = [];
  // A proposal may schedule an operation, which may have been executed as well.
  for (;;) {
    const found = await Promise.all([
      ...openProposals(ledger).map((proposal) => proposalOutcome(chain, proposal)),
      ...openOperations(ledger).map((operation) => operationOutcome(chain, operation, operation.opened.block)),
      ...[...ledger.requests.values()].map((request) => requestOutcome(chain, request)),
    ]);
    const blockOf = (fact: Fact) => ('origin' in fact ? fact.origin?.block : undefined) ?? Number.MAX_SAFE_INTEGER;
    const facts = found.filter((fact) => fact !== undefined).sort((a, b) => blockOf(a) - blockOf(b));
    if (facts.length === 0) return learned;
    applyFacts(ledger, facts);
    learned.push(...facts);
  }
}

/** What has become of an operation that was scheduled; nothing, while it waits. */
export async function operationOutcome(
  chain: Chain,
  operation: OperationFact,
  fromBlock = 0,
): Promise<Fact | undefined> {
  const { id, timelock: address } = operation;
  const state = await operationState(chain.view, address, id);
  if (state?.kind === 'unset') return { kind: 'outcome', id, status: 'cancelled' };
  if (state?.kind !== 'done') return undefined;
  const [log] = await chain.view.logs({ address, topics: [CALL_EXECUTED, id], fromBlock });
  return { kind: 'outcome', id, status: 'executed', origin: log && (await originOf(chain, log)) };
}

async function proposalOutcome(chain: Chain, proposal: Proposal): Promise<Fact | undefined> {
  const { id, safe: address, nonce, block: fromBlock } = proposal;
  const next = await safe.nonce.read(chain.view, address);
  if (next === undefined || next <= nonce) return undefined;
  const logs = await chain.view.logs({ address, topics: [[EXECUTION_SUCCESS, EXECUTION_FAILURE]], fromBlock });
  // Each execution uses one nonce and leaves one such log. Without them all, "it is not there" would prove nothing.
  const taker = logs.at(nonce - Number(next));
  if (!taker) {
    throw failure(
      'logs-missing',
      `the node does not show which transaction used nonce ${nonce} of the Safe ${address}`,
      {
        hint: `run the command again, or use a node that keeps logs from block ${fromBlock} on`,
      },
    );
  }
  // The hash is a topic since 1.4.0, and was data before.
  const ours = logs.find((log) => (log.topics[1] ?? log.data.slice(0, 66)) === id);
  const log = ours ?? (await sameCalls(chain, proposal, logs.slice(nonce - Number(next))));
  if (!log) return { kind: 'outcome', id, status: 'superseded' };
  const status = log.topics[0] === EXECUTION_SUCCESS ? 'executed' : 'failed';
  return { kind: 'outcome', id, status, origin: await originOf(chain, log) };
}

/** A batch that went through Safe's own app has another hash, and perhaps another nonce, but is ours all the same. */
async function sameCalls({ rpc }: Chain, { calls }: Proposal, executions: MinedLog[]): Promise<MinedLog | undefined> {
  const word = (value: string | number) => toBeHex(value, 32);
  const size = (data: string) => word(data.length / 2 - 1);
  const [only] = calls;
  if (!only) return undefined;
  const packed = concat(calls.flatMap(({ to, value, data }) => ['0x00', to, word(value), size(data), data]));
  const plain = [concat([word(only.to), word(only.value)]), concat([size(only.data), only.data])];
  const forms = calls.length === 1 ? [[packed], plain] : [[packed]];
  const inputs = await Promise.all(
    executions.map(async (log) => (await getTransaction(rpc, log.transaction))?.data ?? ''),
  );
  return executions.find((_, index) =>
    forms.some((parts) => parts.every((part) => inputs[index]!.includes(part.slice(2)))),
  );
}

/** An outsider's transaction is known by the log that the rehearsal showed, or else by its sender's nonce. */
async function requestOutcome(chain: Chain, request: RequestFact): Promise<Fact | undefined> {
  const { rpc, view } = chain;
  const { name, from, to, data, value, emits } = request;
  const fromBlock = request.block + 1;
  const isContract = isContractCode(await view.code(from));
  let candidates;
  if (emits) {
    const logs = await view.logs({ address: emits.address, topics: [emits.topic], fromBlock });
    candidates = await Promise.all(
      [...new Set(logs.map((log) => log.transaction))].map((hash) => getTransaction(rpc, hash)),
    );
  } else if ((await view.nonce(from)) > request.nonce || isContract) {
    const last = view.now().block;
    const numbers = Array.from({ length: Math.min(last - request.block, SCANNED_BLOCKS) }, (_, index) => last - index);
    candidates = (await Promise.all(numbers.map((number) => getBlockTransactions(rpc, number)))).flat();
  }
  for (const sent of candidates ?? []) {
    if (!sent) continue;
    const direct = sent.from === from && sent.to === to && sent.data === data && sent.value === BigInt(value);
    const relayed = isContract && [to, data].every((part) => sent.data.includes(part.slice(2).toLowerCase()));
    const receipt = direct || relayed ? await getReceipt(rpc, sent.hash) : undefined;
    if (receipt?.ok)
      return { kind: 'call', name, to, data, value, transaction: sent.hash, block: receipt.block, logs: receipt.logs };
  }
  return undefined;
}

async function originOf({ rpc }: Chain, { transaction, block }: MinedLog): Promise<Origin> {
  return { transaction, block, logs: (await getReceipt(rpc, transaction))?.logs };
}
