import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { startGuarded } from './guarded.js';

const GETH = process.env.GETH || 'geth';

const ALONE = ['--maxpeers', 0, '--nodiscover', '--nat', 'none', '--ipcdisable'];
const LOOPBACK = ['--http', '--http.addr', '127.0.0.1', '--http.port', 0];

/** geth reads its flags from variables too, so none of the developer's reach it. */
const env = { PATH: process.env.PATH };

async function geth(...args) {
  try {
    return (await promisify(execFile)(GETH, args, { env })).stdout;
  } catch (cause) {
    if (cause.code !== 'ENOENT') throw cause;
    throw new Error(
      `"${GETH}" was not found: put geth on the PATH, or its path in GETH. .ci/run shows how to install it.`,
    );
  }
}

/**
 * `dev` are the rules that `geth --dev` comes with. In 1.17.10 they are Osaka's, but for Amsterdam's opcodes, with its
 * prices for slots and accounts.
 */
const RULES = {
  dev: {},
  osaka: { bogotaTime: undefined },
  amsterdam: { bogotaTime: undefined, amsterdamTime: 0 },
};

export const gethVersion = async () => /^Version: (\S+)/m.exec(await geth('version'))[1];

/**
 * Starts `geth --dev` on a free port, with 10,000 ether for each of the addresses in `funded`. Without `blockTime`, it
 * makes a block only for a transaction. `genesis` may edit geth's own first block.
 */
export async function startGeth(options) {
  const { funded, chainId = 1337, rules = 'dev', blockGas = 11_500_000, blockTime = 0 } = options;
  const { api = 'eth,net,web3', genesis, args = [] } = options;
  const first = JSON.parse(await geth('--dev', 'dumpgenesis'));
  Object.assign(first.config, { chainId }, RULES[rules]);
  first.gasLimit = `0x${blockGas.toString(16)}`;
  for (const address of funded) first.alloc[address] = { balance: String(10n ** 22n) };
  genesis?.(first);

  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'slipway-geth-'));
  const remove = () => fs.rmSync(folder, { recursive: true, force: true });
  try {
    const file = path.join(folder, 'genesis.json');
    fs.writeFileSync(file, JSON.stringify(first));
    const store = ['--datadir', folder, '--cache', '128'];
    await geth(...store, 'init', file);
    const flags = ['--dev', '--dev.period', blockTime, ...store, ...ALONE, ...LOOPBACK, '--http.api', api, ...args];
    const node = await startGuarded([GETH, ...flags], { listening: /HTTP server started\s+endpoint=(\S+)\s/, env });
    return { ...node, stop: () => node.stop().then(remove) };
  } catch (cause) {
    remove();
    throw cause;
  }
}
