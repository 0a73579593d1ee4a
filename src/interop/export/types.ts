import type { Diagnostic } from '../../base/errors.js';
import type { RecordedContract } from '../../records/contracts.js';

export const FORMATS = ['typescript', 'json', 'env', 'hardhat-deploy', 'markdown'] as const;
export type Format = (typeof FORMATS)[number];

export interface ExportedContract extends RecordedContract {
  /** The creation code, linked, and the constructor's encoded arguments, where the records have them. */
  bytecode: string | undefined;
  argsData: string | undefined;
}

/** A manifest's contracts on one network, each list sorted by name. */
export interface Deployed {
  network: string;
  chainId: number;
  /** The explorer's web address. */
  explorer: string | undefined;
  contracts: ExportedContract[];
  supporting: ExportedContract[];
}

export interface Export {
  /** A sentence that every output holds. It is how a file of ours is known, and so may be replaced. */
  mark: string;
  /** Sorted by chain, then by name. */
  networks: Deployed[];
  /** A format adds its warnings. */
  diagnostics: Diagnostic[];
}
