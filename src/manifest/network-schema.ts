import * as z from 'zod';
import { keys, mapOf, optional, scalar, scalars, value } from './schema-parts.js';

export const PIPELINES = ['eager', 'safe', 'full', 'serial'] as const;
export const REHEARSALS = ['fork', 'steps'] as const;
export const EXPLORERS = ['etherscan', 'blockscout', 'sourcify'] as const;

const account = keys({
  address: optional(scalar, 'Its address. Beside a key, it lets `plan` and `status` run without the key.'),
  key: optional(scalar, 'A private key, from a variable: `$env.NAME`.'),
  mnemonic: optional(scalar, 'A mnemonic phrase, from a variable: `$env.NAME`.'),
  index: optional(scalar, 'Which account of the mnemonic. Default: 0.'),
  keystore: optional(scalar, 'The path of an encrypted keystore.'),
  password: optional(scalar, "The keystore's password. Without it, it is asked for."),
  signer: optional(scalar, 'The JSON-RPC URL of an outside signer that signs for `address`.'),
  wallet: optional(z.enum(['browser']), 'Sign for `address` in a browser wallet, or a hardware wallet behind one.'),
  awsKms: optional(scalar, 'The id, alias or ARN of a key in AWS KMS.'),
});

const service = keys({
  url: optional(scalar, "The API's URL, where it is not the service's default."),
  apiKey: optional(scalar, 'The API key: `$env.NAME`.'),
});

const network = keys({
  url: optional(z.union([z.string(), z.array(z.string())]), 'The JSON-RPC URL, or a list of them for fail-over.'),
  chainId: optional(scalar, 'Checked against the node before anything is signed.'),
  tags: optional(scalars, 'Words by which `-n @tag` selects it, together with the other networks that have them.'),
  parent: optional(
    z.union([
      z.string(),
      keys({
        network: optional(z.string(), 'The name of the parent network.'),
        inbox: optional(scalar, 'For an Arbitrum chain: the address of its Inbox on the parent.'),
      }),
    ]),
    'The network whose holders act here through the canonical bridge of the OP Stack or of Arbitrum.',
  ),
  confirmations: optional(scalar, 'Blocks to wait for. Default: 2, or 1 on a node that mines on demand.'),
  pipeline: optional(z.enum(PIPELINES), 'How many transactions may be in flight together. Default: eager.'),
  rehearsal: optional(z.enum(REHEARSALS), '`steps` is for a chain that a fork cannot imitate.'),
  accounts: optional(mapOf(z.union([scalar, account])), 'Account name to its address, or to how it signs.'),
  params: optional(mapOf(value), "Parameters that replace the manifest's on this network."),
  at: optional(mapOf(scalar), 'Contracts that exist on this network, and so are not deployed: name to address.'),
  fees: optional(
    keys({
      maxFee: optional(scalar, 'The most to pay for one gas, such as `80 gwei`.'),
      minTip: optional(scalar, 'The least priority fee, such as `1 gwei`.'),
      bumpAfter: optional(scalar, 'How long a transaction may wait before its fee is raised.'),
    }),
    'Bounds on fees.',
  ),
  rpc: optional(
    keys({
      timeout: optional(scalar, 'How long to wait for one reply.'),
      patience: optional(scalar, 'How long to keep trying before giving up.'),
      logQueries: optional(scalar, 'The most eth_getLogs queries for one command. Default: 500, with a time limit.'),
    }),
    'Limits on the use of the node.',
  ),
  limits: optional(
    keys({
      codeSize: optional(scalar, 'Bytes of code in one contract.'),
      transactionGas: optional(scalar, 'Gas for one transaction.'),
    }),
    "The chain's limits, where they differ from Ethereum's.",
  ),
  create2Factory: optional(scalar, 'The address of the CREATE2 factory, where it is not the usual one.'),
  safe: optional(
    keys({
      singleton: optional(scalar, 'The address of the Safe singleton.'),
      factory: optional(scalar, 'The address of the Safe proxy factory.'),
      fallbackHandler: optional(scalar, 'The address of the fallback handler.'),
      multiSend: optional(scalar, 'The address of MultiSend.'),
      service: optional(service, 'The Safe Transaction Service. It is used only where this is given.'),
    }),
    "Safe's own contracts and service on this network.",
  ),
  explorer: optional(scalar, "The explorer's web address, for links."),
  verify: optional(
    keys(Object.fromEntries(EXPLORERS.map((kind) => [kind, optional(service, `Verify on ${kind}.`)]))),
    'Where source code is verified.',
  ),
  webhook: optional(scalar, 'A URL that hears of timelock operations.'),
});

export const networksSchema = mapOf(network);
