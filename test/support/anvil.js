import { HDNodeWallet } from 'ethers';
import { anvilBinary } from '../../src/chain/anvil/binary.ts';
import { startGuarded } from './guarded.js';

const root = HDNodeWallet.fromPhrase(`${'test '.repeat(11)}junk`, '', "m/44'/60'/0'/0");
const wallets = Array.from({ length: 10 }, (_, index) => root.deriveChild(index));

/** anvil's funded development accounts. */
export const keys = wallets.map((wallet) => wallet.privateKey);
export const addresses = wallets.map((wallet) => wallet.address);

/** Starts an anvil on a free port. */
export function startAnvil({ chainId, blockTime, args = [] } = {}) {
  const flags = ['--port', 0, ...args];
  if (chainId !== undefined) flags.push('--chain-id', chainId);
  if (blockTime !== undefined) flags.push('--block-time', blockTime);
  return startGuarded([anvilBinary(), ...flags], { listening: /Listening on (\S+)\s/ });
}
