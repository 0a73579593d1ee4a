// The networks that a project's Foundry or Hardhat settings name.
import { stringify } from 'yaml';
import { readFoundry } from '../../artifacts/foundry.js';
import { readHardhat } from '../../artifacts/hardhat.js';
import { startOf } from '../../base/errors.js';
import { uniqueBy } from '../../base/group.js';
import { nameError } from '../../manifest/names.js';

export interface KnownNetwork {
  name: string;
  /** As a manifest writes it. */
  url: string;
  chainId?: number | undefined;
  /** The variable that holds the deployer's key. */
  key?: string | undefined;
}

const SEPOLIA = { name: 'sepolia', url: '$env.SEPOLIA_RPC_URL', chainId: 11_155_111 };

const STRING = String.raw`"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\x60(?:[^\x60\\]|\\.)*\x60`;
const VARIABLE = /process\.env(?:\.(\w+)|\[["'](\w+)["']\])|(?:configVariable|vars\.get)\(\s*["'](\w+)["']/;

/** With none of its own, a project starts with Sepolia. */
export function networksOf(root: string): KnownNetwork[] {
  const foundry = Object.entries(readFoundry(root)?.endpoints ?? {}).map(([name, url]) => ({
    name,
    url: urlOf(name, url?.replace(/\$\{\s*(\w+)\s*\}/g, '${env.$1}')),
  }));
  const all = [...foundry, ...hardhatNetworks(readHardhat(root) ?? '')].filter(
    ({ name }) => name !== 'local' && name !== 'hardhat' && !nameError({ text: name, place: startOf() }, 'network'),
  );
  return all.length > 0 ? uniqueBy(all, ({ name }) => name) : [SEPOLIA];
}

export function hardhatNetworks(config: string): KnownNetwork[] {
  const code = config.replace(new RegExp(String.raw`(${STRING})|//[^\n]*|/\*[^]*?\*/`, 'g'), '$1');
  const variableIn = (expression = ''): string | undefined => {
    const constant = /^\[?\s*(\w+)/.exec(expression)?.[1];
    const defined =
      constant && new RegExp(String.raw`\b(?:const|let|var)\s+${constant}\b[^=\n]*=([^;\n]*)`).exec(code)?.[1];
    return (VARIABLE.exec(expression) ?? VARIABLE.exec(defined ?? ''))?.slice(1).find(Boolean);
  };
  const start = /\bnetworks["']?\s*[:=]\s*\{/.exec(code);
  return [...fieldsOf(start ? code.slice(start.index + start[0].length - 1) : '')].flatMap(([name, body]) => {
    const fields = fieldsOf(body);
    const written = fields.get('url');
    if (written === undefined) return [];
    const literal = new RegExp(`^(?:${STRING})$`).test(written) ? written.slice(1, -1) : undefined;
    const variable = /^\w/.test(written) && !/[+\x60]/.test(written) ? variableIn(written) : undefined;
    const url = literal?.replace(/\$\{([^}]*)\}/g, (_, inner: string) => `\${env.${variableIn(inner.trim()) ?? '?'}}`);
    const accounts = fields.get('accounts') ?? '';
    return {
      name,
      url: urlOf(name, url ?? (variable && `\${env.${variable}}`)),
      chainId: Number(fields.get('chainId')?.replaceAll('_', '')) || undefined,
      key: /mnemonic/i.test(accounts) ? undefined : variableIn(accounts),
    };
  });
}

/** The fields of the object that `code` starts with, each as it is written. */
function fieldsOf(code: string): Map<string, string> {
  const fields = new Map<string, string>();
  let [depth, start] = [0, 1];
  for (const { 0: token, index } of code.startsWith('{')
    ? code.matchAll(new RegExp(`${STRING}|[[\\](){},]`, 'g'))
    : []) {
    if ('[({'.includes(token)) depth++;
    if ('])}'.includes(token)) depth--;
    if (depth > 1 || (depth === 1 && token !== ',')) continue;
    const [, name, value] = /^\s*["']?([\w-]+)["']?\s*:([^]*)$/.exec(code.slice(start, index)) ?? [];
    if (name) fields.set(name, value!.trim());
    if (depth === 0) break;
    start = index + 1;
  }
  return fields;
}

/** A URL that cannot be read, or that seems to hold a key, is left to a variable. */
function urlOf(network: string, url: string | undefined): string {
  const isUsable = url && !url.includes('${env.?}') && !/[\w-]{24}|@/.test(url.replace(/\$\{.*?\}/g, ''));
  if (isUsable) return url.replace(/^\$\{(env\.\w+)\}$/, '$$$1');
  return `$env.${network
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toUpperCase()}_RPC_URL`;
}

export function networksFile(networks: KnownNetwork[]): string {
  const entries = networks.map(({ name, url, chainId, key = 'DEPLOYER_KEY' }) =>
    [
      `${name}:`,
      `  url: ${stringify(url, { lineWidth: 0 }).trimEnd()}`,
      chainId ? `  chainId: ${chainId}` : '  # Add chainId, so that the node is checked before anything is signed.',
      ...(chainId === SEPOLIA.chainId ? ['  explorer: https://sepolia.etherscan.io'] : []),
      '  accounts:',
      `    deployer: { address: $env.DEPLOYER_ADDRESS, key: $env.${key} }\n`,
    ].join('\n'),
  );
  return `# The network \`local\`, an embedded chain, needs no entry. Choose another with --network.
# A variable is needed only by the network that names it. Set it in the environment or in .env.
# To plan, an account's address is enough. To send, its key is.

${entries.join('\n')}`;
}

/** The variables that a file of networks names. */
export function variablesIn(networks: string): string[] {
  return [...new Set([...networks.replace(/^\s*#.*$/gm, '').matchAll(/\$\{?env\.(\w+)/g)].map((match) => match[1]!))];
}
