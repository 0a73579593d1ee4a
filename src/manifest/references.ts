// Ties paths to the entries and accounts that they name.
import { badInput, SlipwayError } from '../base/errors.js';
import { BLANK, BLANK_HINT } from './blanks.js';
import { shown } from './mask.js';
import { RESERVED } from './names.js';
import { spend, suggest, type Named } from './scope.js';
import type { Path } from './substitute.js';
import type { Reference, Target } from './types.js';

interface Match {
  name: string;
  named: Exclude<Named, { kind: 'broken' }>;
  /** The segments after the name. */
  rest: string[];
}

export function referenceOf(path: Path): Reference {
  const [head, ...tail] = path.segments;
  const { loading } = path.site.scope;
  if (head === 'network') {
    if (tail.join('.') === 'chainId') return { kind: 'chainId' };
    throw unknown(path, 'write $network.chainId or $network.name');
  }
  if (head === 'accounts') {
    const name = tail.join('.');
    if (loading.accounts.has(name)) return { kind: 'account', name };
    throw unknown(path, suggest(loading, name, () => loading.accounts.keys(), '$accounts.') ?? 'add it to accounts');
  }
  if (head === 'predicted') return { kind: 'predicted', name: contractOf({ ...path, segments: tail }, '$predicted.') };

  // A manifest's own entry wins over these two, since release 0.1.0 allowed them as names.
  if (head === 'now' && tail.length === 0 && !isEntry(path)) return { kind: 'now' };
  if (head === 'networks' && !isEntry(path)) return remoteOf(path);

  const { name, named, rest } = presentEntry(path, '$');
  if (named.kind === 'call') {
    if (rest.length === 2 && rest.every(isIdentifier)) {
      return { kind: 'event', call: name, event: rest[0]!, argument: rest[1]! };
    }
    throw misused(
      path,
      `${name} is a call, which has no value`,
      `name an argument of an event: $${name}.Event.argument`,
    );
  }
  if (rest.length === 0) return { kind: 'contract', name };
  const member = rest.join('.');
  const getter = member.replace(/\(\)$/, '');
  if (getter !== member && isIdentifier(getter)) return { kind: 'read', contract: name, function: getter };
  const hint = isIdentifier(member)
    ? `did you mean $${name}.${member}()?`
    : `write $${name}.getter(), or with arguments { $read: ${name}.getter, args: […] }`;
  throw misused(path, `$${shown(path.segments.join('.'))} is not a read of ${name}`, hint);
}

/** `$networks.base.app`. */
function remoteOf(path: Path): Reference {
  const [, network = '', ...segments] = path.segments;
  const { loading } = path.site.scope;
  if (!loading.networks.includes(network)) {
    throw unknown(
      path,
      suggest(loading, network, () => loading.networks, '$networks.') ?? 'name a network of the manifest',
    );
  }
  if (segments.length === 0) throw unknown(path, `name a contract: $networks.${network}.name`);
  const [entry, sigil] = [{ ...path, segments }, `$networks.${network}.`];
  if (network === loading.network) return { kind: 'contract', name: contractOf(entry, sigil) };
  const { name, named, rest } = lookUp(entry, sigil);
  // What is not on this network has not been expanded, so the names of its copies cannot be checked.
  const full = named.kind === 'absent' ? [name, ...rest].join('.') : contractOf(entry, sigil);
  const limited = full.split('.').map((_, index, all) => all.slice(0, index + 1).join('.'));
  const excluded = limited.find((each) => loading.limited.get(each)?.includes(network) === false);
  if (excluded === undefined) return { kind: 'remote', network, name: full };
  throw badInput('not-on-network', `${excluded} is not on the network ${network}`, {
    place: path.site.node.place,
    hint: `add ${network} to its \`networks\``,
  });
}

/** The paths that `$vesting.*` or `$markets.*.pool` stands for, each with the key of its copy. */
export function expandStar(path: Path): (Path & { key: string })[] {
  const { segments, site } = path;
  const star = segments.indexOf('*');
  const start = isEntry(path) ? 0 : segments[0] === 'predicted' ? 1 : segments[0] === 'networks' ? 2 : 0;
  const { name, named, rest } = lookUp({ ...path, segments: segments.slice(start, star) }, '$');
  if (named.kind === 'absent') presentEntry({ ...path, segments: segments.slice(start, star) }, '$');
  if (named.kind !== 'group' || !named.keys || rest.length > 0) {
    throw misused(path, `${name} has no copies for * to stand for`, '* follows the name of an entry that has `each`');
  }
  spend(site.scope.loading, 'values', named.keys.length, site.node.place);
  return named.keys.flatMap((key) => {
    const copy = { ...path, key, segments: segments.with(star, key) };
    return copy.segments.includes('*') ? expandStar(copy).map((x) => ({ ...x, key: `${key}-${x.key}` })) : copy;
  });
}

/** Whether the path starts with the name of a contract, a call or a module. */
export function isEntry({ segments, site: { scope } }: Path): boolean {
  return scope.prefixes.some((prefix) => scope.loading.names.has(prefix + segments[0]));
}

/** The segments that follow the entry's name. */
export function afterEntry(path: Path): string[] {
  return lookUp(path, '').rest;
}

/** `contract.function`. */
export function targetOf(path: Path): Target {
  const text = path.segments.at(-1)!;
  if (path.segments.length < 2 || !/^[\w$]+(\(.*\))?$/.test(text)) {
    const message = `${shown(path.segments.join('.'))} does not name a function of a contract`;
    throw misused(path, message, 'write contract.function, or contract.function(uint256,address)');
  }
  const contract = contractOf({ ...path, segments: path.segments.slice(0, -1) }, '');
  return { contract, function: { text, place: path.site.node.place } };
}

/** The entries on this network that a name in `after` stands for. */
export function entriesOf(path: Path): string[] {
  if (path.segments.includes('*')) return expandStar(path).flatMap(entriesOf);
  const { name, named, rest } = lookUp(path, '');
  if (named.kind === 'absent') return [];
  if (rest.length > 0) throw undefinedName(path, '');
  if (named.kind !== 'group') return [name];
  spend(path.site.scope.loading, 'values', named.members.length, path.site.node.place);
  return named.members;
}

export function contractOf(path: Path, sigil: string): string {
  const { name, named, rest } = presentEntry(path, sigil);
  if (named.kind === 'call') throw misused(path, `${name} is a call, not a contract`, 'name a contract');
  if (rest.length > 0) throw undefinedName(path, sigil);
  return name;
}

function presentEntry(path: Path, sigil: string): Match {
  const match = lookUp(path, sigil);
  const { name, named, rest } = match;
  if (named.kind === 'absent') {
    const { network } = path.site.scope.loading;
    throw badInput('not-on-network', `${name} is not on the network ${network}`, {
      place: path.site.node.place,
      hint: `add ${network} to its \`networks\`, or keep this entry off ${network} too`,
    });
  }
  if (named.kind !== 'group') return match;
  if (rest.length > 0) throw undefinedName(path, sigil);
  const hint = named.members.length > 0 ? `name one of them, such as ${sigil}${named.members[0]}` : 'it has none here';
  throw misused(path, `${name} stands for several entries`, hint);
}

/** The longest name that the path starts with, in the innermost module that has one. */
function lookUp(path: Path, sigil: string): Match {
  const { prefixes, loading } = path.site.scope;
  const { segments } = path;
  const prefix = prefixes.find((candidate) => loading.names.has(candidate + segments[0]));
  if (prefix === undefined) throw undefinedName(path, sigil);
  // Every beginning of a name is a name too: that of its module or group.
  let [name, length] = [prefix + segments[0], 1];
  while (length < segments.length && loading.names.has(`${name}.${segments[length]}`)) name += `.${segments[length++]}`;
  const named = loading.names.get(name)!;
  if (named.kind === 'broken') throw new SlipwayError('input', [named.cause]);
  return { name, named, rest: segments.slice(length) };
}

function undefinedName(path: Path, sigil: string): SlipwayError {
  const { prefixes, loading, params } = path.site.scope;
  const [head = ''] = path.segments;
  if (sigil === '$') {
    if (loading.accounts.has(head)) return unknown(path, `did you mean $accounts.${head}?`);
    if (/^now\s*[+-]|\+/.test(head)) return unknown(path, 'put a space on each side of + and -');
    if (params.has(head)) return unknown(path, `did you mean $params.${head}?`);
    if (`$${head}` === BLANK) return unknown(path, BLANK_HINT);
    if (/^[A-Z][A-Z\d]*_[A-Z\d_]+$/.test(head)) return unknown(path, `for a variable, write $env.${head}`);
    if (!/^[\p{L}_][^\s]*$/u.test(head)) return unknown(path, 'for a dollar sign, write $$');
  }
  // The first segment that names nothing is the one to correct.
  const visible = () =>
    prefixes.flatMap((prefix) =>
      [...loading.names.keys()].flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : [])),
    );
  const isKnown = (count: number) =>
    prefixes.some((x) => loading.names.has(x + path.segments.slice(0, count).join('.')));
  const wrong = path.segments.slice(0, path.segments.findIndex((_segment, index) => !isKnown(index + 1)) + 1);
  const hint = suggest(
    loading,
    wrong.join('.'),
    () => [...visible(), ...(sigil === '$' ? [...RESERVED, 'now', 'networks'] : [])],
    sigil,
  );
  return unknown(path, hint ?? 'define it, or correct the name', sigil);
}

function isIdentifier(text: string): boolean {
  return /^[\w$]+$/.test(text);
}

function unknown({ segments, site }: Path, hint: string, sigil = '$'): SlipwayError {
  const message = `${sigil}${shown(segments.join('.'))} is not defined`;
  return badInput('unknown-reference', message, { place: site.node.place, hint });
}

function misused(path: Path, message: string, hint: string): SlipwayError {
  return badInput('invalid-reference', message, { place: path.site.node.place, hint });
}
