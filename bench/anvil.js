import { setTimeout as sleep } from 'node:timers/promises';
import { installed } from './paths.js';
import { start } from './process.js';
import { rpcAt } from './rpc.js';

export const BLOCK_GAS = 60_000_000;

/** A fresh chain that mines on demand, until `mineEvery`. */
export async function startAnvil() {
  const binary = installed('@foundry-rs/anvil-linux-amd64/bin/anvil');
  const anvil = start([binary, '--host', '127.0.0.1', '--port', '0', '--gas-limit', String(BLOCK_GAS)]);
  const url = `http://${(await anvil.printed(/Listening on (\S+)/))[1]}`;
  const rpc = rpcAt(url);
  await rpc('anvil_setLoggingEnabled', false);
  // Fee estimates look back over some blocks.
  await rpc('anvil_mine', 10);

  return {
    url,
    rpc,
    stop: anvil.stop,
    mineEvery: (seconds, phase) => rpc('evm_setIntervalMining', seconds).then(() => untilPhase(rpc, seconds, phase)),
  };
}

/** Returns at `phase`, from 0 to 1, of the interval between two blocks, with the time of the first. */
export async function untilPhase(rpc, seconds, phase) {
  const before = await rpc('eth_blockNumber');
  while ((await rpc('eth_blockNumber')) === before) await sleep(5);
  const minedAt = performance.now();
  await sleep(phase * seconds * 1000);
  return minedAt;
}
