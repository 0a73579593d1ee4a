import { identifiers } from './identifiers.js';
import type { Export } from './types.js';

const OURS = /^(#.*|\w*CHAIN_ID\w*=\d+|\w+_BLOCK=\d+|\w+_ADDRESS=0x[0-9a-fA-F]{40}|)$/;

/** With several networks, each variable starts with its network's name. Values are only ever hex or digits. */
export function env({ mark, networks, diagnostics }: Export): string {
  const under = (network: string, name: string) => (networks.length > 1 ? `${network}/${name}` : name);
  const stems = (names: string[]) => identifiers(names, (words) => words.join('_').toUpperCase(), diagnostics);
  const ofChain = stems(networks.map(({ network }) => under(network, 'chain id')));
  const ofContract = stems(
    networks.flatMap(({ network, contracts }) => contracts.map(({ name }) => under(network, name))),
  );
  const sections = networks.map(({ network, chainId, contracts }) => [
    `${ofChain.get(under(network, 'chain id'))}=${chainId}`,
    ...contracts.flatMap(({ name, address, block }) => {
      const stem = ofContract.get(under(network, name));
      return [`${stem}_ADDRESS=${address}`, ...(block === undefined ? [] : [`${stem}_BLOCK=${block}`])];
    }),
  ]);
  return `# ${mark}\n${sections.map((lines) => `\n${lines.join('\n')}\n`).join('')}`;
}

/** People add keys to such a file, whatever its first line says. */
export function hasOtherVariables(text: string): boolean {
  return text.split('\n').some((line) => !OURS.test(line.trim()));
}
