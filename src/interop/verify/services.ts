import { badInput } from '../../base/errors.js';
import { need } from '../../manifest/setting.js';
import type { Explorer, Network } from '../../manifest/types.js';
import type { Client } from './client.js';
import { etherscanService } from './etherscan.js';
import { sourcifyService } from './sourcify.js';
import type { Service } from './types.js';

const ETHERSCAN = 'https://api.etherscan.io/v2/api';
const SOURCIFY = 'https://sourcify.dev/server';

/** The service that an entry under `verify` means. Throws if the entry lacks something. */
export function serviceOf(
  explorer: Explorer,
  { network, chainId, client }: { network: Network; chainId: number; client: Client },
): Service {
  const { kind } = explorer;
  const lacks = (key: string, example: string) =>
    badInput('explorer-incomplete', `verify.${kind} of the network ${network.name} needs ${key}`, {
      place: network.place,
      hint: `write ${kind}: { ${example} }`,
    });
  const url = explorer.url && need(explorer.url, `the URL of ${kind}`);
  if (kind === 'sourcify') return sourcifyService(client, { url: url ?? SOURCIFY, chainId });
  const apiKey = explorer.apiKey && need(explorer.apiKey, `the API key of ${kind}`);
  if (url === undefined && kind === 'blockscout') throw lacks('a url', 'url: https://eth.blockscout.com/api');
  if (url === undefined && apiKey === undefined) throw lacks('an apiKey', 'apiKey: $env.ETHERSCAN_API_KEY');
  return etherscanService(client, { kind, url: url ?? ETHERSCAN, apiKey, chainId });
}
