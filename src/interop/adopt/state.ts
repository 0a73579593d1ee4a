// The settings that `state` can hold: getters that have a setter.
import { EventFragment, type ParamType } from 'ethers';
import { collect, startOf } from '../../base/errors.js';
import { uniqueBy } from '../../base/group.js';
import { stableJson } from '../../base/json.js';
import type { ChainView } from '../../chain/types.js';
import type { AbiValue } from '../../manifest/convert.js';
import type { Value } from '../../manifest/value-types.js';
import { interfaceOf, resultType } from '../../model/abi.js';
import { decodeValues, type Method } from '../../model/method.js';
import { findPair } from '../../steps/state.js';
import type { Live } from './examine.js';
import { gettersOf, tryRead } from './getters.js';

export interface State {
  /** Its key under `state`. */
  name: string;
  type: ParamType;
  value: AbiValue | { keyType: ParamType; entries: [key: AbiValue, value: AbiValue][] };
}

/** A map with more keys than this holds its users' data. */
const MOST_KEYS = 50;
/** As JSON. */
const LONGEST_VALUE = 2000;

export async function readState(view: ChainView, live: Live): Promise<State[]> {
  if (live.safe || live.timelock) return [];
  const found = gettersOf(live.abi, /^$|^(address|u?int\d+|bytes\d+)$/).map(async (getter): Promise<State[]> => {
    const name = keyOf(live, getter);
    if (name === undefined) return [];
    const [type, keyType] = [resultType(getter)!, getter.fragment.inputs[0]];
    const read = async (...key: AbiValue[]) => {
      const value = await tryRead(view, live.address, getter, ...key);
      return value !== undefined && stableJson(value).length <= LONGEST_VALUE ? value : undefined;
    };
    if (!keyType) {
      const value = await read();
      return value === undefined ? [] : [{ name, type, value }];
    }
    const linked =
      keyType.type === 'address' && !type.isTuple() ? live.links.slice(0, 2 * MOST_KEYS).map(({ to }) => to) : [];
    const keys = [...new Set([...linked, ...(await loggedKeys(view, live, { name, keyType }))])].slice(
      0,
      20 * MOST_KEYS,
    );
    const values = await Promise.all(keys.map((key) => read(key)));
    const entries = keys.flatMap((key, index): [AbiValue, AbiValue][] =>
      isSet(values[index]) ? [[key, values[index]!]] : [],
    );
    return entries.length > MOST_KEYS ? [] : [{ name, type, value: { keyType, entries } }];
  });
  return uniqueBy((await Promise.all(found)).flat(), ({ name }) => name);
}

/** `fee` for `getFee`, if that leads a plan to the same getter. An offer that is open is no setting. */
function keyOf({ abi }: Live, getter: Method): string | undefined {
  const { name, inputs } = getter.fragment;
  if (/^(get)?pending|^x-|\$/i.test(name)) return undefined;
  const short = name.replace(/^get(?=[A-Z])/, '').replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase());
  const place = startOf();
  const value: Value = inputs.length > 0 ? { kind: 'map', entries: [], place } : { kind: 'faulty', place };
  return [short, name].find(
    (each) => collect([], () => findPair(abi, { name: { text: each, place }, value }))?.getter === getter,
  );
}

function isSet(value: AbiValue | undefined): boolean {
  return Array.isArray(value) ? value.some(isSet) : Boolean(value) && !/^0x0*$/.test(String(value));
}

/** A mapping cannot list its keys. The events that bear its name may. */
async function loggedKeys(view: ChainView, live: Live, { name, keyType }: { name: string; keyType: ParamType }) {
  const stem = name.replace(/^(get|is)(?=[A-Z])|(?<=...)(ed|s|Of)$/g, '').toLowerCase();
  const abi = interfaceOf(live.abi);
  const events = abi.fragments
    .filter((each) => EventFragment.isFragment(each))
    .filter((event) => event.name.toLowerCase().includes(stem));
  const logged = events.map(async (event) => {
    const index = event.inputs.findIndex(({ type }) => type === keyType.type);
    if (index < 0) return [];
    const { logs } = await view.searchLogs({ address: live.address, topics: [event.topicHash], fromBlock: 0 });
    const alike = event.inputs.filter(({ indexed }) => Boolean(indexed) === Boolean(event.inputs[index]!.indexed));
    const at = alike.indexOf(event.inputs[index]!);
    return logs.flatMap(
      ({ topics, data }) =>
        (event.inputs[index]!.indexed
          ? decodeValues([keyType], topics[at + 1] ?? '0x')
          : decodeValues(alike, data)?.slice(at, at + 1)) ?? [],
    );
  });
  return (await Promise.all(logged)).flat();
}
