import { id } from 'ethers';
import type { ChainView, Log, MinedLog } from '../../chain/types.js';
import type { AbiValue } from '../../manifest/convert.js';
import type { Call } from '../../model/batches.js';
import { callsWithin } from '../../model/calldata.js';
import { asDelegatecall } from '../../model/delegatecall.js';
import { decodeValues } from '../../model/method.js';
import type { Origin } from '../../records/facts.js';
import type { Ledger } from '../../records/ledger.js';
import type { Chain } from '../chain.js';
import { findLogs, originOf, receiptOf, traceOf, transactionOf } from '../search.js';
import { callsOf } from './calls.js';
import { EXECUTION_FAILURE, EXECUTION_SUCCESS, safe } from './contract.js';
import { trustedMultiSends } from './deployments.js';
import { CALL, hashesOf, typedData, type SafeTransaction } from './transaction.js';

/** One transaction that a Safe has executed. */
export interface SafeExecution {
  /** Its Safe transaction hash. */
  id: string;
  nonce: number;
  ok: boolean;
  log: MinedLog;
}

const MULTISIG_TRANSACTION = id(
  'SafeMultiSigTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes,bytes)',
);

/** What a Safe has executed since a block, oldest first. Where the node shows only some, they are the newest. */
export async function executionsSince(chain: Chain, address: string, fromBlock: number): Promise<SafeExecution[]> {
  const nonceAt = async (view: ChainView) => Number((await safe.nonce.read(view, address)) ?? 0);
  const next = await nonceAt(chain.view);
  if (next === 0) return [];
  const logs = await findLogs(chain, { address, topics: [[EXECUTION_SUCCESS, EXECUTION_FAILURE]], fromBlock }, nonceAt);
  // Each execution uses one nonce and leaves one such log. Its hash is a topic since 1.4.0, and was data before.
  return logs.map((log, index) => ({
    id: log.topics[1] ?? log.data.slice(0, 66),
    nonce: next - logs.length + index,
    ok: log.topics[0] === EXECUTION_SUCCESS,
    log,
  }));
}

/** Where it happened, with the logs of this execution alone: one transaction can hold several. */
export async function originOfExecution(chain: Chain, { log }: SafeExecution): Promise<Origin> {
  const { logs = [], ...origin } = await originOf(chain, log);
  const ends = (it: Log) =>
    it.address === log.address && [EXECUTION_SUCCESS, EXECUTION_FAILURE].includes(it.topics[0]!);
  const end = logs.findIndex((it) => ends(it) && it.data === log.data && it.topics[1] === log.topics[1]);
  const before = logs.slice(0, end + 1);
  const starts = (it: Log) => ends(it) || (it.address === log.address && it.topics[0] === MULTISIG_TRANSACTION);
  return { ...origin, logs: before.slice(before.slice(0, -1).findLastIndex(starts) + 1) };
}

/**
 * The calls that an execution made. They may be found in the calldata, in a log or in the trace, and count only if they
 * hash to what the Safe logged. Nothing, if there is no telling.
 */
export function callsExecuted(chain: Chain, ledger: Ledger, execution: SafeExecution): Promise<Call[] | undefined> {
  const { address, transaction: hash, block } = execution.log;
  const inCalldata = async () => callsWithin(safe.execute, (await transactionOf(chain, hash, block))?.data ?? '');
  const inLogs = async () =>
    ((await receiptOf(chain, hash, block))?.logs ?? [])
      .filter((log) => log.address === address && log.topics[0] === MULTISIG_TRANSACTION)
      .map((log) => decodeValues(safe.execute.fragment.inputs, log.data) ?? []);
  const inTrace = async () =>
    ((await traceOf(chain, hash)) ?? []).flatMap(({ data }) => callsWithin(safe.execute, data));

  return chain.once(['executed', execution.id], async () => {
    for (const source of [inCalldata, inLogs, inTrace]) {
      const transaction = await withHash(chain, execution, await source());
      if (!transaction) continue;
      const plain =
        transaction.operation === CALL || (await trustedMultiSends(chain.network, ledger)).includes(transaction.to);
      const calls = plain ? callsOf(transaction) : undefined;
      if (calls) return calls;
      // Only the trace shows what a delegatecall to other code has done.
      const made = (await traceOf(chain, hash))?.filter(({ from }) => from === address);
      const inner = made?.map(({ to, value, data }) => ({ to, value: value.toString(), data }));
      return inner && [asDelegatecall(address, transaction), ...inner];
    }
    return undefined;
  });
}

/** Of several arguments of `execTransaction`, those that give this execution's hash. */
async function withHash(chain: Chain, { id: hash, nonce, log }: SafeExecution, candidates: AbiValue[][]) {
  const version = (await safe.version.read(chain.view, log.address)) ?? '1.3.0';
  for (const args of candidates.filter(({ length }) => length > 0)) {
    const [to, value, data, operation, safeTxGas, baseGas, gasPrice, gasToken, refundReceiver] = args.map(String);
    const fields = { to, value, data, safeTxGas, baseGas, gasPrice, gasToken, refundReceiver };
    const transaction = { ...fields, operation: Number(operation), nonce } as SafeTransaction;
    const typed = await typedData({ chainId: chain.chainId, address: log.address, version }, transaction);
    if (hashesOf(typed).safeHash === hash) return transaction;
  }
  return undefined;
}
