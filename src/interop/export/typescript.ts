import { refuseSharedChains } from './deployed.js';
import { identifiers } from './identifiers.js';
import { literal } from './json.js';
import type { Deployed, Export, ExportedContract } from './types.js';

export function typescript({ mark, networks, diagnostics }: Export): string {
  refuseSharedChains(networks);
  const all = networks.flatMap(({ chainId, contracts }) =>
    contracts.map((contract) => ({ chainId, contract, abi: abiText(contract) })),
  );
  const stems = identifiers(
    all.map(({ contract }) => contract.name),
    camelCase,
    diagnostics,
  );
  const latest = new Map(all.map(({ contract, abi }) => [contract.name, abi]));
  // After an upgrade on one chain alone, no one ABI is true of them all.
  const varying = new Set(all.flatMap(({ contract: { name }, abi }) => (latest.get(name) === abi ? [] : name)));
  const abiName = (name: string, chainId: number) => `${stems.get(name)}Abi${varying.has(name) ? chainId : ''}`;

  const holders = new Map<string, string>();
  const constants = [...new Map(all.map(({ chainId, contract, abi }) => [abiName(contract.name, chainId), abi]))].map(
    ([identifier, abi]) => {
      const holder = holders.get(abi);
      if (!holder) holders.set(abi, identifier);
      return `export const ${identifier} = ${holder ?? `${abi} as const`};\n`;
    },
  );
  const addresses = byChain(networks, ({ address }) => literal(address));
  const deployments = byChain(
    networks,
    ({ name, address, block }, chainId) =>
      `{ address: ${literal(address)}, abi: ${abiName(name, chainId)}, block: ${block} }`,
  );
  return [
    `// ${mark}\n`,
    ...constants,
    `export const addresses = ${addresses} as const;\n`,
    `export const deployments = ${deployments} as const;\n`,
  ].join('\n');
}

function abiText({ abi }: ExportedContract): string {
  return abi.length === 0 ? '[]' : `[\n${abi.map((fragment) => `  ${literal(fragment)},\n`).join('')}]`;
}

function byChain(networks: Deployed[], valueOf: (contract: ExportedContract, chainId: number) => string): string {
  const chains = networks.map(({ network, chainId, contracts }) => {
    const entries = contracts.map((contract) => `    ${literal(contract.name)}: ${valueOf(contract, chainId)},\n`);
    return `  // ${literal(network)}\n  ${chainId}: {\n${entries.join('')}  },\n`;
  });
  return `{\n${chains.join('')}}`;
}

function camelCase(words: string[]): string {
  return words.map((word, index) => (index === 0 ? word : word[0]!.toUpperCase() + word.slice(1))).join('');
}
