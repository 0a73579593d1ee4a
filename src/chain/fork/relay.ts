import { once } from 'node:events';
import net, { type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { id, ZeroAddress, ZeroHash } from 'ethers';
import * as z from 'zod';
import { memo } from '../../base/memo.js';
import { accountAt, prefetch } from '../rpc/view.js';
import { checksum, quantity } from '../rpc/wire.js';
import type { ChainInfo, ChainView, Rpc } from '../types.js';
import { HISTORY } from './history.js';
import { onBodies, writeJson } from './http-bodies.js';

/** All that a fork's anvil can see of the network: the state at one block, read through our own transport. */
export interface Relay {
  url: string;
  /** The accounts that anvil has asked for. */
  accounts: Set<string>;
  /** While `work` runs, reads of storage wait a moment for each other, so that they are gathered into few calls. */
  gathering: (work: () => Promise<unknown>) => Promise<void>;
  close(): void;
}

const GATHERING_MS = 20;

const request = z.object({ id: z.unknown(), method: z.string(), params: z.array(z.unknown()).nullish() });

/** `onFailure` hears of a read that failed before anvil does, which would pass it off as a fault of the EVM. */
export async function startRelay(
  rpc: Rpc,
  { info, view, onFailure }: { info: ChainInfo; view: ChainView; onFailure: (cause: unknown) => void },
): Promise<Relay> {
  // anvil's blocks are numbered as contracts see them, which on a rollup may be by the parent chain.
  const head = quantity(info.evmBlock ?? info.head.number);
  const remembered = memo();
  const accounts = new Set<string>();

  async function account(address: string) {
    accounts.add(checksum(address));
    const { balance, nonce, code } = await accountAt(view, address);
    return { balance: quantity(balance), nonce: quantity(nonce), code };
  }

  let gatherers = 0;
  let gathered: Promise<unknown> | undefined;
  async function storage(address: string, slot: string): Promise<string> {
    if (gatherers > 0) await (gathered ??= sleep(GATHERING_MS).then(() => (gathered = undefined)));
    return (await view.code(address)) === '0x' ? ZeroHash : view.storage(address, slot);
  }

  async function block(number: string): Promise<unknown> {
    // A block that the fork has skipped, or one of a parent chain, is made up: only its hash is ever used.
    const isReal = info.evmBlock === undefined && Number(number) < info.head.number;
    const real = isReal ? number : quantity(info.head.number);
    const known = isReal ? undefined : info.header;
    const header = known ?? (await remembered([real], () => rpc.request('eth_getBlockByNumber', [real, false])));
    const own = {
      number,
      l1BlockNumber: number,
      transactions: [],
      ...(!isReal && number !== head && { hash: id(number) }),
    };
    // From Cancun on anvil insists on the blob fields, which some rollups lack.
    return header && { excessBlobGas: '0x0', blobGasUsed: '0x0', ...header, ...own };
  }

  // anvil asks for its first account both at once and piece by piece, and keeps to whichever way answers first.
  let handicap: Promise<void> | undefined;
  const methods = new Map<string, (first: string, second: string) => unknown>([
    ['eth_chainId', () => quantity(info.chainId)],
    ['eth_blockNumber', () => head],
    ['eth_getBlockByNumber', (number) => block(number === 'latest' ? head : number)],
    ['eth_getAccountInfo', account],
    ['eth_getBalance', async (address) => (await account(address)).balance],
    ['eth_getTransactionCount', async (address) => (await account(address)).nonce],
    ['eth_getCode', async (address) => (await Promise.all([account(address), (handicap ??= sleep(25))]))[0].code],
    ['eth_getStorageAt', storage],
    // anvil asks the network about its own transactions before it has mined them.
    ['eth_getTransactionReceipt', () => null],
  ]);

  async function answer({ method, params }: z.infer<typeof request>): Promise<object> {
    const handler = methods.get(method);
    if (!handler) return { error: { code: -32601, message: 'method not found' } };
    try {
      return { result: await handler(String(params?.[0]), String(params?.[1])) };
    } catch (cause) {
      onFailure(cause);
      return { error: { code: -32603, message: 'the network cannot be read' } };
    }
  }

  async function serve(socket: net.Socket, body: string): Promise<void> {
    const call = request.parse(JSON.parse(body));
    writeJson(socket, 'HTTP/1.1 200 OK', { jsonrpc: '2.0', id: call.id, ...(await answer(call)) });
  }

  // Mining any block touches these.
  prefetch(view, [HISTORY, ZeroAddress, ...(typeof info.header?.miner === 'string' ? [info.header.miner] : [])]);

  const sockets = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
    onBodies(socket, (body) => void serve(socket, body).catch(() => socket.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    accounts,
    async gathering(work) {
      gatherers++;
      await work().finally(() => gatherers--);
    },
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
