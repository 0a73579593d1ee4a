import { Interface, Transaction } from 'ethers';
import { L1_FEE_ORACLES } from '../rpc/probe.js';
import type { ChainInfo, ChainView, Message } from '../types.js';
const oracle = new Interface([
  'function getL1Fee(bytes unsignedTransaction) view returns (uint256)',
  'function getOperatorFee(uint256 gasUsed) view returns (uint256)',
]);

/**
 * What a rollup takes from the sender beside the price of gas, in wei: the fee for posting the transaction to its
 * parent chain, and the OP Stack's operator fee. Nothing where the chain has an oracle that does not answer.
 */
export async function l1Fee(
  view: ChainView,
  { l1FeeOracle, chainId }: ChainInfo,
  { to, data, value, nonce, gas, gasUsed }: Message & { nonce: number; gas: number; gasUsed: number },
): Promise<bigint | undefined> {
  if (!l1FeeOracle) return 0n;
  const ask = async (name: string, argument: unknown) => {
    const result = await view.call({
      to: L1_FEE_ORACLES[l1FeeOracle],
      data: oracle.encodeFunctionData(name, [argument]),
    });
    return result.ok && result.data.length === 66 ? BigInt(result.data) : undefined;
  };
  const { unsignedSerialized } = Transaction.from({
    type: 2,
    chainId,
    nonce,
    to: to ?? null,
    data,
    value: value ?? 0n,
    gasLimit: gas,
    // Only the length of the fees matters here.
    maxFeePerGas: 10n ** 9n,
    maxPriorityFeePerGas: 10n ** 6n,
  });
  const [posting, operator = 0n] = await Promise.all([
    ask('getL1Fee', unsignedSerialized),
    l1FeeOracle === 'op' ? ask('getOperatorFee', gasUsed) : undefined,
  ]);
  return posting === undefined ? undefined : posting + operator;
}
