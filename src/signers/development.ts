import { id } from 'ethers';
import { error, SlipwayError } from '../base/errors.js';
import type { Keyring } from './signer.js';
import { normalPhrase } from './key.js';

const ANVIL_FIRST_KEY = '0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80';

/** The published phrases of anvil and Hardhat, of `ganache --deterministic`, and of `truffle develop`. */
const PHRASES = [
  'test test test test test test test test test test test junk',
  'myth like bonus scare over problem client lizard pioneer submit female collect',
  'candy maple cake sugar pudding cream honey rich smooth crumble sweet treat',
];

/** The first 12 digits of each address that those tools fund. Deriving them would slow every command. */
const ADDRESSES = `
  f39fd6e51aad 70997970c518 3c44cdddb6a9 90f79bf6eb2c 15d34aaf5426 9965507d1a55 976ea74026e7 14dc79964da2
  23618e81e3f5 a0ee7a142d26 bcd4042de499 71be63f3384f fabb0ac9d68b 1cbd3b277090 df3e18d64bc6 cd3b766ccdd6
  2546bcd3c846 bda5747bfd65 dd2fd4581271 8626f6940e2e 90f8bf6a479f ffcf8fdee72a 22d491bde230 e11ba2b4d45e
  d03ea8624c8c 95ced938f799 3e5e9111ae8e 28a8746e7530 aca94ef8bd5f 1df62f291b2e 627306090aba f17f52151ebe
  c5fdf4076b8f 821aea9a577a 0d1d4e623d10 2932b7a2355d 2191ef87e392 0f4f2ac550a1 6330a553fc93 5aeda56215b1`;

/** Each public network's chain id, then those of its test networks. */
const PUBLIC_CHAINS = {
  Ethereum: [1, 11155111, 17000, 560048],
  Optimism: [10, 11155420],
  Base: [8453, 84532],
  Arbitrum: [42161, 42170, 421614],
  Polygon: [137, 80002],
  'BNB Chain': [56, 97],
  opBNB: [204, 5611],
  Avalanche: [43114, 43113],
  Gnosis: [100, 10200],
  Linea: [59144, 59141],
  Scroll: [534352, 534351],
  ZKsync: [324, 300],
  Abstract: [2741, 11124],
  Celo: [42220, 11142220],
  Mantle: [5000, 5003],
  Blast: [81457, 168587773],
  Unichain: [130, 1301],
  'World Chain': [480, 4801],
  Ink: [57073, 763373],
  Soneium: [1868, 1946],
  Zora: [7777777, 999999999],
  Mode: [34443, 919],
  Fraxtal: [252],
  Taiko: [167000],
  Metis: [1088],
  Sonic: [146, 57054],
  Fantom: [250, 4002],
  Berachain: [80094, 80069],
  Monad: [143, 10143],
  HyperEVM: [999, 998],
  Sei: [1329, 1328],
  Cronos: [25, 338],
  Moonbeam: [1284, 1285, 1287],
  Rootstock: [30, 31],
  Aurora: [1313161554],
  'Ethereum Classic': [61, 63],
};

/** The key that the embedded chain funds for an account of this name. */
export function developmentKey(name: string): string {
  return name === 'deployer' ? ANVIL_FIRST_KEY : id(`slipway development account ${name}`);
}

export function isDevelopmentPhrase(text: string): boolean {
  return PHRASES.includes(normalPhrase(text));
}

export function isDevelopmentAddress(address: string): boolean {
  return ADDRESSES.includes(address.slice(2, 14).toLowerCase());
}

export function refuseDevelopmentKeys(keyring: Keyring, chainId: number): void {
  const [chain] = Object.entries(PUBLIC_CHAINS).find(([, ids]) => ids.includes(chainId)) ?? [];
  const exposed = keyring.accounts.filter(({ wellKnown }) => wellKnown);
  if (chain === undefined || exposed.length === 0) return;
  const hint = 'anybody can take what it owns: use a key of your own, or give a local fork the chain id 31337';
  const where = `chain ${chainId} is a public network (${chain})`;
  throw new SlipwayError(
    'input',
    exposed.map(({ name }) =>
      error('development-key', `${name} has a well-known development key, and ${where}`, { hint }),
    ),
  );
}
