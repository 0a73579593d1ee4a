import { bytesToHex, createAddressFromString, hexToBytes } from '@ethereumjs/util';
import { toBeHex, Transaction, zeroPadValue } from 'ethers';
import { hex } from '../gateway.js';
import { BASE_FEE, GAS_LIMIT } from './ledger.js';
import { blockReply, logsOf, receiptReply, transactionReply } from './replies.js';

const TIP = 10n ** 6n;
/** geth's --rpc.gascap: the most for one call or estimate, and for all the calls of one simulation together. */
const RPC_GAS = 50_000_000;

/** The JSON-RPC methods of a node on a ledger, with geth's words. The options are those of `startEvmNode`. */
export function methodsOn(ledger, options) {
  const { blocks, state, account, run, at } = ledger;
  const { chainId, hardfork, hidesPool, dataGas = () => 0, l1Fee = () => 0n, header = () => ({}) } = options;
  const cap = hardfork === 'amsterdam' ? RPC_GAS : 2 ** 24;
  let pool = [];
  const shown = () => (hidesPool ? [] : pool);
  const head = () => blocks.at(-1);
  const find = (tag) => (/^0x/.test(tag) ? blocks[Number(tag) - blocks[0].number] : head());
  const after = (tag, task) => (find(tag) ? at(find(tag), task) : Promise.reject(new Error('header not found')));
  const nonceOf = (address, tag) => after(tag, async () => Number((await account(address)).nonce));
  const sentBy = (list, address) => list.filter(({ from }) => from.toLowerCase() === address.toLowerCase());
  const attempt = (call, tag, gas) => after(tag, () => run({ ...call, gas }, find(tag)));
  const minedAs = (hash) =>
    blocks.flatMap((block) =>
      block.mined.flatMap((it, index) => (it.transaction.hash === hash ? [[block, index]] : [])),
    )[0];

  function succeeded(result) {
    if (result.error === 'revert') throw Object.assign(new Error('execution reverted'), { code: 3, data: result.data });
    if (result.error) throw new Error(result.error);
    return result;
  }

  /** Those that can be mined. geth neither counts nor charges for the rest, which wait behind a gap. */
  async function executable(transactions) {
    const ready = [];
    for (const transaction of transactions.toSorted((a, b) => a.nonce - b.nonce)) {
      const { from, nonce } = transaction;
      if (nonce === (await nonceOf(from)) + sentBy(ready, from).length) ready.push(transaction);
    }
    return ready;
  }

  async function mine(time) {
    const ready = await executable(pool);
    pool = pool.filter((transaction) => !ready.includes(transaction));
    if (ready.length > 0 || time !== undefined || options.emptyBlocks) await ledger.mine(ready, time);
  }

  const methods = {
    web3_clientVersion: () => 'Imitation/v1',
    eth_chainId: () => hex(chainId),
    eth_blockNumber: () => hex(head().number),
    eth_gasPrice: () => hex(BASE_FEE + TIP),
    eth_maxPriorityFeePerGas: () => hex(TIP),
    eth_getBlockByNumber(tag, full) {
      const block = find(tag);
      return block ? { ...blockReply(block, find(hex(block.number - 1)), full), ...header(block) } : null;
    },
    eth_getBalance: (address, tag) => after(tag, async () => hex((await account(address)).balance)),
    eth_getTransactionCount: async (address, tag) =>
      hex((await nonceOf(address, tag)) + (tag === 'pending' ? sentBy(await executable(shown()), address).length : 0)),
    eth_getCode: (address, tag) => after(tag, () => state.getCode(createAddressFromString(address)).then(bytesToHex)),
    eth_getStorageAt: (address, slot, tag) =>
      after(tag, async () =>
        zeroPadValue(await state.getStorage(createAddressFromString(address), hexToBytes(toBeHex(slot, 32))), 32),
      ),
    eth_call: async (call, tag) =>
      options.precompile?.(call, find(tag)) ?? succeeded(await attempt(call, tag, Number(call.gas ?? cap))).data,

    async eth_estimateGas(call) {
      const most = await attempt(call, 'latest', cap);
      if (most.error === 'out of gas') throw new Error(`gas required exceeds allowance (${cap})`);
      let gas = succeeded(most).gasUsed;
      const fails = () => attempt(call, 'latest', gas).then(({ error }) => error, Boolean);
      while (gas < cap && (await fails())) gas = Math.min(cap, Math.ceil(gas * 1.03));
      return hex(gas + dataGas(call.data ?? '0x'));
    },

    eth_simulateV1: ({ blockStateCalls }, tag) =>
      after(tag, async () => {
        let { number, timestamp } = find(tag);
        let left = RPC_GAS;
        const replies = [];
        for (const { blockOverrides, calls } of blockStateCalls) {
          [number, timestamp] = [number + 1, Number(blockOverrides?.time ?? timestamp + 12)];
          replies.push({ number: hex(number), calls: [] });
          for (const call of calls) {
            const { error, data, gasUsed } = await run(
              { ...call, gas: Math.min(call.gas, left) },
              { number, timestamp },
            );
            left -= gasUsed;
            const outcome = error
              ? {
                  status: '0x0',
                  returnData: '0x',
                  error:
                    error === 'revert'
                      ? { code: 3, message: 'execution reverted', data }
                      : { code: -32015, message: error },
                }
              : { status: '0x1', returnData: data };
            replies.at(-1).calls.push({ ...outcome, gasUsed: hex(gasUsed) });
          }
        }
        return replies;
      }),

    async eth_sendRawTransaction(raw) {
      const transaction = Transaction.from(raw);
      const { from, nonce, hash, gasLimit, data } = transaction;
      if (nonce < (await nonceOf(from))) throw new Error('nonce too low');
      if (pool.some((other) => other.hash === hash)) throw new Error('already known');
      if (hardfork === 'osaka' && gasLimit > cap)
        throw new Error(`transaction gas limit too high (cap: ${cap}, tx: ${gasLimit})`);
      if (gasLimit > GAS_LIMIT) throw new Error('exceeds block gas limit');
      if (gasLimit < dataGas(data) + 12_000) throw new Error('intrinsic gas too low');
      const others = pool.filter((other) => other.from !== from || other.nonce !== nonce);
      const costOf = (it) => it.gasLimit * (it.maxFeePerGas ?? it.gasPrice) + it.value + l1Fee(it);
      const cost = sentBy(await executable(others), from).reduce(
        (sum, other) => sum + costOf(other),
        costOf(transaction),
      );
      if (cost > BigInt(await methods.eth_getBalance(from)))
        throw new Error('insufficient funds for gas * price + value');
      pool = [...others, transaction];
      return hash;
    },
    eth_getTransactionReceipt: (hash) => (minedAs(hash) ? receiptReply(...minedAs(hash)) : null),
    eth_getTransactionByHash(hash) {
      const [block, index] = minedAs(hash) ?? [];
      const transaction = block?.mined[index].transaction ?? shown().find((other) => other.hash === hash);
      return transaction ? transactionReply(transaction, block, index) : null;
    },
    eth_getLogs: ({ address, topics = [], fromBlock, toBlock }) =>
      blocks
        .filter(({ number }) => number >= Number(fromBlock) && number <= Number(toBlock))
        .flatMap(logsOf)
        .filter((log) => [address].flat().some((wanted) => wanted.toLowerCase() === log.address))
        .filter((log) => topics.every((wanted, index) => !wanted || [wanted].flat().includes(log.topics[index]))),

    evm_mine: (time = 0) => mine(Number(time)).then(() => '0x0'),
    anvil_setBalance: (address, balance) => ledger.fund(address, BigInt(balance)).then(() => null),
  };
  if (!options.simulates) delete methods.eth_simulateV1;
  return { methods, mine };
}
