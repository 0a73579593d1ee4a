import path from 'node:path';
import { collect, error, type Diagnostic } from '../base/errors.js';
import { suggestion } from '../base/suggest.js';
import { readAccount, writtenKeys } from './accounts.js';
import { merge, pathFrom, readFile, type Document, type Files } from './documents.js';
import { readDuration } from './durations.js';
import { demand } from './keys.js';
import { shown } from './mask.js';
import { claim, nameError } from './names.js';
import { EXPLORERS, networksSchema, PIPELINES, REHEARSALS } from './network-schema.js';
import { isHttpUrl, settingOf } from './network-settings.js';
import { integerOf, itemsOf, numberOf, readStatic, wordOf } from './resolve.js';
import { readAddress } from './scalars.js';
import { child, report, siteOf, type Scope, type Site } from './scope.js';
import { choice, field, pairsOf, wordsOf, type Node, type Pair } from './tree.js';
import type { Network } from './types.js';
import type { Word } from './value-types.js';

export interface Definition extends Pair {
  /** Of the file that holds it. */
  folder: string;
}

/** The networks that the files define. Nothing, if a file of networks cannot be read. */
export function defineNetworks(documents: Document[], reading: Files): Map<string, Definition> | undefined {
  const { diagnostics } = reading;
  const files = new Map<string, Node | undefined>();
  const definitionsIn = ({ root, folder }: Document): Definition[] => {
    const node = field(root, 'networks');
    if (node?.kind !== 'text') return pairsOf(node).map((pair) => ({ ...pair, folder }));
    const file = pathFrom(folder, node.text);
    if (files.has(file)) return [];
    files.set(
      file,
      collect(diagnostics, () => readFile(file, networksSchema, node.place, reading)),
    );
    return pairsOf(files.get(file)).map((pair) => ({ ...pair, folder: path.dirname(file) }));
  };
  const networks = merge(documents, definitionsIn, diagnostics);
  const taken = new Map<string, Word>();
  for (const { key, node } of networks.values()) {
    const refusal =
      nameError(key, 'network') ?? claim(key, taken) ?? shadowsLocal(key) ?? badTag(node) ?? badParent(node, networks);
    diagnostics.push(...(refusal ? [refusal] : []), ...writtenKeys(node));
  }
  return [...files.values()].includes(undefined) ? undefined : networks;
}

function parentOf(network: Node | undefined): Word | undefined {
  const parent = field(network, 'parent');
  return wordsOf(parent?.kind === 'map' ? field(parent, 'network') : parent)[0];
}

function badParent(network: Node, networks: Map<string, Definition>): Diagnostic | undefined {
  const [given, name] = [field(network, 'parent'), parentOf(network)];
  if (given?.kind === 'map' && !given.faulty && !name)
    return error('missing-key', 'this parent names no network', { place: given.place, hint: 'add network: mainnet' });
  if (!name) return undefined;
  const { text, place } = name;
  if (!networks.has(text)) {
    const hint = suggestion(text, new Set(networks.keys())) ?? 'define it under `networks`';
    return error('unknown-network', `there is no network named ${shown(text)}`, { place, hint });
  }
  const hint = 'a message crosses one bridge: name the network on which the holder itself is';
  return parentOf(networks.get(text)!.node) && error('wrong-parent', `${text} has a parent itself`, { place, hint });
}

function badTag(network: Node): Diagnostic | undefined {
  const tag = wordsOf(field(network, 'tags')).find(({ text }) => text === 'all' || !/^[\p{L}\p{N}_-]+$/u.test(text));
  const hint = 'write a word of letters, digits, _ and -, with no @; every network but local is in @all already';
  return tag && error('invalid-name', `"${shown(tag.text)}" cannot be a tag`, { place: tag.place, hint });
}

function tagsOf({ key, node }: Definition): string[] {
  return [...wordsOf(field(node, 'tags')).map(({ text }) => text), ...(key.text === 'local' ? [] : ['all'])];
}

export function taggedWith(tag: string, networks: Map<string, Definition>): string[] {
  return [...networks].flatMap(([name, definition]) => (tagsOf(definition).includes(tag) ? name : []));
}

function shadowsLocal({ text, place }: Word): Diagnostic | undefined {
  if (text === 'local' || text.toLowerCase() !== 'local') return undefined;
  return error('duplicate-name', `${text} differs only in case from local`, { place, hint: 'rename it' });
}

/** What is wrong with using a network that has no definition. */
export function undefinedNetwork(
  name: Word,
  networks: Map<string, Definition>,
  supplied: boolean,
): Diagnostic | undefined {
  const defined = [...networks.keys()];
  if (name.text === 'local') return undefined;
  if (name.text.startsWith('@')) {
    const tags = new Set([...networks.values()].flatMap(tagsOf).map((tag) => `@${tag}`));
    const [message, hint] = tags.has(name.text)
      ? [`${name.text} is a tag, where one network is needed`, 'name one of its networks']
      : [`no network is in ${shown(name.text)}`, suggestion(name.text, tags) ?? 'define some under `networks`'];
    return error('unknown-network', message, { place: name.place, hint });
  }
  if (supplied) return nameError(name, 'network') ?? shadowsLocal(name);
  const hint =
    defined.length > 0 ? suggestion(name.text, new Set([...defined, 'local'])) : 'define it under `networks`';
  return error('unknown-network', `there is no network named ${shown(name.text)}`, { place: name.place, hint });
}

/** The chain id that a network states, or that of the embedded chain. */
export function statedChainId(definition: Definition | undefined, scope: Scope, supplied: boolean): number | undefined {
  const site = definition && siteOf(definition.node, scope);
  const isEmbedded = scope.loading.network === 'local' && !supplied && !child(site, 'url');
  return numberOf(child(site, 'chainId'), 1) ?? (isEmbedded ? 31337 : undefined);
}

export function readNetwork(networks: Map<string, Definition>, scope: Scope, supplied: boolean): Network {
  const { network: name, accounts } = scope.loading;
  const definition = networks.get(name);
  const site = definition && siteOf(definition.node, scope);
  const part = (...keys: string[]) => keys.reduce(child, site);
  const wei = (key: string) => integerOf(part('fees', key), 'uint256');
  const address = (...keys: string[]) => readStatic(part(...keys), readAddress);
  const options = { folder: definition?.folder ?? '', development: supplied || name === 'local' };

  const fees = {
    maxFee: wei('maxFee'),
    minTip: wei('minTip'),
    bumpAfter: readStatic(part('fees', 'bumpAfter'), readDuration),
  };
  if (fees.maxFee !== undefined && fees.minTip !== undefined && fees.minTip > fees.maxFee) {
    report(part('fees', 'minTip')!, 'out-of-range', 'minTip is above maxFee', 'check both, and their units: 80 gwei');
  }
  const service = part('safe', 'service');
  // A node that stands in for the network, such as a fork, is joined to no real parent.
  const parent = supplied ? undefined : parentOf(definition?.node);
  return {
    name,
    place: definition?.key.place,
    urls: site && !supplied ? readUrls(site, name) : [],
    chainId: numberOf(part('chainId'), 1),
    parent: parent && { network: parent.text, inbox: address('parent', 'inbox'), place: parent.place },
    children: [...networks].flatMap(([other, { node }]) => (parentOf(node)?.text === name ? other : [])),
    confirmations: numberOf(part('confirmations'), 1),
    pipeline: choice(part('pipeline')?.node, PIPELINES) ?? 'eager',
    rehearsal: choice(part('rehearsal')?.node, REHEARSALS),
    accounts: [...accounts.values()].map((account) => readAccount(account, part('accounts', account.text), options)),
    fees,
    rpc: {
      timeout: readStatic(part('rpc', 'timeout'), readDuration),
      patience: readStatic(part('rpc', 'patience'), readDuration),
      logQueries: numberOf(part('rpc', 'logQueries'), 0),
    },
    limits: {
      codeSize: numberOf(part('limits', 'codeSize'), 1),
      transactionGas: numberOf(part('limits', 'transactionGas'), 1),
    },
    create2Factory: address('create2Factory'),
    safe: {
      singleton: address('safe', 'singleton'),
      factory: address('safe', 'factory'),
      fallbackHandler: address('safe', 'fallbackHandler'),
      multiSend: address('safe', 'multiSend'),
      service: service && readService(service),
    },
    explorer: readExplorer(part('explorer')),
    verify: EXPLORERS.flatMap((kind) => {
      const explorer = part('verify', kind);
      return explorer ? { kind, ...readService(explorer) } : [];
    }),
    webhook: settingOf(part('webhook'), 'url'),
  };
}

function readUrls(site: Site, name: string) {
  const url = child(site, 'url');
  if (name !== 'local' && site.node.kind === 'map')
    demand(site, ['url'], `the network ${name}`, 'add url: $env.RPC_URL');
  if (url?.node.kind === 'list' && url.node.items.length === 0) {
    report(url, 'empty-value', 'the list of URLs is empty', 'give at least one');
  }
  return itemsOf(url).flatMap((item) => settingOf(item, 'url') ?? []);
}

function readService(site: Site) {
  return { url: settingOf(child(site, 'url'), 'url'), apiKey: settingOf(child(site, 'apiKey'), 'apiKey') };
}

/** It ends up in links, so it must be a web address. */
function readExplorer(site: Site | undefined): string | undefined {
  const text = wordOf(site)?.text;
  if (!site || text === undefined) return undefined;
  if (isHttpUrl(text)) return text.replace(/\/+$/, '');
  return report(site, 'invalid-url', 'this does not give a web address', 'it must start with https:// or http://');
}
