import type { Diagnostic, Place } from '../base/errors.js';
import type { ArtifactName, Reference, Target, Value, Word } from './value-types.js';

export type { ArtifactName, Reference, Target, Value, Word };

export interface Binding {
  name: Word;
  value: Value;
}

/** What contracts and calls have in common. */
export interface Entry {
  /** Unique in the manifest, with its module's prefix and its `each` key: `usdc.pool`, `vesting.alice`. */
  name: string;
  /** For a copy made by `each`, the name with a `*` for each key: `vesting.*`, `markets.*.pool`. */
  copyOf: string | undefined;
  place: Place;
  from: Value | undefined;
  via?: Value | undefined;
  /** Full names of entries that exist on this network. */
  after: Word[];
  allow: Word[];
  renamedFrom: string | undefined;
  /** The gas limit of the call, or of the contract's creation. */
  gas?: number | undefined;
  /** An error in it has been reported, so what it seems to lack may only be misspelt. */
  faulty?: boolean;
}

export type ContractType =
  | { kind: 'artifact'; artifact: ArtifactName }
  | {
      kind: 'safe';
      version: '1.5.0' | '1.4.1' | '1.3.0' | undefined;
      owners: Value | undefined;
      threshold: Value | undefined;
      modules: Value | undefined;
      guard: Value | undefined;
    }
  | {
      kind: 'timelock';
      delay: Value | undefined;
      proposers: Value | undefined;
      executors: Value | undefined;
      cancellers: Value | undefined;
    };

export interface ProxyCall {
  /** A function of the implementation: a name or a full signature. */
  call: Word;
  args: Value | undefined;
}

export interface Proxy {
  kind: 'uups' | 'transparent' | 'beacon';
  init: ProxyCall | undefined;
  upgrade: ProxyCall | undefined;
  owner: Value | undefined;
  /** A ProxyAdmin that is not the proxy's own. */
  admin: Value | undefined;
  /** The entry whose beacon it shares, or a beacon itself. */
  beacon: Value | undefined;
  place: Place;
}

export interface Facet {
  contract: string;
  /** Its functions that the diamond does not take. */
  except: Word[];
  place: Place;
}

export interface Diamond {
  facets: Facet[];
  /** What each cut runs, by delegatecall. */
  cut: { target: Target; args: Value | undefined } | undefined;
  place: Place;
}

export interface Contract extends Entry {
  type: ContractType;
  /** The entry's own `at`, or the network's. */
  at: Value | undefined;
  /** With `at`: the block from which logs are searched. */
  fromBlock: number | undefined;
  args: Value | undefined;
  value: Value | undefined;
  libraries: Binding[];
  state: Binding[];
  roles: Binding[];
  /** The roles that the monitor leaves out. */
  unwatched: Word[];
  /** The function by which it makes calls for whoever controls it. */
  forwards?: Word | undefined;
  owner: Value | undefined;
  proxy: Proxy | undefined;
  diamond: Diamond | undefined;
  /** Any text; 32 bytes of hex are taken as they are. */
  salt: Value | undefined;
  create: 'create2' | 'create3';
  implements: Word[];
  onChange: 'stop' | 'keep' | 'replace';
}

export interface Check {
  read: Target;
  args: Value | undefined;
  comparison: 'equals' | 'not' | 'atLeast' | 'atMost';
  expected: Value;
  place: Place;
}

export interface Call extends Entry {
  action:
    | { kind: 'call'; target: Target; args: Value | undefined; value: Value | undefined }
    /** With a `token`, the `value` is in whole tokens. */
    | { kind: 'send'; to: Value; value: Value; token?: Value | undefined };
  until: Check | undefined;
  notBefore: Value | undefined;
  returns: Value | undefined;
  /** Only for a delegatecall. */
  mayChange?: Value | undefined;
  onChange: 'keep' | 'resend' | 'stop';
}

/** A named set of calls that only `deploy run` sends. Each is named `runbook/call`. */
export interface Runbook {
  name: string;
  place: Place;
  calls: Call[];
  /** The calls that cannot be read. */
  faults: { name: string; place: Place; diagnostics: Diagnostic[] }[];
}

/** A network's setting that may come from a variable that is not set. `need` reads it or says what is missing. */
export interface Setting {
  value: string | undefined;
  variable: string | undefined;
  /** The variable is there, but holds nothing. */
  empty?: boolean;
  place: Place;
}

export type KeySource =
  | { kind: 'key'; key: Setting }
  | { kind: 'mnemonic'; mnemonic: Setting; index: number }
  /** `file` is relative to `folder`. Without a password, it is asked for. */
  | { kind: 'keystore'; file: Setting; folder: string; password: Setting | undefined }
  | { kind: 'signer'; url: Setting }
  | { kind: 'wallet' }
  | { kind: 'awsKms'; keyId: Setting; aws: AwsSettings }
  /** A development key that follows from the account's name. */
  | { kind: 'development' };

/** The AWS SDK's variables, as the manifest's environment has them. The SDK itself does not read `.env`. */
export type AwsSettings = Record<
  'region' | 'endpoint' | 'profile' | 'accessKeyId' | 'secretAccessKey' | 'sessionToken',
  string | undefined
>;

export interface Account {
  name: string;
  place: Place | undefined;
  /** Its value is checksummed. */
  address: Setting | undefined;
  /** Absent for an account that signs elsewhere. */
  source: KeySource | undefined;
}

export interface Explorer {
  kind: 'etherscan' | 'blockscout' | 'sourcify';
  /** The API's URL, where it is not the service's default. */
  url: Setting | undefined;
  apiKey: Setting | undefined;
}

export interface Network {
  name: string;
  place: Place | undefined;
  /** Empty for the embedded chain, and for a network that the caller supplies. */
  urls: Setting[];
  chainId: number | undefined;
  /** The network whose holders act here through the canonical bridge. An Arbitrum chain names its `inbox` there. */
  parent?: { network: string; inbox: string | undefined; place: Place } | undefined;
  /** The networks whose parent this is. */
  children: string[];
  confirmations: number | undefined;
  pipeline: 'eager' | 'safe' | 'full' | 'serial';
  /** `steps` is for a chain that a fork cannot imitate. Absent, the chain id decides. */
  rehearsal: 'fork' | 'steps' | undefined;
  /** The manifest's accounts in its order, then those that only this network names. */
  accounts: Account[];
  /** In wei, and seconds. */
  fees: { maxFee?: bigint | undefined; minTip?: bigint | undefined; bumpAfter?: number | undefined };
  /** `timeout`: seconds to wait for one reply. `patience`: seconds to keep trying before giving up. */
  rpc: { timeout?: number | undefined; patience?: number | undefined; logQueries?: number | undefined };
  /** Where the chain's differ from Ethereum's: bytes of code, and gas for one transaction. */
  limits: { codeSize?: number | undefined; transactionGas?: number | undefined };
  create2Factory: string | undefined;
  safe: {
    singleton?: string | undefined;
    factory?: string | undefined;
    fallbackHandler?: string | undefined;
    multiSend?: string | undefined;
    /** The Safe Transaction Service; used only where this is given. */
    service?: { url: Setting | undefined; apiKey: Setting | undefined } | undefined;
  };
  /** The explorer's web address, for links. */
  explorer: string | undefined;
  verify: Explorer[];
  webhook: Setting | undefined;
}

export interface CompilerSettings {
  /** The installed package that holds the compiler: `solc`, or an alias of another version. */
  package: string | undefined;
  optimizer: boolean;
  runs: number;
  evmVersion: string | undefined;
  viaIR: boolean;
  bytecodeHash: 'ipfs' | 'none';
  remappings: string[];
}

/** A manifest for one network, with includes merged and modules and `each` expanded. */
export interface Manifest {
  name: string;
  /** Absolute, like `root`. */
  file: string;
  root: string;
  /** Where names are looked up. */
  artifacts: ArtifactName[];
  /** The artifacts that computed values name, for their ABI. */
  abis: ArtifactName[];
  solc: CompilerSettings;
  /** For the variables of build tools, such as FOUNDRY_PROFILE. Default: the process's own. */
  environment?: ((name: string) => string | undefined) | undefined;
  network: Network;
  /** The names of all the networks that the manifest defines. */
  networks: string[];
  /** The names of the rows that `where` leaves out. They are not planned, but have not left the manifest. */
  setAside: ReadonlySet<string>;
  contracts: Contract[];
  calls: Call[];
  checks: Check[];
  runbooks: Runbook[];
}

/** What could be read, and all that is wrong with it. With errors, `manifest` serves only to find the rest. */
export interface LoadedManifest {
  manifest: Manifest | undefined;
  diagnostics: Diagnostic[];
  /** Those of them that no command can do without: in the name, the network, the accounts or the parameters given. */
  basics?: Diagnostic[];
}
