import { failure, interrupted, type SlipwayError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { ANVIL_MISSING, anvilBinary } from '../anvil/binary.js';
import { openGuard } from '../anvil/guard.js';
import { RpcError } from '../rpc/rpc-error.js';
import { viewOfHead } from '../rpc/view.js';
import type { ChainInfo, ChainView, Rpc } from '../types.js';
import { connectLoopback } from './loopback.js';
import { startRelay, type Relay } from './relay.js';

export interface ForkOptions {
  signal?: AbortSignal | undefined;

  /** Record what each transaction changes, on its trace. */
  effects?: boolean | undefined;
}

/** An anvil that has forked the network. */
export interface ForkNode {
  info: ChainInfo;
  /** The network at the block that was forked. */
  network: ChainView;
  /** Once a read of the network has failed, every request rejects with that failure. */
  anvil: Rpc;
  /** The network's accounts that the fork has used so far. */
  accounts: ReadonlySet<string>;
  gathering: Relay['gathering'];
  stop: () => Promise<void>;
}

const FLAGS = [
  ...['--port', '0', '--no-cors', '--no-request-size-limit', '--no-rate-limit', '--retries', '0'],
  // Our transport decides how long the network may take.
  ...['--timeout', '3600000'],
  // Nothing is added to the network's state, and nothing is kept, in memory or on disk.
  ...['--accounts', '0', '--disable-default-create2-deployer', '--no-storage-caching', '--prune-history'],
  ...['--base-fee', '0', '--gas-price', '0', '--disable-min-priority-fee', '--disable-block-gas-limit'],
  // The size of code is judged by a hazard, which can say what to do about it.
  ...['--disable-code-size-limit', '--auto-impersonate'],
];

export async function startForkNode(
  rpc: Rpc,
  chain: ChainInfo | Promise<ChainInfo>,
  { signal }: ForkOptions,
): Promise<ForkNode> {
  const child = openGuard();
  const broken = new AbortController();
  let relay: Relay | undefined;
  let local: Rpc | undefined;

  async function stop(reason: unknown): Promise<void> {
    broken.abort(reason);
    signal?.removeEventListener('abort', interrupt);
    local?.close();
    relay?.close();
    await child.stop();
  }
  const interrupt = () => void stop(interrupted());
  if (signal?.aborted) interrupt();
  else signal?.addEventListener('abort', interrupt);

  try {
    const info = await chain;
    const network = viewOfHead(rpc, info);
    relay = await startRelay(rpc, { info, view: network, onFailure: (cause) => void stop(cause) });
    const args = [
      ...FLAGS,
      ...['--fork-url', relay.url, '--hardfork', info.hardfork === 'amsterdam' ? 'osaka' : (info.hardfork ?? 'osaka')],
    ];
    const { url, error } = await child.start({ binary: anvilBinary(), args });
    broken.signal.throwIfAborted();
    if (url === undefined) throw forkUnavailable(error);

    const connection = (local = connectLoopback(url));
    const anvil: Rpc = {
      request: (method, params) =>
        connection.request(method, params).catch((cause: unknown) => {
          broken.signal.throwIfAborted();
          throw cause instanceof RpcError ? cause : forkUnavailable('anvil has stopped');
        }),
      close: () => connection.close(),
    };
    return {
      info,
      network,
      anvil,
      accounts: relay.accounts,
      gathering: relay.gathering,
      stop: () => stop(forkUnavailable('it was stopped')),
    };
  } catch (cause) {
    await stop(cause);
    throw cause;
  }
}

export function forkUnavailable(reason = ''): SlipwayError {
  return failure('fork-unavailable', `the fork cannot run: ${printable(reason)}`, {
    hint: /ENOENT|: (command )?not found|No such file/.test(reason) ? ANVIL_MISSING : undefined,
  });
}
