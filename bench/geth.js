import { setTimeout as sleep } from 'node:timers/promises';
import { startGeth as startDev } from '../test/support/geth.js';
import { BLOCK_GAS, untilPhase } from './anvil.js';
import { rpcAt } from './rpc.js';
import { ACCOUNTS } from './workloads.js';

/** A fresh chain with anvil's id, accounts and rules. geth is told its pace at the start, so it mines from then on. */
export async function startGeth({ blockTime }) {
  const funded = ACCOUNTS.map(({ address }) => address);
  const like = { funded, chainId: 31337, rules: 'osaka', blockGas: BLOCK_GAS };
  // forge sends a hundred at once, in any order. By default geth keeps 64 behind a gap, and the rest for a minute later.
  const args = ['--txpool.accountqueue', 1024];
  const { url, stop } = await startDev({ ...like, blockTime, args, api: 'eth,net,web3,txpool' });
  const rpc = rpcAt(url);
  // Fee estimates look back over some blocks, and geth is busy with its own start for the first few.
  while (Number(await rpc('eth_blockNumber')) < 10) await sleep(100);

  return { url, rpc, stop, mineEvery: (seconds, phase) => untilPhase(rpc, seconds, phase) };
}
