import type { AbiValue } from '../manifest/convert.js';
import { methodsOf, resultType } from '../model/abi.js';
import { argumentsOf } from '../model/calldata.js';
import type { Method } from '../model/method.js';
import { showValue } from '../model/names.js';
import type { World } from '../model/world.js';
import type { KeyFact } from '../records/facts.js';
import { parseStepId } from '../records/step-id.js';
import type { Survey } from '../rehearsal/survey.js';
import { stepsByEntry } from './asked.js';
import { deployedIn, type Existing } from './reading.js';

/** A key that has left a map in `state`, and still has a value on the chain. */
export interface LeftKey extends KeyFact {
  contract: string;
  /** `gate.isAllowed[0x…]`, and its value. */
  subject: string;
  value: string;
}

/** The keys that the manifest has now, where the records lack them. */
export function newKeys({ world, seen }: Survey): KeyFact[] {
  return [...seen].flatMap(([{ entry }, { getter: data }]): KeyFact[] => {
    const address = world.ledger.contracts.get(entry.name)?.address;
    if (data === undefined || address === undefined) return [];
    const known = world.ledger.keys.get(address + data);
    return known && !known.dropped ? [] : [{ kind: 'key', address, data }];
  });
}

export async function leftKeys({ world, seen }: Survey): Promise<LeftKey[]> {
  const { ledger, view } = world;
  const recorded = new Map<string, Set<string>>();
  const add = (address: string, data: string) => recorded.set(address, (recorded.get(address) ?? new Set()).add(data));
  const contracts = new Map(deployedIn(world).map((it) => [it.name, it]));
  for (const { address, data } of ledger.keys.values()) add(address, data);
  for (const step of ledger.baselines.keys()) {
    const { entry, aspect, key = '' } = parseStepId(step);
    const contract = aspect === 'state' && !world.project.step(step) ? contracts.get(entry) : undefined;
    const data = contract && getterCall(world, contract, key);
    if (data) add(contract.address, data);
  }

  const found = [...contracts.values()].flatMap(({ name, declared, address }) => {
    const steps = (stepsByEntry(seen).get(name) ?? []).filter(([{ aspect }]) => aspect === 'state');
    // A key that cannot be worked out yet may be any of them.
    if (steps.some(([{ key }, { obstacles }]) => obstacles && key?.endsWith(']'))) return [];
    const present = new Set(steps.map(([, { getter }]) => getter));
    const gone = [...(recorded.get(address) ?? [])].filter(
      (data) => !present.has(data) && !ledger.keys.get(address + data)?.dropped,
    );
    return gone.map(async (data): Promise<LeftKey[]> => {
      const getter = methodsOf(declared.artifact).find(({ fragment }) => data.startsWith(fragment.selector));
      const args = getter && argumentsOf(getter, data);
      const value = args && (await getter.read(view, address, ...args));
      if (!args || value === undefined || isBlank(value)) return [];
      const { name: map, inputs } = getter.fragment;
      const keys = args.map((arg, index) => `[${showValue(world, arg, inputs[index]!)}]`).join('');
      const shown = { subject: `${name}.${map}${keys}`, value: showValue(world, value, resultType(getter)!) };
      return [{ kind: 'key', address, data, contract: name, ...shown }];
    });
  });
  return (await Promise.all(found)).flat();
}

/** What a key that was never set holds. */
function isBlank(value: AbiValue): boolean {
  if (Array.isArray(value)) return value.every(isBlank);
  return !value || (typeof value === 'string' && /^0x0*$/.test(value));
}

/** Older records know a key only as the manifest spelled it: `isAllowed[0x…]`, `limit[$contract.coin]`. */
function getterCall({ ledger }: World, { declared }: Existing, spelled: string): string | undefined {
  const [name = '', ...keys] = spelled.split(/\]\[|\[|\]$/).slice(0, -1);
  const args = keys.map((key) => {
    const [, kind, named = ''] = /^\$(contract|account)\.(.*)$/.exec(key) ?? [];
    if (kind === undefined) return key === 'false' ? false : key;
    return kind === 'account' ? ledger.accounts.get(named) : ledger.contracts.get(named)?.address;
  });
  const fits = ({ fragment }: Method) =>
    fragment.inputs.length === keys.length && new RegExp(`^(get|is)?${name}$`, 'i').test(fragment.name);
  try {
    return keys.length > 0
      ? methodsOf(declared.artifact)
          .find(fits)
          ?.encode(...args)
      : undefined;
  } catch {
    return undefined;
  }
}
