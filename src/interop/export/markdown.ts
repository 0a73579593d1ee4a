import { printable } from '../../base/text.js';
import type { Deployed, Export } from './types.js';

export function markdown({ mark, networks }: Export): string {
  return [`<!-- ${mark} -->\n`, ...networks.map(section)].join('\n');
}

function section({ network, chainId, explorer, contracts }: Deployed): string {
  const linked = (address: string) =>
    explorer === undefined ? `\`${address}\`` : `[\`${address}\`](${destination(explorer)}/address/${address})`;
  const rows = [
    ['Name', 'Contract', 'Address', 'Block'],
    ['---', '---', '---', '---:'],
    ...contracts.map(({ name, contractName = '', implementation, address, block = '' }) => [
      text(name),
      `${text(contractName)}${implementation ? ' (proxy)' : ''}`,
      linked(address),
      block,
    ]),
  ];
  return `## ${text(network)} (chain ${chainId})\n\n${rows.map((cells) => `| ${cells.join(' | ')} |\n`).join('')}`;
}

function text(value: string): string {
  return printable(value).replace(/[\\`*_[\]<>|&~$!#@:]/g, '\\$&');
}

function destination(url: string): string {
  const { href } = new URL(url);
  return href.replace(/\/$/, '').replace(/[()<>|\\`[\]]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
}
