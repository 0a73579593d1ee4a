import type { JsonFragment } from 'ethers';
import type { Artifact } from '../artifacts/types.js';
import { groupBy } from '../base/group.js';
import type { Json } from '../base/json.js';
import type { Ledger } from './ledger.js';

/** What `contracts/<name>.json` holds. */
export interface RecordedContract {
  /** With an `@` for a supporting contract, such as a library or an implementation. */
  name: string;
  address: string;
  /** The name in its source. For a proxy, this, the ABI and the layout are the implementation's. */
  contractName: string | undefined;
  /** Empty where the records hold no artifact for it. */
  abi: JsonFragment[];
  args: Json[] | undefined;
  libraries: Record<string, string> | undefined;
  transaction: string | undefined;
  block: number | undefined;
  implementation: string | undefined;
  storageLayout: Json | undefined;
  /** The addresses that had this name before, oldest first. */
  replaced: string[];
}

export interface ContractSource {
  ledger: Ledger;
  artifact(id: string): Artifact | undefined;
}

/** Every recorded contract, supporting ones too, sorted by name. */
export function describeContracts(records: ContractSource): RecordedContract[] {
  const replaced = groupBy(records.ledger.history, ({ name }) => name);
  const contracts = [...records.ledger.contracts.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  return contracts.map(({ name, address, args, libraries, transaction, block, proxy, artifact }) => {
    const id = proxy ? proxy.implementation.artifact : artifact;
    const code = id === undefined ? undefined : records.artifact(id);
    return {
      name,
      address,
      contractName: code?.name,
      abi: code?.abi ?? [],
      args,
      libraries,
      transaction,
      block,
      implementation: proxy?.implementation.address,
      storageLayout: code?.storageLayout,
      replaced: replaced.get(name)?.map((former) => former.address) ?? [],
    };
  });
}
