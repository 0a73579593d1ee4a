// Names for what the walk finds. They are made from getters, symbols and the names of contracts, which anybody can
// choose, so only plain letters and digits are taken from them.
import { groupBy } from '../../base/group.js';
import { RESERVED } from '../../manifest/names.js';
import { OPERATORS } from '../../manifest/operators.js';
import { methodsNamed } from '../../model/abi.js';
import { isTokenOrFeed, type Reached } from './walk.js';

const LONGEST = 40;
/** Words that mean something else in a manifest, to another reader of YAML, or to Windows. */
const UNUSABLE = new RegExp(
  `^(${[...RESERVED, ...Object.keys(OPERATORS).map((it) => it.slice(1))].join('|')}|now|networks|zero|anyone|max|true|false|null|yes|no|on|off|con|prn|aux|nul|com\\d|lpt\\d)$`,
  'i',
);
/** Getters that say how a contract is related to another, but not what it is. */
const RELATIONS =
  /^(|(pending|default)?(owner|admin)|contract|address|addr|target|avatar|authority|signer|module|guard|facet|upgrades|implementation|token\d|value|self)$/i;

/** `getACLManager` as `aclManager`, `MINTER_ROLE` as `minterRole`. */
export function camelCase(...parts: string[]): string {
  const words = parts.flatMap((part) => part.match(/[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*|\d+/g) ?? []);
  const text = words.map((word) => word[0]!.toUpperCase() + word.slice(1).toLowerCase()).join('');
  return text.replace(/^\d*(.?)/, (_, first: string) => first.toLowerCase()).slice(0, LONGEST);
}

/** Gives out names that differ from each other and from `taken`, even to a file system that ignores case. */
export function openNames(taken: Iterable<string>): (wanted: string, options?: { numbered: boolean }) => string {
  const used = new Set([...taken].map((name) => name.toLowerCase()));
  return (wanted, options) => {
    const stem = wanted === '' || UNUSABLE.test(wanted) ? camelCase(wanted, 'contract') : wanted;
    let name = options?.numbered ? numbered(stem, 1) : stem;
    for (let copy = 2; used.has(name.toLowerCase()); copy++) name = numbered(stem, copy);
    used.add(name.toLowerCase());
    return name;
  };
}

function numbered(stem: string, number: number): string {
  return `${stem}${/\d$/.test(stem) ? '_' : ''}${number}`;
}

/** A getter or a right as a noun: `getPriceOracle` as `priceOracle`, `PAUSER_ROLE` as `pauser`. */
export function nounOf(via: string): string {
  return /^0x/.test(via)
    ? ''
    : camelCase(via.replace(/^get(All)?(?=[A-Z])|_ROLE$|(?<=[a-z])(Address(es)?|Contract|List|At)$/g, ''));
}

/** What each contract would best be called, by address. `given` are the names that are chosen already. */
export function proposeNames(contracts: Reached[], given: ReadonlyMap<string, string>): Map<string, string> {
  const first = new Map(
    contracts.map((contract) => [contract.address, given.get(contract.address) ?? firstChoice(contract)]),
  );
  const rivals = groupBy(contracts, ({ address }) => first.get(address));
  const names = new Map<string, string>();
  for (const contract of contracts) {
    const { address, symbol = '', from } = contract;
    const name = first.get(address)!;
    const alike = rivals.get(name)!;
    const isOnly = (keyOf: (each: Reached) => unknown) =>
      alike.filter((each) => keyOf(each) === keyOf(contract)).length === 1;
    const parent =
      from &&
      from.link.kind !== 'list' &&
      isOnly((each) => each.from?.contract.address) &&
      names.get(from.contract.address);
    if (given.has(address) || alike.length === 1) names.set(address, name);
    else if (isTokenOrFeed(contract) && camelCase(symbol) && isOnly((each) => each.symbol))
      names.set(address, camelCase(symbol, /token$|^unknown$/i.test(name) ? '' : name));
    else names.set(address, parent ? camelCase(parent, name) : numbered(name, alike.indexOf(contract) + 1));
  }
  return names;
}

function firstChoice(contract: Reached): string {
  const { from, safe, timelock, facets, symbol = '', abi, identity } = contract;
  const { kind, via = '' } = from?.link ?? {};
  const has = (name: string) => methodsNamed(abi, name).length > 0;
  if (timelock || has('queueTransaction')) return 'timelock';
  if (has('votingPeriod') && has('propose')) return 'governor';
  const noun = RELATIONS.test(nounOf(via)) ? '' : nounOf(via);
  const isRole = kind === 'holder' && contract.from?.contract.roles?.found.some(({ name }) => name === via);
  if (safe) return noun && !isRole && !/(admin|owner)$/i.test(noun) && kind !== 'list' ? noun : 'safe';
  const own =
    identity.artifact.name === 'Contract'
      ? ''
      : camelCase(identity.artifact.name.replace(/(?<=[a-z])(V\d+|Impl(ementation)?|Upgradeable)$/, ''));
  const single = kind === 'list' ? noun.replace(/(?<=[^s])s$/, '') : noun;
  const ticker = has('transfer') ? camelCase(symbol) : '';
  const choices = kind === 'list' || isRole ? [ticker, own, single] : [single, ticker, own];
  return choices.find(Boolean) ?? (facets ? 'diamond' : ['facet', 'module', 'guard'].includes(via) ? via : 'unknown');
}
