// What changes in an entry that the manifest has for another network.
import { isDeepStrictEqual } from 'node:util';
import { partOf } from '../../manifest/edit.js';
import { plainOf, type Plain, type Yaml } from '../../manifest/emit.js';
import { codeOf } from './entry.js';
import { keysOf, type Entry } from './existing.js';
import { contractNamed, inEffect, paramIn, type Described } from './match.js';
import { camelCase } from './names.js';
import { same } from './same.js';
import { speller } from './spell.js';
import { ABI_FOLDER } from './stored.js';
import type { Work } from './work.js';

/** Gives an entry its address on this network, and makes a parameter of each value that is another here. */
export function locate(work: Work, contract: Described, { name, written, contract: loaded }: Entry): void {
  const { existing, edits } = work;
  const { address, identity, settings, safe, timelock } = contract;
  const set = (key: string, value: Yaml, append = false) =>
    edits.own.push({ path: ['contracts', name, key], value, append });
  if (!same(partOf(written, 'at'), address)) edits.network.push({ path: ['at', name], value: address });
  if (!loaded) set('networks', [existing.manifest.network.name], true);
  if (written === undefined) return;

  const spell = speller(work, name, { inParam: true });
  for (const setting of settings.filter(({ path }) => path[1] !== 'kind' && partOf(written, ...path) !== undefined)) {
    differ(work, { name, written }, setting.path, setting.write(spell));
  }
  if (safe ?? timelock) return;
  const hasProxy = partOf(written, 'proxy') !== undefined;
  const present = inEffect(existing, partOf(written, 'artifact'));
  const isStored = typeof present === 'string' && present.startsWith(`${ABI_FOLDER}/`);
  const isBuilt = identity.spelling !== undefined && (!hasProxy || (work.args.has(address) && !work.doubted.has(name)));
  if (hasProxy && !isBuilt && partOf(written, 'onChange') !== 'keep') set('onChange', 'keep');
  if (!isBuilt && !(hasProxy && isStored)) return;
  const { artifact, args = [] } = codeOf(work, contract, spell);
  const isNamed = !isStored && contractNamed(present) === identity.artifact.name;
  if (!isNamed) differ(work, { name, written }, ['artifact'], artifact);
  if (hasProxy && partOf(written, 'proxy', 'beacon') === undefined) differ(work, { name, written }, ['args'], args);
}

function differ(work: Work, entry: Pick<Entry, 'name' | 'written'>, path: string[], value: Yaml): void {
  const { edits, params } = work;
  const [before = [], wanted] = [partOf(entry.written, ...path), plainOf(value)];
  const keys = keysOf(before);
  if (keys.length > 0 && isDeepStrictEqual(keys.toSorted(), keysOf(wanted).sort())) {
    for (const key of keys) differ(work, entry, [...path, key], (value as Record<string, Yaml>)[key]!);
    return;
  }
  const isSet = ['roles', 'safe', 'timelock', 'facets'].includes(path[0]!);
  const used = new Map<string, Plain>();
  if (same(resolved(work, before, used), wanted, isSet))
    return void used.forEach((each, name) => params.set(name, each));
  // A parameter that serves in two places may have to be two here.
  const param = paramIn(before);
  const isFree = param !== undefined && !params.has(param);
  const own = isFree
    ? param
    : work.newParam(
        camelCase(
          entry.name,
          path.findLast((key) => !/^(0x|\$|\d)/.test(key))!,
        ),
      );
  params.set(own, wanted);
  edits.network.push({ path: ['params', own], value });
  if (isFree) return;
  edits.own.push(
    { path: ['params', own], value: before },
    { path: ['contracts', entry.name, ...path], value: `$params.${own}` },
  );
}

/** A value with what its parameters are on this network, each of which is noted in `used`. */
function resolved(work: Work, value: Plain, used: Map<string, Plain>): Plain {
  if (Array.isArray(value)) return value.map((item) => resolved(work, item, used));
  if (typeof value !== 'string')
    return Object.fromEntries(
      Object.entries(value).map((pair) => pair.map((part) => resolved(work, part, used))),
    ) as Plain;
  const param = paramIn(value);
  if (param === undefined) return value;
  if (used.has(param)) return used.get(param)!;
  used.set(param, value);
  used.set(param, resolved(work, work.params.get(param) ?? inEffect(work.existing, value) ?? value, used));
  return used.get(param)!;
}

/** An entry that is not on this network is limited to the others. */
export function confine({ existing, edits }: Work, { name, written, contract }: Entry): void {
  if (!contract || written === undefined) return;
  const { networks, network } = existing.manifest;
  const listed = partOf(written, 'networks');
  const all = listed === undefined ? (existing.others.length > 0 ? existing.others : networks) : [listed].flat();
  const others = all.filter((each) => each !== network.name);
  if (others.length > 0) edits.own.push({ path: ['contracts', name, 'networks'], value: others });
}
